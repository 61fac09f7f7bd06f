"""The losses. Each is one class here, under the name by which users choose it.

Residuals come scaled, so that their squares add up to the weighted mean squared error. A loss is given on that
scale too: it is the square of a typical residual.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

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
        return self._factors(errors, shares, max(float(np.median(errors)), _TINY) if gentle else _TINY)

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
