"""Each row's time and run, for a dynamic model: from dates, from a column of numbers, or from a fixed step."""

import logging
import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.config.tables import seconds_in
from islands.data.columns import kind_of, labels, numbers, origin_of, require_columns
from islands.data.formulas import columns_mentioned
from islands.data.leaving_out import features_beside_labels
from islands.data.recipes.derivation import Prepared
from islands.data.recipes.recipe import FILE
from islands.data.series.equations import equations_in
from islands.data.symbols import column_called, symbols_for
from islands.errors import IslandsError
from operators.expressions.program import Array

log = logging.getLogger("islands")

RUN, SECONDS, TIME = "(run)", "(seconds)", "(time)"  # columns of a data set; the last is in the user's own unit
UNITS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
LEAST_ROWS = 20
_TIME_NAME = re.compile(
    r"(t|(?i:time|elapsed|elapsed_time|timestamp))(_(?P<unit>\w+))?|(?i:seconds|minutes|hours|days)"
)
_UNIT_WORDS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?", "d": "d|days?", "ms": "ms"}
_LEAST_STEPS = 1 / 3  # of a unit, in the usual step


def _fixed_step(step: str) -> tuple[float, bool] | None:
    """Its length, and whether that is in seconds. None if the text is no length, and so names a column."""
    if (seconds := seconds_in(step)) is not None:
        return seconds, True
    with suppress(ValueError):
        return float(step), False
    return None


def step_column(step: str | None) -> str | None:
    return None if step is None or _fixed_step(step) else step


def _holds_time(table: pd.DataFrame, name: str, source: str) -> bool:
    if kind_of(table, name) not in ("number", "time") or name in table.attrs.get("problems", {}):
        return False
    is_named = kind_of(table, name) == "time" or _TIME_NAME.fullmatch(symbols_for([name])[0].rstrip("_"))
    return bool(is_named and np.mean(np.diff(times_in(table, name, None, source)[0]) > 0) > 0.75)


def with_step(config: RunConfig, prepared: Prepared) -> RunConfig:
    """Return the settings with the full name of the column of time, if it is not the dates that give that."""
    table, step = prepared.table, config.step
    if step is not None and (fixed := _fixed_step(step)):
        if not 0 < fixed[0] < math.inf:
            raise IslandsError(f"the step between rows must be above 0, not {step}")
        return config
    if step is not None:
        require_columns(table, [step := column_called(step, table.columns)], config.data)
        if kind_of(table, step) == "date":
            raise IslandsError(f"{step!r} holds dates. Name it with --date, and leave --step out.")
    elif prepared.times is None:
        if prepared.dates_problem:
            raise IslandsError(f"--dynamic needs each row's time. {prepared.dates_problem}")
        others = (str(name) for name in table.columns if name not in config.target)
        if (step := next((name for name in others if _holds_time(table, name, config.data)), None)) is None:
            raise IslandsError(
                f"--dynamic needs each row's time, and {config.data} shows none. Give --date COL for dates, "
                "--step COL for a column of numbers, or the time between rows, as in --step 10s."
            )
        log.info("The time is taken from %r.", step)
    return config.model_copy(update={"step": step})


def times_in(table: pd.DataFrame, step: str | None, moments: pd.Series | None, source: object) -> tuple[Array, bool]:
    """Return each row's time, and whether it is in seconds. With a fixed step, rows that were left out count."""
    if step is None:
        if moments is None:
            raise IslandsError(f"{source} has no dates, which the model needs for its steps")
        return ((moments - moments.min()) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan), True
    if fixed := _fixed_step(step):
        is_numbered = table.index.dtype.kind == "i" and len(table) > 1 and (np.diff(table.index) > 0).all()
        places = (table.index - table.index[0]) / np.diff(table.index).min() if is_numbered else np.arange(len(table))
        return np.asarray(places, float) * fixed[0], fixed[1]
    require_columns(table, [step], source)
    if kind_of(table, step) == "time":
        return 3600 * numbers(table, [f"hour({step})"], source)[0], True
    return numbers(table, [step], source)[0], False


def in_runs(
    table: pd.DataFrame, columns: Sequence[str | None], times: Array, is_dated: bool, source: object
) -> tuple[Array, Array]:
    """Return the order in which to simulate the rows, and each row's run. Only dates are sorted."""
    keys = [labels(table, name, source).fillna("").to_numpy(str) for name in (*columns, FILE) if name and name in table]
    order = np.argsort(times, kind="stable") if is_dated else np.arange(len(table))
    runs = np.zeros(len(table), int)
    if keys:
        runs[order] = pd.MultiIndex.from_arrays([key[order] for key in keys]).factorize()[0]
    return order[np.argsort(runs[order], kind="stable")], runs


def with_clock(rows: pd.DataFrame, prepared: Prepared, config: RunConfig, source: str) -> pd.DataFrame:
    """Return the rows that have a time, in order, with that and their run."""
    table, moments = prepared.table, None if prepared.times is None else prepared.times["moment"]
    times, is_seconds = times_in(table, config.step, moments, source)
    order, runs = in_runs(table, [config.group, config.leave_out], times, config.step is None, source)
    clock = pd.DataFrame({RUN: runs, SECONDS if is_seconds else TIME: times}, table.index).iloc[order].dropna()
    if lost := len(rows) - rows.index.isin(clock.index).sum():
        log.warning("%s: left out %d rows that have no time.", source, lost)
    rows = clock.join(rows, how="inner")
    steps = np.diff(rows[clock.columns[1]])[np.diff(rows[RUN]) == 0]
    if len(steps) and np.mean(steps > 0) < 0.6:
        raise IslandsError(
            f"{source}: the time does not rise from row to row in "
            f"{np.count_nonzero(steps <= 0)} of {len(steps)} cases. "
            "If the table holds several logs, name their column with --group or --leave-out."
        )
    return rows


def unit_for(step: float, is_seconds: bool, column: str | None) -> str | None:
    """Return the unit in which time constants read well. A column of numbers keeps its own, if its name gives that."""
    if is_seconds:
        return max(
            (name for name, length in UNITS.items() if step >= _LEAST_STEPS * length),
            key=UNITS.__getitem__,
            default="s",
        )
    words = re.findall(r"[a-z]+", (column or "").lower())
    return next((unit for unit, pattern in _UNIT_WORDS.items() if words and re.fullmatch(pattern, words[-1])), None)


def inputs_for(prepared: Prepared, config: RunConfig) -> list[str]:
    """Choose a dynamic model's inputs. There may be none, as for a body that cools down."""
    table = prepared.table
    if config.form is not None:
        sides = equations_in(config.form)
        states = {column_called(name, table.columns) for name, _, _ in sides if name} | {*config.target}
        mentioned = columns_mentioned(" + ".join(text for _, _, text in sides), list(table.columns))
        features = [name for name in mentioned if name not in states]
    elif config.features is not None:
        features = features_beside_labels(table, config)
    else:
        unused = [
            name
            for name in table.columns
            if name == config.step or kind_of(table, name) in ("date", "time") or name == FILE
        ]
        table = table.drop(
            columns=[name for name in unused if name not in (config.group, config.date, config.leave_out)]
        )
        others = {*table.columns} - {*config.target, config.group, config.date, config.leave_out}
        features = features_beside_labels(table, config) if others else []
    sources = prepared.recipe.sources if prepared.recipe else {}
    for name in features:
        if own := {*sources.get(origin_of(name, table.columns)[0], ())} & {*config.target}:
            raise IslandsError(
                f"the input {name!r} is made from the target {min(own)!r}, which a free run does not have. "
                "Leave it out: a dynamic model keeps its own memory."
            )
    return features
