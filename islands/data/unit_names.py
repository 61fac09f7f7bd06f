"""Units as engineers write them, put into the spelling that pint reads the same way."""

import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from islands.data.known_units import AMBIGUOUS, DEFINITIONS, MEANINGS, PREFIXES
from islands.errors import IslandsError

_SIGNS = str.maketrans("⁻−⁰¹²³⁴⁵⁶⁷⁸⁹º˚µμ\u2126\u212b\u00a0", "--0123456789°°uuΩÅ ") | str.maketrans(
    {"℃": "°C", "℉": "°F", "‰": " permille"}
)
_POWER = re.compile(r"(?:\*\*|\^)\s*(?:-?\d(?:\.\d+)?|\(-?\d(?:/\d)?\))(?![\d.]|\s*(?:\*\*|\^))")
_NAME = re.compile(r"[^\W\d]\w*")
_WORDS = {
    r"(?i)% ?(?:r[ .]?[hf]\.?|vol|wt)|\b(?:RH|vol|wt)[ .-]*%|\bper cent\b|^RH$": "%",
    r"%": " percent ",
    r"^F ?/ ?m$": "farad/m",
    r"(?i)(?:°|\bdeg(?:rees?)?[._]?|\bo(?=[CF]\b)) ?([CFKR])(?:elsius|ahrenheit|elvin|ankine)?(?![^\W\d])": r" deg\1",
    r"°": " deg ",
    r"(?i)\bper\b": "/",
    r"(?i)\b(?:square|sq\.?) ([a-z]+)|\b([a-z]+) squared\b": r"\1\2**2",
    r"(?i)\b(?:cubic|cu\.?) ([a-z]+)|\b([a-z]+) cubed\b": r"\1\2**3",
    r"\b(?:[NS][mM]|[ns]m(?=\S*/[hdm]))(?:\^|\*\*)?3": "Ncbm",
    r"(?i)\b(in|ft|[cm]?m) (Hg|H2O|W[CGS])\b": r"\1\2",
    r"(?i)\b(kg|g|mol)(K)\b": r"\1 \2",
    r"(?i)\b([kM]?(?:Wh?|J))(m|kg)(?=-|\^|\*\*)": r"\1 \2",
}
_PER_SECOND = re.compile(r"\bms\s*\*\*\s*\(?-")
_IN_CAPITALS = {"M": "m", "S": "s", "H": "h", "G": "g", "T": "t"}  # as in M/S
_AS_DIVISORS = {"M": "m", "S": "s", "H": "h", "a": "yr", "y": "yr"}  # as in kWh/a
_SHORTEST_WORD = 4


class Unit(NamedTuple):
    spelled: str  # in pint's full names
    dimensions: Mapping[str, float]
    size: float  # of one step, in pint's root units: 0.001 for mm, and 1 for both K and °C


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in DEFINITIONS:
        registry.define(definition)
    return registry


def _with_plain_powers(text: str) -> str:
    """m2K is m**2 K."""
    text = re.sub(r"(?<=[^\W\d])(-?[1-9])(?![\d.]|[Oo](?![^\W_]))", r"**\1 ", text.replace("^", "**"))
    return re.sub(r"(\*\*\s*-?\d)(?=[^\W\d])", r"\1 ", text)


def _with_denominators(text: str) -> str:
    """All that follows a slash divides, up to the next slash or the end of its bracket. There, mK is m K."""

    def denominator(match: re.Match[str]) -> str:
        factors = re.sub(r"(?i)\b([cm]?m)K\b", r"\1 K", match[1])
        return f"/({factors})"

    text = re.sub(r"(?i)(?<=/\()([cm]?m)K\b", r"\1 K", text)
    return re.sub(r"/(?!\d\))((?:[^/()]|\([^()]*\))+)", denominator, text)


def _two_readings(text: str) -> tuple[str, str] | None:
    if starred := re.fullmatch(r"([^/()]*)/([^/()]*?[^*/()])\*([^*/()][^/()]*)", text):
        above, below, last = (part.strip() for part in starred.groups())
        return f"{above}/({below}*{last})", f"{above}*{last}/{below}"
    return (text.replace("ms", "m*s"), text.replace("ms", "millisecond")) if _PER_SECOND.search(text) else None


class _TwoReadings(Exception):
    """Its arguments are the readings."""


def _written_out(name: str) -> str | None:
    """The meaning of a word such as Volts or kilometres, or of any full name of pint's."""
    for word in (name, name.lower(), name.lower().removesuffix("s")):
        prefix = next((each for each in PREFIXES.values() if word.startswith(each)), "")
        if len(stem := word.removeprefix(prefix)) > 2 and MEANINGS.get(stem, "*").isidentifier():
            return prefix + MEANINGS[stem]
        readings = _registry().parse_unit_name(word) if len(word) >= _SHORTEST_WORD else ()
        if any(word == before + unit or ("_" in word and not before) for before, unit, _ in readings):
            return word
    return None


def _meaning(name: str) -> str:
    """Case is overlooked, as in KW, where that leaves one meaning."""
    if name in AMBIGUOUS:
        raise _TwoReadings(*AMBIGUOUS[name])
    if meaning := MEANINGS.get(name) or MEANINGS.get(re.sub(r"^K(?=.)", "k", name)):
        return meaning
    alike = {meaning: known for known, meaning in MEANINGS.items() if known.lower() == name.lower()}
    if not name.islower():  # then the M of Mw was meant
        alike = {meaning: known for meaning, known in alike.items() if known[0] == name[0]} or alike
    if len(alike) > 1:
        raise _TwoReadings(*alike.values())
    if meaning := next(iter(alike), None) or _written_out(name):
        return meaning
    raise KeyError(name)


def _in_full_names(text: str) -> str:
    names = _NAME.findall(text)
    is_shouted = len(names) > 1 and text.isupper() and any(name == "M" or name not in MEANINGS for name in names)

    def full_name(match: re.Match[str]) -> str:
        divides = "/" in text[: match.start()] or re.match(r"\s*\*\*\s*\(?-", text[match.end() :])
        name = _AS_DIVISORS.get(match[0], match[0]) if divides else match[0]
        return f"({_meaning(_IN_CAPITALS.get(name, name) if is_shouted else name)})"

    # pint would bind brackets that stand side by side more tightly than a power
    return re.sub(r"(?<=[\d)])\s*(?=\()", "*", _NAME.sub(full_name, text))


def _respelled(unit: str) -> str:
    text = re.sub(r"^\[(.*)\]$", r"\1", unit.strip()[:200]).translate(_SIGNS)
    text = "" if text in ("1", "-", "–") else re.sub(r"^p\.u\.?$", "pu", text)
    text = re.sub(r"[·⋅×]|(?<=[^\W\d])\.(?=[^\W\d]|$)|(?<=\d)\.(?=[^\W\d])|(?<=\w)-(?=[^\W\d])", " ", text)
    for pattern, spelling in _WORDS.items():
        text = re.sub(pattern, spelling, text)
    return _with_plain_powers(re.sub(r"^\s*/", "1/", text)).strip()


@functools.cache
def read_unit(column: str, unit: str) -> Unit:
    """The meaning of a unit. Only small powers pass, since pint would work out 9**9**9."""
    text, subject = _respelled(unit), f"units: {unit!r}, for {column!r},"
    examples = "Examples: W/m^2, degC, %, 1."
    try:
        if readings := _two_readings(text):
            raise _TwoReadings(*readings)
        if len(unit) > 100 or re.search(r"\*\*|[02-9]", re.sub("(?i)H2O", "", _POWER.sub("", text))):
            raise ValueError
        parsed = _registry().parse_units(_in_full_names(_with_denominators(text)))
    except _TwoReadings as doubt:
        raise IslandsError(f"{subject} may mean {' or '.join(doubt.args)}. Write one of them.") from None
    except KeyError as unknown:
        raise IslandsError(
            f"{subject} is not a unit that Islands knows. Write {unknown} out in full, or in SI units. {examples}"
        ) from None
    except Exception:  # pint lets through whatever its tokeniser raises
        raise IslandsError(f"{subject} is not a unit. {examples}") from None
    spelled = f"{parsed:D}".replace(" ** ", "^").replace("dimensionless", "1") or "1"
    return Unit(spelled, dict(parsed.dimensionality), float(_registry().get_root_units(parsed, check_nonmult=False)[0]))
