"""The training rows as the choice of model weighs and divides them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from islands.models.model import NoiseFound
from islands.problem.folds import LEAST_VALIDATED_ROWS, Folds, fixed_sample, outer_ends
from islands.problem.noise_model import TaskNoise
from islands.problem.search_problem import Problem
from islands.problem.task import MOST_ROWS, Task
from migration.migrant import Migrant
from operators.expressions.program import Array
from operators.fitting.refitting import Rows

_MOST_LEADING_INPUTS = 6
_SCALE_BINS = 20
_SAMPLED_ROWS = 1024
_AMPLE_ROWS = 500.0


class Evidence:
    """Its rows are in the user's units and in the search's order, so the validation islands' folds apply."""

    def __init__(
        self, task: Task, problem: Problem, finds: Sequence[Migrant], validations: Mapping[int, Sequence[Migrant]]
    ) -> None:
        self.task, self._task_noise = task, TaskNoise(task, problem, finds, validations)
        self.noise, self.rows = self._task_noise.followed, self._task_noise.rows(MOST_ROWS)
        self.count, self.places = len(self.rows.target), task.train.places[task.shuffled[:MOST_ROWS]]
        self.folds = problem.folds
        if task.hole is not None or problem.settings.prefer == "accurate":  # the problem has other rows
            labels = task.train.at(task.shuffled[:MOST_ROWS]).labels
            self.folds = Folds.of(self.rows.inputs, self.rows.target, self.places, labels)
        self.independent_rows = self.count / (self.noise.correlation_time if self.noise else 1.0)
        # The weight of other searches' opinions, from 1 down to 0: many rows speak for themselves.
        self.scarcity = 1 / (1 + self.independent_rows / _AMPLE_ROWS)

    def more_rows(self, most: int) -> Rows:
        return self.rows if self.count == len(self.task.train) else self._task_noise.rows(most)

    def noise_found(self) -> NoiseFound | None:
        return self._task_noise.found()

    @cached_property
    def sample(self) -> Array:
        """Enough rows to compare formulas on."""
        return fixed_sample(self.places, _SAMPLED_ROWS)

    @cached_property
    def sampled(self) -> Rows:
        return self.rows.at(self.sample)

    @cached_property
    def ranks(self) -> Array:
        """Of each row in each input."""
        return np.argsort([np.lexsort((self.places, values)) for values in self.rows.inputs], axis=1)

    @cached_property
    def leading_inputs(self) -> Array:
        """Those that the target follows most closely, by rank."""
        middle = (self.count - 1) / 2
        agreement = np.abs((self.ranks - middle) @ (np.argsort(np.lexsort((self.places, self.rows.target))) - middle))
        return np.argsort(-agreement, kind="stable")[:_MOST_LEADING_INPUTS]

    @cached_property
    def held_out(self) -> list[tuple[Array, float]]:
        """Sets of rows with the weight of each: folds of the sequence count half, and the inputs' ends half.

        Correlated errors call for stretches. Otherwise rows take turns, so that a narrow peak is not held out whole.
        Where the rows have labels, the folds are whole labels, and count by their rows since they may differ in size.
        """
        has_labels = self.folds.labels is not None
        if self.count < LEAST_VALIDATED_ROWS and not has_labels:
            return [(np.array([row]), 1 / self.count) for row in range(self.count)]
        folds = self.folds.blocks()
        if self.independent_rows == self.count and not has_labels:
            folds = [np.argsort(np.argsort(self.places)) % len(folds) == fold for fold in range(len(folds))]
        ends = [
            mask
            for column in self.leading_inputs
            for mask in outer_ends(self.rows.inputs[column], self.independent_rows)
        ]
        families = [family for family in (folds, ends) if family]
        weights = [1 / (len(families) * len(family)) for family in families for _ in family]
        if has_labels:
            weights[: len(folds)] = [float(mask.mean()) / len(families) for mask in folds]
        return [(np.flatnonzero(mask), weight) for mask, weight in zip([*folds, *ends], weights)]

    def scale_at(self, values: Array) -> Array:
        """What rows with such values have their errors multiplied by, to give a share of the variance."""
        bins = np.array_split(np.argsort(np.abs(self.rows.target)), min(_SCALE_BINS, self.count // 3 or 1))
        magnitudes, scales = (
            [np.median(each[rows]) for rows in bins] for each in (np.abs(self.rows.target), self.rows.scale)
        )
        with np.errstate(all="ignore"):
            return np.sqrt(self.count) / np.interp(np.abs(values), magnitudes, 1 / np.array(scales))
