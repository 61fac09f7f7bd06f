"""Finds the columns that give a row's time, and joins them into the clock's reading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from islands.data.columns import as_read, kind_of, numbers, parsed, require_columns
from islands.data.symbols import column_called
from islands.errors import IslandsError
from operators.expressions.program import Array

DAY = 86_400.0

_FIELDS = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo",
    "day": "day|dy|dd",
    "day_of_year": "doy|ddd|jday|day.?of.?(?:the.?)?year|julian.?day",
    "hhmm": "hhmm(?:ss)?|h(?:ou)?r.?mi?n(?:ute)?",
    "hour": "hour|hr|hh",
    "minute": "minute|min|mi",
    "second": "second|sec",
}
_OF_DAY = ("hour", "minute", "second")
_NAMED_LIKE_A_DATE = re.compile(r"(?i)yymm|dat[eu]|time|stamp|^day$")
_YEARS = (1000, 2261)  # any other is a slip, or a mark for a gap

# The fields of a date written as one number, by its count of digits. All that follow the year have these widths.
_PACKED = {
    6: {"month": 2},
    7: {"day_of_year": 3},
    8: {"month": 2, "day": 2},
    10: {"month": 2, "day": 2, "hour": 2},
    12: {"month": 2, "day": 2, "hour": 2, "minute": 2},
    14: {"month": 2, "day": 2, "hour": 2, "minute": 2, "second": 2},
}

Fields = dict[str, Array]


class Stamped(NamedTuple):
    local: pd.Series  # as the clock read
    offsets: pd.Series | None  # from UTC, if the cells give them
    counts_to_24: bool  # a day's rows run up to 24:00 and never from 0:00, so each ends its interval


def _field_of(name: object) -> str | None:
    return next((field for field, pattern in _FIELDS.items() if re.fullmatch(f"(?i){pattern}", str(name))), None)


def _known_numbers(table: pd.DataFrame, name: str) -> Array:
    """Empty for a column of another kind."""
    if kind_of(table, name) != "number" or as_read(table, name).problem:
        return np.empty(0)
    values = numbers(table, [name], "the table")[0]
    return values[~np.isnan(values)]


def _unpacked(values: Array, name: str) -> Fields:
    """The fields of numbers such as 20200629 or 2020062900; none for other numbers."""
    known = values[values > 0]
    if not len(known):
        return {}
    widths = _PACKED.get(len(f"{np.quantile(known, 0.5, method='lower'):.0f}"), {})
    widths = _PACKED[8] if re.fullmatch("(?i)yymmdd", name) else widths
    fields = {}
    for field, width in reversed(widths.items()):
        values, fields[field] = np.divmod(values, 10**width)
    return fields and fields | {"year": values}


def _holds_packed_dates(table: pd.DataFrame, name: str) -> bool:
    """Both the name and most values must say so, or a serial number would pass for a date."""
    if not _NAMED_LIKE_A_DATE.search(str(name)):
        return False
    fields = _unpacked(_known_numbers(table, name)[:500], str(name))
    if not fields or ("day" not in fields and "yymm" not in str(name).lower()):
        return False
    days = _days(fields)
    return bool(((days >= "1800") & (days < "2200")).mean() > 0.9)


def _could_be_hours(values: Array) -> bool:
    """Such as 13.5 or 1330. A column named HR may as well hold a humidity."""
    is_packed = values.max(initial=0) >= 100
    is_valid = (values % 100 < 60) & (values % 1 == 0) & (values <= 240_000) if is_packed else values <= 24
    return bool(len(values) and (is_valid & (values >= 0)).mean() > 0.9)


def _time_of_day_columns(table: pd.DataFrame, named: dict[str, str]) -> list[str]:
    if times := [name for name in table.columns if kind_of(table, name) == "time"]:
        return times[:1]
    if "hhmm" in named:
        return [named["hhmm"]]
    if "hour" in named and _could_be_hours(_known_numbers(table, named["hour"])):
        return [named[field] for field in (_OF_DAY if "minute" in named else ["hour"]) if field in named]
    plain = (name for name in table.columns if str(name).lower() == "time")
    return [name for name in plain if _could_be_hours(own := _known_numbers(table, name)) and 100 <= own.max() <= 2400]


def _day_columns(table: pd.DataFrame, named: dict[str, str]) -> list[str]:
    """Where the year has a column of its own."""
    for fields in (("year", "month", "day"), ("year", "day_of_year")):
        if all(field in named for field in fields):
            return [named[field] for field in fields]
    if {"year", "day"} <= named.keys() and _known_numbers(table, named["day"]).max(initial=0) > 31:
        return [named["year"], named["day"]]
    if {"year", "month"} <= named.keys() and len(months := _known_numbers(table, named["month"])) > 1:
        is_monthly = np.mean(np.diff(months) != 0) > 0.9
        return [named["year"], named["month"]] if is_monthly else []
    return []


def _lacks_time_of_day(table: pd.DataFrame, date: str, source: object) -> bool:
    if kind_of(table, date) == "number":
        fields = _unpacked(_known_numbers(table, date), date)
        return bool(fields) and "hour" not in fields
    if as_read(table, date).problem:  # an error only once the clock is needed
        return False
    days = parsed(table, date, source).values
    return days.dtype.kind == "M" and days.dt.normalize().equals(days)


def clock_columns(table: pd.DataFrame, date: str | None, source: object) -> list[str]:
    """Those that together give the time; none if the table has no dates. `date` may list several."""
    if date is not None and date not in table and "," in date:
        listed = [column_called(name.strip(), table.columns) for name in date.split(",")]
        require_columns(table, listed, source)
        return listed
    named = {field: name for name in table.columns[::-1] if (field := _field_of(name))}
    date = date or next((name for name in table.columns if kind_of(table, name) == "date"), None)
    if date is None and (days := _day_columns(table, named)):
        return [*days, *_time_of_day_columns(table, named)]
    if (date := date or next((name for name in table.columns if _holds_packed_dates(table, name)), None)) is None:
        return []
    require_columns(table, [date], source)
    return [date, *_time_of_day_columns(table, named)] if _lacks_time_of_day(table, date, source) else [date]


def _next_field(fields: Fields, has_date: bool, rest: Sequence[Array]) -> str:
    """What a column holds whose name does not say: the first of `rest`, which are all the numbers still to place."""
    if not has_date and "year" not in fields:
        return "year"
    if not has_date and not fields.keys() & {"day", "day_of_year"}:
        if "month" in fields:
            return "day"
        is_day_next = len(rest) < 2 or (np.nanmedian(rest[1]) <= 31 and not (rest[1] == 0).any())
        return "month" if np.mean(rest[0] > 12) < 0.1 and is_day_next else "day_of_year"
    placed = {*fields, *(("hour", "minute") if "hhmm" in fields else ())}
    return next((field for field in _OF_DAY if field not in placed), "second")


def _fields(columns: dict[str, Array], has_date: bool) -> Fields:
    fields: Fields = {}
    for place, (name, values) in enumerate(columns.items()):
        if not has_date and not fields and (packed := _unpacked(values, name)):
            fields = packed
        else:
            fields[_field_of(name) or _next_field(fields, has_date, [*columns.values()][place:])] = values
    if "day" in fields and "month" not in fields:
        fields["day_of_year"] = fields.pop("day")
    return fields


def _days(fields: Fields) -> pd.Series:
    """NaT where the fields make no date. A day of the year may have a fraction."""
    year = fields["year"] + np.select([fields["year"] < 0, fields["year"] < 69, fields["year"] < 100], [0, 2000, 1900])
    month, day = (fields.get(field, np.ones(len(year))) for field in ("month", "day"))
    is_valid = np.ones(len(year), bool)
    for values, (low, high) in ((year, _YEARS), (month, (1, 12)), (day, (1, 31))):
        is_valid &= (low <= values) & (values <= high) & (values % 1 == 0)
    later = fields.get("day_of_year", day) - 1
    is_valid &= (0 <= later) & (later < 366)
    months = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months + np.round(np.where(is_valid, later, 0) * DAY * 1e3).astype("timedelta64[ms]")
    unit = "datetime64[Y]" if "day_of_year" in fields else "datetime64[M]"
    is_valid &= days.astype(unit) == months.astype(unit)  # 30 February would run on into March
    return pd.Series(days.astype("datetime64[us]")).where(is_valid)


def _seconds_of_day(fields: Fields, rows: int) -> Array:
    """NaN where the fields make no time of day."""
    hour = fields.get("hhmm", fields.get("hour", np.zeros(rows)))
    minute, second = fields.get("minute", np.zeros(rows)), fields.get("second", np.zeros(rows))
    if "minute" not in fields and ("hhmm" in fields or np.sum(hour >= 100) > rows / 10):  # 1330 for half past one
        if np.sum(hour > 2400) > rows / 10:
            hour, second = np.divmod(hour, 100)
        hour, minute = np.divmod(hour, 100)
    is_valid = (0 <= hour) & (hour <= 24) & (0 <= minute) & (minute <= 60) & (0 <= second) & (second <= 60)
    return np.where(is_valid, hour * 3600 + minute * 60 + second, np.nan)


def stamps_of(table: pd.DataFrame, columns: Sequence[str], source: object) -> Stamped:
    """A row with a gap in any of these columns has no time; one whose cells make none is an error."""
    days, offsets, seconds, numeric = None, None, np.zeros(len(table)), dict[str, Array]()
    for name in columns:
        column = parsed(table, name, source)
        if column.kind == "date":
            days, offsets = column.values.dt.as_unit("us"), column.offsets
        elif column.kind == "time":
            seconds = column.values.dt.total_seconds().to_numpy(float, na_value=np.nan)
        else:
            numeric[name] = numbers(table, [name], source)[0]
    fields = _fields(numeric, days is not None)
    if days is None:
        if "year" not in fields or (len(fields) == 1 and not (fields["year"] >= _YEARS[0]).any()):
            raise IslandsError(f"{source}: {', '.join(columns)} must give a date, or a year, a month and a day")
        days = _days(fields).set_axis(table.index)
    seconds = seconds + _seconds_of_day(fields, len(table))
    local = days.where(days.dt.year.between(*_YEARS)) + np.round(seconds * 1e6).astype("timedelta64[us]")
    if (wrong := (local.isna() & table[list(columns)].notna().all(axis=1)).to_numpy()).any():
        cells = (table[name].iloc[wrong.argmax()] for name in columns)
        shown = ", ".join(f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
        raise IslandsError(
            f"{source}: row {table.index[wrong.argmax()]} of {', '.join(columns)} holds {shown}, "
            "which is not a date and time"
        )
    return Stamped(local, offsets, bool((seconds == DAY).any() and not (seconds == 0).any()))
