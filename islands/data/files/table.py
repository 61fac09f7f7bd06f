"""A table as it was read. Its rows are numbered as in the file, and its `attrs` hold what else is known of it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import BaseModel

from islands.config.tables import Stamps
from islands.data.files.cells import Parsed

UNNAMED = "unnamed column"


class Site(BaseModel):
    """What a file says of where and when it was measured."""

    location: tuple[float, float] | None = None
    timezone: str | None = None
    stamps: Stamps | None = None
    time_offset: float | None = None
    """Hours from a row's stamp to the instant at which the sun is computed. It replaces the shift of `stamps`."""
    solar_time: bool = False
    """Whether the stamps are in true solar time."""


class Shared(dict[str, Any]):
    """pandas copies `attrs` whenever a column is taken, which on a wide table would take minutes."""

    def __deepcopy__(self, memo: object) -> "Shared":
        return self


def table_of(columns: Mapping[str, Parsed], notes: list[str], site: Site, index: Any = None) -> pd.DataFrame:
    table = pd.DataFrame({name: each.values for name, each in columns.items()}, index, copy=False)
    table.attrs = {
        "kinds": Shared((name, each.kind) for name, each in columns.items()),
        "problems": Shared((name, each.problem) for name, each in columns.items() if each.problem),
        "offsets": Shared((name, each.offsets) for name, each in columns.items() if each.offsets is not None),
        "notes": notes,
        "site": Shared(site),
    }
    return table


def site_of(table: pd.DataFrame) -> Site:
    return Site(**table.attrs.get("site", {}))
