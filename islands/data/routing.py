"""Which model a row belongs to: by its group, its season, or both."""

import calendar
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import BaseModel

from islands.data.columns import dates, labels
from operators.expressions.program import Array

MONTHS_PER_SEASON = {"monthly": 1, "two-monthly": 2, "quarterly": 3}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()


def fixed_season_starts(kind: str) -> list[str]:
    return [f"{month:02}-01" for month in range(1, 13, MONTHS_PER_SEASON[kind])]


def season_numbers(days: pd.Series, starts: Sequence[str]) -> Array:
    """Starts are "MM-DD", in order. The last season runs on into the new year."""
    codes = (days.dt.month * 100 + days.dt.day).to_numpy(float, na_value=0)
    return (np.searchsorted([int(start.replace("-", "")) for start in starts], codes, "right") - 1) % len(starts)


def _season_name(start: str, following: str) -> str:
    first, last = pd.Timestamp(f"2000-{start}"), pd.Timestamp(f"2000-{following}") - pd.Timedelta(days=1)
    if first.day == 1 and last.day == calendar.monthrange(last.year, last.month)[1]:
        return "-".join(dict.fromkeys(_MONTHS[day.month - 1] for day in (first, last)))
    return "-".join(f"{day.day} {_MONTHS[day.month - 1]}" for day in (first, last))


class Routing(BaseModel):
    group: str | None = None
    date: str | None = None
    season_starts: list[str] = []

    @property
    def is_seasonal(self) -> bool:
        return self.date is not None and len(self.season_starts) > 1

    @property
    def seasons(self) -> list[str]:
        starts = self.season_starts
        return list(map(_season_name, starts, starts[1:] + starts[:1])) if self.is_seasonal else []

    def labels(self, table: pd.DataFrame, source: object = "the table") -> pd.Series | None:
        """Each row's model, missing where its group or date is. None if there is only one model."""
        parts = [] if self.group is None else [labels(table, self.group, source)]
        if self.is_seasonal:
            days = dates(table, str(self.date), source)
            names = np.array(self.seasons)[season_numbers(days, self.season_starts)]
            parts.append(pd.Series(names, table.index, "string").where(days.notna()))
        return None if not parts else parts[0] if len(parts) == 1 else parts[0] + ", " + parts[1]

    def parts_of(self, label: str) -> tuple[str | None, int | None]:
        """A label's group and the number of its season."""
        if not self.is_seasonal:
            return label, None
        group, _, season = label.rpartition(", ")
        return group if self.group is not None else None, self.seasons.index(season)
