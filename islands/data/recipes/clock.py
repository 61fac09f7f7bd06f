"""Settles when each row was measured: the rows' order, their repeats, each group's step, and clock changes.

Lags, windows, periods, the sun and the split by time all ask the clock, and work none of this out themselves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from islands.config.tables import Stamps
from islands.data.recipes import zones
from islands.data.recipes.stamps import DAY, Stamped
from islands.data.recipes.steps import MEAN_MONTH, is_near, months_apart, steps_along, typical, usual_step
from operators.expressions.program import Array

HOUR = 3600.0

_LONGEST_STEP = 1.5  # in usual ones; a longer one is a gap
_FEWEST_DISTANCES = 3  # that show a group's own step
_MOST_RIVALS = 0.25  # of a log's rows
_TO_MIDDLE = {"start": 0.5, "end": -0.5}  # in steps


class Groups(NamedTuple):
    numbers: Array  # one for each row; -1 where it has no group
    names: Sequence[str] = ()  # none if the table is a single log

    def name_of(self, number: int) -> str | None:
        return self.names[number] if self.names and number >= 0 else None


class Ticks(NamedTuple):
    """The distinct times of each group, by group and then by time. Rows with the same time share a tick."""

    of_row: Array  # -1 for a row with no time
    rows: Array  # each tick's first
    groups: Array
    seconds: Array

    @classmethod
    def of(cls, groups: Array, seconds: Array) -> "Ticks":
        order = (timed := np.flatnonzero(~np.isnan(seconds)))[np.lexsort([seconds[timed], groups[timed]])]
        is_new = (np.diff(groups[order], prepend=-2) != 0) | (np.diff(seconds[order], prepend=np.nan) != 0)
        of_row, rows = np.full(len(groups), -1), order[is_new]
        of_row[order] = np.cumsum(is_new) - 1
        return cls(of_row, rows, groups[rows], seconds[rows])

    def by_group(self) -> list[slice]:
        """Each group's ticks."""
        borders = np.flatnonzero(np.diff(self.groups, prepend=-2, append=-2)).tolist()
        return list(map(slice, borders[:-1], borders[1:]))

    def means(self, values: Array) -> Array:
        """Each tick's, over those of its rows that have a value."""
        has_value = np.isfinite(values) & (self.of_row >= 0)
        ticks, count = self.of_row[has_value], len(self.rows)
        with np.errstate(invalid="ignore"):
            return np.bincount(ticks, values[has_value], count) / np.bincount(ticks, minlength=count)

    def to_rows(self, values: Array) -> Array:
        return np.append(values, np.nan)[self.of_row]


class Repeats(NamedTuple):
    """Masks of the rows that have the time of an earlier row of their group."""

    copies: Array  # which say the same, cell for cell
    rivals: Array  # which differ

    @property
    def suit_a_log(self) -> bool:
        """If many times have several different rows, the table holds several logs, or its stamps are too coarse."""
        return bool(self.rivals.sum() <= _MOST_RIVALS * (~self.copies).sum())


class Pace(NamedTuple):
    """How the ticks follow each other. Every array has a value for each tick, in seconds where it is a time."""

    distances: Array  # from the tick before; NaN at a group's first
    steps: Array  # in force on the way to the tick
    usual: Array  # the group's step
    widths: Array  # of the interval that the tick stands for
    months: Array  # from tick to tick, in a group that goes by the calendar; else 0

    @property
    def goes_on(self) -> Array:
        """Whether the tick follows the one before with no gap."""
        return self.distances <= _LONGEST_STEP * self.steps


class Intervals(NamedTuple):
    """What each tick stands for, in seconds."""

    middles: Array  # as the local clock read then
    widths: Array
    shifts: Array  # the clock's `shifts`, as they were then
    is_span: Array  # whether its values are means over the width, and not those of an instant


def _keeps_to_the_wall(readings: Array, offsets: Array) -> bool:
    """Whether a log is written at set readings of the clock, as a daily one is, whatever time has passed."""
    by_wall, by_utc = (np.diff(np.unique(times)) for times in (readings, readings - offsets))
    if not len(by_wall) or (unit := min(typical(by_wall), DAY)) <= 1.5 * HOUR:
        return False
    return bool(np.sum(by_wall % unit == 0) > np.sum(by_utc % unit == 0))


def _widths(distances: Array, steps: Array, is_to_the_end: bool) -> Array:
    """A tick stands for one step, but a stray row shares a step with its neighbour."""
    if not len(distances):
        return steps
    lengths = np.where(~is_near(distances, steps) & (distances <= _LONGEST_STEP * steps), distances, steps)
    return np.append(steps[0], lengths) if is_to_the_end else np.append(lengths, steps[-1])


def as_times(seconds: Array) -> Array:
    """The reverse of `zones.seconds_of`."""
    return np.round(seconds * 1e6).astype("datetime64[us]")


@dataclass
class Clock:
    """A table's times. `ticks` puts them in order, `pace` has their steps, and `intervals` what each stands for."""

    local: pd.Series  # as written
    offsets: Array | None  # from UTC, in seconds
    groups: Groups
    stamps: Stamps | None
    zone: str | None = None  # if the offsets come from one
    zoned: zones.Zoned | None = None
    trained_step: float | None = None  # for a table too short to show its own
    trained_steps: Mapping[str, float] = field(default_factory=dict)  # the same, by group
    fixed_step: float | None = None  # where the rows are known to be periods

    @classmethod
    def of(cls, stamped: Stamped, zone: str | None, groups: Groups, stamps: Stamps | None) -> "Clock":
        local = stamped.local
        if stamped.offsets is not None:
            offsets = stamped.offsets.dt.total_seconds()
            if not offsets.index.equals(local.index):
                offsets = offsets.reindex(local.index)
            return cls(local, offsets.ffill().bfill().fillna(0).to_numpy(float), groups, stamps)
        if zone is None:
            return cls(local, None, groups, stamps)
        zoned = zones.zoned(zone, local, groups.numbers)
        return cls(local, zoned.offsets, groups, stamps, zone, zoned)

    @cached_property
    def readings(self) -> Array:
        """`local`, in seconds."""
        return zones.seconds_of(self.local)

    @cached_property
    def follows_utc(self) -> Array:
        """The rows whose distances are the time that has passed, and not the difference of the clock's readings."""
        follows = np.full(len(self.local), self.offsets is not None)
        if self.offsets is not None and pd.Series(self.offsets).nunique() > 1:
            timed = np.flatnonzero(~np.isnan(self.readings))
            for members in pd.Series(timed).groupby(self.groups.numbers[timed]).indices.values():
                rows = timed[members]
                follows[rows] = not _keeps_to_the_wall(self.readings[rows], self.offsets[rows])
        return follows

    @cached_property
    def shifts(self) -> Array:
        """The offsets, as far as they count for the distances between rows."""
        return np.where(self.follows_utc, 0 if self.offsets is None else self.offsets, 0.0)

    @cached_property
    def is_doubtful(self) -> Array:
        """The rows that have no time, since the zone's clocks skipped their reading or showed it twice."""
        if self.zoned is None:
            return np.zeros(len(self.local), bool)
        return (self.zoned.is_skipped | self.zoned.is_undecided) & self.follows_utc

    @cached_property
    def ticks(self) -> Ticks:
        return Ticks.of(self.groups.numbers, np.where(self.is_doubtful, np.nan, self.readings - self.shifts))

    def known_step(self, group: int) -> float | None:
        return self.trained_steps.get(self.groups.name_of(group) or "", self.trained_step)

    def _given_step(self, group: int, distances: Array) -> float | None:
        """For a group whose rows need not, or cannot, show their own."""
        if self.fixed_step or len(distances) >= _FEWEST_DISTANCES or not (known := self.known_step(group)):
            return self.fixed_step
        return known if distances.min(initial=known) * _LONGEST_STEP >= known else None

    def _steps_and_months(self, own: slice, distances: Array, usual_elsewhere: float) -> tuple[Array, int]:
        """The step over each of a group's distances, or just one if it has none; and that step in calendar months."""
        if step := self._given_step(self.ticks.groups[own.start], distances):
            months = round(step / MEAN_MONTH) if step % MEAN_MONTH == 0 else 0
        elif months := months_apart(self.readings[self.ticks.rows[own]]):
            step = months * MEAN_MONTH
        elif len(distances) < 2:
            step = distances.min(initial=usual_elsewhere)
        return np.full(max(len(distances), 1), step) if step else steps_along(distances), months

    @cached_property
    def pace(self) -> Pace:
        ticks = self.ticks
        distances = np.where(np.diff(ticks.groups, prepend=-2) == 0, np.diff(ticks.seconds, prepend=np.nan), np.nan)
        distances = distances.round(6)  # stamps have microseconds, and the rest is rounding error
        overall = typical(distances[distances > 0]) if (distances > 0).any() else DAY
        steps, usual, widths, months = np.zeros((4, len(distances)))
        for own in ticks.by_group():
            later = slice(own.start + 1, own.stop)
            along, count = self._steps_and_months(own, distances[later], overall)
            if count:  # so that all months count alike in a window
                distances[later] = np.round(distances[later] / MEAN_MONTH) * MEAN_MONTH
            steps[own.start], steps[later], usual[own], months[own] = along[0], along, usual_step(along), count
            widths[own] = _widths(distances[later], along, self.stamps == "end")
        return Pace(distances, steps, usual, widths, months)

    @cached_property
    def step(self) -> float:
        """That of most rows, in seconds."""
        return typical(self.pace.usual) if len(self.pace.usual) else DAY

    @cached_property
    def steps_by_group(self) -> dict[str, float]:
        firsts = ((self.groups.name_of(self.ticks.groups[own.start]), own.start) for own in self.ticks.by_group())
        return {name: float(self.pace.usual[tick]) for name, tick in firsts if name is not None}

    def _calendar_intervals(self, rows: Array, months: Array) -> tuple[Array, Array]:
        """The starts and ends of whole months. A stamp on the 1st starts them, unless it is known to end them."""
        days = pd.DatetimeIndex(self.local.iloc[rows])
        counts, own = months.astype(int), days.to_numpy().astype("datetime64[M]")
        firsts = own - np.where(days.day == 1, counts * (self.stamps == "end"), counts - 1)
        return tuple(each.astype("datetime64[s]").astype(float) for each in (firsts, firsts + counts))

    @cached_property
    def intervals(self) -> Intervals:
        ticks, pace = self.ticks, self.pace
        widths, is_monthly = pace.widths.copy(), pace.months > 0
        middles = self.readings[ticks.rows] + widths * _TO_MIDDLE.get(self.stamps or "", 0)
        if is_monthly.any():
            starts, ends = self._calendar_intervals(ticks.rows[is_monthly], pace.months[is_monthly])
            widths[is_monthly] = ends - starts
            if self.stamps != "instant":
                middles[is_monthly] = (starts + ends) / 2
        shifts = at_stamps = self.shifts[ticks.rows]
        if self.stamps == "end":  # the stamp at a clock change ends an interval of the old offset
            shifts = np.where(pace.goes_on, np.roll(at_stamps, 1), at_stamps)
        is_span = is_monthly if self.stamps is None else np.full(len(middles), self.stamps != "instant")
        return Intervals(middles + (shifts - at_stamps), widths, shifts, is_span)

    def repeats_in(self, table: pd.DataFrame) -> Repeats:
        of_row, is_copy = self.ticks.of_row, np.zeros(len(table), bool)
        is_repeat = of_row >= 0
        is_repeat[self.ticks.rows] = False
        if len(shared := np.flatnonzero(np.isin(of_row, of_row[is_repeat]))):
            cells = table.iloc[shared].set_axis(range(table.shape[1]), axis=1)
            is_copy[shared] = cells.assign(tick=of_row[shared]).duplicated()
        return Repeats(is_copy, is_repeat & ~is_copy)

    @cached_property
    def dated(self) -> pd.Series:
        """`local`, but inside the row's interval, since a midnight that ends one belongs to the day before."""
        return self.local - pd.Timedelta(seconds=int(self.stamps == "end"))

    @cached_property
    def _is_typical_year(self) -> bool:
        """Whether the file runs through the calendar once, with months that come from different years."""
        days = self.dated.dropna().iloc[:-1]  # the last may be the midnight that ends the year
        years, months = np.diff(days.dt.year), np.diff(days.dt.month)
        is_in_order = (months >= 0).all() and (months > 0).sum() >= 5 and not years[months == 0].any()
        return bool(is_in_order and (years < 0).any() and (years > 0).any())

    @cached_property
    def moments(self) -> pd.Series:
        """What puts the rows in order of time, across groups too: UTC where it is known."""
        seconds = self.readings - (0 if self.offsets is None else self.offsets)
        if self._is_typical_year:
            own = self.dated.to_numpy().astype("datetime64[M]")
            common = np.datetime64("2000-01") + own.astype(np.int64) % 12
            seconds = self.readings + (common.astype("datetime64[s]") - own.astype("datetime64[s]")).astype(float)
        return pd.Series(as_times(seconds), self.local.index)
