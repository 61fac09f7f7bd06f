"""Units as engineers write them, put into the spelling that pint reads the same way."""

import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from islands.errors import IslandsError

_SUPERSCRIPTS = str.maketrans("⁻−⁰¹²³⁴⁵⁶⁷⁸⁹º", "--0123456789°")
_POWER = re.compile(r"(?:\*\*|\^)\s*(?:-?\d(?:\.\d+)?|\(-?\d(?:/\d)?\))(?![\d.]|\s*(?:\*\*|\^))")
_WORDS = {
    r"% ?(?:RH|rh|r\.?[hHF]\.?)|\bRH ?%": "%",
    r"(?:°|\b[Dd]eg(?:rees?)?\.?) ?([CF])\b": r" deg\1",
    r"\b([CF])\b": r"deg\1",
    r"\b([kMG]?W)(?:p|dc|ac|th|el?)\b": r"\1",
    r"\b([km]?[VA])(?:dc|ac)\b": r"\1",
    r"\b(k?N)m\b": r"\1 m",
    r"\b(m?Pa)s\b": r"\1 s",
    r"\b(kg|g|mol)(K)\b": r"\1 \2",
    r"\b([kM]?(?:Wh?|J))(m|kg)(?=-|\^|\*\*)": r"\1 \2",
}
_PER_SECOND = re.compile(r"\bms\s*\*\*\s*\(?-")


class Unit(NamedTuple):
    spelled: str  # in pint's full names
    dimensions: Mapping[str, float]


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _with_plain_powers(text: str) -> str:
    """m2K is m**2 K."""
    text = re.sub(r"(?<=[^\W\d])(-?[1-9])(?![\d.]|O\b)", r"**\1 ", text.replace("^", "**"))
    return re.sub(r"(\*\*\s*-?\d)(?=[^\W\d])", r"\1 ", text)


def _with_denominators(text: str) -> str:
    """All that follows a slash divides, up to the next slash or the end of its bracket. There, mK is m K."""

    def denominator(match: re.Match[str]) -> str:
        factors = re.sub(r"\b([cm]?m)K\b", r"\1 K", match[1])
        return f"/({factors})"

    text = re.sub(r"(?<=/\()([cm]?m)K\b", r"\1 K", text)
    return re.sub(r"/(?!\d\))((?:[^/()]|\([^()]*\))+)", denominator, text)


def _two_readings(text: str) -> tuple[str, str] | None:
    if starred := re.fullmatch(r"([^/()]*)/([^/()]*?[^*/()])\*([^*/()][^/()]*)", text):
        above, below, last = (part.strip() for part in starred.groups())
        return f"{above}/({below}*{last})", f"{above}*{last}/{below}"
    return (text.replace("ms", "m*s"), text.replace("ms", "millisecond")) if _PER_SECOND.search(text) else None


@functools.cache
def read_unit(column: str, unit: str) -> Unit:
    """Only small powers pass, since pint would work out 9**9**9."""
    text = "" if unit.strip() in ("1", "-") else unit.strip().translate(_SUPERSCRIPTS)
    text = re.sub(r"[·⋅]|(?<=[^\W\d])\.(?=[^\W\d])|(?<=\d)\.(?=[^\W\d])|(?<=\w)-(?=[^\W\d])", " ", text[:200])
    for pattern, spelling in _WORDS.items():
        text = re.sub(pattern, spelling, text)
    text = re.sub(r"\b([CF])\b", r"deg\1", _with_plain_powers(text)).strip()
    if readings := _two_readings(text):
        raise IslandsError(
            f"units: {unit!r}, for {column!r}, may mean {readings[0]} or {readings[1]}. Write one of them."
        )
    try:
        if len(unit) > 100 or re.search(r"\*\*|[02-9]", _POWER.sub("", text).replace("H2O", "")):
            raise ValueError
        parsed = _registry().parse_units(_with_denominators(text))
    except Exception:  # pint lets through whatever its tokeniser raises
        raise IslandsError(f"units: {unit!r}, for {column!r}, is not a unit. Examples: W/m^2, degC, %, 1.") from None
    return Unit(f"{parsed:D}".replace(" ** ", "^").replace("dimensionless", "1") or "1", dict(parsed.dimensionality))
