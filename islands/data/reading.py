"""Reading a table from a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from islands.errors import IslandsError, suggestion
from operators.program import Array


def read_table(path: Path) -> pd.DataFrame:
    if not path.is_file():
        raise IslandsError(f"there is no file {path}")
    try:
        with path.open("rb") as file:
            is_parquet = file.read(4) == b"PAR1"
        table = pd.read_parquet(path) if is_parquet else pd.read_csv(path)
    except ValueError as error:
        raise IslandsError(f"{path} cannot be read as a table: {error}") from None
    return table.rename(columns=str)


def require_columns(table: pd.DataFrame, columns: Sequence[str], source: object) -> None:
    for column in columns:
        if column not in table.columns:
            raise IslandsError(f"{source} has no column {column!r}. {suggestion(column, table.columns)}")


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_complex_dtype(column)


def numbers(table: pd.DataFrame, columns: Sequence[str], source: object) -> Array:
    """The columns in float64, one row each. Gaps and infinities are NaN."""
    require_columns(table, columns, source)
    values = np.empty((len(columns), len(table)))
    for row, name in zip(values, columns):
        column = table[name]
        if not is_numeric(column):
            parsed = pd.to_numeric(column.astype("string"), errors="coerce")
            if len(strays := np.flatnonzero(parsed.isna() & column.notna())):
                cell = column.iloc[strays[0]]
                raise IslandsError(f"{source}: row {strays[0] + 1} of column {name!r} holds {cell!r}, not a number")
            column = parsed
        row[:] = column.to_numpy(float, na_value=np.nan)
    values[np.isinf(values)] = np.nan
    return values


def labels(column: pd.Series) -> pd.Series:
    """Group labels as text, the same whether a number was read as 1 or as 1.0."""
    if pd.api.types.is_float_dtype(column):
        return column.map(lambda value: repr(float(value)).removesuffix(".0"), na_action="ignore").astype("string")
    return column.astype("string")
