"""A run's rows, with the columns that its form calls for and the time constants that they need."""

import functools
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from islands.analysis.serial_errors import has_serial_errors
from islands.analysis.time_constant_fit import InputsAt, Range, TimeConstantFit, fit_time_constants
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset, prepare, routing_of
from islands.data.form_columns import FormColumns, time_constants_in
from islands.data.formulas import refuse_row_calls
from islands.data.loading import load_with_form_columns
from islands.data.recipes.derivation import Prepared
from islands.data.recipes.recipe import Recipe
from islands.data.splits import CHRONOLOGICAL, FILE, MOMENT
from islands.errors import IslandsError
from islands.models.model import Constant
from islands.models.time_constants import TimeConstants
from islands.objectives.registry import objective_of
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from islands.published.asking import with_catalogues_read, with_model_for_table
from operators.expressions.program import Array

log = logging.getLogger("islands")

_SHORTEST = 0.1  # of a step: a row then keeps next to nothing of the one before


@contextmanager
def _quietly() -> Iterator[None]:
    """The files are read more than once, and their notes should be given once."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


def _step_of(recipe: Recipe | None) -> float | None:
    """The shortest between the file's rows, in seconds. None for a table without dates."""
    if recipe is None or recipe.step is None:
        return None
    return min([recipe.step, *recipe.steps.values()])


def _ranges(names: Sequence[str], config: RunConfig, rows: pd.DataFrame, step: float | None) -> list[Range]:
    """By default, from a small part of a step to the length of the training rows."""
    is_dated, unit = step is not None and MOMENT in rows, step or 1.0
    longest = np.ptp(rows[MOMENT].to_numpy()) / np.timedelta64(1, "s") if is_dated else np.ptp(rows.index) * unit
    ranges = []
    for number, name in enumerate(names, 1):
        start, limits = config.start.get(name), config.limit.get(name, (None, None))
        for setting, value in (("start", start), ("limit", limits[1])):
            if value is not None and value <= 0:
                raise IslandsError(f"{setting}: the time constant {name} must be above 0")
        least = max(limits[0] or 0.0, 0.0)
        given = list(filter(None, (start, least, limits[1])))
        low, high = least or min([_SHORTEST * unit, *given]), limits[1] or max([longest, unit, *given])
        # Two that started alike would make the same column.
        ranges.append(Range(low, high, start or low * (high / low) ** (number / (len(names) + 1)), limits))
    return ranges


def _inputs_by_time_constants(
    tasks: Sequence[Task], groups: dict[str | None, Dataset], prepared: Prepared, columns: FormColumns, is_time: bool
) -> InputsAt:
    """A column is worked out over all the rows of the log, and the tasks take their training rows from it."""
    places = [prepared.table.index.get_indexer(groups[task.group].train.index) for task in tasks]
    work_out = functools.lru_cache(2 * len(columns.calls))(prepared.work_out)

    def inputs_at(lengths: Array) -> list[Array]:
        inputs = [task.train.inputs.copy() for task in tasks]
        for name, text in columns.definitions(dict(zip(columns.time_constants, lengths)), is_time).items():
            for own, task, rows in zip(inputs, tasks, places):
                own[task.features.index(name)] = work_out(text)[rows]
        return inputs

    return inputs_at


def _as_stored(names: Sequence[str], fit: TimeConstantFit, unit: str, is_common: bool) -> TimeConstants:
    constants = [
        Constant(name=f"{name} ({unit})", value=value, standard_error=error, is_common=is_common)
        for name, value, error in zip(names, fit.values, fit.errors)
    ]
    return TimeConstants(constants=constants, added_errors=fit.added_errors)


def _warn_of_doubts(names: Sequence[str], fit: TimeConstantFit, ranges: Sequence[Range], unit: str) -> None:
    for name, value, error, within in zip(names, fit.values, fit.errors, ranges):
        if value in within.limits and within.low < within.high:
            log.warning("The time constant %s is at its limit, %g %s.", name, value, unit)
        elif error is None and within.low < within.high:
            log.warning(
                "The rows do not determine the time constant %s, which was looked for from %g to %g %s. It is left at "
                "%g %s.",
                *(name, within.low, within.high, unit, value, unit),
            )


def _with_time_constants(config: RunConfig) -> tuple[RunConfig, Dataset, TimeConstants]:
    """The rows are split with time constants of one step, so that the test rows are set aside before any fit."""
    if config.seasons == "auto":
        raise IslandsError("--seasons auto cannot go with a fitted time constant. Give the seasons, or a duration.")
    with _quietly():
        _, prepared, columns = load_with_form_columns(config)
    names, step = columns.time_constants, _step_of(prepared.recipe)
    is_time, unit = step is not None, "rows" if step is None else "s"
    first, trial = prepare(
        columns.put_into(config, dict.fromkeys(names, step or 1.0), is_time), None, has_serial_errors
    )
    tasks = [task for task in tasks_of(trial, first) if task.fold is None]
    ranges = _ranges(names, config, trial.train, step)
    log.info("Fitting the time constant%s %s.", "s" if len(names) > 1 else "", ", ".join(names))
    inputs_at = _inputs_by_time_constants(tasks, trial.groups(routing_of(first)), prepared, columns, is_time)
    fit = fit_time_constants(tasks, first, inputs_at, ranges)
    _warn_of_doubts(names, fit, ranges, unit)
    if config.folds or config.leave_out:
        log.warning("The folds share time constants that were fitted to all training rows, which flatters them a bit.")
    with _quietly():
        config = columns.put_into(config, dict(zip(names, fit.values)), is_time)
        config, dataset = prepare(config, None, lambda *_: trial.split == CHRONOLOGICAL)
    if dataset.split != FILE and dataset.test.index.isin(trial.train.index).any():
        raise IslandsError("form: which rows have a value depends on the time constant. Give a duration in its place.")
    return config, dataset, _as_stored(names, fit, unit, tasks[0].group is not None)


def _is_log(dataset: Dataset, config: RunConfig) -> bool:
    """Only the table shows whether its target is classes."""
    return objective_of(config).is_log(dataset, config)


def prepare_run(config: RunConfig, table: pd.DataFrame | None) -> tuple[RunConfig, Dataset, TimeConstants]:
    """The settings come back as from `prepare`, with the form's calls among the derived columns."""
    if table is not None:  # the estimator's, whose predictions derive nothing
        refuse_row_calls(config.form or "", "form", config.own_primitives)
    typed = config = with_catalogues_read(config)
    if config.model and config.form:
        raise IslandsError("give a published model or a form, not both")
    if time_constants_in(config) and config.dynamic:
        raise IslandsError("form: with --dynamic, write a lag as a state of its own, as in dx/dt = (G - x)/tau")
    if time_constants_in(config):
        config, dataset, time_constants = _with_time_constants(config)
    else:
        config, dataset = prepare(config, table, _is_log, with_model_for_table)
        time_constants = TimeConstants()
    if added := [f"{name} = {text}" for name, text in config.derive.items() if name not in typed.derive]:
        log.info("The form is %s, with %s.", config.form, " and ".join(added))
    return config, dataset, time_constants
