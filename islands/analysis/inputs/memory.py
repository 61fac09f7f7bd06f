"""Whether a static formula's errors follow the inputs' past, as they do when the target stores heat or charge."""

import numpy as np
import pandas as pd

from islands.models.model import Model
from islands.problem.task import Task
from operators.expressions.program import Array

_LEAST_ROWS, _MOST_ROWS, _MOST_INPUTS = 60, 20_000, 8
_LEAST_SHARE = 0.3  # of the squared error, in each half of the rows, with the weights of the other half
_LEAST_ERROR = 1e-6  # of the variance; less is a smooth function's misfit


def _error_left(terms: Array, errors: Array, fitted: Array, tested: Array) -> float:
    weights = np.linalg.lstsq(terms[fitted], errors[fitted], rcond=1e-3)[0]
    return float(np.mean((errors[tested] - terms[tested] @ weights) ** 2))


def share_explained_by_past(task: Task, model: Model) -> float | None:
    """Return the share of the squared error that lagged inputs would remove, if that is large."""
    if len(task.train) < _LEAST_ROWS or task.past or task.fold is not None:
        return None
    rows = task.train.at(np.argsort(task.train.places)[-_MOST_ROWS:])
    predicted = model.chosen.evaluate(rows.inputs, task.features)
    with np.errstate(all="ignore"):
        errors = (rows.measured - predicted) / task.spread
        if (
            not _LEAST_ERROR < np.mean(errors**2) < np.inf
            or np.corrcoef(rows.measured[1:], rows.measured[:-1])[0, 1] < 0.5
        ):
            return None
        drivers = pd.DataFrame(np.vstack([predicted, rows.inputs[:_MOST_INPUTS]]).T)
        drivers = ((drivers - drivers.mean()) / drivers.std()).fillna(0.0)
    # A sorted table's inputs rise steadily, so their past only stands for their present.
    drivers, best = drivers.loc[:, (drivers.diff() > 0).any() & (drivers.diff() < 0).any()], 0.0
    present = drivers.assign(constant=1.0).to_numpy()
    halves = np.array_split(np.arange(len(rows)), 2)
    for span in np.geomspace(1, len(rows) / 6, 8) if drivers.shape[1] else ():
        lags = (drivers.shift().bfill().ewm(alpha=1 / span, adjust=False).mean() - drivers).to_numpy()
        shares = []
        for fitted, tested in (halves, halves[::-1]):
            before, after = (_error_left(terms, errors, fitted, tested) for terms in (present, np.c_[present, lags]))
            shares.append(1 - after / min(before, np.mean(errors[tested] ** 2)))
        best = max(best, min(shares))
    return float(best) if best > _LEAST_SHARE else None
