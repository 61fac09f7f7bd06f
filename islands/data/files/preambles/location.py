"""The latitude and longitude that the lines above a table give."""

import re

from islands.data.files.preambles.lines import Lines, as_number

_DEGREES = r"(?:deg(?:rees?)?|dd|decimal)"
_LATITUDE = rf"lat(?:itude?|itudine)?(?:_{_DEGREES})?|breitengrad|geo\S* ?breite"
_LONGITUDE = rf"(?:lon(?:g|gitude?|gitudine)?|lng)(?:_{_DEGREES})?|längengrad|geo\S* ?länge"
_SIDE = r"(?i:north|south|east|west|nord|süd|ost|[NSEW])(?![^\W\d])"
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = (
    rf"(?:(?P<before>{_SIDE})\s*)?(?P<sign>[+-])?(?P<degrees>{_PART}(?:e-\d+)?)\s*(?:[°º]|(?i:deg(?:rees?)?\.?))?"
    rf"(?:[\s:]*(?P<minutes>{_PART})\s*(?:['′’]|(?=[\s:\d.]*{_SIDE})|(?=:))(?:[\s:]*(?P<seconds>{_PART})\s*(?:''|[\"″”])?)?)?"
    rf"(?(before)|\s*\(?(?P<after>{_SIDE})?)"
)
_SEXAGESIMAL = rf"""\d+(?:[.,]\d+\s*[°º]?|\s*[°º])\s*(?:{_PART}\s*['′’\"″”]+\s*){{0,2}}"""
_BOTH = r"lat(?:itude)?\s*[/,& ]\s*lon(?:g|gitude)?|gps(?: coordinates| position)?"


def _is_negative(side: str) -> bool:
    return side[0].upper() in "SW"


def _signed(value: float, qualifier: str) -> float:
    """`(°S)` says on which side the site lies, and `(positive west)` or `(-W)` how sides are counted."""
    qualifier, side = re.sub(r"(?i)deg(?:rees?)?[-_]?|º|\+/?-", " ", qualifier), rf"(?<![^\W\d]){_SIDE}"
    for clause in re.split(r"[,;/]", qualifier):
        sign, named = re.search(r"(?i)(pos|\+)|neg|minus|(?<!\w)-|-(?!\w)", clause), re.search(side, clause)
        if sign and named:
            return -value if _is_negative(named[0]) == bool(sign[1]) else value
    sides = re.findall(side, qualifier)
    return -abs(value) if len(sides) == 1 and _is_negative(sides[0]) else value


def _degrees(angle: re.Match[str], qualifier: str) -> float:
    parts = (as_number(angle[name] or "0") / 60**power for power, name in enumerate(("degrees", "minutes", "seconds")))
    value = sum(parts) * (-1 if angle["sign"] == "-" else 1)
    if side := angle["before"] or angle["after"]:
        return -abs(value) if _is_negative(side) else value
    return _signed(value, qualifier)


def _named(lines: Lines, name: str) -> float | None:
    for qualifier, text in lines.values(name):
        if unbracketed := re.match(rf"(?i)(?:°|deg(?:rees?)?\.?)?\s*({_SIDE})?\s*[:=]?\s*(?=[\d+-])", text):
            qualifier, text = qualifier + (unbracketed[1] or ""), text[unbracketed.end() :]
        if angle := re.match(_ANGLE, text):
            rest = text[angle.end() :]
            if not re.match(r"\s*[\d+-]", rest):  # a second number leaves the first in doubt
                remark = re.match(r"\s*\(?[^():]*(?:\)|$)", rest)
                is_convention = remark and re.search(r"(?i)positive|negative", remark[0])
                return _degrees(angle, qualifier + (remark[0] if remark and is_convention else ""))
    return None


def _paired(lines: Lines) -> tuple[float, float] | None:
    """As in `Location: 33.9°S, 151.2°E` or `Lat/Lon: -33.9, 151.2`."""
    if sided := lines.search(rf"(?<![\w.,])({_SEXAGESIMAL}[NS])[\s,;/]+({_SEXAGESIMAL}[EW])\b"):
        north, east = (re.match(_ANGLE, part) for part in sided.groups())
        if north and east:
            return _degrees(north, ""), _degrees(east, "")
    for _, text in lines.values(_BOTH):
        if bare := re.match(r"\(?([+-]?\d+\.\d+)°?[\s,;/]+([+-]?\d+\.\d+)", text):
            return float(bare[1]), float(bare[2])
    return None


def location_in(lines: Lines) -> tuple[float, float] | None:
    """With north and east positive."""
    latitude, longitude = _paired(lines) or (_named(lines, _LATITUDE), _named(lines, _LONGITUDE))
    if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
        return None
    longitude = longitude if abs(longitude) <= 180 else round((longitude + 180) % 360 - 180, 9)
    is_south = lines.search(r"^(?:hemisphere|N/S)[\s:=]+S(?:outh(?:ern)?)?\b|^south(?:ern)? lat")
    is_west = lines.search(r"^(?:hemisphere|E/W)[\s:=]+W(?:est(?:ern)?)?\b|^west(?:ern)? lon")
    return -abs(latitude) if is_south else latitude, -abs(longitude) if is_west else longitude
