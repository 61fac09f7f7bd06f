"""What a formula is measured against: the usual regressions on the same training rows, and the user's guesses."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from islands.analysis.learners import fitted_learner
from islands.problem.task import Task
from operators.expressions.program import Array
from operators.expressions.reference import evaluate
from operators.fitness.metrics import magnitude

Predictor = Callable[[Array], Array]  # takes one row per feature

BOOSTING, PERSISTENCE = "boosting", "persistence"
FIT_ROWS = 30_000
_CHUNK_ROWS = 20_000
_MOST_INTERACTING = 15  # features; with more, the quadratic has squares but no products


def _centred_fit(design: Array, target: Array) -> tuple[Array, Array, float, float]:
    """The coefficients, the terms' means and the target's mean, in the unit that comes last."""
    unit = magnitude(target)
    centre, mean = design.mean(axis=1, keepdims=True), np.mean(target / unit)
    scale = np.where(np.ptp(design, axis=1) > 0, design.std(axis=1), np.inf)
    coefficients = np.linalg.lstsq((design - centre).T / scale, target / unit - mean, rcond=1e-10)[0] / scale
    return coefficients, centre, float(mean), unit


def regression_coefficients(design: Array, target: Array) -> Array:
    """Fit a coefficient to each row of the design, and last the intercept."""
    coefficients, centre, mean, unit = _centred_fit(design, target)
    return np.append(coefficients, mean - coefficients @ centre) * unit


def regression_terms(task: Task, method: str, symbols: Sequence[str]) -> list[str]:
    """Write out the terms of a regression of `fit_baselines`, without those that are idle on the training rows."""
    ranges = {symbol: ends for symbol, ends in zip(symbols, task.train.ranges.tolist()) if ends[0] < ends[1]}
    if method == "logarithmic":
        shifts = {symbol: 0.0 if low > 0 else 1 - low for symbol, (low, _) in ranges.items()}
        return [f"log({symbol} + {shift:.15g})" if shift else f"log({symbol})" for symbol, shift in shifts.items()]
    if method == "linear":
        return list(ranges)
    switches = [symbols[column] for column in task.train.switches]  # which are their own squares
    pairs = itertools.combinations(ranges, 2) if len(symbols) <= _MOST_INTERACTING else ()
    return [*ranges, *(f"{symbol}**2" for symbol in ranges if symbol not in switches), *map("*".join, pairs)]


def _least_squares(inputs: Array, target: Array, terms: Callable[[Array], Array]) -> Predictor:
    coefficients, centre, mean, unit = _centred_fit(terms(inputs), target)

    def predict(rows: Array) -> Array:
        chunks = np.array_split(rows, rows.shape[1] // _CHUNK_ROWS + 1, axis=1)
        return np.concatenate([(coefficients @ (terms(chunk) - centre) + mean) * unit for chunk in chunks])

    return predict


def fit_baselines(task: Task, learners: Sequence[str] = ()) -> dict[str, Predictor]:
    inputs, target, *_ = task.rows(FIT_ROWS)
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

    def by_learner(learner: Any, rows: Array) -> Array:
        return learner.predict(linear(rows).T) if rows.shape[1] else np.empty(0)

    predictors = {terms.__name__: _least_squares(inputs, target, terms) for terms in (linear, quadratic, logarithmic)}
    for rival, guess in zip(task.priors.rivals, task.priors.guesses):
        predictors[rival.baseline] = functools.partial(evaluate, guess)
    if task.past:
        predictors[PERSISTENCE] = lambda rows: rows[task.features.index(task.past[0])]
    for name in learners:
        predictors[name] = functools.partial(by_learner, fitted_learner(name, linear(task.train.inputs), task))
    return predictors
