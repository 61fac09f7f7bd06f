"""What an island is given: a task's float32 sample, with all that bears on the search. Nothing here needs numba."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.config import plug_ins
from islands.config.settings import Settings
from islands.errors import IslandsError
from islands.problem.folds import Folds
from islands.problem.hold_out import searched_rows
from islands.problem.priors import Pins
from islands.problem.scoring import Fitness, Surrogate
from islands.problem.task import MOST_ROWS, Task
from operators.constraints.definition import Constraints
from operators.expressions.program import Array, Nodes
from operators.expressions.quantities import Quantities
from operators.expressions.typed.pieces import has_pieces
from operators.fitting.losses import RobustLoss
from operators.fitting.refitting import Rows

if TYPE_CHECKING:
    from islands.problem.noise_model import NoiseModel

FIRST_ROWS = 512
_EPOCHS_PER_DOUBLING = 4
_FIRST_WORK = 1e7  # about 10 ms
_LONGEST_EPOCH = 8.0
_GROWTH_EPOCHS = 24
_FARTHEST = 1e15  # of a pin, whose square must fit float32


def epoch_length(epoch: int) -> float:
    """In first epochs. Short ones suit short budgets; longer ones spare the coordinators."""
    return min(1 + (epoch - 1) * _LONGEST_EPOCH / _GROWTH_EPOCHS, _LONGEST_EPOCH)


@dataclass(frozen=True)
class Problem:
    """One target's search rows, shuffled, so that any number of leading rows is a fair sample."""

    inputs: Array  # float32, one row per variable
    target: Array
    weights: Array
    ranges: Array  # of every variable: where a formula should have no pole
    settings: Settings
    seed: tuple[int, ...]
    folds: Folds
    reweighs: bool = False  # whether a model of the noise may weight the rows
    correlation_time: float = 1.0
    loss: RobustLoss | None = None
    loss_spread: float = 1.0  # by which the loss's residuals are divided
    constraints: Constraints | None = None
    starts: Sequence[Nodes] = ()
    known_terms: Array | None = None  # a row each; their coefficients are fitted, but are no part of a formula
    quantities: Quantities = Quantities()
    plug_ins: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    pins: Pins | None = None
    surrogate: Surrogate | None = None
    effective_rows: float | None = None  # what a surrogate's rows are worth, in the price of a formula's structure
    fitness: Fitness | None = None  # takes the place of the kernels

    @property
    def has_intercept(self) -> bool:
        return self.constraints is None or self.constraints.allows_intercept

    def rows(self) -> Rows:
        shares, spread = self.weights / self.weights.sum(), self.loss_spread if self.loss else self.spread or 1.0
        return Rows(self.inputs.astype(float), self.target, np.sqrt(shares) / spread, self.loss)

    @property
    def spread(self) -> float:
        mean = np.average(self.target, weights=self.weights) if self.has_intercept else 0.0
        return float(np.sqrt(np.average((self.target - mean) ** 2, weights=self.weights)))

    @property
    def pin_count(self) -> int:
        return 0 if self.pins is None else len(self.pins.target)

    def fitted_rows(self, rows: int) -> tuple[Array, Array, Array, Array | None]:
        """The inputs, target, weights and known terms of so many leading rows, and then of the pins."""
        inputs, target, weights = self.inputs[:, :rows], self.target[:rows], self.weights[:rows]
        known_terms = None if self.known_terms is None else self.known_terms[:, :rows]
        if (pins := self.pins) is None:
            return inputs, target, weights, known_terms
        if known_terms is not None and pins.known_terms is not None:
            known_terms = np.hstack([known_terms, pins.known_terms])
        weights = np.append(weights, pins.shares * weights.sum())
        return np.hstack([inputs, pins.inputs]), np.append(target, pins.target), weights, known_terms

    def inflation_by_pins(self, rows: int) -> float:
        """How many times as large the target's sum of squares is with them, and so the kernels' errors too small."""
        if self.pins is None:
            return 1.0
        _, target, weights, _ = self.fitted_rows(rows)
        with_pins, without = (
            float(own @ (values - self.has_intercept * np.average(values, weights=own)) ** 2)
            for values, own in ((target, weights), (target[:rows], weights[:rows]))
        )
        return with_pins / without if without else 1.0

    def at(self, chosen: Array) -> "Problem":
        return dataclasses.replace(
            self,
            inputs=self.inputs[:, chosen],
            target=self.target[chosen],
            weights=self.weights[chosen],
            folds=Folds(self.folds.sequence[chosen], self.folds.trend[chosen]),
            loss=self.loss and self.loss.of_rows(chosen),
            known_terms=None if self.known_terms is None else self.known_terms[:, chosen],
        )

    def under(self, noise_model: "NoiseModel") -> "Problem":
        weights = self.weights if noise_model.weights is None else noise_model.weights
        return dataclasses.replace(self, weights=weights, correlation_time=noise_model.correlation_time)

    def rows_at(self, epoch: int) -> int:
        """Early epochs explore on few rows; later ones tell fine differences apart on more."""
        doublings = min((epoch - 1) // _EPOCHS_PER_DOUBLING, 20)
        sample = FIRST_ROWS << doublings
        return sample if self.settings.samples_rows and len(self.target) >= 1.5 * sample else len(self.target)

    def sees_all_rows_at(self, epoch: int) -> bool:
        return self.rows_at(epoch) == len(self.target)

    def work_at(self, epoch: int) -> float:
        return self.fitness.work_at(epoch) if self.fitness else _FIRST_WORK * epoch_length(epoch)


def _in_search_units(pins: Pins, task: Task) -> Pins:
    inputs, target = task.scaling.of_inputs(pins.inputs), task.scaling.of_target(pins.target)
    return pins._replace(inputs=inputs.clip(-_FARTHEST, _FARTHEST).astype(np.float32), target=target)


def problem_for(task: Task, settings: Settings, hole: int = 0) -> Problem:
    if task.holes:
        max_size = max(settings.max_size - task.holes[hole].reserved_size, 3)
        return problem_for(task.holes[hole].task, settings.model_copy(update={"max_size": max_size}))
    if ord(max(settings.gmdh.chromosome or "a")) - ord("a") >= len(task.train.inputs):
        raise IslandsError(f"the chromosome has a letter beyond the {len(task.train.inputs)} inputs")
    chosen, scaling, priors = searched_rows(task, settings)[:MOST_ROWS], task.scaling, task.priors
    rows = task.train.at(chosen)
    constraints = priors.constraints and dataclasses.replace(
        priors.constraints,
        box=scaling.of_inputs(priors.constraints.box),
        bounds=tuple(scaling.of_target(np.array(priors.constraints.bounds))),
        anchors=None,
    )
    if priors.constraints and priors.constraints.has_only_anchors and not priors.constraints.levels:
        constraints = None  # the pins do it all, and restart islands have more views without rules
    inputs = scaling.of_inputs(rows.inputs).astype(np.float32)
    return Problem(
        inputs=inputs,
        target=scaling.of_target(rows.measured),
        weights=np.ones(len(rows)) if rows.weighing.is_plain else rows.shares * len(rows),
        ranges=scaling.of_inputs(task.box),
        settings=settings,
        seed=task.seed,
        folds=Folds.of(inputs, rows.measured, task.train.places[chosen], rows.labels),
        reweighs=settings.models_noise and settings.leaves_loss_open and rows.weighing.is_plain,
        loss=rows.weighing.robust_loss(rows.measured, task.spread or 1.0),
        loss_spread=(task.spread or 1.0) / scaling.frames[-1][1],
        constraints=constraints,
        starts=[*(scaling.in_search_units(guess) for guess in priors.guesses if not has_pieces(guess)), *priors.seeds],
        known_terms=None if priors.known_terms is None else priors.known_terms[:, chosen],
        quantities=scaling.of_quantities(priors.quantities),
        plug_ins=plug_ins.load(settings),
        pins=priors.pins and _in_search_units(priors.pins, task),
    )


def problem_without_rows(task: Task, settings: Settings, fitness: Fitness) -> Problem:
    """For a fitness, which holds whatever data it needs."""
    inputs, one = np.zeros((len(task.features), 1), np.float32), np.ones(1)
    return Problem(
        inputs=inputs,
        target=one,
        weights=one,
        ranges=np.zeros((len(inputs), 2)),
        settings=settings,
        seed=task.seed,
        folds=Folds(one, one),
        starts=task.priors.seeds,
        plug_ins=plug_ins.load(settings),
        fitness=fitness,
    )
