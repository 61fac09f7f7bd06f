"""The shapes that an argument u may take, and where the fit of their constants a and b starts.

Every start follows from the argument's own values, so that a change of units changes nothing but the constants.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from operators.expressions.program import Array
from operators.fitting.starting.periodogram import LEAST_CYCLES

# What an argument is. A temperature in °C or °F is RELATIVE, and in kelvin it is ABSOLUTE.
# In a similarity variable x*z**c, and in x*(1 + c*z), a second input stretches the first one's scale.
INPUT, RELATIVE, ABSOLUTE, DIFFERENCE, RATIO, SIMILARITY, STRETCHED = range(7)
# The values that it must have.
ANY, NOT_NEGATIVE, POSITIVE = range(3)


class Spread(NamedTuple):
    """Of the values of each argument."""

    low: Array
    high: Array
    deviation: Array
    levels: Array  # rising, from near the lowest to near the highest
    crest: Array  # where the target is highest
    trough: Array
    waves: Array  # the frequency and phase of the strongest periods, or NaN

    @property
    def reach(self) -> Array:
        return abs(self.low) / 2 + abs(self.high) / 2 + (self.high - self.low) / 2


class Shape(NamedTuple):
    """In its formula, a and b are fitted. An m takes the place of b, and stays as it starts."""

    formula: str
    starts: Callable[[Spread], Sequence[Sequence[Any]]] = lambda u: [()]
    needs: int = ANY
    arguments: tuple[int, ...] = (INPUT,)
    least_values: int = 3  # distinct ones: a switch is on or off in any shape
    limits: Callable[[Spread], Sequence[tuple[Any, Any]]] = lambda u: []  # beyond them it is a step, a spike or a line
    can_stretch: bool = False  # whether it has a scale of its own, which a second input may stretch


def _beyond(u: Spread) -> list[Array]:
    """Places outside the values: near and far below them, and near and far above."""
    near, far = (u.levels[0] - u.low) / 2 + u.deviation / 50, 2 * u.deviation
    return [u.low - near, u.low - far, u.high + u.deviation / 4, u.high + far]


def _at_levels(u: Spread) -> list[tuple[Array]]:
    return [(level,) for level in u.levels]


def _inside(u: Spread) -> list[tuple[Array, Array]]:
    return [(u.levels[0], u.levels[-1])]


def _activations(u: Spread) -> list[tuple[Array, Array]]:
    """Over a narrow range, exp(a/u) would leave float32 unless it is centred."""
    middle = u.levels[2]
    return [(rate * middle**2 / np.minimum(u.deviation, middle), 1 / middle) for rate in (-3, -0.7, -0.1, 0.1, 0.7)]


_STEEPEST = 12.0  # rate, over the argument's standard deviation
_FARTHEST = 30.0  # that a scale may lie beyond the values, as a factor
_EVERY = (INPUT, RELATIVE, DIFFERENCE, RATIO)
_SCALED = (INPUT, DIFFERENCE, RATIO)
_SHIFTED = (INPUT, RELATIVE)
SHAPES = (
    Shape("u", arguments=_EVERY, least_values=2),
    Shape("1 + a*u", lambda u: [(rate / u.reach,) for rate in (-3, -0.5, 0.5, 10)], arguments=_EVERY, least_values=2),
    Shape("u**2", arguments=(INPUT, DIFFERENCE)),
    Shape("u**3"),
    Shape("sqrt(u)", needs=NOT_NEGATIVE, arguments=_SCALED),
    Shape("1/u", needs=POSITIVE),
    Shape("log(u)", needs=POSITIVE, arguments=(INPUT, DIFFERENCE)),
    Shape("log(a*u)", lambda u: [(3 / u.low,), (1e3 / u.low,), (0.1 / u.high,)], needs=POSITIVE, arguments=_SCALED),
    Shape(
        "u**a",
        lambda u: [(power,) for power in (-1.2, -0.3, 0.3, 0.8, 1.3, 2.4)],
        needs=NOT_NEGATIVE,
        arguments=_SCALED,
    ),
    Shape(
        "exp(a*u)",
        lambda u: [(rate / u.deviation,) for rate in (-3, -0.7, -0.1, 0.1, 0.7, 3)],
        arguments=_EVERY,
        can_stretch=True,
    ),
    Shape("exp(a*(1/u - m))", _activations, needs=POSITIVE, arguments=(INPUT, ABSOLUTE)),
    Shape("1/(1 + a*u)", lambda u: [(-1 / pole,) for pole in _beyond(u)], arguments=(INPUT, RATIO), can_stretch=True),
    Shape(
        "u/(u + a)",
        lambda u: [*_at_levels(u)[::2], (4 * u.high,)],
        needs=NOT_NEGATIVE,
        limits=lambda u: [(u.levels[0] / _FARTHEST, _FARTHEST * u.high)],
    ),
    Shape(
        "1 - exp(a*u)",
        lambda u: [(-1 / level,) for level in u.levels[::2]],
        needs=NOT_NEGATIVE,
        arguments=(INPUT, DIFFERENCE),
        limits=lambda u: [(-_FARTHEST / u.levels[0], np.inf)],
        can_stretch=True,
    ),
    Shape(
        "log(1 + a*u)",
        lambda u: [(1 / level,) for level in u.levels[::2]],
        needs=NOT_NEGATIVE,
        limits=lambda u: [(1 / (_FARTHEST * u.high), _FARTHEST / u.levels[0])],
        can_stretch=True,
    ),
    Shape(
        "(u - a)**2",
        lambda u: [(u.crest,), (u.trough,), (u.low - u.deviation,), (u.high + u.deviation,)],
        arguments=_SHIFTED,
        limits=lambda u: [(u.low - u.deviation, u.high + u.deviation)],
    ),
    Shape("(u - a)**b", lambda u: [(a, b) for a in _beyond(u)[:2] for b in (-2, -0.5, 1.5)], least_values=5),
    Shape("(a - u)**b", lambda u: [(a, b) for a in _beyond(u)[2:] for b in (-1.2, 0.4, 1.5)], least_values=5),
    Shape(
        "1/(1 + exp(a*(u - b)))",
        lambda u: [(rate / u.deviation, level) for level in u.levels[::2] for rate in (-3, 3)],
        arguments=_SHIFTED,
        least_values=5,
        limits=lambda u: [(-_STEEPEST / u.deviation, _STEEPEST / u.deviation), (u.low, u.high)],
    ),
    Shape(
        "1/(1 + (u/a)**b)",
        lambda u: [(level, power) for level in u.levels[::2] for power in (1.2, -1.2)],
        needs=NOT_NEGATIVE,
        least_values=5,
        limits=lambda u: [(u.low, u.high)],
        can_stretch=True,
    ),
    Shape(
        "exp(-(u/a)**b)",
        lambda u: [(level, power) for level in u.levels[::2] for power in (0.6, 1.8)],
        needs=NOT_NEGATIVE,
        least_values=5,
        can_stretch=True,
    ),
    Shape(
        "exp(a*(u - b)**2)",
        lambda u: [(-rate / u.deviation**2, place) for place in (u.crest, u.trough) for rate in (0.3, 3, 30)],
        arguments=_SHIFTED,
        least_values=5,
        limits=lambda u: [(-((_STEEPEST / u.deviation) ** 2), 0.0), (u.low, u.high)],
    ),
    Shape("Max(0, u - a)", _at_levels, arguments=_SHIFTED, least_values=6, limits=_inside),
    Shape("Max(0, a - u)", _at_levels, arguments=_SHIFTED, least_values=6, limits=_inside),
    Shape("Min(u, a)", _at_levels, needs=NOT_NEGATIVE, least_values=6, limits=_inside),
    Shape(
        "sin(a*u + b)",
        lambda u: list(u.waves),
        least_values=8,
        limits=lambda u: [(2 * np.pi * LEAST_CYCLES / (u.high - u.low), np.inf)],
    ),
)
_NUMBERS = {shape.formula: number for number, shape in enumerate(SHAPES)}
PLAIN, POWER = _NUMBERS["u"], _NUMBERS["u**a"]
# As a term by itself, the first is an intercept in disguise. The others add nothing to an intercept.
LINEAR, SCALED_LOGARITHM, RISE = _NUMBERS["1 + a*u"], _NUMBERS["log(a*u)"], _NUMBERS["1 - exp(a*u)"]
