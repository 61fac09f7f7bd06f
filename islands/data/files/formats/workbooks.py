"""The cells of an xlsx, xls or ods workbook, as text."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from islands.data.files.decoding import MOST_BYTES, check_size, check_width
from islands.errors import IslandsError, suggestion

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTES_PER_CELL = 32
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>')
_DAY_ZERO = datetime.datetime(1899, 12, 31)

Range = tuple[tuple[int, int], tuple[int, int]]  # the row and column of its first and last cell


def _duration_text(duration: datetime.timedelta) -> str:
    minutes, milliseconds = divmod(round(abs(duration).total_seconds() * 1000), 60_000)
    sign = "-" if duration.days < 0 else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}".removesuffix(".000")


def _cell_text(value: Any) -> str:
    """A workbook's fractions get an exponent, so that they are never taken for 1.234 with a thousands point."""
    if isinstance(value, float):
        return repr(value) if "e" in repr(value) else str(int(value)) if value.is_integer() else f"{value!r}e0"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return _duration_text(value)
    return str(value)


def _restore_durations(rows: list[list[Any]]) -> None:
    """Among times of day, Excel holds 36:00 as noon on 1 January 1900. This makes it 36 hours again."""
    timed = {place for row in rows for place, cell in enumerate(row) if isinstance(cell, datetime.time)}
    for row, place in itertools.product(rows, timed):
        if isinstance(cell := row[place], datetime.date) and cell.year <= 1900:
            row[place] = datetime.datetime.fromisoformat(cell.isoformat()) - _DAY_ZERO


def _unmerged(rows: list[list[str]], ranges: Iterable[Range]) -> list[list[str]]:
    """Gives a merged cell's value to each of its places. A title or remark that is alone in its row stays one cell."""
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]) and (value := rows[top][left]):
            is_title = right > left and sum(map(bool, rows[top])) == 1
            for row in () if is_title else rows[top : bottom + 1]:
                row[left : right + 1] = [value] * len(row[left : right + 1])
    return rows


def _rows_of(book: Any, name: str) -> list[list[str]]:
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges
    except MergedCellsNotSupported:  # in ods, where the value stays in the first cell
        sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), ()
    _restore_durations(rows := sheet.to_python(skip_empty_area=False))
    return _unmerged([list(map(_cell_text, row)) for row in rows], merged)


def _check_extent(path: Path, archive: zipfile.ZipFile) -> None:
    """A sheet is held as a full rectangle, so one stray cell far away could take all the memory."""
    check_size(path, sum(member.file_size for member in archive.infolist()))
    for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)):
        columns, rows = {b"A"}, 0
        for cell in _FILLED_CELL.finditer(archive.read(name)):
            columns.add(cell[1])
            rows = max(rows, int(cell[2]))
        last = max(columns, key=lambda letters: (len(letters), letters))
        check_width(path, width := sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1])))
        if width * rows * _BYTES_PER_CELL > MOST_BYTES:
            raise IslandsError(f"{path} has cells as far as {last.decode()}{rows}. Delete stray ones, or save as CSV.")


def _holds_a_table(book: Any, name: str) -> bool:
    rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python(nrows=200)
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= 2


def _chosen_sheet(path: Path, book: Any, wanted: str | None, notes: list[str]) -> str | None:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    if wanted is not None:
        known = {str(number): name for number, name in enumerate(names, 1)} | dict(zip(names, names))
        if wanted not in known:
            raise IslandsError(f"{path} has no sheet {wanted!r}. {suggestion(wanted, names)}")
        shown = [known[wanted]]
    else:
        filled = [each for each in sheets if len(sheets) == 1 or _holds_a_table(book, each.name)]
        shown = [each.name for each in [own for own in filled if own.visible == SheetVisibleEnum.Visible] or filled]
    if len(shown) > 1:
        raise IslandsError(f"{path} has tables on the sheets {', '.join(shown)}. Choose with --sheet.")
    if len(names) > 1 and shown:
        notes.append(f"Read the sheet {shown[0]!r}.")
    return shown[0] if shown else None


def sheet_rows(path: Path, content: bytes, sheet: str | None, notes: list[str]) -> list[list[str]]:
    from python_calamine import CalamineWorkbook, PasswordError

    try:
        if content.startswith(b"PK"):
            _check_extent(path, zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen = _chosen_sheet(path, book, sheet, notes)
        return [] if chosen is None else _rows_of(book, chosen)
    except (IslandsError, KeyboardInterrupt, MemoryError):
        raise
    except PasswordError:
        raise IslandsError(f"{path} is protected by a password. Save it without one.") from None
    except BaseException as error:  # a panic in calamine is no Exception
        raise IslandsError(f"{path} is not a readable xlsx, xls or ods workbook: {error}") from None
