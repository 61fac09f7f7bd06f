"""What the lines above a table tell of it: where a logger's names are, and the site."""

import re
from contextlib import suppress
from typing import NamedTuple

from islands.config.tables import zone_named
from islands.data.files.table import Site

_END_OF_HEADER = "***End_of_Header***"
_LATER_SEGMENT = re.compile(rf"^Channels[\t,](?:.*\n){{1,30}}?{re.escape(_END_OF_HEADER)}.*\n.*", re.MULTILINE)
_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_KEYS = {"latitude": r"lat(?:itude)?", "longitude": r"lon(?:g|gitude)?", "zone": r"time ?zone"}


class Logger(NamedTuple):
    name: str
    text: str
    delimiter: str
    header: int  # counted from 0
    first_row: int
    decimal: str | None
    site: Site = Site()


def _labview(text: str) -> Logger | None:
    if not (segments := list(_LATER_SEGMENT.finditer(text))):
        return None
    start, header = segments[0].end(), text.count("\n", 0, segments[0].end())
    rows = _LATER_SEGMENT.sub(lambda segment: "\n" * segment[0].count("\n"), text[start:])
    decimal = re.search(r"^Decimal_Separator.([.,])", text[:start], re.MULTILINE)
    delimiter = "," if re.search(r"^Separator.Comma", text[:start], re.MULTILINE) else "\t"
    return Logger("LabVIEW", text[:start] + rows, delimiter, header, header + 1, decimal[1] if decimal else ".")


def logger_format(text: str) -> Logger | None:
    if toa5 := re.match(r'"?TOA5"?([,;\t])', text):
        return Logger("Campbell TOA5", text, toa5[1], 1, 4, "." if toa5[1] == "," else None, Site(stamps="end"))
    return _labview(text) if text.startswith("LabVIEW Measurement") else None


def _site_details(rows: list[list[str]]) -> dict[str, str]:
    """A value stands to the right of its name, or below it."""
    details = dict[str, str]()
    for key, pattern in _KEYS.items():
        name = rf"(?i)[#\s]*(?:site |station )?{pattern}(?: ?[(\[][^)\]]*[)\]])?\s*[:=]?\s*"
        for row, below in zip(rows, [*rows[1:], []]):
            if beside := re.match(rf"{name}({_NUMBER})°?(?: [^NSEW]|$)", " ".join(filter(None, row))):
                details.setdefault(key, beside[1])
            for cell, value in zip(row, below):
                if re.fullmatch(name, cell) and re.fullmatch(_NUMBER, value):
                    details.setdefault(key, value)
    return details


def site_above(rows: list[list[str]], names: list[str], text_end: str) -> Site:
    """`rows` are those above the header."""
    rows = [[cell.strip().removesuffix("e0") for cell in row[:100]] for row in rows]
    details, stamps = _site_details(rows), None
    if names[:2] == ["Date (MM/DD/YYYY)", "Time (HH:MM)"] and rows and len(rows[-1]) >= 6:  # TMY3
        details, stamps = dict(zip(("zone", "latitude", "longitude"), rows[-1][3:])), "end"
    elif "PVGIS" in text_end or "time(UTC)" in names or any("(decimal degrees)" in "".join(row) for row in rows):
        details["zone"] = "0"
    location = timezone = None
    with suppress(KeyError, ValueError):
        latitude, longitude = float(details["latitude"]), float(details["longitude"])
        location = (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None
    with suppress(KeyError, ValueError):
        zone_named(zone := f"UTC{float(details['zone']):+g}")
        timezone = zone
    return Site(location=location, timezone=timezone, stamps=stamps)  # type: ignore[arg-type]
