"""The report's figures of a dynamic model: its free run, its error by horizon, and its step response."""

import dataclasses
import functools

import numpy as np

from islands.models.model import Model
from islands.models.simulating import free_run_of
from islands.objectives.dynamic.reporting.account import METHODS
from islands.objectives.dynamic.reporting.baselines import Simulator, baselines_for
from islands.objectives.dynamic.rows import series_of
from islands.objectives.interface import Chart, Line
from islands.problem.task import Task
from operators.simulation.series import START_ROWS, Series

_MOST_POINTS = 3000
_ORIGINS, _LONGEST_HORIZON = 40, 1000
_MOST_INPUTS, _RESPONSE_ROWS = 6, 300
_STYLES = {"this model": "-", "persistence": ":", "a linear model": "--", "the static formula": "-."}


def _free_run(model: Model, series: Series, methods: dict[str, Simulator], part: str, time: str) -> Chart:
    """The lines break between runs."""
    every = len(series) // _MOST_POINTS + 1
    breaks = np.searchsorted(np.arange(0, len(series), every), series.runs[1:, 0])
    times, (low, high) = series.times[::every], np.nanquantile(series.measured, [0, 1])
    lines = [Line("measured", times, series.measured[::every], "k.")]
    for name, simulate in methods.items():
        values = simulate(series)[::every]
        values = np.where(np.abs(values - (low + high) / 2) < 2 * (high - low), values, np.nan)
        lines.append(Line(name, np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan), _STYLES[name]))
    caption = f"A free run over the {part} rows: after its first {START_ROWS} rows, a model sees only the inputs."
    return Chart("free-run", caption + " Gaps are closed." * (len(series.runs) > 1), time, model.target, lines, True)


def _by_horizon(series: Series, methods: dict[str, Simulator], part: str, time: str) -> list[Chart]:
    length = min(int(np.diff(series.runs).max()) // 2, _LONGEST_HORIZON)
    origins = np.flatnonzero(series.first_rows[length:] <= np.arange(len(series) - length))
    if length < 6 or not len(origins):
        return []
    origins = origins[np.unique(np.linspace(0, len(origins) - 1, _ORIGINS).astype(int))]
    windows = series.at((origins[:, None] + np.arange(length)).ravel(), length * np.arange(1, len(origins) + 1))
    horizons, lines = series.step * np.arange(1, length - windows.window + 1), []
    for name, simulate in methods.items():
        misses = (simulate(windows) - windows.measured).reshape(-1, length)[:, windows.window :]
        lines.append(Line(name, horizons, np.sqrt(np.nanmean(misses**2, axis=0)), _STYLES[name]))
    caption = f"The error by the time since the last measurement, over {len(origins)} starts in the {part} rows."
    return [Chart("error-by-horizon", caption, f"horizon{time.removeprefix('time')}", "RMSE", lines)]


def _step_response(model: Model, task: Task, time: str) -> list[Chart]:
    dynamics, names = model.chosen.equations_of_motion, list(model.chosen.variables.values())[:_MOST_INPUTS]
    slowest = max((mode.time_constant or 0.0 for mode in dynamics.modes), default=0.0) or 10 * dynamics.step
    times = np.linspace(0, 5 * slowest + max(dynamics.delays.values(), default=0.0), _RESPONSE_ROWS)
    usual, spreads, lines = np.median(task.train.inputs, axis=1), task.train.inputs.std(axis=1), []
    start = np.full(len(times), np.nan)
    start[0] = np.nanmean(task.train.measured) if dynamics.bounds == "integrator" else np.nan
    still = Series.ending_at(
        np.repeat(usual[:, None], len(times), axis=1), start, np.diff(times, append=0), np.array([len(times)])
    )
    for name in names:
        column, inputs = task.features.index(name), still.inputs.copy()
        change = float(f"{spreads[column]:.1g}") * (
            1 if usual[column] + spreads[column] <= model.ranges[name][1] else -1
        )
        inputs[column, 1:] += change
        after, before = (
            free_run_of(model.chosen, own, task.features) for own in (dataclasses.replace(still, inputs=inputs), still)
        )
        lines.append(Line(f"{name} {change:+g}", times, after - before))
    caption = "The response to a step in one input, with all inputs at their medians until then."
    return [Chart("step-response", caption, time, f"change of {model.target}", lines)] * bool(lines)


def charts_of(model: Model, task: Task) -> list[Chart]:
    part, rows = ("test", task.test) if np.isfinite(task.test.measured).any() else ("training", task.train)
    series, unit = series_of(rows, task), model.chosen.equations_of_motion.unit
    methods: dict[str, Simulator] = {"this model": functools.partial(free_run_of, model.chosen, features=task.features)}
    methods |= {METHODS[name]: own for name, own in baselines_for(task, model.static).items()} if model.static else {}
    time = f"time ({unit})" if unit else "time"
    return [
        _free_run(model, series, methods, part, time),
        *_by_horizon(series, methods, part, time),
        *_step_response(model, task, time),
    ]
