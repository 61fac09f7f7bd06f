"""How much each training row counts, and under which loss."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.config.settings import Settings
from islands.errors import IslandsError
from operators.expressions.program import Array
from operators.fitting.losses import RobustLoss


@dataclass(frozen=True, eq=False)
class Weighing:
    """The loss is the mean of weight * loss(residual / uncertainty)."""

    weights: Array | None = None
    uncertainty: Array | None = None
    robust: type[RobustLoss] | None = None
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

    def robust_loss(self, measured: Array, spread: float) -> RobustLoss | None:
        """For residuals in units of `spread`."""
        delta = self.huber_delta and self.huber_delta * self.typical_uncertainty / spread
        return None if self.robust is None else self.robust(self._row_weights(measured), delta)


def weighing_for(
    settings: Settings, target: str, measured: Array, weights: Array | None, uncertainty: Array | None
) -> Weighing:
    """Weights and uncertainties must be above 0."""
    loss = settings.loss_class
    if (divisors := loss.divisors(measured)) is not None:
        if uncertainty is not None:
            raise IslandsError(f"give an uncertainty or the {settings.loss} loss, not both")
        if zeros := np.count_nonzero(divisors == 0):
            raise IslandsError(
                f"the {settings.loss} loss divides by {target}, which is 0 in {zeros} rows. "
                "Leave them out, as --where can."
            )
        uncertainty = divisors
    return Weighing(weights, uncertainty, loss if issubclass(loss, RobustLoss) else None, settings.huber_delta)
