"""Reading a table from a file."""

from pathlib import Path

import pandas as pd

from islands.errors import IslandsError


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
