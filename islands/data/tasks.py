"""A task is one formula to find: a target, its inputs, and the rows to learn from and to test on."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from islands.engines.problem import MOST_ROWS, Problem
from islands.errors import IslandsError
from islands.runs.config import Settings
from operators.metrics import magnitude
from operators.primitives import ADD, DIV, MUL, SUB
from operators.program import Array, Builder, Nodes, columns_used
from operators.refitting import Rows
from operators.simple_values import to_digits


def spread_of(values: Array) -> float:
    unit = magnitude(values)
    return float(np.std(values / unit)) * unit if np.ptp(values / unit) else 0.0


def _float32_frame(low: float, high: float) -> tuple[float, float]:
    """(origin, unit) that let float32 resolve a column. Most columns need none: (0, 1)."""
    origin, width = 0.0, high / 2 - low / 2
    if 0 < width < 1e-3 * abs(low):
        origin = to_digits(low, min(17, math.ceil(math.log10(abs(low) / width)) + 1))
    largest = max(abs(low - origin), abs(high - origin))
    ordinary = largest == 0 or 1e-3 <= largest <= 1e5
    return origin, 1.0 if ordinary else 10.0 ** max(math.floor(math.log10(largest)), -307)


@dataclass
class Task:
    target: str
    features: list[str]
    inputs: Array  # training rows in float64, one row per feature
    measured: Array
    test_inputs: Array
    test_measured: Array
    seed: tuple[int, ...]
    group: str | None = None
    fold: int | None = None  # in cross-validation, whose held-out rows are then the test rows

    @property
    def title(self) -> str:
        return self.target if self.group is None else f"{self.target} [{self.group}]"

    @cached_property
    def ranges(self) -> Array:
        return np.column_stack([self.inputs.min(axis=1), self.inputs.max(axis=1)])

    @cached_property
    def box(self) -> Array:
        """The ranges, widened to where the next rows may fall. A column keeps its sign, but may reach 0."""
        box = np.empty_like(self.ranges)
        for column, values in enumerate(self.rows(MOST_ROWS).inputs):
            distinct, width = np.unique(values), np.ptp(self.ranges[column] / 20)
            for side, sign in enumerate((1, -1)):
                inwards, edge = sign * distinct[::sign][:4], sign * self.ranges[column, side]
                likely = edge - (inwards[-1] - inwards[0])
                box[column, side] = sign * max(likely - width, max(likely / 2, 0) if edge >= 0 else -math.inf)
        return box

    @cached_property
    def spread(self) -> float:
        return spread_of(self.measured)

    @cached_property
    def _frames(self) -> list[tuple[float, float]]:
        """Of each feature, and last of the target."""
        ranges = [*self.ranges.tolist(), (float(self.measured.min()), float(self.measured.max()))]
        return [_float32_frame(low, high) for low, high in ranges]

    @cached_property
    def shuffled(self) -> Array:
        return np.random.default_rng(self.seed).permutation(len(self.measured))

    def rows(self, most: int) -> Rows:
        """A sample of the training rows, or all if there are no more."""
        chosen = slice(None) if most >= len(self.measured) else np.sort(self.shuffled[:most])
        measured = self.measured[chosen]
        scale = 1 / (self.spread or magnitude(measured)) / math.sqrt(len(measured))
        return Rows(self.inputs[:, chosen], measured, np.full(len(measured), scale))

    def problem(self, settings: Settings) -> Problem:
        if ord(max(settings.gmdh.chromosome or "a")) - ord("a") >= len(self.inputs):
            raise IslandsError(f"the chromosome has a letter beyond the {len(self.inputs)} inputs")
        chosen = self.shuffled[:MOST_ROWS]
        origins, units = np.array(self._frames).T[:, :, None]
        return Problem(
            inputs=((self.inputs[:, chosen] - origins[:-1]) / units[:-1]).astype(np.float32),
            target=(self.measured[chosen] - origins[-1]) / units[-1],
            weights=np.ones(len(chosen)),
            ranges=(self.box - origins[:-1]) / units[:-1],
            settings=settings,
            seed=self.seed,
        )

    def in_user_units(self, nodes: Nodes) -> Nodes:
        """A program found on the problem's rows, rewritten for the task's."""
        builder, inputs = Builder(), {}
        for column in columns_used(nodes):
            (origin, unit), node = self._frames[column], builder.variable(column)
            node = builder.apply(SUB, node, builder.constant(origin)) if origin else node
            inputs[column] = builder.apply(DIV, node, builder.constant(unit)) if unit != 1 else node
        (origin, unit), root = self._frames[-1], builder.insert(nodes, inputs)
        root = builder.apply(MUL, builder.constant(unit), root) if unit != 1 else root
        return builder.finish(builder.apply(ADD, root, builder.constant(origin)) if origin else root)
