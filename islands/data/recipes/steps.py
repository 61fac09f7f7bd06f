"""Tells how often one log was written, and where that changed, from the distances between its rows.

A distance that recurs several times running is a step. Any other is a gap, or leads to a stray row.
"""

import numpy as np
import pandas as pd

from islands.data.recipes.stamps import DAY
from operators.expressions.program import Array

MEAN_MONTH = 365.25 * DAY / 12
JITTER = 0.1  # of a step

_LEAST_RUN = 6  # missing rows seldom leave so many equal distances in a row


def is_near(lengths: Array | float, step: Array | float) -> Array:
    return np.asarray(np.abs(lengths - step) <= JITTER * step)


def typical(distances: Array) -> float:
    return float(np.quantile(distances, 0.5, method="lower"))


def _runs(distances: Array) -> list[tuple[int, int]]:
    """Where the long runs of equal distances start and stop."""
    borders = np.flatnonzero([True, *~is_near(distances[1:], distances[:-1]), True])
    is_long = np.diff(borders) >= _LEAST_RUN
    return list(zip(borders[:-1][is_long].tolist(), borders[1:][is_long].tolist()))


def _change_within(distances: Array, before: float, after: float) -> int:
    """How many of the distances between two runs go with the first. The shorter step takes what the longer cannot."""
    longer = max(before, after)
    unexplained = np.flatnonzero(~is_near(distances - longer * (np.round(distances / longer) - 1).clip(0), longer))
    if before < after:
        return int(unexplained[-1]) + 1 if len(unexplained) else 0
    return int(unexplained[0]) if len(unexplained) else len(distances)


def steps_along(distances: Array) -> Array:
    """The step that was in force over each distance."""
    steps, known, stop_before = np.full(len(distances), typical(distances)), list[float](), 0
    for start, stop in _runs(distances):
        step = typical(distances[start:stop])
        if (same := next((each for each in known if is_near(step, each)), None)) is None:
            known.append(step)
        step = same or step
        if stop_before:
            before = steps[stop_before - 1]
            steps[stop_before:start] = before
            stop_before += _change_within(distances[stop_before:start], before, step)
        steps[stop_before:stop], stop_before = step, stop
    if stop_before:
        steps[stop_before:] = steps[stop_before - 1]
    is_regular = is_near(distances, steps).mean() >= 0.5  # among irregular rows, a run is only chance
    return steps if is_regular else np.full(len(distances), typical(distances))


def usual_step(steps: Array) -> float:
    """The one that was in force the longest."""
    values, counts = np.unique(steps, return_counts=True)
    return float(values[np.argmax(values * counts)])


def months_apart(stamps: Array) -> int:
    """1 for monthly rows, 3 for quarterly ones and so on; 0 for any others. `stamps` are seconds, and rising."""
    if len(stamps) < 2 or np.diff(stamps).min() < 27 * DAY or (stamps % DAY).any():
        return 0
    days = pd.DatetimeIndex(stamps.astype("datetime64[s]"))
    distances = np.diff(days.year * 12 + days.month)
    count = int(distances.min())
    if (days.day == 1).all() or days.is_month_end.all():
        return count if count in (1, 2, 3, 4, 6, 12) else 0
    return int(count == 1 and days.day.min() >= 14 and days.day.max() <= 17)


def spelled(step: float) -> str:
    if step % MEAN_MONTH == 0:
        return "a month" if step == MEAN_MONTH else f"{step / MEAN_MONTH:g} months"
    for unit, name in ((DAY, "days"), (3600, "h"), (60, "min")):
        if step % unit == 0:
            return "a day" if step == DAY else f"{step / unit:g} {name}"
    return f"{step:g} s"
