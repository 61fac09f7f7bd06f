"""Free runs of stored dynamic models, on arrays and on tables."""

import dataclasses
import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from islands.data.columns import numbers
from islands.data.series.timing import UNITS, in_runs, times_in
from islands.errors import IslandsError
from islands.models.model import Formula, Model
from operators.expressions.program import Array
from operators.simulation.series import START_ROWS, Series

log = logging.getLogger("islands")


def free_run_of(formula: Formula, series: Series, features: Sequence[str]) -> Array:
    """Return the output on each row, with NaN from where a run diverges."""
    return formula.equations_of_motion.system(formula.variables, features).run(series).output


def simulated(
    model: Model, inputs: Array, known: Array, runs: Array, times: Array, most_known: int = START_ROWS
) -> Array:
    """Return the chosen model's output for rows in order of time. `inputs` has a row for each of its variables.

    Each run begins from the values of `known` among its first rows, or else from the steady state. A row that lacks
    an input is bridged, unless it lies in a gap.
    """
    formula, dynamics, output = model.chosen, model.chosen.equations_of_motion, np.full(len(times), np.nan)
    columns, rows = (
        list(formula.variables.values()),
        np.flatnonzero(np.isfinite(inputs).all(axis=0) & np.isfinite(times)),
    )
    if not len(rows):
        return output
    series = Series.of(inputs[:, rows], known[rows], runs[rows], times[rows], dynamics.longest_step)
    is_early = np.arange(len(rows)) - series.first_rows < most_known
    series = dataclasses.replace(series, known=np.where(is_early, series.measured, np.nan))
    if unknown := np.count_nonzero(np.add.reduceat(np.isfinite(series.known), series.runs[:, 0]) == 0):
        if dynamics.bounds == "integrator":
            raise IslandsError(
                f"the model of {model.title} has no steady state, so each run needs its first measured value"
            )
        log.info(
            "%s: %d of %d runs have no first value, and begin in the steady state.",
            model.title,
            unknown,
            len(series.runs),
        )
    values = free_run_of(formula, series, columns)
    if (is_lost := ~np.isfinite(values)).any():
        low, high = np.reshape([model.ranges[name] for name in columns], (-1, 2)).T[:, :, None]
        clipped = free_run_of(formula, dataclasses.replace(series, inputs=series.inputs.clip(low, high)), columns)
        values = np.where(np.isin(series.first_rows, series.first_rows[is_lost]), clipped, values)
        log.warning(
            "%s: a run diverged, and was made again with the inputs kept within their training ranges.", model.title
        )
    output[rows] = values
    for place in np.flatnonzero((np.diff(rows) > 1) & (series.steps[:-1] > 0)):
        between = slice(rows[place] + 1, rows[place + 1])
        output[between] = np.interp(times[between], times[rows[place : place + 2]], values[place : place + 2])
    return np.where(np.isfinite(output), output, np.nan)


def simulated_table(model: Model, table: pd.DataFrame, moments: pd.Series | None, rows: Array, source: object) -> Array:
    """Return the output for the rows in that mask. The table has the inputs, the time, and perhaps the target."""
    dynamics = model.chosen.equations_of_motion
    times, is_seconds = times_in(table, dynamics.clock, moments, source)
    times = times / (UNITS[dynamics.unit] if is_seconds and dynamics.unit else 1)
    order, runs = in_runs(table, [dynamics.run_column], times, dynamics.clock is None, source)
    order, inputs = order[rows[order]], numbers(table, list(model.chosen.variables.values()), source)
    known = numbers(table, [model.target], source)[0] if model.target in table else np.full(len(table), np.nan)
    output = np.full(len(table), np.nan)
    output[order] = simulated(model, inputs[:, order], known[order], runs[order], times[order])
    return output[rows]
