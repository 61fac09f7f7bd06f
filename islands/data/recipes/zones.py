"""Works out each row's offset from UTC in a named time zone, through the hours that its clocks repeat or skip."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from islands.config.tables import zone_named
from operators.expressions.program import Array

_IN_ORDER = 0.9  # of the steps from row to row, that must go one way for the rows' order to mean something


class Zoned(NamedTuple):
    offsets: Array  # in seconds; a guess in the rows below
    is_skipped: Array  # the zone's clocks never showed this time
    is_undecided: Array  # they showed it twice, and nothing tells which is meant


def seconds_of(times: pd.Series) -> Array:
    """Since 1970, with NaN for a gap."""
    ticks = times.to_numpy("datetime64[us]")
    return np.where(np.isnat(ticks), np.nan, ticks.astype(np.int64) / 1e6)


def offsets_at(zone: str, local: pd.Series, is_first_pass: bool = True) -> Array:
    """In seconds. NaN for a time that the clocks skip."""
    zoned = local.dt.tz_localize(zone_named(zone), ambiguous=np.full(len(local), is_first_pass), nonexistent="NaT")
    return np.round(seconds_of(local) - seconds_of(zoned.dt.tz_convert(None)))


def offsets_before_change(zone: str, local: pd.Series) -> Array:
    """As `offsets_at`, but a skipped time has the offset that held until then."""
    if (is_skipped := np.isnan(offsets := offsets_at(zone, local)) & local.notna().to_numpy()).any():
        offsets[is_skipped] = offsets_at(zone, local[is_skipped] - pd.Timedelta(days=1))
    return offsets


def _second_pass(readings: Array) -> Array:
    """Which of these neighbouring rows, all in the repeated hour, were written after the clock was put back."""
    steps = np.diff(readings, prepend=-np.inf)
    if (steps < 0).any():
        return np.cumsum(steps < 0) % 2 == 1
    if (steps == 0).sum() == 1:
        return np.cumsum(steps == 0) == 1
    same = pd.Series(readings).groupby(readings)  # sorted by the clock's reading, so the passes alternate
    return (2 * same.cumcount() >= same.transform("size")).to_numpy()


def _second_passes(readings: Array, is_repeated: Array) -> Array | None:
    """For one group's rows, in the file's order. None if they are in no order."""
    steps = np.diff(readings)
    steps = steps[(np.abs(steps) > 0) & ~(is_repeated[1:] & is_repeated[:-1])]
    rising = np.mean(steps > 0) if len(steps) else 1.0
    if min((steps > 0).sum(), (steps < 0).sum()) > 1 and 1 - _IN_ORDER < rising < _IN_ORDER:
        return None
    rows = np.flatnonzero(is_repeated)[:: 1 if rising >= 0.5 else -1]
    is_second = np.zeros(len(readings), bool)
    for run in np.split(rows, np.flatnonzero(np.abs(np.diff(rows)) > 1) + 1):
        is_second[run] = _second_pass(readings[run])
        if not is_second[run].any():  # a single pass is the second if the log only begins with it
            is_second[run] = not (readings < readings[run].min()).any() and (readings > readings[run].max()).any()
    return is_second


def zoned(zone: str, local: pd.Series, groups: Array) -> Zoned:
    readings, first, second = seconds_of(local), offsets_at(zone, local), offsets_at(zone, local, False)
    is_repeated, is_undecided = np.abs(first - second) > 0, np.zeros(len(local), bool)
    is_skipped = np.isnan(first) & ~np.isnan(readings)
    offsets = np.where(is_repeated, np.maximum(first, second), first)
    for group in np.unique(groups[is_repeated]):
        rows = np.flatnonzero(groups == group)
        if (is_second := _second_passes(readings[rows], is_repeated[rows])) is None:
            is_undecided[rows] = is_repeated[rows]
        else:
            offsets[rows[is_second]] = np.minimum(first, second)[rows[is_second]]
    offsets[is_skipped] = offsets_before_change(zone, local[is_skipped])
    for row in np.flatnonzero(is_skipped & (readings % 3600 == 0)):
        # Some loggers write the moment of the change as 02:00 in place of 03:00.
        is_skipped[row] = np.sum((groups == groups[row]) & (readings - offsets == readings[row] - offsets[row])) > 1
    return Zoned(offsets, is_skipped, is_undecided)
