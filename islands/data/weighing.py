"""How much each training row counts, and under which loss."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.errors import IslandsError
from islands.runs.config import Settings
from operators.losses import RobustLoss
from operators.program import Array


@dataclass(frozen=True, eq=False)
class Weighing:
    """The loss is the mean of weight * loss(residual / uncertainty)."""

    weights: Array | None = None
    uncertainty: Array | None = None
    robust: str | None = None
    huber_delta: float | None = None

    @property
    def is_plain(self) -> bool:
        return self.weights is None and self.uncertainty is None and self.robust is None

    def of_rows(self, chosen: Any) -> "Weighing":
        weights, uncertainty = (None if each is None else each[chosen] for each in (self.weights, self.uncertainty))
        return dataclasses.replace(self, weights=weights, uncertainty=uncertainty)

    def through(self, slopes: Array) -> "Weighing":
        """For a quantity that moves the target by these slopes."""
        return dataclasses.replace(
            self, uncertainty=(1.0 if self.uncertainty is None else self.uncertainty) / np.abs(slopes)
        )

    def _row_weights(self, measured: Array) -> Array:
        return np.ones(len(measured)) if self.weights is None else self.weights / self.weights.max()

    def shares(self, measured: Array) -> Array:
        """Each row's weight in least squares; they add up to 1."""
        shares = self._row_weights(measured)
        if self.uncertainty is not None:
            shares = shares * (self.uncertainty.min() / self.uncertainty) ** 2
        return shares / shares.sum()

    @property
    def typical_uncertainty(self) -> float:
        if self.uncertainty is None:
            return 1.0
        least = float(self.uncertainty.min())
        return least / float(np.sqrt(np.average((least / self.uncertainty) ** 2, weights=self.weights)))

    def loss(self, measured: Array, spread: float) -> RobustLoss | None:
        """For residuals in units of `spread`."""
        delta = self.huber_delta and self.huber_delta * self.typical_uncertainty / spread
        return None if self.robust is None else RobustLoss(self.robust, self._row_weights(measured), delta)


def weighing_for(
    settings: Settings, target: str, measured: Array, weights: Array | None, uncertainty: Array | None
) -> Weighing:
    """Weights and uncertainties must be above 0."""
    if settings.loss == "relative":
        if uncertainty is not None:
            raise IslandsError("give an uncertainty or the relative loss, not both")
        if zeros := np.count_nonzero(measured == 0):
            raise IslandsError(
                f"the relative loss divides by {target}, which is 0 in {zeros} rows. Leave them out, as --where can."
            )
        uncertainty = np.abs(measured)
    return Weighing(
        weights, uncertainty, settings.loss if settings.loss in ("absolute", "huber") else None, settings.huber_delta
    )
