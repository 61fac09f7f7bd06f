"""Columns of text to numbers, dates and times, however they are spelled. What is ambiguous is never guessed."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_SPELLED_OUT = "na n/a n.a. n.a nan -nan null none nil nd n.d. missing <na> nat inf -inf +inf infinity -infinity"
_MARKED = "? - -- --- – — . \\n #n/a #na #value! #div/0! #num! #ref! #name? #null! #nv"
MISSING = frozenset(["", *_SPELLED_OUT.split(), *_MARKED.split()])

_SPACES = " \u00a0\u202f\u2009'’"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)"
_SCIENTIFIC = rf"[0-9]+(?:\.[0-9]*)?{_EXPONENT}"


def _number_pattern(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    grouped += rf"|[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"  # in lakhs
    return rf"[+-]?(?:(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}?|{_SCIENTIFIC})"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_CLOCK = r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[AaPp])?(?:\.?[Mm]\.?)?"
_TIME = rf"(?:(?:T|,?\s+){_CLOCK})?\s*(?:Z|UTC|GMT|[+-]\d\d:?\d\d)?"
_DATE = rf"(?P<first>\d{{1,4}})(?P<mark>[-/.]) ?(?P<middle>\d{{1,2}})[-/.] ?(?P<last>\d{{1,4}}){_TIME}"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_WORDY_DATE = rf"(?:[A-Za-z]+,? )?(?:{_DAY}[- ]?{_MONTH}|{_MONTH} {_DAY}),?[- ]?\d{{2,4}}{_TIME}"
_VALUES = [re.compile(pattern) for pattern in (*_NUMBER.values(), _DATE, _WORDY_DATE, _CLOCK)]


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return any(pattern.fullmatch(cell.replace("−", "-")) for pattern in _VALUES)


class Parsed(NamedTuple):
    values: pd.Series
    kind: str  # number, date, time or text
    problem: str | None = None  # why it cannot be used as that kind


def cleaned(column: pd.Series, missing: Sequence[str]) -> pd.Series:
    """With gaps marked. The cells are stripped already."""
    if not pc.all(pc.string_is_ascii(pa.array(column))).as_py():
        column = column.str.replace("−", "-")
        if column.str.contains("[\u0300-\u036f]").any():  # macOS writes accents apart from their letters
            column = column.str.normalize("NFC")
    gaps = pa.array([*MISSING, *(code.lower() for code in missing)])
    return column.mask(np.asarray(pc.is_in(pc.utf8_lower(pa.array(column)), gaps)))


def _matches(column: pd.Series, pattern: str) -> pd.Series:
    return column.str.fullmatch(pattern).fillna(False).astype(bool)


def without_unit(column: pd.Series, notes: list[str]) -> pd.Series:
    """Cells such as `3 kW` or `45%`, if all have the same unit."""
    present = column.dropna()
    first = len(present) and re.fullmatch(r"[+-]?[0-9][0-9.,]*( ?[%°][CF]?| [^\d\s]\S{0,11})", present.iloc[0])
    if not first or not _matches(present, r"[+-]?[0-9][0-9.,]*" + re.escape(first[1])).all():
        return column
    notes.append(f"Read column {column.name!r} as numbers, without their {first[1].strip()!r}.")
    return column.str.removesuffix(first[1])


def _plain_numbers(column: pd.Series) -> pd.Series | None:
    """The quick way, for a column that can only have decimal points."""
    if not _matches(column.dropna()[:200], r"[+-]?(?:0|[0-9]{4,})\.[0-9]+|[+-]?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})").any():
        return None
    try:
        return column.astype("float64[pyarrow]").astype(float)
    except (ValueError, TypeError):
        return None


def _stray(column: pd.Series, wrong: pd.Series, what: str) -> str | None:
    if not wrong.any():
        return None
    row, cell = wrong.idxmax(), column[wrong].iloc[0]
    more = f" (and {wrong.sum() - 1} more)" if wrong.sum() > 1 else ""
    advice = "If it marks a gap, give it to --missing."
    return f"row {row} of column {column.name!r} holds {cell[:40]!r}, not {what}{more}. {advice}"


def _numbers(column: pd.Series, fits: dict[str, pd.Series], decimal: str | None) -> Parsed:
    if decimal is None and (unclear := fits["."] & column.str.contains("[.,]").fillna(False)).any():
        cell = column[unclear].iloc[0]
        place = f"{cell!r} in row {unclear.idxmax()} of column {column.name!r}"
        doubt = "may have a thousands separator or a decimal mark"
        return Parsed(column, "number", f"{place} {doubt}. Give --decimal . or --decimal ,")
    decimal = decimal or "."
    if problem := _stray(column, column.notna() & ~fits[decimal], "a number"):
        return Parsed(column, "number", problem)
    if decimal == ",":
        ungrouped = column.where(_matches(column, f"[+-]?{_SCIENTIFIC}"), column.str.replace(".", ""))
        column = ungrouped.str.replace(",", ".")
    return Parsed(
        column.str.replace(f"[,+{_SPACES}]", "", regex=True).astype("float64[pyarrow]").astype(float), "number"
    )


def _clock(parts: pd.DataFrame) -> pd.Series:
    hour, minute, second = (
        parts[name].str.replace(",", ".").astype(float).fillna(0) for name in ("hour", "minute", "second")
    )
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * parts["half"].isin(["p", "P"]))
    return pd.to_timedelta((hour * 3600 + minute * 60 + second).where((hour <= 24) & (minute < 60)), unit="s")


def _is_unbroken_log(times: pd.Series) -> bool:
    return bool(times.dropna().drop_duplicates().sort_values().diff().max() < pd.Timedelta(days=1))


def _numeric_dates(column: pd.Series, order: str | None) -> Parsed:
    """A time zone is dropped: the hour of the day is the clock's, as written."""
    parts = column.str.extract(f"^{_DATE}$")
    first, middle, last = (parts[name].astype(float) for name in ("first", "middle", "last"))
    year_first = (parts["first"].str.len() == 4).fillna(False).astype(bool)
    year = first.where(year_first, last.where(last >= 100, last + np.where(last < 69, 2000, 1900)))
    readings = {}
    for name, day, month in (("day-first", first, middle), ("month-first", middle, first)):
        fields = pd.DataFrame(
            {"year": year, "month": middle.where(year_first, month), "day": last.where(year_first, day)}
        )
        readings[name] = pd.to_datetime(fields.fillna(0).astype(int), errors="coerce") + _clock(parts)
    if order is None:
        most = max(reading.count() for reading in readings.values())
        possible = [name for name, reading in readings.items() if reading.count() == most]
        if readings["day-first"].equals(readings["month-first"]) or parts["mark"].dropna().eq(".").all():
            possible = possible[:1]
        if len(possible) > 1:
            possible = [name for name in possible if _is_unbroken_log(readings[name])]
        if len(possible) != 1:
            cell = column[readings["day-first"] != readings["month-first"]].dropna().iloc[0]
            problem = f"{cell!r} in column {column.name!r} may have the day or the month first."
            return Parsed(column, "date", f"{problem} Give --dates day-first or --dates month-first.")
        order = possible[0]
    return _checked(column, readings[order], "date")


def _checked(column: pd.Series, values: pd.Series, kind: str) -> Parsed:
    problem = _stray(column, column.notna() & values.isna(), f"a {kind}")
    return Parsed(column if problem else values, kind, problem)


def _other(column: pd.Series, order: str | None) -> Parsed:
    sample = column.dropna()[:500]
    if _matches(sample, _DATE).mean() > 0.5:
        if _matches(column.dropna(), r"\d{4}-\d\d-\d\d(?:[T ](?:[01]\d|2[0-3]):\d\d:\d\d)?").all():
            return _checked(column, pd.to_datetime(column, format="ISO8601", errors="coerce"), "date")
        return _numeric_dates(column, order)
    if _matches(sample, _WORDY_DATE).mean() > 0.5:
        local = column.where(_matches(column, _WORDY_DATE)).str.replace(
            r"(:\d\d)\s*(?:Z|UTC|GMT|[+-]\d\d:?\d\d)$", r"\1", regex=True
        )
        return _checked(
            column, pd.to_datetime(local, format="mixed", errors="coerce", utc=True).dt.tz_localize(None), "date"
        )
    if _matches(sample, _CLOCK).mean() > 0.5:
        parts = column.str.extract(f"^{_CLOCK}$")
        return _checked(column, _clock(parts).where(parts["hour"].notna()), "time")
    return Parsed(column, "text")


def parse_columns(
    columns: dict[str, pd.Series], decimal: str | None, order: str | None, usual: str | None
) -> dict[str, Parsed]:
    """A column's decimal mark is settled by `decimal`, else its own cells, else the other columns'.

    Where none has a say, 1.234 goes by `usual`, the habit of this kind of file, and 1,234 is ambiguous.
    """
    parsed, fits, marks = {}, {}, dict[str, str]()
    for name, column in columns.items():
        if decimal != "," and (plain := _plain_numbers(column)) is not None:
            parsed[name], marks[name] = Parsed(plain, "number"), "."
            continue
        own = {mark: _matches(column, pattern) for mark, pattern in _NUMBER.items()}
        if 2 * (own["."] | own[","]).sum() < column.count():
            parsed[name] = _other(column, order)
            continue
        fits[name] = own
        if (lead := int(own["."].sum() - own[","].sum())) or not own["."].equals(own[","]):
            marks[name] = "." if lead >= 0 else ","
    of_the_file = next(iter(marks.values())) if len(set(marks.values())) == 1 else None
    for name, own in fits.items():
        has_commas = columns[name].str.contains(",").any()
        scientific = _matches(columns[name].dropna(), f"[+-]?(?:[0-9]+|{_SCIENTIFIC})").all()
        mark = decimal or marks.get(name) or of_the_file or ("." if scientific else None if has_commas else usual)
        parsed[name] = _numbers(columns[name], own, mark)
    return {name: parsed[name] for name in columns}
