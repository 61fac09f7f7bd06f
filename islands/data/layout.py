"""Finding the table in a file: its delimiter, its header, and the rows around it that are not data."""

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from islands.data.cells import MISSING, is_value
from islands.errors import IslandsError

WHITESPACE = " "
HEAD_ROWS = 300  # the header is looked for in these

Row = list[str]

_UNIT = r"(?:[kMGmcµμnhd]?(?:Wh?p?|V|A|VA|Pa|m|g|s|J|Hz|N|L|l|bar|K|Ω|mol)|[°º] ?[CFK]?|deg ?[CF]?|degrees?|[CF%1-]"
_UNIT += r"|h|hrs?|min|d|day|rpm|ppm|psi|mph|units?|TS|RN|Avg|Smp|Tot)(?:\^?-?[123²³])?"
_UNITS = re.compile(rf"[\[(].*[\])]|{_UNIT}(?:[/·*. ]{_UNIT})*|[ymdhsYMDHS]+[-/.:][-/.: ymdhsYMDHS]+")


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == WHITESPACE:
        return ([cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\n]+', line)] for line in io.StringIO(text))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")


def trimmed(row: Row) -> Row:
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


def find_delimiter(text: str) -> str:
    """The one that cuts the header and the lines into equally many cells, most of them values."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1]
    head = "".join(itertools.islice(io.StringIO(text[:4_000_000]), HEAD_ROWS))

    def merit(delimiter: str) -> float:
        rows = [row for row in split_rows(head, delimiter) if any(row) and not row[0].startswith("#")]
        width, count = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0] if rows else (0, 0)
        if width < 2:
            return 0.0
        cells = [cell.strip() for row in rows if len(row) == width for cell in row[:50]][-1000:]
        values = sum(is_value(cell) or cell.lower() in MISSING for cell in cells) / len(cells)
        evenness = count / (len(rows) - len(rows) // 2) * (0.98 if delimiter == WHITESPACE else 1)
        has_header = any(len(row) == width and not any(map(is_value, map(str.strip, row[:50]))) for row in rows[:50])
        return (0.01 + values) * evenness * (1 if has_header else 0.3)

    merits = {delimiter: merit(delimiter) for delimiter in ("\t", ";", ",", "|", WHITESPACE)}
    return max(merits, key=merits.__getitem__) if max(merits.values()) > 0 else ","


class Header(NamedTuple):
    names: Row
    first_row: int  # of the data, counted from 0
    notes: list[str]


def clean_name(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())
    return name.removesuffix("e0") if is_value(name) else name


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_value(cell)


def _are_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return 2 * sum(bool(_UNITS.fullmatch(cell[:60])) for cell in cells) >= len(cells)


def find_header(path: Path, head: list[Row], header_row: int | None, is_spaced: bool) -> Header:
    """`header_row` counts from 1, and 0 says that there is none."""
    rows = {number: row for number, row in enumerate(map(trimmed, head)) if row}
    if not rows:
        raise IslandsError(f"{path} is empty")
    later = list(rows.values())[len(rows) // 2 :]
    cells_by_column = list(itertools.zip_longest(*later[:60], fillvalue=""))
    used = [column for column, cells in enumerate(cells_by_column) if any(cells)]
    valued = [
        column
        for column in used
        if sum(map(is_value, cells_by_column[column])) > sum(map(_is_word, cells_by_column[column]))
    ]

    def words_in(row: Row) -> int:
        return sum(_is_word(row[column]) for column in valued if column < len(row))

    def is_data(row: Row) -> bool:
        values = sum(is_value(row[column]) for column in valued if column < len(row))
        return not row[0].startswith("#") and (not valued or values > words_in(row) or not any(map(_is_word, row)))

    def is_full(row: Row) -> bool:
        return 2 * sum(map(bool, row)) > len(used) or (len(used) == 2 and row[:1] == [""] and len(row) == 2)

    notes = []
    if header_row == 0:
        return Header([f"x{column + 1}" for column in range(len(cells_by_column))], min(rows), [])
    if header_row is not None:
        if (header := header_row - 1) not in rows:
            raise IslandsError(f"row {header_row} of {path} is empty or too far down to be the header")
    else:
        if is_spaced:  # a title's words look like cells here, so only the right number of them counts
            rows = {number: row[1:] if row[0] == "#" and len(row) > len(used) else row for number, row in rows.items()}
        full = [number for number, row in rows.items() if is_full(row) and not (is_spaced and len(row) > len(used))]
        wordy = [number for number in full if words_in(rows[number]) or not valued]
        start = next(
            (
                number
                for number in full
                if wordy and number > wordy[0] and is_data(rows[number]) and _goes_on(rows, number, is_data)
            ),
            len(head),
        )
        above = [number for number in wordy if number < start]
        if not above and len(top := rows[min(rows)]) > 1 and all(map(_is_word, top)):
            above = [min(rows)]  # too short for the rows below, which the reader goes on to say
        if not above or above[0] - min(full, default=0) > 30:
            raise IslandsError(
                f"{path} seems to have no header. Give its row as --header-row, or --header-row 0 for names x1, x2..."
            )
        header = _choose_header(path, rows, above, len(used))
    first = next((number for number in rows if number > header and is_data(rows[number])), len(head))
    first = min(
        [
            first,
            *(
                number
                for number in rows
                if number > header and any(map(is_value, rows[number])) and not _are_units(rows[number])
            ),
        ]
    )
    if len(rows[header]) == 1 and not any(header < number < first for number in rows):
        first = header + 1  # a single column may begin with gaps
    if before := sum(number < header for number in rows):
        notes.append(f"Skipped {before} row(s) above the header, which is row {header + 1}.")
    notes += [
        f"Skipped row {number + 1} as units: {' | '.join(rows[number][:6])}"
        for number in rows
        if header < number < first
    ]
    names = [clean_name(name) for name in rows[header]]
    return Header([re.sub(r"^# *(?=\w)", "", names[0]), *names[1:]], first, notes)


def _goes_on(rows: dict[int, Row], start: int, is_data: Callable[[Row], bool]) -> bool:
    """Whether the next rows are data too: a line such as `Latitude, 36.1` among the titles starts no table."""
    following = [row for number, row in rows.items() if number > start][:3]
    return (
        all(
            is_data(row) or not is_data(later) or row[0].startswith("#") for row, later in zip(following, following[1:])
        )
        or rows[start][0] == ""
        or is_value(rows[start][0])
    )


def _choose_header(path: Path, rows: dict[int, Row], wordy: list[int], width: int) -> int:
    """Of the rows of words above the data: the last that is not units."""

    def rival(number: int) -> bool:
        row = rows[number]
        return (
            sum(map(bool, row)) >= width - (row[0] == "") and not any(map(is_value, row)) and not row[0].endswith(":")
        )

    def is_below_the_header(number: int) -> bool:
        is_data_with_a_stray = any(map(is_value, rows[number])) and number - 1 in wordy and rival(number - 1)
        return is_data_with_a_stray or (_are_units(rows[number]) and any(map(rival, wordy[:-1])))

    while len(wordy) > 1 and is_below_the_header(wordy[-1]):
        wordy = wordy[:-1]
    header = wordy[-1]
    if header - 1 in wordy and rival(header - 1) and width > 1 and not rows[header - 1][0].startswith("#"):
        if rows[header - 1] != rows[header]:
            raise IslandsError(
                f"{path}: row {header} or row {header + 1} may be the header. Say which with --header-row."
            )
    return header
