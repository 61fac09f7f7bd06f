"""Where and when a table was measured, as far as its file says."""

import re
from collections.abc import Mapping
from contextlib import suppress

from islands.config.tables import Stamps
from islands.data.files.preambles.lines import NUMBER, Lines, as_number
from islands.data.files.preambles.location import location_in
from islands.data.files.preambles.zones import fixed_zone, zone_in, zone_in_name
from islands.data.files.table import Site

_SOLAR_TIME = r"\b(?:times?|stamps?|dates|hours)\b.*(?:(?:true|apparent) solar time|\bTST\b)"
_INTERVAL = r"(?:interval|period|hour)"
_STAMPS: dict[Stamps, str] = {
    "start": rf"(?:stamp|\btime).{{0,60}}\b(?:start|beginning) of (?:\w+ ){{0,2}}{_INTERVAL}|{_INTERVAL}[ -]beginning",
    "end": rf"(?:stamp|\btime).{{0,60}}\bend of (?:\w+ ){{0,2}}{_INTERVAL}|{_INTERVAL}[ -]ending(?![ :]*\d)",
}


def is_tmy3(names: list[str]) -> bool:
    return names[:2] == ["Date (MM/DD/YYYY)", "Time (HH:MM)"]


def _of_tmy3(lines: Lines) -> Site:
    """Its first line has no names: the station's number, name and state come before the zone and the place."""
    for row in lines.rows[::-1]:
        with suppress(ValueError):
            hours, latitude, longitude = map(as_number, row[3:6])
            if abs(latitude) <= 90 and abs(longitude) <= 180:
                return Site(location=(latitude, longitude), timezone=fixed_zone(hours), stamps="end")
    return Site(stamps="end")


def _habits(lines: Lines, names: list[str], text_end: str, longitude: float | None) -> Site:
    """What a known source does without saying so."""
    if lines.search("NASA/POWER"):
        # Its "local solar time" is that of the nearest meridian of 15°
        zone = fixed_zone(round(longitude / 15)) if longitude is not None and lines.search(r"\bin LST\b") else None
        return Site(timezone=zone, stamps="start" if "HR" in names else None)
    if names[:3] in (["STN", "YYYYMMDD", "HH"], ["STN", "YYYYMMDD", "H"]):  # KNMI
        return Site(timezone="UTC+0", stamps="end")
    if "PVGIS" in text_end or lines.search(r"^Radiation database|^Latitude \(decimal degrees\):"):
        return Site(timezone="UTC+0")
    return Site(stamps="end" if lines.search(r"^TOA5\b") else None)


def _zone_of_columns(kinds: Mapping[str, str]) -> str | None:
    """With several columns of dates, a name would say nothing of the others."""
    dates, times = ([name for name in kinds if kinds[name] == kind] for kind in ("date", "time"))
    zones = {zone_in_name(name) for name in (*dates, *times)} - {None}
    return zones.pop() if len(zones) == len(dates) == 1 and len(times) <= 1 else None


def _time_offset(lines: Lines, notes: list[str]) -> float | None:
    for qualifier, text in lines.values("irradiance[ _]time[ _]offset"):
        if number := re.match(NUMBER, text):
            return as_number(number[0]) / (60 if "min" in qualifier else 1)
    if other := lines.search(rf"^time[ _]offset\s*(?:\(\w+\))?[\s:=]*({NUMBER})"):
        if as_number(other[1]):
            notes.append(f"The header's time offset of {other[1]} was not applied. If it is from UTC, give --timezone.")
    return None


def site_in(lines: Lines, kinds: Mapping[str, str], text_end: str, notes: list[str]) -> Site:
    """`kinds` are those of the table's columns, and `text_end` is the file's last line or two."""
    if is_tmy3(names := list(kinds)):
        return _of_tmy3(lines)
    location = location_in(lines)
    longitude = location[1] if location else None
    usual, is_solar = _habits(lines, names, text_end, longitude), bool(lines.search(_SOLAR_TIME))
    stamps = [stamps for stamps, pattern in _STAMPS.items() if lines.search(pattern)]
    return Site(
        location=location,
        timezone=None if is_solar else _zone_of_columns(kinds) or zone_in(lines, longitude, notes) or usual.timezone,
        stamps=stamps[0] if len(stamps) == 1 else usual.stamps,
        time_offset=_time_offset(lines, notes),
        solar_time=is_solar,
    )
