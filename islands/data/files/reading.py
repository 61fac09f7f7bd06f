"""Reading a table from a file, as a logger or a spreadsheet saved it."""

import csv
import itertools
from pathlib import Path

import pandas as pd
import pyarrow as pa

from islands.config.tables import Reading
from islands.data.files import cells, decoding, gap_codes, grid, layout, splitting
from islands.data.files.formats import loggers, workbooks
from islands.data.files.formats.weather import read_weather
from islands.data.files.names import clean_name
from islands.data.files.preambles.gaps import declared_codes
from islands.data.files.preambles.lines import Lines
from islands.data.files.preambles.site import site_in
from islands.data.files.table import Site, table_of
from islands.errors import IslandsError

_MOST_PREAMBLE_ROWS = 100

Columns = dict[str, cells.Parsed]
Read = tuple[Columns, Site]


def _parsed(
    path: Path, below: grid.Grid, header: layout.Header, delimiter: str | None, reading: Reading, notes: list[str]
) -> Columns:
    below = grid.data_rows(below, header.names, header.block, notes)
    columns = grid.named_columns(path, below, header.names, delimiter == splitting.WHITESPACE, notes)
    return cells.parse_columns(columns, pd.Index(below.numbers), reading, None if delimiter == ";" else ".", notes)


def _holds_numbers(column: cells.Parsed) -> bool:
    return column.kind == "number" and not column.problem


def _with_preamble(columns: Columns, above: list[splitting.Row], end: str, reading: Reading, notes: list[str]) -> Read:
    """Applies what the rows above the header say of gaps and of the site. `end` is that of the file's text."""
    lines, kept, found = Lines(above[:_MOST_PREAMBLE_ROWS]), gap_codes.numbers_among(reading.keep), set[float]()
    for name, declared in declared_codes(lines, list(columns)).items():
        if declared and _holds_numbers(column := columns[name]):
            found |= (codes := {code for code in declared if code not in kept and (column.values == code).any()})
            columns[name] = column._replace(values=gap_codes.without_codes(column.values, codes))
    for code in sorted(found):
        notes.append(f"Read {code:.15g} as a gap, going by the header. If it is a value, give --keep={code:.15g}.")
    return columns, site_in(lines, {name: column.kind for name, column in columns.items()}, end, notes)


def _top(reading: Reading) -> int:
    return max(reading.skip_top, (reading.header_row or 1) - 1)


def _from_workbook(path: Path, content: bytes, reading: Reading, notes: list[str]) -> Read:
    rows, top = workbooks.sheet_rows(path, content, reading.sheet, notes), _top(reading)
    rows = rows[: max(len(rows) - reading.skip_bottom, 0)]
    decoding.check_width(path, max(map(len, rows), default=0))
    header = layout.find_header(path, rows[top : top + splitting.HEAD_ROWS], top, reading, False)
    notes += header.notes
    below = grid.grid_of_rows(rows[header.first_row :], header.first_row)
    return _with_preamble(_parsed(path, below, header, None, reading, notes), rows[: header.row], "", reading, notes)


def _from_logger(path: Path, logger: loggers.Logger, reading: Reading, notes: list[str]) -> Read:
    header = layout.Header(logger.names, logger.first_row - 1, logger.first_row, [])
    decoding.check_width(path, len(header.names))
    notes.append(f"Read as {logger.name}.")
    below = grid.grid_of_text(logger.text, logger.delimiter, logger.first_row, len(header.names))
    reading = reading.model_copy(update={"decimal": reading.decimal or logger.decimal})
    return _parsed(path, below, header, logger.delimiter, reading, notes), logger.site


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
    below = grid.grid_of_text(text, delimiter, header.first_row, len(header.names))
    if len(below.numbers) and any(cell.count("\n") > 1 for cell in below.row(-1)) and text.count('"') % 2:
        raise IslandsError(f"{path}: a quotation mark in row {below.numbers[-1]} is never closed")
    columns = _parsed(path, below, header, delimiter, reading, notes)
    return _with_preamble(columns, head[: header.row], text[-200:], reading, notes)


def _from_frame(table: pd.DataFrame, reading: Reading, notes: list[str]) -> Columns:
    parsed = {}
    for label, column in table.items():
        column = column.rename(name := clean_name(str(label)))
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
        if logger := loggers.logger_format(text, notes):
            return _from_logger(path, logger, reading, notes)
    return _from_text(path, text, reading, notes)


def read_table(path: Path, reading: Reading) -> pd.DataFrame:
    notes: list[str] = []
    try:
        columns, site = _by_content(path, reading, notes)
        for name, column in columns.items():
            if _holds_numbers(column):
                values = gap_codes.without_codes(column.values, gap_codes.numbers_among(reading.missing))
                columns[name] = column._replace(values=values)
                notes += gap_codes.warnings_of_codes(values)
        return table_of(columns, notes, site)
    except csv.Error as error:
        raise IslandsError(
            f"{path} cannot be read as a table ({error}). Look for a quotation mark that is never closed."
        ) from None
    except MemoryError:
        raise IslandsError(f"{path} does not fit in memory. Give a sample of its rows, or Parquet.") from None
