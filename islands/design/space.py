"""The designs that may be tried: a box of inputs, near the training rows, and on the levels that those had."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from islands.models.model import Model
from operators.expressions.program import Array, Nodes, columns_used
from operators.expressions.reference import evaluate

Limits = Mapping[str, tuple[float, float]]  # they bound inputs, or fix them where both ends are equal

_MOST_ROWS = 20_000
_LEAST_RADIUS = 0.1  # in units of each input's range
_MOST_LEVELS = 12


def columns_of(models: Sequence[Model]) -> list[str]:
    """What goals and conditions may name: the inputs of a group's models, and then their targets."""
    return [*models[0].ranges, *(model.target for model in models)]


def has_few_levels(values: pd.Series) -> bool:
    return values.nunique() <= min(_MOST_LEVELS, len(values) / 2)


class DesignSpace:
    """A point has a value for each of `names`, the inputs on which the formulas depend. Points are columns."""

    def __init__(
        self,
        models: Sequence[Model],
        rows: pd.DataFrame,
        formulas: Sequence[Nodes],
        limits: Limits,
        levelled: Collection[str],
        anywhere: bool,
    ) -> None:
        """A bounded input is free to leave the data, and with `anywhere` all are."""
        self.models, self.limits, self.ranges, self.columns = models, limits, models[0].ranges, columns_of(models)
        mentioned = {self.columns[column] for nodes in formulas for column in columns_used(nodes)}
        self.involved = [model for model in models if model.target in mentioned]
        mentioned.update(name for model in self.involved for name in model.chosen.variables.values())
        self.names = [name for name in self.ranges if name in mentioned]
        self._programs = [model.chosen.program(list(self.ranges)) for model in self.involved]
        self.box = np.reshape([limits.get(name, self.ranges[name]) for name in self.names], (-1, 2))
        widths = np.array([np.ptp(self.ranges[name]) for name in self.names])
        self.scale = np.where(widths > 0, widths, 1.0)[:, None]
        self.levels = {
            place: self._levels_within(rows[name], *self.box[place])
            for place, name in enumerate(self.names)
            if name in levelled
        }
        self.rows = rows[list(self.ranges)].sample(frac=1, random_state=0)
        self.starts = np.empty((0, 1))
        if self.names:
            self._find_neighbourhood(anywhere)

    @staticmethod
    def _levels_within(values: pd.Series, low: float, high: float) -> Array:
        """A fixed input keeps its value, and so do bounds that hold no level."""
        levels = np.unique(values[values.between(low, high)])
        return levels if len(levels) else np.unique([low, high])

    def _find_neighbourhood(self, anywhere: bool) -> None:
        self.rows = self.rows.drop_duplicates(self.names)[:_MOST_ROWS]
        data = self.rows[self.names].to_numpy(float).T
        self._everywhere = KDTree((data / self.scale).T)
        gaps = self._everywhere.query((data / self.scale).T, 2)[0][:, 1]
        self.radius = max(_LEAST_RADIUS, float(np.quantile(gaps, 0.95)) if len(gaps) > 1 else 0.0)
        is_held = [name not in self.limits or low == high for name, (low, high) in zip(self.names, self.box)]
        self._weights = np.array(is_held)[:, None] * (not anywhere) / self.scale
        self._near, self.starts = KDTree((data * self._weights).T), self.snapped(data)
        forced = self._near.query((self.starts * self._weights).T)[0].min()  # by fixed inputs
        self._reach = float(np.hypot(forced, self.radius))

    def snapped(self, points: Array) -> Array:
        """Into the box, and to the nearest level."""
        points = np.clip(points, *self.box.T[:, :, None])
        for place, levels in self.levels.items():
            points[place] = levels[np.abs(points[place, :, None] - levels).argmin(axis=1)]
        return points

    def values(self, formulas: Sequence[Nodes], points: Array) -> Array:
        """A row for each formula."""
        columns = np.zeros((len(self.columns), points.shape[1]))
        columns[list(map(self.columns.index, self.names))] = points
        for model, program in zip(self.involved, self._programs):
            columns[self.columns.index(model.target)] = evaluate(program, columns)
        return np.reshape([evaluate(nodes, columns) for nodes in formulas], (len(formulas), points.shape[1]))

    def beyond_reach(self, points: Array) -> Array:
        """Above 0 for the points that are further from the training rows than a design may be."""
        return self._near.query((points * self._weights).T)[0] / self._reach - 1 if self.names else np.zeros(1)

    def nearest_row(self, point: Array) -> tuple[float, pd.Series]:
        """Return its distance, in units of the usual gap between the training rows, and its inputs."""
        if not self.names:
            return 0.0, self.rows.median()
        distance, row = self._everywhere.query(point / self.scale[:, 0])
        return distance / self.radius, self.rows.iloc[row]
