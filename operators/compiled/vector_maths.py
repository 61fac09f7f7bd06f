"""NumPy's elementary functions for float32 lanes, without the scalar calls that numba would make."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from operators.compiled.lanes import Lanes

Array = NDArray[np.float64]

_ROUNDER = 1.5 * 2**23  # adding this rounds to a whole number, which then stands in the low bits
_LARGEST_REDUCIBLE_ANGLE = 2.0**18  # beyond it, 48 bits of pi are too few


def _series(x: Lanes, function: Callable[[Array], Array], low: float, high: float, degree: int) -> Lanes:
    """The near-minimax polynomial of `function` on [low, high], by Horner's rule in x², which halves the chain."""
    terms = [
        x.like(float(c)) for c in Chebyshev.interpolate(function, degree, (low, high)).convert(kind=Polynomial).coef
    ]
    pairs = [even + odd * x for even, odd in zip(terms[::2], terms[1::2])]
    *rest, result = pairs + terms[2 * len(pairs) :]
    for pair in reversed(rest):
        result = result * (x * x) + pair
    return result


def _odd_series(x: Lanes, function: Callable[[Array], Array], limit: float, degree: int) -> Lanes:
    return x * _series(x * x, lambda square: function(square**0.5) / square**0.5, 0, limit**2, degree)


def _reduce(x: Lanes, multiple: Lanes, period: float) -> Lanes:
    """x - multiple * period, with the period in two pieces and exact products, so that nothing cancels."""
    leading = float(np.float32(period))
    return multiple.call("fma", leading - period, multiple.call("fma", -leading, x))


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
    """Results under 3e-38 are 0: subnormal numbers slow some processors down a hundredfold."""
    x = where(x > 89, 89.0, x)
    x = where(x < -87.3, -87.3, x)
    # The low bits become the exponent field of half the power of two, since 2**128 does not fit a float.
    shifted = x * math.log2(math.e) + (_ROUNDER + 126)
    rest = (shifted - (_ROUNDER + 126)).call("fma", -math.log(2), x)
    twice = 2 + rest * _series(rest, lambda r: 2 * np.expm1(r) / r, -0.347, 0.348, 4)
    return twice * (shifted.bits() << 23).from_bits()


def _log_of_normal(x: Lanes) -> Lanes:
    bits = x.bits()
    power = (bits - x.like(math.sqrt(0.5)).bits()) >> 23
    rest = (bits - (power << 23)).from_bits() - 1
    return rest.call("fma", _series(rest, lambda r: np.log1p(r) / r, -0.293, 0.415, 7), power.to_float() * math.log(2))


def log(x: Lanes) -> Lanes:
    def at_the_ends() -> Lanes:
        small = where(x.equals(0), -math.inf, _log_of_normal(x * 2.0**24) - 24 * math.log(2))
        return where(x < 1, small, where(x < math.inf, usual, x))

    usual = (_log_of_normal(x).bits() | (~(x >= 0)).as_bits()).from_bits()  # all bits set is a NaN
    return usual.repaired(abs(usual) > 87, at_the_ends)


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


def _half_turns(x: Lanes) -> Lanes:
    """x / pi modulo 2, for any float32 (Payne and Hanek): its product with 28 bits of 1/pi is exact in float64."""
    import mpmath

    with mpmath.workprec(256):
        bits = int(2**196 / mpmath.pi)
    wide = x.as_float64()
    total = wide.like(0.0)
    for shift in range(0, 196, 28):
        turns = wide * math.ldexp(bits >> shift & (2**28 - 1), shift - 197)
        total = total + (turns - turns.call("rint"))
    return 2 * total


def _wave(x: Lanes, lead: int) -> Lanes:
    """The sine, `lead` quarter turns ahead."""

    def folded_exactly() -> Lanes:
        half_turns = _half_turns(x) + lead / 2
        whole = half_turns.call("rint")
        rest = (half_turns - whole) * math.pi
        return where((whole * 0.5).call("rint").equals(whole * 0.5), rest, -rest).as_float32()

    shifted = (x * (1 / math.pi) + 0.5 if lead else x * (1 / math.pi)) + _ROUNDER
    whole = shifted - _ROUNDER
    rest = _reduce(x, whole - 0.5 if lead else whole, math.pi)
    folded = (rest.bits() ^ (shifted.bits() << 31)).from_bits()
    return _odd_series(folded.repaired(abs(x) > _LARGEST_REDUCIBLE_ANGLE, folded_exactly), np.sin, 1.6, 4)


def sin(x: Lanes) -> Lanes:
    return _wave(x, 0)


def cos(x: Lanes) -> Lanes:
    return _wave(x, 1)


def tan(x: Lanes) -> Lanes:
    return sin(x) / cos(x)


def tanh(x: Lanes) -> Lanes:
    far = (1 - 2 / (exp(2 * abs(x)) + 1)).call("copysign", x)
    return where(abs(x) < 0.4, _odd_series(x, np.tanh, 0.4, 4), far)


def atan(x: Lanes) -> Lanes:
    steep = abs(x) > 1
    angle = _odd_series(where(steep, 1 / abs(x), abs(x)), np.arctan, 1.0, 7)
    return where(steep, math.pi / 2 - angle, angle).call("copysign", x)


def asin(x: Lanes) -> Lanes:
    return atan(x / sqrt((1 - x) * (1 + x)))


def acos(x: Lanes) -> Lanes:
    return 2 * atan(sqrt((1 - x) / (1 + x)))


def _half_exp(x: Lanes) -> Lanes:
    """exp(|x|) / 2, which is still finite a little beyond where exp(|x|) is."""
    root = exp(0.5 * abs(x))
    return 0.5 * root * root


def sinh(x: Lanes) -> Lanes:
    half = _half_exp(x)
    return where(abs(x) < 1, _odd_series(x, np.sinh, 1.0, 4), (half - 0.25 / half).call("copysign", x))


def cosh(x: Lanes) -> Lanes:
    half = _half_exp(x)
    return half + 0.25 / half


def erf(x: Lanes) -> Lanes:
    """From 1 on, 1 - exp(-x²) times a smooth function of 1/x; from 4 on, that is 1 in float32."""
    far = where(abs(x) > 4, 4.0, abs(x))
    scaled_tail = np.vectorize(lambda inverse: math.erfc(1 / inverse) * math.exp(inverse**-2))
    tail = exp(-(far * far)) * _series(1 / far, scaled_tail, 0.25, 1.0, 7)
    return where(abs(x) < 1, _odd_series(x, np.vectorize(math.erf), 1.0, 6), (1 - tail).call("copysign", x))
