"""Rows of measurements, in float64 and the user's units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from islands.problem.weighing import Weighing
from operators.expressions.program import Array


@dataclass(frozen=True, eq=False)
class Observations:
    inputs: Array  # one row per feature
    measured: Array
    weighing: Weighing = Weighing()
    times: Array | None = None  # without them, the rows are taken to be in the order of measurement
    labels: Array | None = None  # each row's site, specimen or run, where validation holds out whole ones
    clock: Array | None = None  # for a dynamic model, two rows: each row's run and its time

    def __len__(self) -> int:
        return len(self.measured)

    def at(self, chosen: Any) -> "Observations":
        times, labels = (None if each is None else each[chosen] for each in (self.times, self.labels))
        clock, weighing = None if self.clock is None else self.clock[:, chosen], self.weighing.of_rows(chosen)
        return Observations(self.inputs[:, chosen], self.measured[chosen], weighing, times, labels, clock)

    @cached_property
    def places(self) -> Array:
        """Each row's place in the order of measurement."""
        return np.arange(len(self)) if self.times is None else np.argsort(np.argsort(self.times, kind="stable"))

    @property
    def shares(self) -> Array:
        return self.weighing.shares(self.measured)

    @cached_property
    def switches(self) -> list[int]:
        """The inputs that are 0 or 1 on every row."""
        suspects = np.flatnonzero((self.ranges == (0, 1)).all(axis=1)).tolist()
        return [column for column in suspects if not (self.inputs[column] % 1).any()]

    @cached_property
    def ranges(self) -> Array:
        return np.column_stack([self.inputs.min(axis=1), self.inputs.max(axis=1)])
