"""The time zone that the lines above a table, or the name of its column of dates, give."""

import re
from contextlib import suppress

from islands.config.tables import zone_named
from islands.data.files.preambles.lines import NUMBER, Lines, as_number

_LABEL = r"(?<!local )time[ _]?zone|tz|zeitzone|(?:utc|gmt)[ _]offset|(?:time )?offset (?:from|to) (?:utc|gmt)"
_OTHER_LABELS = r"local time zone|time (?:reference|standard|basis)"
_OFFSET = r"(?P<hours>[+-]?\s?\d\d?)(?::?(?P<minutes>[0-5]\d)|(?P<share>[.,]\d+))?(?![\d:])"
_UNIVERSAL = rf"(?<![^\W_])(?:UTC|GMT|UT|(?i:utc|universal time))(?![^\W\d_])(?:\s?(?=[+-]){_OFFSET})?"
_OF_THE_ROWS = (
    r"\b(?:times|time ?stamps?|dates|hours|data|all time)\b.*\b(?:in|are|is)\b|^(?:time|time ?stamps?)\s*[:=]"
)
_STANDARD_TIMES = {
    **{"HST": -10, "AKST": -9, "PST": -8, "MST": -7, "CST": -6, "EST": -5, "WET": 0, "CET": 1, "MEZ": 1, "EET": 2},
    **{"SAST": 2, "IST": 5.5, "AWST": 8, "JST": 9, "KST": 9, "ACST": 9.5, "AEST": 10, "NZST": 12},
}
_SUMMER_TIMES = {"PDT": -7, "MDT": -6, "CDT": -5, "EDT": -4, "BST": 1, "CEST": 2, "MESZ": 2, "EEST": 3, "AEDT": 11}
_MOST_HOURS_FROM_THE_SUN = 3.5


def fixed_zone(hours: float) -> str | None:
    return f"UTC{hours + 0.0:+g}" if abs(hours) <= 14 else None


def _hours(offset: re.Match[str]) -> float:
    whole = (offset["hours"] or "0").replace(" ", "")
    size = abs(int(whole)) + int(offset["minutes"] or 0) / 60 + as_number(offset["share"] or "0")
    return -size if whole.startswith("-") else size


def _suits(hours: float, longitude: float | None) -> bool:
    return longitude is None or abs((hours - longitude / 15 + 12) % 24 - 12) <= _MOST_HOURS_FROM_THE_SUN


def _named_zone(text: str) -> str | None:
    if name := re.search(r"\b[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2}", text):
        with suppress(ValueError):
            zone_named(name[0])
            return name[0]
    return "Europe/Berlin" if re.search(r"CET ?/ ?CEST|MEZ ?/ ?MESZ", text) else None


def _spelled_zone(text: str, longitude: float | None, notes: list[str]) -> str | None:
    """As in Europe/Berlin, UTC+1 or CET. An abbreviation that does not suit the site is another country's."""
    if zone := _named_zone(text):
        return zone
    if universal := re.search(_UNIVERSAL, text):
        return fixed_zone(_hours(universal))
    for word in re.findall(r"\b[A-Z]{3,4}\b", text):
        if (hours := (_STANDARD_TIMES | _SUMMER_TIMES).get(word)) is not None and _suits(hours, longitude):
            notes.append(
                f"The header's {word} was read as {fixed_zone(hours)} all year. "
                "If the clock changes in summer, give its zone, as in --timezone Europe/Berlin."
            )
            return fixed_zone(hours)
    return None


def _numbered_zone(qualifier: str, text: str, longitude: float | None) -> str | None:
    """Some count the hours westwards, and so write 7 in Colorado."""
    if re.search(r"(?i)\bmin|\bs(?:ec\w*)?\b", qualifier) and (count := re.match(NUMBER, text)):
        return fixed_zone(as_number(count[0]) / (60 if "min" in qualifier.lower() else 3600))
    if not (offset := re.match(_OFFSET, text)):
        return None
    hours = _hours(offset)
    counts_west = re.search(r"(?i)west|behind", qualifier) and not re.search(r"(?i)east|neg", qualifier)
    is_misfit = text[0].isdecimal() and not _suits(hours, longitude) and _suits(-hours, longitude)
    return fixed_zone(-hours if counts_west or is_misfit else hours)


def zone_in(lines: Lines, longitude: float | None, notes: list[str]) -> str | None:
    stated = [("(s)", text) for _, text in lines.values("utc_offset_seconds")]
    stated += [*lines.values(_LABEL), *lines.values(_OTHER_LABELS)]
    for qualifier, text in stated:
        if zone := _numbered_zone(qualifier, text, longitude) or _spelled_zone(text[:60], longitude, notes):
            return zone
    for text in lines.texts:
        if said := re.search(_OF_THE_ROWS, text, re.IGNORECASE):
            if zone := _spelled_zone(text[said.end() :].strip()[:25], longitude, notes):
                return zone
    if unknown := next((text for _, text in stated if text), None):
        notes.append(f"The header's time zone, {unknown[:40]!r}, is not understood. Give --timezone if it matters.")
    return None


def zone_in_name(name: str) -> str | None:
    """As in `time (UTC)` or `Date Time, GMT-05:00`."""
    universal = re.search(_UNIVERSAL, name)
    return _named_zone(name) or (universal and fixed_zone(_hours(universal))) or None
