"""Rows gathered into hours, days or months."""

import numpy as np
import pandas as pd

from islands.config.tables import MONTH, seconds_in
from islands.data.recipes.clock import DAY, Clock
from islands.errors import IslandsError
from operators.expressions.program import Array

SUMMARIES = ("mean", "sum", "min", "max")


class Periods:
    """In the order in which they first appear, since a typical year's months come from different years."""

    def __init__(self, clock: Clock, period: str, completeness: float, source: object) -> None:
        clock.require_distinct(source)
        length = seconds_in(period) or 31 * DAY
        if length < 0.99 * clock.step:
            raise IslandsError(f"{source}: its rows are {clock.step:g} s apart, so --resample {period} is too short")
        times = clock.middles.reset_index(drop=True)
        starts = times.dt.to_period("M").dt.start_time if period == MONTH else times.dt.floor(f"{length:.0f}s")
        keys = pd.DataFrame({"group": clock.groups, "start": starts})
        self.of_row = keys.groupby(["group", "start"], sort=False).ngroup().fillna(-1).to_numpy(int)
        numbers, first_rows = np.unique(self.of_row, return_index=True)
        self.first_rows = first_rows[numbers >= 0]
        self.index = clock.local.index[self.first_rows]
        self.starts = starts.iloc[self.first_rows].set_axis(self.index)
        lengths = self.starts.dt.days_in_month.to_numpy() * DAY if period == MONTH else np.full(len(self.index), length)
        self.expected = np.maximum(np.floor(lengths / clock.step + 0.01), 1)
        self.least = np.maximum(completeness * self.expected - 1e-9, 1)
        self.is_complete = np.bincount(self.of_row[self.of_row >= 0], minlength=len(self.index)) >= self.least
        offsets = None if clock.offsets is None else clock.offsets.iloc[self.first_rows]
        self.clock = Clock(self.starts, offsets, clock.groups[self.first_rows], "start")
        self.clock.step = length

    def _grouped(self, values: object) -> "pd.api.typing.SeriesGroupBy":
        return pd.Series(values)[self.of_row >= 0].groupby(self.of_row[self.of_row >= 0])

    def summary(self, how: str, values: Array) -> Array:
        """A sum counts the few rows that a period lacks at the mean of the others."""
        grouped = self._grouped(np.where(np.isfinite(values), values, np.nan))
        counts, result = grouped.count().to_numpy(), grouped.agg(how).to_numpy()
        filling = np.maximum(self.expected / np.maximum(counts, 1), 1) if how == "sum" else 1
        return np.where(counts >= self.least, result * filling, np.nan)

    def common(self, column: pd.Series) -> pd.Series:
        """The label or date that all of a period's rows have."""
        grouped = self._grouped(column.array)
        return grouped.first().where(grouped.nunique() == 1).set_axis(self.index)
