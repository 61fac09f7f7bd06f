"""The training rows as the choice of model weighs and divides them."""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from islands.models.model import NoiseFound
from islands.problem.finds import in_user_units
from islands.problem.folds import FOLDS, LEAST_VALIDATED_ROWS, Folds, outer_ends
from islands.problem.search_problem import Problem, references
from islands.problem.task import MOST_ROWS, Task
from migration.archive import best_of_each_size, knees_of
from migration.migrant import Migrant
from operators.expressions.program import Array, Nodes
from operators.fitting.noise import Noise, estimate_noise, noise_on
from operators.fitting.refitting import Rows

_MOST_LEADING_INPUTS = 6
_SCALE_BINS = 20
_NEAR_ZERO = 0.1  # of the median
_TRIED_ROWS = 800  # over all further references


def _weighted(rows: Rows, noise: Noise | None) -> Rows:
    """Errors stay shares of the target's variance, now under the weights."""
    if noise is None or noise.weights is None:
        return rows
    scale = rows.scale * np.sqrt(noise.weights)
    shares = (scale / scale.max()) ** 2
    spread = float(np.linalg.norm((rows.target - shares @ rows.target / shares.sum()) * scale))
    return rows._replace(scale=scale / (spread or 1.0))


def _validated_references(validations: Mapping[int, Sequence[Migrant]], rows: int) -> list[Nodes]:
    """Validation islands model the noise by themselves, and may have done better. Few rows allow trying many."""
    fronts = [validations[number] for number in sorted(validations)[-2 * FOLDS :]]
    knees = [knee for front in fronts[-FOLDS:] for knee in knees_of(front, rows)[:2]]
    short = best_of_each_size(itertools.chain(*fronts), 3)[: _TRIED_ROWS // rows]
    return [member.nodes for member in {member.structure: member for member in (*knees, *short)}.values()]


class Evidence:
    """Its rows are in the user's units and in the search's order, so the validation islands' folds apply."""

    def __init__(
        self, task: Task, problem: Problem, front: Sequence[Migrant], validations: Mapping[int, Sequence[Migrant]]
    ) -> None:
        self.task, self.reweighs, self.noise = task, problem.reweighs, None
        chosen = task.shuffled[:MOST_ROWS]
        plain, self.places = task.rows_at(chosen), task.train.places[chosen]
        self.count = len(chosen)
        self.folds = problem.folds if task.hole is None else Folds.of(plain.inputs, plain.target, self.places)
        if front and task.spread and problem.settings.models_noise:
            knees, others = references(problem, front)
            others += _validated_references(validations, self.count)
            formulas = ([in_user_units(task, nodes) for nodes in some] for some in (knees, others))
            self.noise = estimate_noise(plain, np.argsort(self.places), self.reweighs, *formulas)
        self.rows = _weighted(plain, self.noise)
        self.independent_rows = self.count / (self.noise.correlation_time if self.noise else 1.0)

    def _noise_on(self, chosen: Array) -> tuple[Rows, Noise | None]:
        rows, order = self.task.rows_at(chosen), np.argsort(self.task.train.places[chosen])
        return rows, self.noise and noise_on(rows, order, self.noise.reference, self.noise.knee, self.reweighs)

    def more_rows(self, most: int) -> Rows:
        return (
            self.rows if self.count == len(self.task.train) else _weighted(*self._noise_on(self.task.shuffled[:most]))
        )

    def noise_found(self) -> NoiseFound | None:
        """On all training rows."""
        noise, train = self.noise, self.task.train
        if noise is not None and self.count < len(train):
            noise = self._noise_on(np.arange(len(train)))[1]
        if noise is None or (noise.is_rounding and not len(noise.outliers)):
            return None
        magnitudes = np.abs(self.rows.target)
        return NoiseFound(
            knee=noise.knee if np.isfinite(noise.knee) else None,
            is_proportional=bool(noise.knee <= np.quantile(magnitudes[magnitudes > 0], 0.15)),
            outliers=len(noise.outliers),
            correlation_time=noise.correlation_time,
            weights_rows=self.reweighs,
        )

    @cached_property
    def ranks(self) -> Array:
        """Of each row in each input."""
        return np.argsort(np.argsort(self.rows.inputs, axis=1, kind="stable"), axis=1)

    @cached_property
    def leading_inputs(self) -> Array:
        """Those that the target follows most closely, by rank."""
        middle = (self.count - 1) / 2
        agreement = np.abs((self.ranks - middle) @ (np.argsort(np.argsort(self.rows.target)) - middle))
        return np.argsort(-agreement, kind="stable")[:_MOST_LEADING_INPUTS]

    @cached_property
    def rows_at_zero(self) -> Array:
        """A typical row for each input that fades out close to zero, as wind speed does, with that input at zero.

        An input that is spread evenly over decades never gets there.
        """
        low, middle, high = np.quantile(self.rows.inputs, [0, 0.5, 1], axis=1, method="lower")
        with np.errstate(all="ignore"):
            fades = (low > 0) & (low / middle < np.minimum(_NEAR_ZERO, middle / high / 2))
        return np.where(np.arange(len(low))[:, None] == np.flatnonzero(fades), 0.0, middle[:, None])

    @cached_property
    def held_out(self) -> list[tuple[Array, float]]:
        """Sets of rows with the weight of each: folds of the sequence count half, and the inputs' ends half.

        Correlated errors call for stretches. Otherwise rows take turns, so that a narrow peak is not held out whole.
        """
        if self.count < LEAST_VALIDATED_ROWS:
            return [(np.array([row]), 1 / self.count) for row in range(self.count)]
        folds = self.folds.blocks()
        if self.independent_rows == self.count:
            folds = [np.argsort(np.argsort(self.places)) % len(folds) == fold for fold in range(len(folds))]
        ends = [
            mask
            for column in self.leading_inputs
            for mask in outer_ends(self.rows.inputs[column], self.independent_rows)
        ]
        families = [family for family in (folds, ends) if family]
        return [(np.flatnonzero(mask), 1 / (len(families) * len(family))) for family in families for mask in family]

    def scale_at(self, values: Array) -> Array:
        """What rows with such values have their errors multiplied by, to give a share of the variance."""
        bins = np.array_split(np.argsort(np.abs(self.rows.target)), min(_SCALE_BINS, self.count // 3 or 1))
        magnitudes, scales = (
            [np.median(each[rows]) for rows in bins] for each in (np.abs(self.rows.target), self.rows.scale)
        )
        with np.errstate(all="ignore"):
            return np.sqrt(self.count) / np.interp(np.abs(values), magnitudes, 1 / np.array(scales))
