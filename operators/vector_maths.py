"""NumPy's elementary functions for float32 lanes, without the scalar calls that numba would make."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from operators.lanes import Lanes
from operators.program import Array

_ROUNDER = 1.5 * 2**23  # adding this rounds to a whole number, which then stands in the low bits
_SIGN_BIT = -(2**31)
_LARGEST_REDUCIBLE_ANGLE = 12000.0  # keeps the products in `_reduce` exact


def _series(x: Lanes, function: Callable[[Array], Array], low: float, high: float, degree: int) -> Lanes:
    """The near-minimax polynomial of `function` on [low, high], by Horner's rule."""
    coefficients = Chebyshev.interpolate(function, degree, (low, high)).convert(kind=Polynomial).coef
    result = x.like(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return result


def _odd_series(x: Lanes, function: Callable[[Array], Array], limit: float, degree: int) -> Lanes:
    square = x * x
    return x + x * square * _series(
        square, lambda s: (function(s**0.5) / s**0.5 - 1) / s, 0, limit**2, degree
    )


def _reduce(x: Lanes, multiple: Lanes, period: float, pieces: int) -> Lanes:
    """x - multiple * period, with the period cut into pieces of 11 bits so that nothing cancels."""
    for _ in range(pieces - 1):
        fraction, exponent = math.frexp(period)
        piece = math.ldexp(round(fraction * 2**11), exponent - 11)
        x, period = x - multiple * piece, period - piece
    return x - multiple * period


def where(condition: Lanes, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return condition.select(chosen, otherwise)


def abs(x: Lanes) -> Lanes:
    return x.call("fabs")


def sqrt(x: Lanes) -> Lanes:
    return x.call("sqrt")


def sign(x: Lanes) -> Lanes:
    return where(x > 0, 1.0, where(x < 0, -1.0, x))


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return where((a < b) | ~a.equals(a), a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return where((a > b) | ~a.equals(a), a, b)


def exp(x: Lanes) -> Lanes:
    x = where(x > 89, 89.0, x)
    x = where(x < -105, -105.0, x)
    shifted = x * math.log2(math.e) + _ROUNDER
    rest = _reduce(x, shifted - _ROUNDER, math.log(2), 2)
    near_one = 1 + rest * _series(rest, lambda r: np.expm1(r) / r, -0.347, 0.347, 5)
    # Two factors, since the whole power of two may not fit a float although the result does.
    power = shifted.bits() - shifted.like(_ROUNDER).bits()
    half = power >> 1
    return near_one * ((half + 127) << 23).from_bits() * ((power - half + 127) << 23).from_bits()


def log(x: Lanes) -> Lanes:
    subnormal = x < 2.0**-126
    bits = where(subnormal, x * 2.0**24, x).bits()
    power = (bits - x.like(math.sqrt(0.5)).bits()) >> 23
    rest = (bits - (power << 23)).from_bits() - 1
    near_zero = rest + rest * rest * _series(rest, lambda r: (np.log1p(r) - r) / r**2, -0.293, 0.415, 7)
    result = (power.to_float() - where(subnormal, 24.0, 0.0)) * math.log(2) + near_zero
    return where(x > 0, where(x < math.inf, result, x), where(x.equals(0), -math.inf, x.like(math.nan)))


def log10(x: Lanes) -> Lanes:
    return log(x) * math.log10(math.e)


def pow(base: Lanes, exponent: Lanes | float) -> Lanes:
    exponent = base.like(exponent)
    result = where(exponent.equals(0) | abs(base).equals(1), 1.0, exp(exponent * log(abs(base))))
    whole = exponent.call("floor").equals(exponent)
    odd = whole & ~(exponent * 0.5).call("floor").equals(exponent * 0.5)
    undefined = (base < 0) & (base > -math.inf) & ~whole
    return where(undefined, math.nan, where(odd, result.call("copysign", base), result))


def cbrt(x: Lanes) -> Lanes:
    return exp(log(abs(x)) * (1 / 3)).call("copysign", x)


def _wave(x: Lanes, name: str) -> Lanes:
    lead = int(name == "cos")  # quarter turns ahead of the sine
    shifted = (x * (1 / math.pi) + 0.5 if lead else x * (1 / math.pi)) + _ROUNDER
    rest = _reduce(x, 2 * (shifted - _ROUNDER) - lead, math.pi / 2, 4)
    result = (_odd_series(rest, np.sin, 1.575, 3).bits() ^ ((shifted.bits() << 31) & _SIGN_BIT)).from_bits()
    return result.repaired(abs(x) > _LARGEST_REDUCIBLE_ANGLE, lambda: x.call(name))


def sin(x: Lanes) -> Lanes:
    return _wave(x, "sin")


def cos(x: Lanes) -> Lanes:
    return _wave(x, "cos")


def tan(x: Lanes) -> Lanes:
    return sin(x) / cos(x)


def tanh(x: Lanes) -> Lanes:
    far = (1 - 2 / (exp(2 * abs(x)) + 1)).call("copysign", x)
    return where(abs(x) < 0.4, _odd_series(x, np.tanh, 0.4, 3), far)


def atan(x: Lanes) -> Lanes:
    steep = abs(x) > 1
    angle = _odd_series(where(steep, 1 / abs(x), abs(x)), np.arctan, 1.0, 7)
    return where(steep, math.pi / 2 - angle, angle).call("copysign", x)


def asin(x: Lanes) -> Lanes:
    return atan(x / sqrt((1 - x) * (1 + x)))


def acos(x: Lanes) -> Lanes:
    return 2 * atan(sqrt((1 - x) / (1 + x)))
