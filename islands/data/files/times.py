"""Dates and times of day, however they are spelled. A date's hour is the clock's, as written."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_CLOCK = r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AaPp])?(?:\.?[Mm]\.?)?"
_TIME = rf"(?:(?:T|,?\s+){_CLOCK})?\s*(?:Z|UTC|GMT|[+-]\d\d:?\d\d)?"
_DATE = rf"(?P<first>\d{{1,4}})(?P<mark>[-/.]) ?(?P<middle>\d{{1,2}})[-/.] ?(?P<last>\d{{1,4}}){_TIME}"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_WORDY_DATE = rf"(?:[A-Za-z]+,? )?(?:{_DAY}[- ]?{_MONTH}|{_MONTH} {_DAY}),?[- ]?\d{{2,4}}{_TIME}"
_COMPACT = r"(?:19|20)\d{6}:\d{4}"  # as PVGIS writes them
_ZONE = r":\d\d(?:[.,]\d+)?\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:(?P<utc>Z|UTC|GMT)|(?P<hours>[+-]\d\d):?(?P<minutes>\d\d))$"
_DURATION = r"(?P<sign>-)?(?P<hours>\d{1,5}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?"
PATTERNS = (_DATE, _WORDY_DATE, _CLOCK, _COMPACT, _DURATION)


class Times(NamedTuple):
    values: pd.Series
    kind: str  # date or time
    offsets: pd.Series | None = None  # from UTC


class Ambiguous(ValueError):
    pass


def _clock(parts: pd.DataFrame) -> pd.Series:
    hour, minute, second = (
        parts[name].str.replace(",", ".").astype(float).fillna(0) for name in ("hour", "minute", "second")
    )
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * parts["half"].isin(["p", "P"]))
    return pd.to_timedelta((hour * 3600 + minute * 60 + second).where((hour <= 24) & (minute < 60)), unit="s")


def _durations(column: pd.Series) -> pd.Series | None:
    """Hours, minutes and seconds, as in 36:15:00. None for the shares of a mixture, such as 70:30."""
    parts = column.str.extract(f"^{_DURATION}$")
    hours, minutes, seconds = (parts[name].str.replace(",", ".").astype(float) for name in parts.columns[1:])
    if seconds.isna().all() and (hours + minutes).dropna().eq(100).all():
        return None
    total = hours * 3600 + minutes * 60 + seconds.fillna(0)
    return pd.to_timedelta(total.where(parts["sign"].isna(), -total), unit="s")


def _is_unbroken_log(times: pd.Series) -> bool:
    return bool(times.dropna().drop_duplicates().sort_values().diff().max() < pd.Timedelta(days=1))


def _span(times: pd.Series) -> pd.Timedelta:
    return times.max() - times.min()


def _order_of(readings: dict[str, pd.Series], marks: set[str], column: pd.Series) -> str:
    """24-05-10 may have its year first. That is in doubt only where the rows would then be no further apart."""
    most = max(reading.count() for reading in readings.values())
    possible = [name for name, reading in readings.items() if reading.count() == most]
    if "month-first" in possible[1:] and (marks == {"."} or readings["day-first"].equals(readings["month-first"])):
        possible.remove("month-first")
    if "year-first" in possible[1:]:
        own, others = _span(readings["year-first"]), min(_span(readings[name]) for name in possible[:-1])
        is_same = readings["year-first"].equals(readings[possible[0]])
        if is_same or not (own < others or (own == others and marks == {"-"})):
            possible.pop()
    if len(possible) > 1 and len(logs := [name for name in possible if _is_unbroken_log(readings[name])]) == 1:
        return logs[0]
    if len(possible) == 1:
        return possible[0]
    differing = column[readings[possible[0]] != readings[possible[-1]]].dropna()
    firsts = " or ".join(f"the {name.removesuffix('-first')}" for name in possible)
    raise Ambiguous(
        f"{[*differing[:1], *column.dropna()[:1]][0]!r} in column {column.name!r} may have {firsts} first. "
        f"Give {' or '.join(f'--dates {name}' for name in possible)}."
    )


def _numeric_dates(column: pd.Series, order: str | None) -> pd.Series:
    parts = column.str.extract(f"^{_DATE}$")
    first, middle, last = (parts[name].astype(float) for name in ("first", "middle", "last"))
    has_long_year, clock = (parts["first"].str.len() == 4).fillna(False).astype(bool), _clock(parts)
    orders = {"day-first": (last, middle, first), "month-first": (last, first, middle)}
    orders["year-first"] = first, middle, last
    readings = {}
    for name, fields in orders.items():
        year, month, day = (own.where(~has_long_year, long) for own, long in zip(fields, orders["year-first"]))
        table = pd.DataFrame({"year": year + np.select([year < 69, year < 100], [2000, 1900]), "month": month})
        table["day"] = day.where(day <= 31)
        readings[name] = pd.to_datetime(table.fillna(0).astype(int), errors="coerce") + clock
    return readings[order or _order_of(readings, set(parts["mark"].dropna()), column)]


def _offsets(column: pd.Series) -> pd.Series | None:
    if column.dropna()[:500].str.extract(_ZONE).isna().all(axis=None):
        return None
    zones = column.str.extract(_ZONE)
    minutes = zones["minutes"].astype(float) * np.where(zones["hours"].str.startswith("-").fillna(False), -1, 1)
    return pd.to_timedelta((60 * zones["hours"].astype(float) + minutes).mask(zones["utc"].notna(), 0), unit="min")


def parse(column: pd.Series, order: str | None) -> Times | None:
    """None for a column of other text. A cell that is no date or time becomes a gap."""
    sample = column.dropna()[:500]

    def mostly(pattern: str) -> bool:
        return bool(sample.str.fullmatch(pattern).mean() > 0.5)

    if mostly(_DATE):
        if column.dropna().str.fullmatch(r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d:\d\d)?").all():
            return Times(pd.to_datetime(column, format="ISO8601", errors="coerce"), "date")
        return Times(_numeric_dates(column, order), "date", _offsets(column))
    if mostly(_COMPACT):
        return Times(pd.to_datetime(column, format="%Y%m%d:%H%M", errors="coerce"), "date")
    if mostly(_WORDY_DATE):
        wordy = column.where(column.str.fullmatch(_WORDY_DATE).fillna(False).astype(bool))
        local = wordy.str.replace(r"(:\d\d)\s*(?:Z|UTC|GMT|[+-]\d\d:?\d\d)$", r"\1", regex=True)
        values = pd.to_datetime(local, format="mixed", errors="coerce", utc=True).dt.tz_localize(None)
        return Times(values, "date", _offsets(column))
    if mostly(_CLOCK) or mostly(_DURATION):
        parts = column.str.extract(f"^{_CLOCK}$")
        values = _clock(parts).where(parts["hour"].notna())
        if values.count() < column.count() and parts["half"].isna().all():
            values = values if (durations := _durations(column)) is None else durations
        return Times(values, "time") if values.count() else None
    return None
