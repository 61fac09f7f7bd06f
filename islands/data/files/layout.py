"""Finding the header among a file's first rows, and where the data begins."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from islands.config.tables import Reading
from islands.data.files.cells import is_value, is_word
from islands.data.files.names import joined, rows_of_names
from islands.data.files.splitting import Row
from islands.errors import IslandsError

_TELLING_COLUMNS = 100
_MOST_TITLE_ROWS = 30  # that look like data
_MOST_HEADER_ROWS = 8  # of devices, names and units

_UNIT = r"(?:[kMGmcµμnhd]?(?:Wh?p?|V|A|VA|Pa|m|g|s|J|Hz|N|L|l|bar|K|Ω|mol)|[°º] ?[CFK]?|deg ?[CF]?|degrees?|[CF%1-]"
_UNIT += r"|h|hrs?|min|d|day|rpm|ppm|psi|mph|units?|TS|RN|Avg|Smp|Tot)(?:\^?-?[123²³])?"
_IN_WORDS = r"(?i:(?:kilo|milli|mega)?(?:watt|volt|amp(?:ere)?|deg(?:ree)?|celsius|kelvin|per ?cent|met(?:er|re)|pascal"
_IN_WORDS += r"|joule|ohm|hertz|lit(?:er|re)|gram|second)s?(?:[ /].*)?)"
_UNITS = re.compile(rf"{_IN_WORDS}|[\[(].*[\])]|{_UNIT}(?:[/·*. ]{_UNIT})*|[ymdhsYMDHS]+[-/.:][-/.: ymdhsYMDHS]+")
_SITE_DETAIL = re.compile(r"(?i)(?:lat|latitude|longitude|elevation|altitude)\b(?: ?[(\[:]|$)")
_WAYS_OUT = "Give its row as --header-row; or --skip-top and --names A,B; or --header-row 0 for names x1, x2..."


def trimmed(row: Row) -> Row:
    row = [cell.strip() for cell in row]
    while row and not row[-1]:
        row.pop()
    return row


class Block(NamedTuple):
    """The rows before the data, which come again where two files were joined. None is blank."""

    above: list[Row]
    header: Row
    below: list[Row]


class Header(NamedTuple):
    names: Row
    row: int  # counted from 0; without a header, that of the data
    first_row: int  # of the data
    notes: list[str]
    block: Block | None = None


def _are_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return 2 * sum(bool(_UNITS.fullmatch(cell[:60])) for cell in cells) >= len(cells)


def _typical(rows: list[Row], is_spaced: bool) -> list[Row]:
    """Of the later half, without the legends and long titles that a short table's may hold."""
    later = rows[len(rows) // 2 :][:60]
    with_values = [row for row in later if any(map(is_value, row[:50]))]
    later = with_values if 2 * len(with_values) > len(later) else later
    width = Counter(map(len, later)).most_common(1)[0][0] if later else 0
    return [row for row in later if len(row) <= width] if is_spaced else later


def _has_distinct_names(row: Row) -> bool:
    return len(set(row)) == len(row)


def _counts_up(cells: Row) -> bool:
    """As wavelengths or channels do."""
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return len(numbers) == len(cells) > 1 and numbers == sorted(set(numbers))


def _is_sorted(cells: Row) -> bool:
    try:
        steps = [float(later) - float(earlier) for earlier, later in zip(cells, cells[1:])]
    except ValueError:
        return False
    return len(steps) > 2 and (min(steps) > 0 or max(steps) < 0)


class _Head:
    """A file's first rows, by number and without the blank ones. The later half says what data looks like."""

    def __init__(self, head: list[Row], top: int, is_spaced: bool) -> None:
        rows = {number: row for number, row in enumerate(map(trimmed, head), top) if row}
        self.columns = columns = list(itertools.zip_longest(*_typical(list(rows.values()), is_spaced), fillvalue=""))
        self.width, self.filled_width, self.is_spaced = len(columns), sum(map(any, columns)), is_spaced
        valued = [place for place, cells in enumerate(columns) if sum(map(is_value, cells)) > sum(map(is_word, cells))]
        self.valued = (
            valued[:_TELLING_COLUMNS] + valued[_TELLING_COLUMNS:][-_TELLING_COLUMNS:]
        )  # the first and the last
        self.rows = {
            number: row[1:] if is_spaced and row[0] in ("#", "Data:") and len(row) > self.filled_width else row
            for number, row in rows.items()
        }

    def _count(self, number: int, test: Callable[[str], bool]) -> int:
        """Of the row's cells in the columns that hold values."""
        return sum(test(self.rows[number][place]) for place in self.valued if place < len(self.rows[number]))

    def _is_data(self, number: int) -> bool:
        row, mostly_values = self.rows[number], self._count(number, is_value) > self._count(number, is_word)
        is_label = re.fullmatch(r"#\S+", row[0]) and mostly_values and 0 not in self.valued
        return (bool(is_label) or not row[0].startswith("#")) and (
            not self.valued or mostly_values or not any(map(is_word, row))
        )

    def _is_full(self, number: int) -> bool:
        row = self.rows[number]
        if self.is_spaced and len(row) > self.filled_width:  # a title's words look like cells here
            return False
        return 2 * sum(map(bool, row)) > self.filled_width or (self.filled_width == len(row) == 2 and not row[0])

    def _starts_the_data(self, number: int) -> bool:
        """A line such as `Latitude, 36.1` among the titles looks like data, but words follow it."""
        following = [later for later in self.rows if later > number][:3]
        headers = [
            one
            for one, later in zip(following, following[1:])
            if self._is_data(later) and not self._is_data(one) and not self.rows[one][0].startswith("#")
        ]
        earlier = [row for before, row in self.rows.items() if before < number]
        is_title = headers and is_word(self.rows[number][0])
        is_detail = any(self._names_columns(one) and self.rows[one] not in earlier for one in headers)
        return self._is_data(number) and not (is_title or is_detail or self._is_among_details(number))

    def _is_unlike_data(self, number: int) -> bool:
        """A name and its value, serial numbers over all columns but the first, or a list of months above a log."""
        first = self.rows[number][0]
        if not self._is_data(number) or is_word(first):
            return True
        is_narrow = len(self.rows[number]) < self.width
        return 0 in self.valued and (not first or (is_narrow and first.isdecimal() and ":" in self.columns[0][0]))

    def _heads_the_table(self, number: int, details: list[int]) -> bool:
        """Whether a row is the header, and these rows above it are details that only look like data."""
        row, earlier = self.rows[number], [row for before, row in self.rows.items() if before < number]
        is_wordy = self._count(number, is_word) == self._count(number, bool) and not row[0].startswith("#")
        if not (is_wordy and self._could_be_header(number) and len(set(row)) > 1) or _are_units(row) or row in earlier:
            return False
        if 0 in self.valued:
            return number < max(self.rows)
        # Beside labels, they could be data that a row with a word in it follows
        is_set_apart = number - 1 not in self.rows and all(len(self.rows[each]) < self.width for each in details)
        is_site = any(_SITE_DETAIL.match(row[0]) and any(map(is_value, row)) for row in earlier)
        return (is_set_apart or is_site) and len(self.rows) - len(earlier) > len(details)

    def _is_among_details(self, number: int) -> bool:
        """Whether only rows that are unlike the data lie between this one and a header."""
        following = itertools.islice((later for later in self.rows if later >= number), _MOST_TITLE_ROWS)
        details = list(itertools.takewhile(self._is_unlike_data, following))
        return any(self._heads_the_table(details[count], details[:count]) for count in range(1, len(details)))

    def _names_columns(self, number: int) -> bool:
        row = self.rows[number]
        return len(row) > 1 and self._could_be_header(number) and _has_distinct_names(row) and not _are_units(row)

    def _valued_cells(self, number: int) -> Row:
        return [self.rows[number][place] for place in self.valued if place < len(self.rows[number])]

    def _is_damaged_data(self, number: int) -> bool:
        """Mostly values, as if a logger had written ERR in its first row."""
        values = list(filter(is_value, self._valued_cells(number)))
        return len(values) > self._count(number, is_word) and not _counts_up(values) and not _is_sorted(values)

    def _has_numbers_for_names(self, number: int) -> bool:
        """Under a title that spans columns, and written unlike the data."""
        title = self._valued_cells(number - 1)
        is_spanning = (
            len(set(filter(None, title))) < len(self._valued_cells(number)) and not self.rows[number - 1][0].isdecimal()
        )
        has_fractions = all(any(not cell.isdecimal() for cell in self.columns[place]) for place in self.valued)
        return is_spanning and has_fractions and _counts_up(self._valued_cells(number))

    def _could_be_header(self, number: int) -> bool:
        row = self.rows[number]
        names_all = sum(map(bool, row)) >= (self.filled_width if row[0] else self.filled_width - 1)
        return names_all and not any(map(is_value, row)) and not row[0].endswith(":")

    def _is_below_header(self, number: int, above: list[int]) -> bool:
        """Units, or the first row of data with a stray word in it."""
        if any(map(is_value, self.rows[number])) and number - 1 in above and self._could_be_header(number - 1):
            return True
        return _are_units(self.rows[number]) and any(map(self._could_be_header, above))

    def _ends_details(self, number: int) -> bool:
        """As `Operator, Kim` does under `Latitude, 36.1`."""
        pairs = itertools.takewhile(lambda before: len(self.rows.get(before, ())) == 2, range(number, -1, -1))
        return any(is_word(self.rows[before][0]) and is_value(self.rows[before][1]) for before in pairs)

    def _most_telling(self, above: list[int]) -> int:
        """Of the last rows, the one that repeats itself least. Those of devices and methods do so more."""
        last = above[-1]
        near = [number for number in self._touching(last, last) if number in above and self._could_be_header(number)]
        return max([last, *near[::-1]], key=lambda number: len({*self.rows[number]} - {""}))

    def _touching(self, header: int, last: int) -> list[int]:
        """The rows from above a header down to `last`, as far as no blank row or comment parts them from it."""

        def belongs(number: int) -> bool:
            return number in self.rows and (number == header or not self.rows[number][0].startswith("#"))

        upwards = itertools.takewhile(belongs, range(header - 1, header - _MOST_HEADER_ROWS, -1))
        return sorted([*upwards, *itertools.takewhile(belongs, range(header, last + 1))])

    def _may_hold_names(self, number: int) -> bool:
        """Not a title, a detail of the site, or units."""
        row = self.rows[number]
        is_detail = row[0] and any(map(is_value, row)) or row[0].endswith(":")
        is_even = len(row) == self.filled_width if self.is_spaced else len(row) <= self.width
        return is_even and sum(map(bool, row)) > 1 and not is_detail and not _are_units(row)

    def name_rows(self, header: int, first_row: int) -> list[int]:
        near = self._touching(header, min(first_row - 1, header + _MOST_HEADER_ROWS))
        return rows_of_names({n: self.rows[n] for n in near if n == header or self._may_hold_names(n)}, header)

    def header(self, path: Path) -> int:
        """Of the rows of words above the data, the last that is not units."""
        full, top = list(filter(self._is_full, self.rows)), min(self.rows)
        wordy = [number for number in full if self._count(number, is_word) or not self.valued]
        starts = (number for number in full if wordy and number > wordy[0] and self._starts_the_data(number))
        start = next(starts, max(self.rows) + 1)
        above = [number for number in wordy if number < start]
        if not above and len(self.rows[top]) > 1 and all(map(is_word, self.rows[top])):
            return top  # too short for the rows below, which the reader goes on to say
        if not above or above[0] - full[0] > _MOST_TITLE_ROWS or (above == [top] and self._is_damaged_data(top)):
            raise IslandsError(f"{path} seems to have no header. {_WAYS_OUT}")
        while len(above) > 1 and self._is_below_header(above[-1], above[:-1]):
            above.pop()
        header, before = above[-1], above[-1] - 1
        if start == header + 1 and start in self.rows and self._has_numbers_for_names(start):
            return start
        if self.filled_width > 1 and len(named := list(filter(self._names_columns, above))) == 1:
            if named[0] == header or not _has_distinct_names(self.rows[header]):  # the others name devices or methods
                return named[0]
        if not _has_distinct_names(self.rows[header]):
            return self._most_telling(above)
        if before in above and self._names_columns(before) and not self._ends_details(before):
            if self.rows[before] != self.rows[header] and not self.rows[before][0].startswith("#"):
                raise IslandsError(
                    f"{path}: row {header} or row {header + 1} may be the header. Say which with --header-row."
                )
        return header

    def _has_dashes_for_units(self, number: int, below: list[int]) -> bool:
        row = self.rows[number]
        is_dashes = number == below[0] and len(row) > 1 and {*row} <= {"", "-", "–", "--"}
        return is_dashes and not any(self.rows[later] == row for later in below[1:])

    def first_data_row(self, header: int) -> int | None:
        below = [number for number in self.rows if number > header]
        for number in below:
            if self._has_dashes_for_units(number, below) or self._is_among_details(number):
                continue
            if self._is_data(number) or (any(map(is_value, self.rows[number])) and not _are_units(self.rows[number])):
                may_begin_with_gaps = len(self.rows[header]) == 1 and number == below[0]
                return header + 1 if may_begin_with_gaps else number
        return None


def _header_row(path: Path, head: _Head, reading: Reading) -> int | None:
    if reading.header_row is not None:
        if reading.header_row and reading.header_row - 1 not in head.rows:
            raise IslandsError(f"row {reading.header_row} of {path} is empty or skipped, so it cannot be the header")
        return reading.header_row - 1 if reading.header_row else None
    if reading.names:
        first = head.rows[top := min(head.rows)]
        if reading.skip_top or len(first) == len(reading.names):
            return None if any(map(is_value, first)) else top
    return head.header(path)


def find_header(path: Path, first_rows: list[Row], top: int, reading: Reading, is_spaced: bool) -> Header:
    """`top` rows of the file come before these."""
    head = _Head(first_rows, top, is_spaced)
    if not head.rows:
        raise IslandsError(f"{path} is empty" + (f" below row {top}" if top else ""))
    if reading.names and len(reading.names) > max(map(len, first_rows)):
        raise IslandsError(f"--names gives {len(reading.names)} names, but {path} has {head.width} column(s)")
    if (header := _header_row(path, head, reading)) is None:
        names = reading.names or [f"x{column + 1}" for column in range(head.width)]
        return Header(names, min(head.rows), min(head.rows), [])
    first, notes = head.first_data_row(header) or top + len(first_rows), []
    used = [header] if reading.header_row or reading.names else head.name_rows(header, first)
    if titles := sum(number < header and number not in used for number in head.rows):
        notes.append(f"Skipped {titles} row(s) above the header, which is row {header + 1}.")
    if len(used) > 1:
        listed = " and ".join(str(number + 1) for number in used)
        notes.append(f"Joined the names from rows {listed}. To take one row alone, give --header-row.")
    below = sorted(head.rows.keys() & range(header + 1, first))
    for number in (number for number in below if number not in used and head.rows[number] != ["#"]):
        notes.append(f"Skipped row {number + 1} as units: {' | '.join(head.rows[number][:6])}")
    names = joined([head.rows[number] for number in used])
    above = [row for number, row in head.rows.items() if number < header]
    block = Block(above, head.rows[header], [head.rows[number] for number in below])
    return Header(reading.names or [re.sub(r"^# *(?=\w)", "", names[0]), *names[1:]], header, first, notes, block)
