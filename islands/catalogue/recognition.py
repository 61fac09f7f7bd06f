"""Whether a column holds a quantity, by its name, its unit and its values."""

import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from islands.catalogue.entries import Quantity
from islands.data.unit_names import Unit, read_unit
from islands.errors import IslandsError
from operators.expressions.quantities import KELVIN_AT_ZERO_CELSIUS

NAME_POINTS, SYMBOL_POINTS, UNIT_POINTS = 2, 1, 1
_UNIT_IN_NAME = re.compile(r"\s*\[\s*([^\[\]]+?)\s*\]\s*$|\s+\(\s*((?:[^()]|\([^()]*\))+?)\s*\)\s*$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_]+|\d+")
_STATISTIC = re.compile(r"(?i)[ _](?:avg|mean|\d+)$")
_ANONYMOUS = re.compile(
    r"(?i)(?:[xy]|col(?:umn)?|ch(?:annel)?|sensor|in(?:put)?|out(?:put)?|target|response|value)[ _]*\d*"
)
# A value in kelvin is scale * value + offset.
_TO_KELVIN = {
    "kelvin": (1.0, 0.0),
    "degree_Celsius": (1.0, KELVIN_AT_ZERO_CELSIUS),
    "degree_Fahrenheit": (5 / 9, KELVIN_AT_ZERO_CELSIUS - 32 * 5 / 9),
}
_SCALES = {"K": "kelvin", "degC": "degree_Celsius"}
COLDEST_KELVIN = 200.0  # that a temperature without a stated scale is taken to be


class Column(NamedTuple):
    name: str
    low: float
    high: float
    declared_unit: str | None = None

    @property
    def bare_name(self) -> str:
        return _UNIT_IN_NAME.sub("", self.name).strip()

    @property
    def is_anonymous(self) -> bool:
        return bool(_ANONYMOUS.fullmatch(self.bare_name))

    @property
    def unit(self) -> Unit | None:
        in_name = _UNIT_IN_NAME.search(self.name)
        return _unit(self.declared_unit or (in_name and (in_name[1] or in_name[2])))


class Conversion(NamedTuple):
    """A quantity's value is scale * the column's + offset."""

    scale: float = 1.0
    offset: float = 0.0

    def forwards(self, text: str) -> str:
        text = text if self.scale == 1 else f"{self.scale:.12g}*({text})"
        return f"{text} + {self.offset:.12g}" if self.offset else text

    def backwards(self, text: str) -> str:
        text = f"{text} + {-self.offset:.12g}" if self.offset else text
        return text if self.scale == 1 else f"{1 / self.scale:.12g}*({text})"


@functools.lru_cache(maxsize=4096)
def _unit(text: str | None) -> Unit | None:
    """Brackets in a name may hold anything."""
    try:
        return read_unit("", text) if text else None
    except IslandsError:
        return None


def _with_beginnings(words: Iterable[str]) -> frozenset[str]:
    """The words, and each of their beginnings followed by *."""
    return frozenset(each for word in words for each in (word, *(f"{word[:end]}*" for end in range(len(word) + 1))))


@functools.lru_cache(maxsize=4096)
def _words_of_name(name: str) -> tuple[frozenset[str], frozenset[str]]:
    """Its words, and the runs in which several words may stand together."""
    words = [word.lower() for word in _WORD.findall(name)]
    runs = ["".join(words), *(part.lower() for part in re.findall(r"[^\W_]+", name))]
    return _with_beginnings(words), _with_beginnings(runs)


@functools.lru_cache(maxsize=4096)
def _words_of_phrase(phrase: str) -> tuple[frozenset[str], str]:
    """Its words, and all of them run together."""
    return frozenset(phrase.lower().split()), re.sub(r"[^\w*]|_", "", phrase.lower())


def _has_any(name: str, phrases: Iterable[str]) -> bool:
    """A word that ends in * matches any that it begins. A phrase may also stand run together, as in `airtemp`."""
    words, runs = _words_of_name(name)
    return any(wanted <= words or joined in runs for wanted, joined in map(_words_of_phrase, phrases))


def name_points(column: Column, quantity: Quantity) -> int | None:
    """None if the name says that it is something else."""
    name = column.bare_name
    if _has_any(name, quantity.unless):
        return None
    if _has_any(name, quantity.names):
        return NAME_POINTS
    return SYMBOL_POINTS * bool({name, _STATISTIC.sub("", name), name.replace("_", "")} & {*quantity.symbols})


def _of_temperature(column: Column, quantity: Quantity) -> list[Conversion]:
    stated, wanted = column.unit and column.unit.spelled, _SCALES[str(quantity.unit)]
    if wanted == "kelvin" and (quantity.range is None or quantity.range[0] <= 0):  # a difference
        return [Conversion(_TO_KELVIN.get(stated or wanted, (1.0,))[0])]
    is_kelvin = column.bare_name.endswith("K") or (column.low > COLDEST_KELVIN and column.bare_name[-1:] not in "cC")
    guess = "degree_Fahrenheit" if column.bare_name.endswith("F") else "kelvin" if is_kelvin else "degree_Celsius"
    scale, offset = _TO_KELVIN.get(stated or guess, (1.0, 0.0))
    return [Conversion(scale, offset - _TO_KELVIN[wanted][1]), Conversion()]


def conversion_for(column: Column, quantity: Quantity) -> Conversion | None:
    """The one that gives the column plausible values. None if there is none, or if it has other dimensions."""
    stated = column.unit if quantity.unit else None
    wanted = stated and _unit(quantity.unit)
    if stated and wanted and stated.dimensions != wanted.dimensions:
        return None
    if quantity.unit in _SCALES:
        options = _of_temperature(column, quantity)
    elif quantity.range is None:
        return Conversion()
    elif stated and wanted:
        options = [Conversion(float(f"{stated.size / wanted.size:.12g}"))]
    else:
        is_share = quantity.unit == "1" and quantity.range[1] < 2
        options = [Conversion(), Conversion(0.01)][: 1 + is_share]
    low, high = quantity.range or (-math.inf, math.inf)
    fitting = (own for own in options if low <= own.scale * column.low + own.offset)
    return next((own for own in fitting if own.scale * column.high + own.offset <= high), None)


def points_for(column: Column, quantity: Quantity) -> int | None:
    """How much speaks for it, of a column that can be converted. A unit alone counts only under a nameless column."""
    if (points := name_points(column, quantity)) is None:
        return None
    if quantity.unit and (points or column.is_anonymous) and column.unit and column.unit.dimensions:
        points += UNIT_POINTS
    return min(points, 1) if quantity.is_generic else points
