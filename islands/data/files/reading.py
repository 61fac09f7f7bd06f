"""Reading a table from a file, as a logger or a spreadsheet saved it."""

import csv
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from islands.config.tables import Reading
from islands.data.files import cells, decoding, grid, layout, preambles, splitting, workbooks
from islands.data.files.table import Site, table_of
from islands.data.files.weather import read_weather
from islands.errors import IslandsError

_GAP_CODE = re.compile(r"-?(?:99+(?:\.9+)?|[67]999|9900|8888+)")
_MOST_SITE_ROWS = 100

Read = tuple[dict[str, cells.Parsed], Site]


def _parsed(
    path: Path, below: grid.Grid, names: list[str], delimiter: str | None, reading: Reading, notes: list[str]
) -> dict[str, cells.Parsed]:
    below = grid.data_rows(below, names, notes)
    columns = grid.named_columns(path, below, names, delimiter == splitting.WHITESPACE, notes)
    return cells.parse_columns(columns, pd.Index(below.numbers), reading, None if delimiter == ";" else ".", notes)


def _top(reading: Reading) -> int:
    return max(reading.skip_top, (reading.header_row or 1) - 1)


def _from_workbook(path: Path, content: bytes, reading: Reading, notes: list[str]) -> Read:
    rows, top = workbooks.sheet_rows(path, content, reading.sheet, notes), _top(reading)
    rows = rows[: max(len(rows) - reading.skip_bottom, 0)]
    decoding.check_width(path, max(map(len, rows), default=0))
    header = layout.find_header(path, rows[top : top + splitting.HEAD_ROWS], top, reading, False)
    notes += header.notes
    below = grid.grid_of_rows(rows[header.first_row :], header.first_row)
    site = preambles.site_above(rows[: min(header.row, _MOST_SITE_ROWS)], header.names, "")
    return _parsed(path, below, header.names, None, reading, notes), site


def _from_logger(path: Path, logger: preambles.Logger, reading: Reading, notes: list[str]) -> Read:
    rows = itertools.islice(splitting.split_rows(logger.text[:4_000_000], logger.delimiter), logger.header, None)
    names = reading.names or list(map(layout.clean_name, layout.trimmed(next(rows, []))))
    decoding.check_width(path, len(names))
    notes.append(f"Read as {logger.name}.")
    below = grid.grid_of_text(logger.text, logger.delimiter, logger.first_row, len(names))
    reading = reading.model_copy(update={"decimal": reading.decimal or logger.decimal})
    return _parsed(path, below, names, logger.delimiter, reading, notes), logger.site


def _from_text(path: Path, text: str, reading: Reading, notes: list[str]) -> Read:
    top = _top(reading)
    if reading.skip_bottom:
        text = text.rstrip().rsplit("\n", reading.skip_bottom)[0] + "\n"
    start = text[:40_000_000].split("\n", top)[-1] if top else text[:4_000_000]
    decoding.check_width(path, max(map(start.partition("\n")[0].count, ",;\t")) + 1)
    delimiter = reading.delimiter or splitting.find_delimiter(start)

    def first_rows() -> list[splitting.Row]:
        return list(itertools.islice(splitting.split_rows(text[:40_000_000], delimiter), top + splitting.HEAD_ROWS))

    if is_spaced := delimiter == splitting.WHITESPACE:
        text = splitting.with_stamps_joined(text, first_rows()[top:], reading.names)
    head = first_rows()
    decoding.check_width(path, max(map(len, head), default=0))
    header = layout.find_header(path, head[top:], top, reading, is_spaced)
    notes += header.notes
    site = preambles.site_above(head[: min(header.row, _MOST_SITE_ROWS)], header.names, text[-200:])
    below = grid.grid_of_text(text, delimiter, header.first_row, len(header.names))
    if len(below.numbers) and any(cell.count("\n") > 1 for cell in below.row(-1)) and text.count('"') % 2:
        raise IslandsError(f"{path}: a quotation mark in row {below.numbers[-1]} is never closed")
    return _parsed(path, below, header.names, delimiter, reading, notes), site


def _from_frame(table: pd.DataFrame, reading: Reading, notes: list[str]) -> dict[str, cells.Parsed]:
    parsed = {}
    for label, column in table.items():
        column = column.rename(name := layout.clean_name(str(label)))
        if pd.api.types.is_datetime64_any_dtype(column):
            parsed[name] = cells.of_dates(column)
        elif pd.api.types.is_numeric_dtype(column):
            parsed[name] = cells.Parsed(column.astype(float), "number")
        else:
            parsed[name] = cells.parse_column(column, reading, notes)
    return parsed


def _from_parquet(path: Path, content: bytes, reading: Reading, notes: list[str]) -> Read:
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
    return _from_frame(table, reading, notes), Site()


def _by_content(path: Path, reading: Reading, notes: list[str]) -> Read:
    content = decoding.read_bytes(path)
    if content.startswith(b"PAR1"):
        return _from_parquet(path, content, reading, notes)
    if content.startswith(workbooks.SIGNATURES):
        return _from_workbook(path, content, reading, notes)
    text = decoding.decode(path, content, reading.encoding, notes)
    del content
    if not reading.sets_layout:
        if weather := read_weather(path, text, notes):
            return _from_frame(weather[0], reading, []), weather[1]
        if logger := preambles.logger_format(text):
            return _from_logger(path, logger, reading, notes)
    return _from_text(path, text, reading, notes)


def _looks_like_code(value: float) -> bool:
    return bool(_GAP_CODE.fullmatch(f"{value:.10g}"))


def _without_codes(column: pd.Series, missing: list[str], notes: list[str]) -> pd.Series:
    codes = [float(code) for code in missing if code.lstrip("+-").replace(".", "", 1).isdecimal()]
    values = column.to_numpy()
    if (is_gap := np.isinf(values) | np.isin(values, codes)).any():
        values = (column := column.mask(is_gap)).to_numpy()
    others, suspects = values[~np.isnan(values)], list[float]()
    while len(others) and len(suspects) < 6 and (ends := set(filter(_looks_like_code, (others.min(), others.max())))):
        others, suspects = others[~np.isin(others, list(ends))], [*suspects, *ends]
    for code in sorted(suspects) if len(others) else ():
        if np.abs(code - others).min() > np.ptp(others) / 2:
            notes.append(
                f"Column {column.name!r} holds {code:.10g} in {(values == code).sum()} row(s), far from its other "
                f"values. If that marks a gap, give --missing={code:.10g}."
            )
    return column


def read_table(path: Path, reading: Reading) -> pd.DataFrame:
    notes: list[str] = []
    try:
        columns, site = _by_content(path, reading, notes)
        for name, column in columns.items():
            if column.kind == "number" and not column.problem:
                columns[name] = column._replace(values=_without_codes(column.values, reading.missing, notes))
        return table_of(columns, notes, site)
    except csv.Error as error:
        raise IslandsError(
            f"{path} cannot be read as a table ({error}). Look for a quotation mark that is never closed."
        ) from None
    except MemoryError:
        raise IslandsError(f"{path} does not fit in memory. Give a sample of its rows, or Parquet.") from None
