"""The losses. Each is one class here, under the name by which users choose it.

Residuals come scaled, so that their squares add up to the weighted mean squared error. A loss is given on that
scale too: it is the square of a typical residual.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from operators.expressions.program import Array

_HUBER_SPREADS = 1.35  # 95% as efficient as least squares on normal errors
_TINY = 1e-150
LOSSES: dict[str, type["Loss"]] = {}


class Loss:
    takes_delta = False

    def __init_subclass__(cls, name: str | None = None) -> None:
        if name is not None:
            LOSSES[name] = cls

    @staticmethod
    def divisors(measured: Array) -> Array | None:
        """What each row's residual is divided by."""
        return None


class Squared(Loss, name="squared"):
    pass


@dataclass(frozen=True, eq=False)
class RobustLoss(Loss, ABC):
    """One that is not a sum of squares, and so is minimised by reweighted least squares."""

    weights: Array  # of the rows
    delta: float | None = None
    has_kink: ClassVar[bool] = False  # at its minimum

    def of_rows(self, chosen: Any) -> Self:
        return replace(self, weights=self.weights[chosen])

    @abstractmethod
    def _mean(self, errors: Array, shares: Array) -> float:
        """The loss, from each row's absolute error and its share of the weight."""

    @abstractmethod
    def _factors(self, errors: Array, shares: Array, least_error: float) -> Array:
        """The loss's slope over the error, with errors taken as no smaller than the least."""

    @abstractmethod
    def _variance(self, errors: Array, shares: Array) -> float:
        """What stands in for the mean squared error in the constants' asymptotic covariance."""

    def _unweighted(self, residuals: Array) -> tuple[Array, Array]:
        shares = self.weights[: len(residuals)] / self.weights[: len(residuals)].sum()
        return np.abs(residuals) / np.sqrt(shares), shares

    def error(self, residuals: Array) -> float:
        return self._mean(*self._unweighted(residuals)) if np.abs(residuals).max() < 1e100 else math.inf

    def reweighting(self, residuals: Array, gentle: bool = False) -> Array:
        """A factor for each row's squared residual. `gentle` keeps the rows that fit best from deciding alone."""
        errors, shares = self._unweighted(residuals)
        return self._factors(errors, shares, max(float(np.median(np.abs(errors))), _TINY) if gentle else _TINY)

    def noise(self, residuals: Array) -> float:
        return self._variance(*self._unweighted(residuals))


class Absolute(RobustLoss, name="absolute"):
    has_kink = True

    def _mean(self, errors: Array, shares: Array) -> float:
        return float(shares @ errors) ** 2

    def _factors(self, errors: Array, shares: Array, least_error: float) -> Array:
        bend = max(1e-7 * float(shares @ errors), least_error)
        return bend / np.maximum(errors, bend)

    def _variance(self, errors: Array, shares: Array) -> float:
        """A median's, where most errors are normal."""
        return math.pi / 2 * (1.4826 * float(np.median(errors))) ** 2


class Huber(RobustLoss, name="huber"):
    takes_delta = True

    def _bend(self, errors: Array, shares: Array) -> float:
        """Without a delta, 1.35 times the spread that minimises the loss (Huber 1981, section 7.7)."""
        if self.delta is not None:
            return self.delta
        order = np.argsort(errors)
        errors, shares = errors[order], shares[order]
        inside, beyond = np.cumsum(shares * errors**2), 1 - np.cumsum(shares)
        last = max(int(np.count_nonzero(inside + errors**2 * beyond >= (errors / _HUBER_SPREADS) ** 2)) - 1, 0)
        return max(math.sqrt(inside[last] / max(_HUBER_SPREADS**-2 - beyond[last], 1e-12)), _TINY)

    def _mean(self, errors: Array, shares: Array) -> float:
        bend = self._bend(errors, shares)
        clipped = np.minimum(errors, bend)
        loss, spread = float(shares @ (clipped * (2 * errors - clipped))), bend / _HUBER_SPREADS
        return loss if self.delta is not None else ((spread + loss / spread) / 2) ** 2

    def _factors(self, errors: Array, shares: Array, least_error: float) -> Array:
        bend = max(self._bend(errors, shares), least_error)
        return bend / np.maximum(errors, bend)

    def _variance(self, errors: Array, shares: Array) -> float:
        bend = self._bend(errors, shares)
        return float(shares @ np.minimum(errors, bend) ** 2) / max(float(shares @ (errors <= bend)), 1e-9) ** 2


class Relative(Loss, name="relative"):
    @staticmethod
    def divisors(measured: Array) -> Array:
        return np.abs(measured)


RowLoss = Callable[[Array, Array], Array]  # of the measured and the predicted values


@dataclass(frozen=True)
class Pinball:
    quantile: float

    def __call__(self, measured: Array, predicted: Array) -> Array:
        return (measured - predicted) * (self.quantile - (measured < predicted))


class Yardstick(NamedTuple):
    """Puts any loss on the scale of a squared error over the variance."""

    function: RowLoss
    of_mean: float  # the loss of predicting the mean
    degree: float  # the power of the error that it grows with

    @classmethod
    def of(cls, function: RowLoss, measured: Array) -> "Yardstick":
        whole, half = (
            float(np.mean(excess(function, measured, share * (measured - measured.mean())))) for share in (1, 0.5)
        )
        degree = math.log2(whole / half) if 0 < half < whole < math.inf else 2.0
        return cls(function, whole if 0 < whole < math.inf else 1.0, min(max(degree, 0.5), 8.0))


def excess(function: RowLoss, measured: Array, residuals: Array) -> Array:
    """Over the loss of a perfect prediction; infinite where there is none."""
    with np.errstate(all="ignore"):
        least = np.nan_to_num(np.asarray(function(measured, measured), float), posinf=0.0, neginf=0.0)
        return np.nan_to_num(
            np.asarray(function(measured, measured - residuals), float) - least, nan=math.inf, posinf=math.inf
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class AnyLoss(RobustLoss):
    """A function of each row's measured and predicted value, which may mind the sign of the error."""

    yardstick: Yardstick
    measured: Array  # in the user's units
    units: Array  # turn each row's scaled residual into those
    has_kink: ClassVar[bool] = True  # it may

    def of_rows(self, chosen: Any) -> Self:
        return replace(self, weights=self.weights[chosen], measured=self.measured[chosen], units=self.units[chosen])

    def _unweighted(self, residuals: Array) -> tuple[Array, Array]:
        errors, shares = super()._unweighted(residuals)
        return np.copysign(errors, residuals), shares

    def _of_each(self, errors: Array) -> Array:
        rows = len(errors)
        return (
            excess(self.yardstick.function, self.measured[:rows], errors * self.units[:rows]) / self.yardstick.of_mean
        )

    def _slopes(self, errors: Array, steps: Array | float) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num((self._of_each(errors + steps) - self._of_each(errors - steps)) / (2 * steps))

    def _mean(self, errors: Array, shares: Array) -> float:
        mean = float(shares @ self._of_each(errors))
        return max(mean, 0.0) ** (2 / self.yardstick.degree) if mean < 1e50 else math.inf

    def _factors(self, errors: Array, shares: Array, least_error: float) -> Array:
        bend = max(1e-6 * float(shares @ np.abs(errors)), least_error, 1e-12)
        errors = np.copysign(np.maximum(np.abs(errors), bend), errors)
        with np.errstate(all="ignore"):
            factors = np.abs(self._slopes(errors, 0.01 * np.abs(errors)) / errors).clip(max=1e100)
        return (factors / (np.median(factors) or factors.mean() or 1.0)).clip(1e-9, 1e9)

    def _variance(self, errors: Array, shares: Array) -> float:
        """The sandwich, with the curvature taken over a width that smooths a kink."""
        width = max(float(np.median(np.abs(errors))) / 2, 1e-12)
        slopes = [self._slopes(errors + shift, width / 100) for shift in (-width, 0, width)]
        with np.errstate(all="ignore"):
            return float(shares @ slopes[1] ** 2 / (shares @ (slopes[2] - slopes[0]) / (2 * width)) ** 2)


class Quantile(Loss, name="quantile"):
    """An AnyLoss, with Pinball as its function."""
