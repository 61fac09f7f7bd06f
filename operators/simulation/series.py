"""Rows in order of time, divided into runs that are each simulated from a start of their own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operators.expressions.program import Array

START_ROWS = 10  # of a run, whose measurements settle its first state
_GAP_STEPS = 6  # a step that is so many times as long as most is a gap


def usual_step(labels: Array, times: Array, share: float = 0.5) -> float:
    """Return that quantile of the steps between rows of one label."""
    steps = np.diff(times)[(np.diff(labels) == 0) & (np.diff(times) > 0)]
    return float(np.quantile(steps, share)) if len(steps) else 1.0


def longest_step(labels: Array, times: Array) -> float:
    return _GAP_STEPS * usual_step(labels, times, 0.75)


@dataclass(frozen=True, eq=False)
class Series:
    inputs: Array  # a row for each
    measured: Array  # NaN where there is no measurement
    steps: Array  # from each row to the next; 0 at a run's end
    runs: Array  # the first row of each, and the row after its last
    known: Array  # the measurements that may settle a run's first state, and NaN elsewhere

    @classmethod
    def of(cls, inputs: Array, measured: Array, labels: Array, times: Array, longest: float) -> "Series":
        """A run ends where the label changes, where time goes back, and at a step that is longer than `longest`."""
        steps = np.append(np.diff(times), 0.0)[: len(times)]
        is_last = (steps < 0) | (steps > longest) | np.append(np.diff(labels) != 0, True)[: len(times)]
        return cls.ending_at(inputs, measured, steps, np.flatnonzero(is_last) + 1)

    @classmethod
    def ending_at(cls, inputs: Array, measured: Array, steps: Array, ends: Array) -> "Series":
        """A short run spares two thirds of its rows for judging."""
        runs, steps = np.column_stack([np.append(0, ends)[:-1], ends]).astype(np.int64), steps.astype(float)
        lengths, steps[ends - 1] = runs[:, 1] - runs[:, 0], 0.0
        places = np.arange(len(steps)) - np.repeat(runs[:, 0], lengths)
        known = np.where(places < np.repeat((lengths // 3).clip(1, START_ROWS), lengths), measured, np.nan)
        return cls(np.ascontiguousarray(inputs, float), measured, steps, runs, known)

    def __len__(self) -> int:
        return len(self.measured)

    def at(self, rows: Array, breaks: Array | None = None) -> "Series":
        """Return some rows, with a new run wherever they skip, and before each of the places in `breaks`."""
        is_last = np.append(np.diff(rows) != 1, True)[: len(rows)] | np.isin(rows + 1, self.runs[:, 1])
        is_last[[] if breaks is None else breaks - 1] = True
        return Series.ending_at(
            self.inputs[:, rows], self.measured[rows], self.steps[rows], np.flatnonzero(is_last) + 1
        )

    @cached_property
    def is_measured(self) -> Array:
        return np.isfinite(self.measured)

    @cached_property
    def is_judged(self) -> Array:
        """The measured rows that do not settle a start."""
        return self.is_measured & np.isnan(self.known)

    @cached_property
    def step(self) -> float:
        return float(np.median(self.steps[self.steps > 0])) if self.steps.any() else 1.0

    @cached_property
    def duration(self) -> float:
        """That of the longest run."""
        return max(float(np.add.reduceat(self.steps, self.runs[:, 0]).max()), self.step)

    @cached_property
    def spread(self) -> float:
        return float(np.nanstd(self.measured)) or 1.0

    @cached_property
    def first_rows(self) -> Array:
        """For each row, its run's first."""
        return np.repeat(self.runs[:, 0], self.runs[:, 1] - self.runs[:, 0])

    @cached_property
    def window(self) -> int:
        """The most rows over which a run's known values extend."""
        return int((np.arange(len(self)) - self.first_rows)[np.isfinite(self.known)].max(initial=0)) + 1

    @cached_property
    def times(self) -> Array:
        """With one step between runs."""
        steps = self.steps.copy()
        steps[self.runs[:, 1] - 1] = self.step
        return np.cumsum(steps) - steps

    @cached_property
    def following(self) -> Array:
        """For each row, the next of its run. The last has itself."""
        return np.arange(len(self)) + (self.steps > 0)

    @cached_property
    def measurements(self) -> int:
        return max(int(np.count_nonzero(self.is_measured)), 1)

    @cached_property
    def _held(self) -> dict[float, tuple[Array, Array, Array]]:
        return {}

    def held(self, hold: float, delays: Array) -> Array:
        """Return the value at which each input is held over each step.

        It is read at the share `hold` of the step, less its delay, between rows along a straight line. Before a run
        begins, it has its first value.
        """
        if hold not in self._held:
            held = np.ascontiguousarray(self.inputs + hold * (self.inputs[:, self.following] - self.inputs))
            self._held[hold] = held, self.times + hold * self.steps, self.times[self.first_rows]
        held, moments, beginnings = self._held[hold]
        if delayed := delays.nonzero()[0].tolist():
            held = held.copy()
        for column in delayed:
            held[column] = np.interp(np.maximum(moments - delays[column], beginnings), self.times, self.inputs[column])
        return held
