"""A task's rows as series: all of them, or as many as a search can afford."""

import numpy as np

from islands.problem.observations import Observations
from islands.problem.task import Task
from operators.simulation.series import Series, longest_step

MOST_SEARCHED_ROWS = 6000
_STRETCHES = 4
_MOST_CHANGE = 0.1  # of the target's spread, over the rows that are merged into one


def gap_of(task: Task) -> float:
    assert task.train.clock is not None
    return longest_step(*task.train.clock)


def series_of(rows: Observations, task: Task) -> Series:
    assert rows.clock is not None
    return Series.of(rows.inputs, rows.measured, rows.clock[0], rows.clock[1], gap_of(task))


def _merged(series: Series, count: int) -> Series:
    """Every so many rows, each with the inputs' means until the next."""
    firsts = np.flatnonzero((np.arange(len(series)) - series.first_rows) % count == 0)
    inputs = np.add.reduceat(series.inputs, firsts, axis=1) / np.diff(firsts, append=len(series))
    ends = np.searchsorted(firsts, series.runs[:, 1])
    return Series.ending_at(inputs, series.measured[firsts], np.add.reduceat(series.steps, firsts), ends)


def searched_series(series: Series) -> Series:
    """A long log is thinned as far as its target is smooth. If it is still too long, a few stretches stand for it."""

    def change(rows: int) -> float:
        differences = series.measured[rows:] - series.measured[:-rows]
        return float(np.nanmean(differences**2)) if np.isfinite(differences).any() else np.inf

    count = -(-len(series) // MOST_SEARCHED_ROWS)
    while count > 1 and not change(count) - change(1) < (_MOST_CHANGE * series.spread) ** 2:
        count = 3 * count // 4
    series = _merged(series, count) if count > 1 else series
    if len(series) <= MOST_SEARCHED_ROWS:
        return series
    length = MOST_SEARCHED_ROWS // _STRETCHES
    firsts = np.linspace(0, len(series) - length, _STRETCHES).astype(int)
    return series.at((firsts[:, None] + np.arange(length)).ravel())
