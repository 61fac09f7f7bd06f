"""Cutting text into rows of cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from islands.data.files.cells import MISSING, is_value, is_word

WHITESPACE = " "
HEAD_ROWS = 660  # so that their later half is data, with the header among the first 300

Row = list[str]

_STAMP = re.compile(r"(?<!\S)\d{1,4}[-/.]\d\d?[-/.]\d{1,4} +\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: [AP]M)?(?!\S)")


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == WHITESPACE:
        return ([cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\n]+', line)] for line in io.StringIO(text))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")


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


def with_stamps_joined(text: str, head: list[Row], names: list[str] | None) -> str:
    """Between spaces, a date and its time are one cell if the header has one name for them."""
    last = next((row for row in head[::-1] if _STAMP.search(" ".join(row))), [])
    joined = len(next(split_rows(_STAMP.sub("x", " ".join(last)), WHITESPACE), []))
    widths = {len(row) for row in ([names] if names else head) if all(map(is_word, row))}
    return _STAMP.sub(r'"\g<0>"', text) if last and joined in widths and len(last) not in widths else text
