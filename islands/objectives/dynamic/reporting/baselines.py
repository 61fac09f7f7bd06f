"""What a free run is measured against: persistence, a linear dynamic model, and a formula without memory."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from islands.analysis.pilot import pilot_search
from islands.data.symbols import symbols_for
from islands.models.model import Formula
from islands.objectives.breeding.trees import constant
from islands.objectives.dynamic.rows import series_of
from islands.problem.finds import in_user_units
from islands.problem.observations import Observations
from islands.problem.task import Task
from migration.archive import knees_of
from operators.expressions.program import Array
from operators.simulation.series import Series

PERSISTENCE, LINEAR, STATIC = "persistence", "linear", "static"
_ORDERS, _DELAYS = (1, 2, 3), (0, 1, 2, 3)
_MOST_ROWS, _MOST_INPUTS = 20_000, 30

Simulator = Callable[[Series], Array]


def persistence(series: Series) -> Array:
    """Return the last of the values from which each run began."""
    return pd.Series(series.known).groupby(series.first_rows).ffill().ffill().bfill().to_numpy()


def _shifted(values: Array, series: Series, rows: int) -> Array:
    return values[..., np.maximum(np.arange(len(series)) - rows, series.first_rows)]


class _Arx(NamedTuple):
    """The output is a weighted sum of its own last values and of the inputs' (Ljung 1999). It counts in rows."""

    order: int
    delay: int
    weights: Array = np.empty(0)

    def _inputs(self, series: Series) -> Array:
        lags = range(self.delay, self.delay + self.order + 1)
        return np.vstack([np.ones(len(series)), *(_shifted(series.inputs[:_MOST_INPUTS], series, lag) for lag in lags)])

    def fitted(self, series: Series) -> "_Arx":
        past = [_shifted(series.measured, series, lag) for lag in range(1, self.order + 1)]
        design, is_late = (
            np.vstack([*past, self._inputs(series)]),
            np.arange(len(series)) - series.first_rows >= self.order,
        )
        rows = is_late & series.is_measured & np.isfinite(design).all(axis=0)
        sizes = np.linalg.norm(design[:, rows], axis=1) + 1e-300
        return self._replace(
            weights=np.linalg.lstsq(design[:, rows].T / sizes, series.measured[rows], rcond=1e-9)[0] / sizes
        )

    def simulate(self, series: Series) -> Array:
        from scipy.signal import lfilter, lfiltic

        output, drive = persistence(series).copy(), self.weights[self.order :] @ self._inputs(series)
        feedback = np.append(1.0, -self.weights[: self.order])
        for first, end in series.runs:
            begin = first + 1 + np.flatnonzero(np.isfinite(series.known[first:end])).max(initial=0)
            past = output[np.maximum(np.arange(begin - 1, begin - 1 - self.order, -1), first)]
            if begin < end:
                output[begin:end] = lfilter([1.0], feedback, drive[begin:end], zi=lfiltic([1.0], feedback, past))[0]
        return output


def linear_model(series: Series) -> Simulator:
    """Return the ARX model whose order and delay give the best free run on the last third of these rows."""
    series = series.at(np.arange(max(len(series) - _MOST_ROWS, 0), len(series)))
    early, late = map(series.at, np.split(np.arange(len(series)), [2 * len(series) // 3]))

    def error(model: _Arx) -> float:
        is_stable = np.abs(np.roots(np.append(1.0, -model.fitted(series).weights[: model.order]))).max(initial=0) < 1
        total = float(np.sum((model.fitted(early).simulate(late) - late.measured)[late.is_judged] ** 2))
        return total if is_stable and total < math.inf else math.inf

    with np.errstate(all="ignore"):
        return min(itertools.starmap(_Arx, itertools.product(_ORDERS, _DELAYS)), key=error).fitted(series).simulate


def static_formula(task: Task) -> Formula:
    """Return what a short search finds for the target as a function of the present inputs alone."""
    from islands.polishing.printing import printed_as_typed
    from operators.expressions.printing import in_printed_order

    rows = task.train.at(series_of(task.train, task).is_measured)
    own = Task(
        task.target, task.features, plain := Observations(rows.inputs, rows.measured), plain.at(slice(0)), (0, 0)
    )
    nodes = constant(float(rows.measured.mean()))
    if task.features and (front := pilot_search([own], islands=3).archives[0].front):
        nodes = in_printed_order(in_user_units(own, knees_of(front, len(rows))[0].nodes))
    return printed_as_typed(nodes, own, symbols_for(task.features), None)


def baselines_for(task: Task, static: Formula) -> dict[str, Simulator]:
    return {
        PERSISTENCE: persistence,
        LINEAR: linear_model(series_of(task.train, task)),
        STATIC: lambda series: static.evaluate(series.inputs, task.features),
    }
