"""A table's columns as numbers, labels or dates, and the inputs derived from them.

A derived input's name says how it is made: `hour(time)`, `day_of_year(time)`, `month(time)`, `panel=cooled`.
"""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from islands.config.tables import Reading
from islands.data.files import cells
from islands.errors import IslandsError, suggestion
from operators.expressions.program import Array
from operators.expressions.text import NO_BREAK_SPACES, plain_spaces

DATE_PARTS = ("day_of_year", "hour", "month")


def require_columns(table: pd.DataFrame, columns: Sequence[str], source: object) -> None:
    for column in columns:
        if column not in table.columns:
            raise IslandsError(f"{source} has no column {column!r}. {suggestion(column, map(str, table.columns))}")


def kind_of(table: pd.DataFrame, name: str) -> str:
    if name in table.attrs.get("kinds", {}):
        return table.attrs["kinds"][name]
    return {"M": "date", "m": "time", "O": "text"}.get(table[name].dtype.kind, "number")


def as_read(table: pd.DataFrame, name: str) -> cells.Parsed:
    problem, offsets = (table.attrs.get(key, {}).get(name) for key in ("problems", "offsets"))
    return cells.Parsed(table[name], kind_of(table, name), problem, offsets)


def parsed(table: pd.DataFrame, name: str, source: object) -> cells.Parsed:
    """Text in a program's own table is read as a file's would be."""
    require_columns(table, [name], source)
    column = as_read(table, name)
    if name not in table.attrs.get("kinds", {}) and column.kind == "text":
        column = cells.parse_column(column.values, Reading(dates=table.attrs.get("dates")), [])
    if column.problem:
        raise IslandsError(f"{source}: {column.problem}")
    return cells.of_dates(column.values) if isinstance(column.values.dtype, pd.DatetimeTZDtype) else column


def origin_of(name: str, columns: Collection[str]) -> tuple[str, str | None, str | None]:
    """An input's column, and the part of a date or the label that it takes from it."""
    if name not in columns:
        if (call := re.fullmatch(rf"({'|'.join(DATE_PARTS)})\((.+)\)", name)) is not None:
            return call[2], call[1], None
        for equals in re.finditer("=", name):
            if name[: equals.start()] in columns:
                return name[: equals.start()], None, name[equals.end() :]
    return name, None, None


def _converted(table: pd.DataFrame, name: str, kind: str, source: object) -> pd.Series:
    require_columns(table, [name], source)
    if problem := table.attrs.get("problems", {}).get(name):
        raise IslandsError(f"{source}: {problem}")
    column = table[name]
    if kind_of(table, name) == kind:
        return column
    if kind != "number" and (read := parsed(table, name, source)).kind == kind:
        return read.values
    text = column.astype("string")
    values = (
        pd.to_numeric(text, errors="coerce")
        if kind == "number"
        else pd.to_datetime(text, format="ISO8601", errors="coerce")
    )
    if (strays := values.isna() & column.notna()).any():
        raise IslandsError(
            f"{source}: row {strays.idxmax()} of column {name!r} holds {text[strays].iloc[0][:40]!r}, not a {kind}"
        )
    return values


def labels(table: pd.DataFrame, name: str, source: object) -> pd.Series:
    """Text that is the same whether a number was read as 1 or as 1.0."""
    require_columns(table, [name], source)
    column = table[name]
    if pd.api.types.is_float_dtype(column):
        column = column.map(lambda value: repr(float(value)).removesuffix(".0"), na_action="ignore")
    return column.astype("string").str.replace(NO_BREAK_SPACES, " ", regex=True)


def dates(table: pd.DataFrame, name: str, source: object) -> pd.Series:
    return _converted(table, name, "date", source).dt.tz_localize(None)


def _input(table: pd.DataFrame, name: str, source: object) -> pd.Series:
    column, part, label = origin_of(name, table.columns)
    if label is not None:
        return labels(table, column, source) == plain_spaces(label)
    if part is None:
        return _converted(table, column, "number", source)
    if part == "hour" and column in table and parsed(table, column, source).kind == "time":
        return _converted(table, column, "time", source) / pd.Timedelta(hours=1)
    days = dates(table, column, source)
    return (days - days.dt.normalize()) / pd.Timedelta(hours=1) if part == "hour" else getattr(days.dt, part)


def numbers(table: pd.DataFrame, names: Sequence[str], source: object) -> Array:
    """Inputs in float64, one row each. Gaps and infinities are NaN."""
    values = np.empty((len(names), len(table)))
    for row, name in zip(values, names):
        row[:] = _input(table, name, source).to_numpy(float, na_value=np.nan)
        row[np.isinf(row)] = np.nan
    return values
