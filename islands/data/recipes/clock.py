"""When each row was measured."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from islands.config.tables import Stamps, zone_named
from islands.data.columns import kind_of, numbers, parsed, require_columns
from islands.data.symbols import column_called
from islands.errors import IslandsError
from operators.expressions.program import Array

DAY = 86_400.0

_FIELDS = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo",
    "day": "day|dy|dd",
    "day_of_year": "doy|jday|day.?of.?year|julian.?day",
    "hour": "hour|hr|hh|hhmm",
    "minute": "minute|min|mi",
    "second": "second|sec",
}
_USUAL_ORDER = ("year", "month", "day", "hour", "minute", "second")
_TO_MIDDLE = {"start": 0.5, "end": -0.5}  # in steps


def _field_of(name: object) -> str | None:
    return next((field for field, pattern in _FIELDS.items() if re.fullmatch(f"(?i){pattern}", str(name))), None)


def clock_columns(table: pd.DataFrame, date: str | None, source: object) -> list[str]:
    """Those that together give the time; none if the table has no dates. `date` may list several."""
    if date is not None and date not in table and "," in date:
        require_columns(
            table, listed := [column_called(name.strip(), table.columns) for name in date.split(",")], source
        )
        return listed
    fields = {field: name for name in table.columns[::-1] if (field := _field_of(name))}
    of_day = [fields[field] for field in ("hour", "minute") if field in fields and "hour" in fields]
    of_day = [name for name in table.columns if kind_of(table, name) == "time"][:1] or of_day
    if (date := date or next((name for name in table.columns if kind_of(table, name) == "date"), None)) is None:
        days = [fields.get(field) for field in (_USUAL_ORDER[:3] if "month" in fields else ("year", "day_of_year"))]
        return [] if None in days else [*map(str, days), *of_day]
    days = parsed(table, date, source).values
    has_no_hours = days.dtype.kind == "M" and days.dt.normalize().equals(days)
    return [date, *of_day] if has_no_hours else [date]


def _joined(table: pd.DataFrame, columns: Sequence[str], source: object) -> tuple[pd.Series, pd.Series | None]:
    """The clock's reading, and its offset from UTC if the cells give one."""
    days, within_day, offsets, fields = None, pd.Series(pd.Timedelta(0), table.index), None, dict[str, Array]()
    for name in columns:
        column = parsed(table, name, source)
        if column.kind == "date":
            days, offsets = column.values, column.offsets
        elif column.kind == "time":
            within_day = column.values
        else:
            usual = [field for field in _USUAL_ORDER[0 if days is None else 3 :] if field not in fields]
            usual = usual[2:] if "day_of_year" in fields else usual
            fields[_field_of(name) or next(iter(usual), "second")] = numbers(table, [name], source)[0]
    if days is None:
        if "year" not in fields or not fields.keys() & {"month", "day_of_year"}:
            raise IslandsError(f"{source}: {', '.join(columns)} must give a date, or a year, a month and a day")
        year = fields["year"] + np.select([fields["year"] < 69, fields["year"] < 100], [2000, 1900])
        parts = pd.DataFrame({"year": year, "month": fields.get("month", 1), "day": fields.get("day", 1)}, table.index)
        days = pd.to_datetime(parts.fillna(0).clip(0, 9999).astype(int), errors="coerce")
    hour, minute = fields.get("hour", np.zeros(len(table))), fields.get("minute", 0)
    if np.nanmax(hour, initial=0) >= 100:  # 1330 for half past one
        hour, minute = np.divmod(hour, 100)
    seconds = (fields.get("day_of_year", 1) - 1) * DAY + hour * 3600 + minute * 60 + fields.get("second", 0)
    is_valid = (hour >= 0) & (hour <= 24) & (np.abs(seconds) <= 367 * DAY)
    times = days + within_day + pd.to_timedelta(np.where(is_valid, seconds, np.nan), unit="s")
    if (wrong := times.isna() & table[list(columns)].notna().all(axis=1)).any():
        raise IslandsError(f"{source}: row {wrong.idxmax()} of {', '.join(columns)} is not a date and time")
    return times, offsets


def offsets_in(zone: str, local: pd.Series) -> pd.Series:
    """An hour that the clock shows twice is told apart by the rows' order, if it can be."""
    try:
        zoned = local.dt.tz_localize(zone_named(zone), ambiguous="infer", nonexistent="NaT")
    except Exception:  # its class depends on pandas' version
        zoned = local.dt.tz_localize(zone_named(zone), ambiguous="NaT", nonexistent="NaT")
    return local - zoned.dt.tz_convert(None)


@dataclass
class Clock:
    local: pd.Series  # as written
    offsets: pd.Series | None  # from UTC
    groups: Array  # a number for each row
    stamps: Stamps
    known_step: float | None = None  # for a table too short to show its own

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        columns: Sequence[str],
        zone: str | None,
        groups: Array,
        stamps: Stamps,
        source: object,
    ) -> "Clock":
        local, offsets = _joined(table, columns, source)
        return cls(local, offsets_in(zone, local) if offsets is None and zone else offsets, groups, stamps)

    @cached_property
    def seconds(self) -> Array:
        instants = self.local if self.offsets is None else self.local - self.offsets
        return ((instants - instants.min()) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan)

    @cached_property
    def order(self) -> Array:
        """By group, then by time."""
        return np.lexsort([self.seconds, self.groups])

    @cached_property
    def steps(self) -> Array:
        """In that order, from the row before; NaN at a group's first."""
        seconds, groups = self.seconds[self.order], self.groups[self.order]
        return np.where(np.diff(groups, prepend=-2) == 0, np.diff(seconds, prepend=np.nan), np.nan)

    @cached_property
    def step(self) -> float:
        """The usual one, in seconds."""
        forward = self.steps[self.steps > 0]
        if len(forward) < 3 and self.known_step:
            return self.known_step
        return float(np.quantile(forward, 0.5, method="lower")) if len(forward) else DAY

    @cached_property
    def middles(self) -> pd.Series:
        """Of the rows' intervals, by the local clock."""
        return self.local + pd.Timedelta(seconds=self.step * _TO_MIDDLE.get(self.stamps, 0))

    def require_distinct(self, source: object) -> None:
        if 4 * (repeats := np.flatnonzero(self.steps == 0)).size > len(self.steps):
            first = self.order[repeats[0]]
            raise IslandsError(
                f"{source}: the time {self.local.iloc[first]} comes again in row {self.local.index[first]}. "
                "Give --group COL if the table holds several logs, or --date DATE,TIME to join columns."
            )
