"""Settings that turn a file into the table to fit: how to read it, and what to derive from it."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, NonNegativeInt

from islands.config.validation import CommaList, Section, Share, Texts, listed, split_commas

MONTH = "1M"
DURATION = r"(\d{1,6}(?:\.\d+)?) ?(s|min|[hH]|[dD]|W)"
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def seconds_in(duration: str) -> float | None:
    """None if the text is no duration."""
    match = re.fullmatch(DURATION, duration.strip())
    return match and float(match[1]) * _SECONDS[match[2].lower()] or None


def zone_named(name: str) -> datetime.tzinfo:
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-]?)(1[0-4]|0?\d)(?::?([0-5]\d)|(\.\d+))?", name):
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + float(offset[4] or 0)
        return datetime.timezone(datetime.timedelta(minutes=round(60 * hours) * (-1 if offset[1] == "-" else 1)))
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"give UTC, an offset such as UTC-5, or a name such as Europe/Berlin; not {name!r}") from None


def _zone(name: str) -> str:
    zone_named(name)
    return name


def _period(text: str) -> str:
    text = text if text[:1].isdecimal() else f"1{text}"
    if text in (MONTH, "1MS", "1ME"):
        return MONTH
    if (seconds_in(text) or 0) < 1:
        raise ValueError(f"give a period such as 15min, 1h, 1D or 1M (a month); not {text!r}")
    return text


def _location(value: Any) -> Any:
    try:
        latitude, longitude = map(float, split_commas(value))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    except (TypeError, ValueError):
        pass
    raise ValueError(f"give LAT,LON in degrees, with north and east positive, as in 36.1,-79.95; not {value!r}")


def _definitions(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value
    definitions = {}
    for text in listed(value) or []:
        if not (parts := re.fullmatch(r"\s*([^=<>!`]+?)\s*=(?!=)\s*(\S.*)", str(text), re.DOTALL)):
            raise ValueError(f"expected NAME=EXPRESSION, not {text!r}")
        if parts[1] in definitions:
            raise ValueError(f"{parts[1]!r} is defined twice")
        definitions[parts[1]] = parts[2]
    return definitions


def _delimiter(value: Any) -> Any:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(value, value) if isinstance(value, str) else value


class Reading(Section):
    """How to read a file, where the file itself does not say."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: Annotated[str, BeforeValidator(_delimiter), Field(pattern=r'^[^"\r\n]$')] | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    header_row: NonNegativeInt | None = None
    skip_top: NonNegativeInt = 0
    skip_bottom: NonNegativeInt = 0
    names: CommaList[str] | None = None
    missing: Texts = []
    keep: Texts = []  # labels that would pass for gaps

    @property
    def sets_layout(self) -> bool:
        return bool(self.skip_top or self.skip_bottom or self.names or self.header_row is not None)


Stamps = Literal["start", "middle", "end", "instant"]


class Derivation(Section):
    derive: Annotated[dict[str, str], BeforeValidator(_definitions)] = {}
    resample: Annotated[str, AfterValidator(_period)] | None = None
    completeness: Share = 0.8  # of a period's rows
    location: Annotated[tuple[float, float], BeforeValidator(_location)] | None = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    stamps: Stamps | None = None
    group: str | None = None
    date: str | None = None
