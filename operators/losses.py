"""Losses that outliers sway less than squares do, each minimised by reweighted least squares.

Residuals come scaled, so that their squares add up to the weighted mean squared error. A loss is given on that
scale too: it is the square of a typical residual.
"""

import math
from typing import NamedTuple

import numpy as np

from operators.program import Array

_HUBER_SPREADS = 1.35  # 95% as efficient as least squares on normal errors
_TINY = 1e-150


class RobustLoss(NamedTuple):
    name: str  # absolute or huber
    weights: Array  # of the rows
    delta: float | None = None  # where Huber's loss turns linear; None estimates it along with the constants

    def _unweighted(self, residuals: Array) -> tuple[Array, Array]:
        """Each row's own error, and its share of the weight."""
        shares = self.weights[: len(residuals)] / self.weights[: len(residuals)].sum()
        return np.abs(residuals) / np.sqrt(shares), shares

    def _bend(self, errors: Array, shares: Array) -> float:
        """Without a delta, 1.35 times the spread that minimises the loss (Huber 1981, section 7.7)."""
        if self.delta is not None:
            return self.delta
        order = np.argsort(errors)
        errors, shares = errors[order], shares[order]
        inside, beyond = np.cumsum(shares * errors**2), 1 - np.cumsum(shares)
        last = max(int(np.count_nonzero(inside + errors**2 * beyond >= (errors / _HUBER_SPREADS) ** 2)) - 1, 0)
        return max(math.sqrt(inside[last] / max(_HUBER_SPREADS**-2 - beyond[last], 1e-12)), _TINY)

    def error(self, residuals: Array) -> float:
        if not np.abs(residuals).max() < 1e100:
            return math.inf
        errors, shares = self._unweighted(residuals)
        if self.name == "absolute":
            return float(shares @ errors) ** 2
        bend = self._bend(errors, shares)
        clipped = np.minimum(errors, bend)
        loss, spread = float(shares @ (clipped * (2 * errors - clipped))), bend / _HUBER_SPREADS
        return loss if self.delta is not None else ((spread + loss / spread) / 2) ** 2

    def reweighting(self, residuals: Array, gentle: bool = False) -> Array:
        """A factor for each row's squared residual. `gentle` keeps the rows that fit best from deciding alone."""
        errors, shares = self._unweighted(residuals)
        bend = self._bend(errors, shares) if self.name == "huber" else 1e-7 * float(shares @ errors)
        bend = max(bend, gentle * float(np.median(errors)), _TINY)
        return bend / np.maximum(errors, bend)

    def noise(self, residuals: Array) -> float:
        """What stands in for the mean squared error in the constants' asymptotic covariance."""
        errors, shares = self._unweighted(residuals)
        if self.name == "absolute":  # a median's variance, where most errors are normal
            return math.pi / 2 * (1.4826 * float(np.median(errors))) ** 2
        bend = self._bend(errors, shares)
        return float(shares @ np.minimum(errors, bend) ** 2) / max(float(shares @ (errors <= bend)), 1e-9) ** 2
