"""What a formula is measured against: the usual regressions on the same training rows, and the user's guesses."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from islands.problem.task import Task
from operators.expressions.program import Array
from operators.expressions.reference import evaluate
from operators.fitness.metrics import magnitude

Predictor = Callable[[Array], Array]  # takes one row per feature

_FIT_ROWS = 30_000
_CHUNK_ROWS = 20_000
_MOST_INTERACTING = 15  # features; with more, the quadratic has squares but no products


def _least_squares(inputs: Array, target: Array, terms: Callable[[Array], Array]) -> Predictor:
    design, unit = terms(inputs), magnitude(target)
    centre, mean = design.mean(axis=1, keepdims=True), np.mean(target / unit)
    scale = np.where(np.ptp(design, axis=1) > 0, design.std(axis=1), np.inf)
    coefficients = np.linalg.lstsq((design - centre).T / scale, target / unit - mean, rcond=1e-10)[0] / scale

    def predict(rows: Array) -> Array:
        chunks = np.array_split(rows, rows.shape[1] // _CHUNK_ROWS + 1, axis=1)
        return np.concatenate([(coefficients @ (terms(chunk) - centre) + mean) * unit for chunk in chunks])

    return predict


def fit_baselines(task: Task, boosting: bool) -> dict[str, Predictor]:
    inputs, target, *_ = task.rows(_FIT_ROWS)
    low, high = task.train.ranges.T[:, :, None]
    width = np.where(high > low, high / 2 - low / 2, 1.0)

    def linear(rows: Array) -> Array:
        return (rows / 2 - low / 2) / width - 0.5

    def quadratic(rows: Array) -> Array:
        scaled = linear(rows)
        pairs = itertools.combinations(scaled, 2) if len(scaled) <= _MOST_INTERACTING else ()
        return np.vstack([scaled, scaled**2, *(first * second for first, second in pairs)])

    def logarithmic(rows: Array) -> Array:
        """log(x) for a positive input, and log(1 + x - lowest) for any other."""
        return np.log(np.where(low > 0, np.maximum(rows, low * 1e-3), np.maximum(rows - low + 1, 1e-3)))

    predictors = {terms.__name__: _least_squares(inputs, target, terms) for terms in (linear, quadratic, logarithmic)}
    for rival, guess in zip(task.priors.rivals, task.priors.guesses):
        predictors[rival.baseline] = functools.partial(evaluate, guess)
    if boosting:
        from sklearn.ensemble import HistGradientBoostingRegressor

        trees = HistGradientBoostingRegressor(min_samples_leaf=5, random_state=0).fit(
            linear(task.train.inputs).T, task.train.measured
        )
        predictors["boosting"] = lambda rows: trees.predict(linear(rows).T) if rows.shape[1] else np.empty(0)
    return predictors
