"""Each input's share of the variation of a formula: Shapley effects (Owen 2014; Song, Nelson and Staum 2016).

What correlated inputs explain together is divided between them, so the shares add up to 1. The inputs' dependence is
modelled by a Gaussian copula, which keeps each one's own distribution and their rank correlations.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from islands.models.model import Model
from islands.problem.task import Task
from operators.expressions.program import Array

_DESCRIBED_ROWS = 2000
_MOST_ORDERS = 24
_POINTS = 60_000  # at which the formula is evaluated
_LEAST_DRAWS, _MOST_DRAWS = 32, 4096  # for each order of the inputs


def shapley_effects(function: Callable[[Array], Array], inputs: Array, points: int = _POINTS) -> Array:
    """Return a share for each row of `inputs`. The function gives one or more rows of values."""
    from scipy.special import ndtr, ndtri

    (count, rows), rng = inputs.shape, np.random.default_rng(0)
    scores = ndtri(pd.DataFrame(inputs.T).rank().to_numpy().T / (rows + 1))
    correlations = np.nan_to_num(np.corrcoef(scores)) * (1 - np.eye(count)) * (1 - 1e-9) + np.eye(count)
    drawn = [rng.permutation(count) for _ in range(_MOST_ORDERS // 2)]
    is_few = math.factorial(count) <= _MOST_ORDERS
    orders = list(map(np.array, itertools.permutations(range(count)))) if is_few else [*drawn, *np.flip(drawn, 1)]
    draws = int(np.clip(points // (len(orders) * (count + 1)), _LEAST_DRAWS, _MOST_DRAWS))
    usual, levels, effects = np.atleast_2d(function(inputs)), np.sort(inputs, axis=1), np.zeros(count)
    low, high = np.nanmin(usual), np.nanmax(usual)
    for order in orders:
        # Version k keeps the first k inputs of the first draw, and draws the others afresh, given those.
        first, second = rng.normal(size=(2, count, 1, draws))
        noise = np.where(np.arange(count)[:, None, None] < np.arange(count + 1)[:, None], first, second)
        normal = np.linalg.cholesky(correlations[np.ix_(order, order)]) @ noise.reshape(count, -1)
        places = np.minimum((ndtr(normal) * rows).astype(int), rows - 1)[np.argsort(order)]
        values = np.atleast_2d(function(np.take_along_axis(levels, places, axis=1)))
        values = (values.clip(low, high).reshape(len(usual), count + 1, draws) - low) / (high - low or 1.0)
        unexplained = np.nanmean((values - values[:, -1:]) ** 2, axis=(0, 2))
        effects[order] -= np.nan_to_num(np.diff(unexplained))
    effects = np.maximum(effects, 0)
    return effects / effects.sum() if effects.any() else effects


def importance_of(model: Model, task: Task, models: int = 1) -> dict[str, float]:
    """Return each input's share, the largest first. So many `models` share the work."""
    formula, used = model.chosen, list(model.chosen.variables.values())
    inputs = task.train.inputs[[task.features.index(name) for name in used]][:, task.sample(_DESCRIBED_ROWS)]
    function = formula.probabilities if model.classes else formula.evaluate
    with np.errstate(all="ignore"):
        points = int(_POINTS / max(models / 4, 1))
        shares = (
            shapley_effects(lambda rows: function(rows, used), inputs, points) if len(used) > 1 else [1.0] * len(used)
        )
    found = dict.fromkeys(task.features, 0.0) | dict(zip(used, map(float, shares)))
    return dict(sorted(found.items(), key=lambda pair: -pair[1]))
