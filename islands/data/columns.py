"""A table's columns as numbers, labels or dates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from islands.errors import IslandsError, suggestion
from operators.program import Array


def require_columns(table: pd.DataFrame, columns: Sequence[str], source: object) -> None:
    for column in columns:
        if column not in table.columns:
            raise IslandsError(f"{source} has no column {column!r}. {suggestion(column, table.columns)}")


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column)


def _refuse_strays(column: pd.Series, parsed: pd.Series, what: str, source: object) -> None:
    if len(strays := np.flatnonzero(parsed.isna() & column.notna())):
        raise IslandsError(
            f"{source}: row {strays[0] + 1} of column {column.name!r} holds {column.iloc[strays[0]]!r}, not {what}"
        )


def numbers(table: pd.DataFrame, columns: Sequence[str], source: object) -> Array:
    """The columns in float64, one row each. Gaps and infinities are NaN."""
    require_columns(table, columns, source)
    values = np.empty((len(columns), len(table)))
    for row, name in zip(values, columns):
        column = table[name]
        if not is_numeric(column):
            column = pd.to_numeric(column.astype("string"), errors="coerce")
            _refuse_strays(table[name], column, "a number", source)
        row[:] = column.to_numpy(float, na_value=np.nan)
    values[np.isinf(values)] = np.nan
    return values


def labels(table: pd.DataFrame, name: str, source: object) -> pd.Series:
    """Text that is the same whether a number was read as 1 or as 1.0."""
    require_columns(table, [name], source)
    column = table[name]
    if pd.api.types.is_float_dtype(column):
        column = column.map(lambda value: repr(float(value)).removesuffix(".0"), na_action="ignore")
    return column.astype("string")


def dates(table: pd.DataFrame, name: str, source: object) -> pd.Series:
    require_columns(table, [name], source)
    column = table[name]
    if not pd.api.types.is_datetime64_any_dtype(column):
        column = pd.to_datetime(column.astype("string"), format="ISO8601", errors="coerce")
        _refuse_strays(table[name], column, "a date", source)
    return column.dt.tz_localize(None)
