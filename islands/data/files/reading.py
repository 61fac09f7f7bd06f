"""Reading a table from a file, as a logger or a spreadsheet saved it.

The rows of the result are numbered as in the file. Its `attrs` hold each column's kind, the reason why a
column cannot be used, and notes on what the reader did.
"""

import csv
import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from islands.config.settings import Reading
from islands.data.files import cells, decoding, layout
from islands.errors import IslandsError

UNNAMED = "unnamed column"

_SUMMARY = r"(?i)(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg)\b.{0,20}"
_GAP_CODES = {
    sign * code for sign in (1, -1) for code in (99, 99.9, 99.99, 999, 999.9, 7999, 9900, 9999, 9999.9, 99999, 999999)
}
_LARGE_TEXT = 5_000_000


class _Shared(dict[str, str]):
    """pandas copies `attrs` whenever a column is taken, which on a wide table would take minutes."""

    def __deepcopy__(self, memo: object) -> "_Shared":
        return self


def _grid(rows: list[layout.Row], first_row: int) -> pd.DataFrame:
    while rows and not rows[-1]:
        rows.pop()
    width = max([1, *map(len, rows)])
    padded = [row + [""] * (width - len(row)) for row in rows]
    return pd.DataFrame(padded, range(first_row + 1, first_row + 1 + len(rows)), dtype="string[pyarrow]")


def _text_grid(text: str, delimiter: str, head: list[layout.Row], first_row: int) -> pd.DataFrame:
    """Arrow is several times quicker, but counts lines and takes a quotation mark after a space for text."""
    suits_arrow = f'{delimiter} "' not in text and not any("\n" in cell for row in head[:first_row] for cell in row)
    if len(text) > _LARGE_TEXT and delimiter != layout.WHITESPACE and suits_arrow and first_row < len(head):
        width = len(head[first_row])
        names = list(map(str, range(width)))
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text.encode()),
                pyarrow.csv.ReadOptions(skip_rows=first_row, column_names=names, block_size=1 << 24),
                pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
            grid = table.to_pandas().astype("string[pyarrow]").set_axis(range(width), axis=1)
            return grid.set_axis(grid.index + first_row + 1)
        except pa.ArrowInvalid:  # uneven rows, which the slower reader takes and names
            pass
    return _grid(list(itertools.islice(layout.split_rows(text, delimiter), first_row, None)), first_row)


def _data_rows(grid: pd.DataFrame, names: list[str], notes: list[str]) -> pd.DataFrame:
    """Without blank rows, comments, repeated headers, and the totals and remarks under the table."""
    filled = grid.notna() & (grid != "")
    if len(names) > 1:  # in a single column, a blank row is a gap
        grid, filled = grid[filled.any(axis=1)], filled[filled.any(axis=1)]
    if grid.empty:
        return grid
    first = grid[0].fillna("")
    is_comment = first.str.startswith("#") & ~first.str.lower().isin(cells.MISSING)
    extra = is_comment & (is_comment.mean() < 0.5) & (filled.sum(axis=1) < max(2, len(names)))
    extra |= (
        grid.iloc[:, : len(names)].fillna("") == (names + [""] * grid.shape[1])[: min(len(names), grid.shape[1])]
    ).all(axis=1)
    is_summary = first.str.fullmatch(_SUMMARY)
    for row in grid.index[:-11:-1]:
        words = grid.loc[row][filled.loc[row]].tolist()
        is_remark = (
            len(names) > 1
            and len(words) == 1
            and not cells.is_value(words[0])
            and words[0].lower() not in cells.MISSING
        )
        is_remark = is_remark and (grid == words[0]).sum().sum() == 1  # or it is a label, in a row of gaps
        if not (extra[row] or is_remark or (is_summary[row] and is_summary.sum() <= 3 and len(grid) > 3)):
            break
        extra[row] = True
    if extra.any():
        listed = ", ".join(map(str, grid.index[extra][:5]))
        notes.append(f"Skipped {extra.sum()} row(s) of comments, totals or repeated headers: {listed}.")
    return grid[~extra]


def _holds_row_names(column: pd.Series) -> bool:
    """Other numbers would more likely mean a decimal comma among the delimiters."""
    counts_rows = column.tolist() == [str(number + 1) for number in range(len(column))]
    return counts_rows or (column.is_unique and bool(pd.to_numeric(column, errors="coerce").isna().all()))


def _named_columns(
    path: Path, grid: pd.DataFrame, names: list[str], is_spaced: bool, notes: list[str]
) -> dict[str, pd.Series]:
    filled = grid.notna() & (grid != "")
    width = max(np.flatnonzero(filled.any()), default=-1) + 1
    if width == len(names) + 1 > 2 and names[0] and filled[width - 1].all() and _holds_row_names(grid[0]):
        notes.append("The header is one name short, so the first column was taken for row names, as R writes them.")
        names = ["", *names]
    if is_spaced and (uneven := filled.sum(axis=1) != len(names)).any():
        row = uneven.idxmax()
        raise IslandsError(f"{path}: row {row} has {filled.loc[row].sum()} cells, but the header has {len(names)}")
    if width > len(names):
        row = filled.iloc[:, len(names) :].any(axis=1).idxmax()
        raise IslandsError(
            f"{path}: row {row} has more cells than the header's {len(names)}. Check --delimiter and --header-row."
        )
    columns, seen = dict[str, pd.Series](), Counter[str]()
    for number, name in enumerate(names):
        column = grid[number] if number < grid.shape[1] else pd.Series(None, grid.index, "string[pyarrow]")
        if not name and not (number < width and filled[number].any()):
            continue
        if not name and not columns and column.str.fullmatch(r"\d+").fillna(False).all() and column.is_unique:
            notes.append("Left out the unnamed first column, which numbers the rows.")
            continue
        seen[name := name or f"{UNNAMED} {number + 1}"] += 1
        if seen[name] > 1:
            notes.append(f"Column {number + 1} repeats the name {name!r}, so it is called '{name} #{seen[name]}'.")
            name = f"{name} #{seen[name]}"
        columns[name] = column.rename(name)
    return columns


def _from_cells(path: Path, content: bytes, reading: Reading, notes: list[str]) -> dict[str, cells.Parsed]:
    delimiter = None
    if content.startswith(b"PK\x03\x04"):
        rows = decoding.sheet_rows(path, content, reading.sheet, notes)
        head = rows[: layout.HEAD_ROWS]
    else:
        text = decoding.decode(path, content, reading.encoding, notes)
        decoding.check_width(path, max(map(text[:4_000_000].partition("\n")[0].count, ",;\t")) + 1)
        delimiter = reading.delimiter or layout.find_delimiter(text)
        head = list(itertools.islice(layout.split_rows(text[:40_000_000], delimiter), layout.HEAD_ROWS))
    decoding.check_width(path, max(map(len, head), default=0))
    is_spaced = delimiter == layout.WHITESPACE
    names, first_row, header_notes = layout.find_header(path, head, reading.header_row, is_spaced)
    notes += header_notes
    if delimiter is None:
        decoding.check_width(path, max(map(len, rows)))
        grid = _grid(rows[first_row:], first_row)
    else:
        grid = _text_grid(text, delimiter, head, first_row)
        if (
            broken := [row for row in grid.index[-1:] for cell in grid.loc[row].dropna() if cell.count("\n") > 1]
        ) and text.count('"') % 2:
            raise IslandsError(f"{path}: a quotation mark in row {broken[0]} is never closed")
    grid = _data_rows(grid.apply(lambda column: column.str.strip()) if len(grid) else grid, names, notes)
    columns = _named_columns(path, grid, names, is_spaced, notes)
    columns = {
        name: cells.without_unit(cells.cleaned(column, reading.missing), notes) for name, column in columns.items()
    }
    return cells.parse_columns(columns, reading.decimal, reading.dates, None if delimiter == ";" else ".")


def _from_parquet(path: Path, content: bytes, reading: Reading) -> dict[str, cells.Parsed]:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        decoding.check_width(path, file.metadata.num_columns)
        decoding.check_size(path, 8 * file.metadata.num_columns * file.metadata.num_rows)
        table = file.read().to_pandas(date_as_object=False, split_blocks=True, self_destruct=True)
    except (pa.ArrowException, OSError) as error:
        raise IslandsError(f"{path} is a damaged Parquet file: {error}") from None
    if isinstance(table.index, pd.DatetimeIndex) or any(table.index.names):
        table = table.reset_index(allow_duplicates=True)
    table.index = pd.RangeIndex(1, len(table) + 1)
    parsed = {}
    for label, column in table.items():
        column = column.rename(name := layout.clean_name(str(label)))
        if pd.api.types.is_datetime64_any_dtype(column):
            parsed[name] = cells.Parsed(column.dt.tz_localize(None), "date")
        elif pd.api.types.is_numeric_dtype(column):
            parsed[name] = cells.Parsed(column.astype(float), "number")
        else:
            text = cells.cleaned(
                column.map(str, na_action="ignore").astype("string[pyarrow]").str.strip(), reading.missing
            )
            parsed |= cells.parse_columns({name: text}, reading.decimal, reading.dates, ".")
    return parsed


def _without_codes(column: pd.Series, missing: list[str], notes: list[str]) -> pd.Series:
    codes = [float(code) for code in missing if code.lstrip("+-").replace(".", "", 1).isdecimal()]
    if (is_gap := column.isin([*codes, np.inf, -np.inf])).any():
        column = column.mask(is_gap)
    for code in sorted({column.min(), column.max()} & _GAP_CODES):
        others = column[column != code].dropna()
        if len(others) and (code - others).abs().min() > np.ptp(others) / 2:
            notes.append(
                f"Column {column.name!r} holds {code:g} in {(column == code).sum()} row(s), far from its other values. "
                f"If that marks a gap, give --missing={code:g}."
            )
    return column


def read_table(path: Path, reading: Reading) -> pd.DataFrame:
    content, notes = decoding.read_bytes(path), list[str]()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise IslandsError(f"{path} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    try:
        is_parquet = content.startswith(b"PAR1")
        parsed = _from_parquet(path, content, reading) if is_parquet else _from_cells(path, content, reading, notes)
    except csv.Error as error:
        raise IslandsError(
            f"{path} cannot be read as a table ({error}). Look for a quotation mark that is never closed."
        ) from None
    columns = {
        name: _without_codes(values, reading.missing, notes) if kind == "number" and not problem else values
        for name, (values, kind, problem) in parsed.items()
    }
    table = pd.DataFrame(columns, copy=False)
    table.attrs = {
        "kinds": _Shared((name, each.kind) for name, each in parsed.items()),
        "problems": _Shared((name, each.problem) for name, each in parsed.items() if each.problem),
        "notes": notes,
    }
    return table
