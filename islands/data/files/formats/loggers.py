"""Campbell's TOA5 and LabVIEW's measurement files, whose headers may come again further down."""

import csv
import io
import re
from typing import NamedTuple

import pandas as pd

from islands.data.files.cells import is_value
from islands.data.files.layout import trimmed
from islands.data.files.names import clean_name
from islands.data.files.splitting import Row, split_rows
from islands.data.files.table import Site

_TOA5 = re.compile(r'^"?TOA5"?([,;\t])', re.MULTILINE)
_LINE = re.compile(r".*\n?")
_END_OF_HEADER = re.escape("***End_of_Header***")
_SEGMENT = re.compile(rf"^Channels[\t,](?:.*\n){{1,30}}?{_END_OF_HEADER}.*\n(?P<names>.*)", re.MULTILINE)
_X = "X_Value"


class Logger(NamedTuple):
    name: str
    text: str  # with blank lines in place of later headers, so that the rows keep their numbers
    delimiter: str
    names: Row
    first_row: int  # counted from 0
    decimal: str | None
    site: Site = Site()


def _cells(line: str, delimiter: str) -> Row:
    return trimmed(next(split_rows(line, delimiter), []))


def _blanked(text: str) -> str:
    return "\n" * text.count("\n")


class _Download(NamedTuple):
    header: str
    names: Row
    rows: str


def _download(text: str, delimiter: str) -> _Download:
    """Its header is the station, the names, the units and the processing. Blank rows may have come between them."""
    header, end = list[Row](), 0
    for line in _LINE.finditer(text):
        if row := _cells(line[0], delimiter):
            if len(header) == 4 or (len(header) > 1 and (is_value(row[0]) or 2 * sum(map(is_value, row)) > len(row))):
                break
            header.append(row)
        end = line.end()
    return _Download(text[:end], list(map(clean_name, header[1])) if len(header) > 1 else [], text[end:])


def _under(names: Row, download: _Download, delimiter: str) -> str:
    """Its rows, with their cells moved to the places of these names."""
    if download.names == names[: len(download.names)]:
        return download.rows
    moved = io.StringIO()
    rows = (dict(zip(download.names, row)) for row in split_rows(download.rows, delimiter))
    csv.DictWriter(moved, names, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return moved.getvalue()


def _toa5(text: str, notes: list[str]) -> Logger | None:
    if (first := _TOA5.search(text[:5000])) is None:
        return None
    if any(is_value(row[0]) for row in split_rows(text[: first.start()], first[1]) if row):
        return None  # rows of data stand above it, and not titles
    delimiter, starts = first[1], [mark.start() for mark in _TOA5.finditer(text)]
    downloads = [_download(text[start:end], delimiter) for start, end in zip(starts, [*starts[1:], None])]
    names = downloads[0].names
    names = [*names, *dict.fromkeys(name for each in downloads for name in each.names if name not in names)]
    if len(downloads) > 1:
        notes.append(f"The file holds {len(downloads)} downloads, which were joined by their columns' names.")
    above = _blanked(text[: first.start()])
    rows = "".join(_blanked(each.header) + _under(names, each, delimiter) for each in downloads)
    first_row, decimal = len(above) + downloads[0].header.count("\n"), "." if delimiter == "," else None
    return Logger("Campbell TOA5", above + rows, delimiter, names, first_row, decimal, Site(stamps="end"))


class _Axis(NamedTuple):
    """The x values that a segment's header stands for."""

    start: float
    step: float
    began: pd.Timestamp  # NaT if it does not say


def _axis(header: str, delimiter: str) -> _Axis | None:
    """None unless all channels have the same."""
    fields = {row[0]: row[1:] for row in map(trimmed, split_rows(header, delimiter)) if row}
    try:
        (start,), (step,) = (
            {float(cell.replace(",", ".")) for cell in fields[key] if cell} for key in ("X0", "Delta_X")
        )
    except (KeyError, ValueError):
        return None
    began = " ".join(next(iter(fields.get(key, [])), "") for key in ("Date", "Time"))
    return _Axis(start, step, pd.to_datetime(began.replace(",", ".")[:26], errors="coerce", yearfirst=True))


def _with_x_values(rows: str, axis: _Axis, first: _Axis, decimal: str, separator: str) -> str:
    """A segment that counts from the first one's X0 again is placed by the time at which it began."""
    start, lines, count = axis.start, rows.split("\n"), 0
    if axis.start == first.start and pd.notna(later := axis.began - first.began):
        start += later.total_seconds()
    for place, line in enumerate(lines):
        if line.strip(" \t,"):
            lines[place] = f"{start + count * axis.step:.15g}".replace(".", decimal) + separator + line
            count += 1
    return "\n".join(lines)


def _labview(text: str, notes: list[str]) -> Logger | None:
    if not (segments := list(_SEGMENT.finditer(text))):
        return None
    top = text[: segments[0].end()]
    decimal = mark[1] if (mark := re.search(r"^Decimal_Separator.([.,])", top, re.MULTILINE)) else "."
    delimiter = "," if re.search(r"^Separator.Comma", top, re.MULTILINE) else "\t"
    names = list(map(clean_name, _cells(segments[0]["names"], delimiter)))
    ends = [*(segment.start() for segment in segments[1:]), len(text)]
    bodies = [text[segment.end() : end] for segment, end in zip(segments, ends)]
    if names[:1] != [_X] or bodies[0].lstrip("\n").startswith(delimiter):
        if len(axes := list(filter(None, (_axis(each[0], delimiter) for each in segments)))) == len(segments):
            names, separator = (names, "") if names[:1] == [_X] else ([_X, *names], delimiter)
            bodies = [_with_x_values(body, axis, axes[0], decimal, separator) for body, axis in zip(bodies, axes)]
            notes.append(f"Column {_X!r} was worked out from the header's X0 and Delta_X.")
        else:
            notes.append("The channels have no X0 and Delta_X in common, so a row's values may be of different times.")
    rows = "".join(_blanked(segment[0]) + body for segment, body in zip(segments, bodies))
    above = _blanked(text[: segments[0].start()])
    return Logger("LabVIEW", above + rows, delimiter, names, top.count("\n") + 1, decimal)


def logger_format(text: str, notes: list[str]) -> Logger | None:
    """None if the text is in neither format."""
    return _labview(text, notes) if text.startswith("LabVIEW Measurement") else _toa5(text, notes)
