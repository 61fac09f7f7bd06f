"""The numbers that a person would rather write."""

import functools
import math
from decimal import Decimal
from fractions import Fraction

SIMPLE_EXPONENTS = frozenset(
    [top / 2 for top in range(-16, 17)]
    + [sign * top / bottom for sign in (1, -1) for top, bottom in ((1, 3), (2, 3), (4, 3), (1, 4), (3, 4), (1, 5))]
)


@functools.cache
def closed_forms() -> dict[float, tuple[Fraction, int]]:
    """Positive values p/q * pi**k that have no short decimal form, each with its (p/q, k)."""
    fractions = {Fraction(top, bottom) for top in range(1, 17) for bottom in (*range(1, 13), 16, 32)}
    return {
        float(fraction) * math.pi**power: (fraction, power)
        for fraction in fractions
        for power in (-2, -1, 0, 1, 2)
        if power or 10**6 % fraction.denominator
    }


def closed_form(value: float) -> tuple[Fraction, int] | None:
    """(p/q, k) if the value is p/q * pi**k but for rounding."""
    form = _by_digits().get(f"{abs(value):.13e}")
    return form and (form[0] if value > 0 else -form[0], form[1])


@functools.cache
def _by_digits() -> dict[str, tuple[Fraction, int]]:
    return {f"{value:.13e}": form for value, form in closed_forms().items()}


def nearest_closed_form(value: float) -> float:
    return math.copysign(min(closed_forms(), key=lambda form: abs(form - abs(value))), value)


def to_digits(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def significant_digits(value: float) -> int:
    return len(Decimal(repr(value)).normalize().as_tuple().digits)


def spelled(value: float) -> str:
    """Every digit, as a person would write them: 1987, 0.003, 1.407e8."""
    if not math.isfinite(value):
        return repr(value)
    number = Decimal(repr(value)).normalize()
    power, zeros = number.adjusted(), int(number.as_tuple().exponent)
    is_plain = -5 < power < 5 or (0 < power < 15 and zeros < 2)
    return f"{number:f}" if is_plain else f"{number:e}".replace("e+", "e")
