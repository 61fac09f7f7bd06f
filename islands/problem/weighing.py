"""How much each training row counts, and under which loss."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.config import plug_ins
from islands.config.settings import Settings
from islands.errors import IslandsError
from operators.expressions.program import Array
from operators.fitting.losses import AnyLoss, Pinball, Quantile, RobustLoss, RowLoss, Yardstick


@dataclass(frozen=True, eq=False)
class Weighing:
    """The loss is the mean of weight * loss(residual / uncertainty)."""

    weights: Array | None = None
    uncertainty: Array | None = None
    robust: type[RobustLoss] | None = None
    huber_delta: float | None = None
    yardstick: Yardstick | None = None  # of a loss that sees the values themselves
    origins: Array | None = (
        None  # for a form's hole: the target's own values, and the sign of the hole's effect on each
    )

    @property
    def is_plain(self) -> bool:
        return self.weights is None and self.uncertainty is None and self.robust is None and self.yardstick is None

    def of_rows(self, chosen: Any) -> "Weighing":
        weights, uncertainty = (None if each is None else each[chosen] for each in (self.weights, self.uncertainty))
        origins = None if self.origins is None else self.origins[:, chosen]
        return dataclasses.replace(self, weights=weights, uncertainty=uncertainty, origins=origins)

    def through(self, slopes: Array, measured: Array) -> "Weighing":
        """For a quantity that moves the target by these slopes."""
        uncertainty = (1.0 if self.uncertainty is None else self.uncertainty) / np.abs(slopes)
        return dataclasses.replace(self, uncertainty=uncertainty, origins=np.array([measured, np.sign(slopes)]))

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
        if self.yardstick is not None:
            values, signs = (measured, np.ones(len(measured))) if self.origins is None else self.origins
            units = signs * spread / self.typical_uncertainty
            return AnyLoss(self._row_weights(measured), yardstick=self.yardstick, measured=values, units=units)
        delta = self.huber_delta and self.huber_delta * self.typical_uncertainty / spread
        return None if self.robust is None else self.robust(self._row_weights(measured), delta)


def _losses(name: str, function: RowLoss, measured: Array, predicted: Array | float) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.asarray(function(measured.copy(), np.full(len(measured), predicted)), float)
    except Exception as error:  # the user's function may raise anything
        raise IslandsError(f"the loss {name} failed on (y, predicted): {type(error).__name__}: {error}") from None


def _refuse_unless_it_grows(name: str, function: RowLoss, measured: Array) -> None:
    """To either side of a perfect prediction. Otherwise the search would be paid for being wrong."""
    perfect = _losses(name, function, measured, measured)
    for side, predicted in (("high", measured.max()), ("low", measured.min())):
        with np.errstate(all="ignore"):
            growth = _losses(name, function, measured, predicted) - perfect
        growth = growth[np.isfinite(growth) & (measured != predicted)]
        # A smoothed loss may dip a little beside 0.
        if len(growth) and -growth[growth < 0].sum() >= 0.1 * growth[growth > 0].sum():
            raise IslandsError(
                f"the loss {name} does not grow when predictions are too {side}. It must be least where the "
                "prediction equals the measurement, as (y - predicted)**2 and abs(y - predicted) are."
            )


def _checked(name: str, function: RowLoss, measured: Array) -> RowLoss:
    losses = _losses(name, function, measured, measured.mean())
    if losses.shape != measured.shape or not np.isfinite(losses).all():
        raise IslandsError(f"the loss {name} must give a finite number for each row when the mean is predicted")
    _refuse_unless_it_grows(name, function, measured)
    return function


def weighing_for(
    settings: Settings, target: str, measured: Array, weights: Array | None, uncertainty: Array | None
) -> Weighing:
    """Weights and uncertainties must be above 0."""
    loss = settings.loss_class
    if loss is Quantile or ":" in settings.loss:
        if uncertainty is not None:
            raise IslandsError(f"give an uncertainty or the loss {settings.loss}, not both")
        function = Pinball(settings.quantile or 0.5) if loss is Quantile else plug_ins.function_named(settings.loss)
        return Weighing(weights, yardstick=Yardstick.of(_checked(settings.loss, function, measured), measured))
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
