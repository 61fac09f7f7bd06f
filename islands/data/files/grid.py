"""The cells under the header: which rows are data, and which column has which name."""

import csv
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from islands.data.files import cells, splitting
from islands.data.files.layout import Block, trimmed
from islands.data.files.table import UNNAMED
from islands.errors import IslandsError
from operators.expressions.program import Array

_TOTAL = r"(?:grand )?(?:totals?|sum|summe|gesamt|mean|average|avg)\b.{0,20}"
_STATISTIC = r"min(?:imum)?|max(?:imum)?|median|count|var(?:iance)?|range|mittelwert|sd|cv|sem"
_SPREAD = r"st(?:d|andard)?[._ ]*(?:dev(?:iation)?|err(?:or)?)?"
_SUMMARY = re.compile(rf"(?i){_TOTAL}|(?:{_STATISTIC}|{_SPREAD})[.:]*")
_LARGE_TEXT = 5_000_000
_MOST_FOOTER_ROWS = 60


class Grid:
    """Stripped text, by column. pandas would take seconds over thousands of columns."""

    def __init__(self, columns: list[Any], numbers: Array) -> None:
        self.columns, self.numbers = columns, numbers
        self.filled: Any = np.array([np.asarray(pc.binary_length(column)) > 0 for column in columns])

    def row(self, place: int) -> list[str]:
        return [column[place].as_py() for column in self.columns]

    def without(self, rows: Array) -> "Grid":
        kept = pa.array(~rows)
        return Grid([column.filter(kept) for column in self.columns], self.numbers[~rows]) if rows.any() else self

    def matches(self, column: int, pattern: str) -> Array:
        return np.asarray(pc.match_substring_regex(self.columns[column], pattern))


def _stripped(columns: list[Any], numbers: Array) -> Grid:
    return Grid([pc.utf8_trim_whitespace(column) for column in columns], numbers)


def _columns_of(rows: list[splitting.Row], width: int) -> list[Any]:
    return [pa.array([row[place] if place < len(row) else "" for row in rows], pa.string()) for place in range(width)]


def grid_of_rows(rows: list[splitting.Row], first_row: int) -> Grid:
    while rows and not rows[-1]:
        rows.pop()
    return _stripped(_columns_of(rows, max([1, *map(len, rows)])), first_row + 1 + np.arange(len(rows)))


def _arrow_grid(text: str, delimiter: str, first_row: int, width: int) -> Grid:
    uneven: dict[int, splitting.Row] = {}

    def set_aside(row: Any) -> str:
        uneven[row.number] = next(csv.reader([row.text], delimiter=delimiter))
        return "error" if any(map(str.strip, uneven[row.number][width:])) else "skip"

    names = list(map(str, range(width)))
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text.encode()),
        pyarrow.csv.ReadOptions(skip_rows=first_row, column_names=names, block_size=1 << 24, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=True, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    columns, numbers = table.columns, first_row + 1 + np.arange(len(table) + len(uneven))
    del table
    if uneven:
        order = np.argsort(np.concatenate([np.setdiff1d(numbers, list(uneven)), list(uneven)]))
        for place, extra in enumerate(_columns_of(list(uneven.values()), width)):
            columns[place] = pa.chunked_array([*columns[place].chunks, extra]).take(order)
    return _stripped(columns, numbers)


def grid_of_text(text: str, delimiter: str, first_row: int, width: int) -> Grid:
    """Arrow is several times quicker, but counts lines and takes a quotation mark after a space for text."""
    if len(text) > _LARGE_TEXT and delimiter != splitting.WHITESPACE and f'{delimiter} "' not in text:
        top = list(itertools.islice(splitting.split_rows(text[:_LARGE_TEXT], delimiter), first_row + 1))
        if len(top) > first_row and not any("\n" in cell for row in top[:first_row] for cell in row):
            try:
                return _arrow_grid(text, delimiter, first_row, max(width, len(top[-1])))
            except pa.ArrowInvalid:  # rows that are too long, which the slower reader names
                pass
    return grid_of_rows(list(itertools.islice(splitting.split_rows(text, delimiter), first_row, None)), first_row)


def _comments(grid: Grid, width: int) -> Array:
    """A label may begin with # too, as in #1."""
    marked = np.flatnonzero(grid.matches(0, "^#"))
    is_comment = np.zeros(len(grid.numbers), bool)
    if 2 * len(marked) >= len(is_comment):
        return is_comment
    top = grid.columns[0][:200].to_pylist()
    holds_labels = width > 1 and 2 * sum(map(cells.is_value, top)) < len(top) - len(marked[marked < 200])
    firsts = grid.columns[0].take(marked).to_pylist()
    counts = Counter(firsts)
    for place, first in zip(marked.tolist(), firsts):
        if first.lower() not in cells.MISSING and grid.filled[:, place].sum() < max(2, width):
            has_values = any(map(cells.is_value, grid.row(place)[1:]))
            is_comment[place] = not (holds_labels and first != "#" and (has_values or counts[first] > 1))
    return is_comment


def _repeated_headers(grid: Grid, names: list[str]) -> Array:
    same = np.ones(len(grid.numbers), bool)
    for column, name in zip(grid.columns, names):
        same &= np.asarray(pc.equal(column, name))
        if not same.any():
            break
    return same


def _without_figures(row: list[str]) -> list[str]:
    return [re.sub(r"[-+]?\d[\d.]*", "0", cell) for cell in trimmed(row)]


def _repeated_blocks(grid: Grid, block: Block) -> Array:
    """The titles, names and units of a file that was joined to the end of another. Their figures may differ."""
    repeated = _repeated_headers(grid, block.header)
    for place in np.flatnonzero(repeated).tolist() if block.above or block.below else ():
        upwards, downwards = range(place - 1, -1, -1), range(place + 1, len(repeated))
        for places, rows in ((upwards, block.above[::-1]), (downwards, block.below)):
            for near, row in zip(places, rows):
                if _without_figures(grid.row(near)) != _without_figures(row):
                    break
                repeated[near] = True
    return repeated


def _is_footer(grid: Grid, place: int, width: int, follows_blank: bool) -> bool:
    """A summary or a remark. A word that stands in other rows of its column too is a label."""
    row = grid.row(place)
    words = {column: cell for column, cell in enumerate(row) if cells.is_word(cell)}
    if not words:
        return False
    column, word = next(iter(words.items()))
    occurrences = pc.sum(pc.equal(grid.columns[column], word)).as_py()
    if _SUMMARY.fullmatch(word) and len(grid.numbers) > 3:
        return occurrences == 1
    if follows_blank and not any(map(cells.is_value, row[:2])) and 2 * len(words) > sum(map(bool, row)):
        return width > 1 and occurrences == 1 and " " in " ".join(words.values())
    return width > 1 and sum(map(bool, row)) == 1 and occurrences == 1


def data_rows(grid: Grid, names: list[str], block: Block | None, notes: list[str]) -> Grid:
    """Without blank rows, comments, repeated headers, and the summaries and remarks under the table."""
    if len(names) > 1:  # in a single column, a blank row is a gap
        grid = grid.without(~grid.filled.any(axis=0))
    if not (count := len(grid.numbers)):
        return grid
    extra, end = _comments(grid, len(names)) | _repeated_headers(grid, names), max(count - _MOST_FOOTER_ROWS, 0)
    if block:
        extra |= _repeated_blocks(grid, block)
    first_blank = end + 1 + min(np.flatnonzero(np.diff(grid.numbers[end:]) > 1), default=count)
    for place in range(count - 1, end, -1):
        if not (extra[place] or _is_footer(grid, place, len(names), bool(place >= first_blank))):
            break
        extra[place] = True
    if extra.any():
        listed = ", ".join(map(str, grid.numbers[extra][:5]))
        notes.append(f"Skipped {extra.sum()} row(s) of comments, totals or repeated headers: {listed}.")
    return grid.without(extra)


def _holds_row_names(column: list[str]) -> bool:
    """Other numbers would more likely mean a decimal comma among the delimiters."""
    counts_rows = column == [str(number + 1) for number in range(len(column))]
    return counts_rows or (len(set(column)) == len(column) and bool(np.isnan(pd.to_numeric(column, "coerce")).all()))


def _check_widths(path: Path, grid: Grid, count: int, is_spaced: bool) -> None:
    ways_out = "Check --delimiter and --header-row, or give --skip-top, --skip-bottom and --names."
    if len(grid.numbers) and grid.numbers[0] > 1 and (grid.filled.sum(axis=0) > count).all():
        ways_out += f" If there is no header, give --skip-top {grid.numbers[0] - 1} --header-row 0."
    if is_spaced and (uneven := (own := grid.filled.sum(axis=0)) != count).any():
        place = uneven.argmax()
        raise IslandsError(
            f"{path}: row {grid.numbers[place]} has {own[place]} cells, but the header has {count}. {ways_out}"
        )
    if (too_long := grid.filled[count:].any(axis=0)).any():
        row = grid.numbers[too_long.argmax()]
        raise IslandsError(f"{path}: row {row} has more cells than the header's {count}. {ways_out}")


def named_columns(path: Path, grid: Grid, names: list[str], is_spaced: bool, notes: list[str]) -> dict[str, Any]:
    is_used = grid.filled.any(axis=1)
    width = max(np.flatnonzero(is_used), default=-1) + 1
    if width == len(names) + 1 > 2 and names[0] and grid.filled[width - 1].all():
        if _holds_row_names(grid.columns[0].to_pylist()):
            notes.append("The header is one name short, so the first column was taken for row names, as R writes them.")
            names = ["", *names]
    _check_widths(path, grid, len(names), is_spaced)
    columns, seen = dict[str, Any](), Counter[str]()
    for number, name in enumerate(names):
        if not name and not (number < width and is_used[number]):
            continue
        column = grid.columns[number] if number < len(grid.columns) else pa.repeat("", len(grid.numbers))
        if not (name or columns) and grid.matches(number, r"^\d+$").all() and len(column.unique()) == len(column):
            notes.append("Left out the unnamed first column, which numbers the rows.")
            continue
        seen[name := name or f"{UNNAMED} {number + 1}"] += 1
        if seen[name] > 1:
            notes.append(f"Column {number + 1} repeats the name {name!r}, so it is called '{name} #{seen[name]}'.")
            name = f"{name} #{seen[name]}"
        columns[name] = column
    return columns
