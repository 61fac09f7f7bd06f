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

from islands.data.files.cells import MISSING, is_value
from islands.errors import IslandsError

WHITESPACE = " "
HEAD_ROWS = 300  # the header is looked for in these
_TELLING_COLUMNS = 100
_MOST_TITLE_ROWS = 30  # that look like data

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


class _Head:
    """A file's first rows, by number and without the blank ones. The later half says what data looks like."""

    def __init__(self, head: list[Row], is_spaced: bool) -> None:
        rows = {number: row for number, row in enumerate(map(trimmed, head)) if row}
        columns = list(itertools.zip_longest(*list(rows.values())[len(rows) // 2 :][:60], fillvalue=""))
        self.width, self.filled_width, self.is_spaced = len(columns), sum(map(any, columns)), is_spaced
        valued = [place for place, cells in enumerate(columns) if sum(map(is_value, cells)) > sum(map(_is_word, cells))]
        self.valued = (
            valued[:_TELLING_COLUMNS] + valued[_TELLING_COLUMNS:][-_TELLING_COLUMNS:]
        )  # the first and the last
        self.rows = {
            number: row[1:] if is_spaced and row[0] == "#" and len(row) > self.filled_width else row
            for number, row in rows.items()
        }

    def _count(self, number: int, test: Callable[[str], bool]) -> int:
        """Of the row's cells in the columns that hold values."""
        return sum(test(self.rows[number][place]) for place in self.valued if place < len(self.rows[number]))

    def _is_data(self, number: int) -> bool:
        row, mostly_values = self.rows[number], self._count(number, is_value) > self._count(number, _is_word)
        return not row[0].startswith("#") and (not self.valued or mostly_values or not any(map(_is_word, row)))

    def _is_full(self, number: int) -> bool:
        row = self.rows[number]
        if self.is_spaced and len(row) > self.filled_width:  # a title's words look like cells here
            return False
        return 2 * sum(map(bool, row)) > self.filled_width or (self.filled_width == len(row) == 2 and not row[0])

    def _starts_the_data(self, number: int) -> bool:
        """A line such as `Latitude, 36.1` among the titles looks like data, but words follow it."""
        following = [later for later in self.rows if later > number][:3]
        header_follows = any(
            self._is_data(later) and not self._is_data(one) and not self.rows[one][0].startswith("#")
            for one, later in zip(following, following[1:])
        )
        return self._is_data(number) and not (header_follows and _is_word(self.rows[number][0]))

    def _could_be_header(self, number: int) -> bool:
        row = self.rows[number]
        names_all = sum(map(bool, row)) >= (self.filled_width if row[0] else self.filled_width - 1)
        return names_all and not any(map(is_value, row)) and not row[0].endswith(":")

    def _is_below_header(self, number: int, above: list[int]) -> bool:
        """Units, or the first row of data with a stray word in it."""
        if any(map(is_value, self.rows[number])) and number - 1 in above and self._could_be_header(number - 1):
            return True
        return _are_units(self.rows[number]) and any(map(self._could_be_header, above))

    def header(self, path: Path) -> int:
        """Of the rows of words above the data, the last that is not units."""
        full, top = list(filter(self._is_full, self.rows)), min(self.rows)
        wordy = [number for number in full if self._count(number, _is_word) or not self.valued]
        start = next(
            (number for number in full if wordy and number > wordy[0] and self._starts_the_data(number)), HEAD_ROWS
        )
        above = [number for number in wordy if number < start]
        if not above and len(self.rows[top]) > 1 and all(map(_is_word, self.rows[top])):
            return top  # too short for the rows below, which the reader goes on to say
        if not above or above[0] - full[0] > _MOST_TITLE_ROWS:
            raise IslandsError(
                f"{path} seems to have no header. Give its row as --header-row, or --header-row 0 for names x1, x2..."
            )
        while len(above) > 1 and self._is_below_header(above[-1], above[:-1]):
            above.pop()
        header, before = above[-1], above[-1] - 1
        if before in above and self._could_be_header(before) and self.filled_width > 1:
            if self.rows[before] != self.rows[header] and not self.rows[before][0].startswith("#"):
                raise IslandsError(
                    f"{path}: row {header} or row {header + 1} may be the header. Say which with --header-row."
                )
        return header

    def first_data_row(self, header: int) -> int | None:
        below = [number for number in self.rows if number > header]
        for number in below:
            if self._is_data(number) or (any(map(is_value, self.rows[number])) and not _are_units(self.rows[number])):
                may_begin_with_gaps = len(self.rows[header]) == 1 and number == below[0]
                return header + 1 if may_begin_with_gaps else number
        return None


def find_header(path: Path, first_rows: list[Row], header_row: int | None, is_spaced: bool) -> Header:
    """`header_row` counts from 1, and 0 says that there is none."""
    head = _Head(first_rows, is_spaced)
    if not head.rows:
        raise IslandsError(f"{path} is empty")
    if header_row == 0:
        return Header([f"x{column + 1}" for column in range(head.width)], min(head.rows), [])
    if (header := head.header(path) if header_row is None else header_row - 1) not in head.rows:
        raise IslandsError(f"row {header_row} of {path} is empty or too far down to be the header")
    first, notes = head.first_data_row(header) or len(first_rows), []
    if titles := sum(number < header for number in head.rows):
        notes.append(f"Skipped {titles} row(s) above the header, which is row {header + 1}.")
    for number in head.rows.keys() & range(header + 1, first):
        notes.append(f"Skipped row {number + 1} as units: {' | '.join(head.rows[number][:6])}")
    names = [clean_name(name) for name in head.rows[header]]
    return Header([re.sub(r"^# *(?=\w)", "", names[0]), *names[1:]], first, notes)
