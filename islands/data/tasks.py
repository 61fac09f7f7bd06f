"""A task is one formula to find: a target, its inputs, the rows to learn from and to test on, and what is known."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from islands import plug_ins
from islands.data.weighing import Weighing
from islands.engines.problem import MOST_ROWS, Problem
from islands.errors import IslandsError
from islands.knowledge.forms import Form
from islands.models.model import title_of
from islands.runs.config import Settings
from operators.metrics import magnitude
from operators.primitives import ADD, DIV, MUL, SUB
from operators.program import Array, Builder, Nodes, columns_used
from operators.refitting import Rows
from operators.rules import Rules
from operators.simple_values import to_digits


def _float32_frame(low: float, high: float, may_shift: bool) -> tuple[float, float]:
    """(origin, unit) that let float32 resolve a column. Most columns need none: (0, 1)."""
    origin, width = 0.0, high / 2 - low / 2
    if may_shift and 0 < width < 1e-3 * abs(low):
        origin = to_digits(low, min(17, math.ceil(math.log10(abs(low) / width)) + 1))
    largest = max(abs(low - origin), abs(high - origin))
    ordinary = largest == 0 or 1e-3 <= largest <= 1e5
    return origin, 1.0 if ordinary else 10.0 ** max(math.floor(math.log10(largest)), -307)


def _into_frame(builder: Builder, node: int, origin: float, unit: float) -> int:
    node = builder.apply(SUB, node, builder.constant(origin)) if origin else node
    return builder.apply(DIV, node, builder.constant(unit)) if unit != 1 else node


def _out_of_frame(builder: Builder, node: int, origin: float, unit: float) -> int:
    node = builder.apply(MUL, builder.constant(unit), node) if unit != 1 else node
    return builder.apply(ADD, node, builder.constant(origin)) if origin else node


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
    weighing: Weighing = Weighing()
    rules: Rules | None = None
    guesses: Sequence[Nodes] = ()
    seeds: Sequence[Nodes] = ()  # starting points of our own
    form: Form | None = None
    hole: "Task | None" = None  # what the islands search for, if the form has a hole
    # Of a hole's task: terms whose coefficients the form supplies, the form's own nodes, and its typical slope.
    known_terms: Array | None = None
    reserved_size: int = 0
    gain: float = 1.0

    @property
    def title(self) -> str:
        return title_of(self.target, self.group)

    @property
    def needs_search(self) -> bool:
        return self.form is None or self.hole is not None

    @cached_property
    def ranges(self) -> Array:
        return np.column_stack([self.inputs.min(axis=1), self.inputs.max(axis=1)])

    @cached_property
    def box(self) -> Array:
        """The ranges, widened to where the next rows may fall. A column keeps its sign, but may reach 0."""
        box = np.empty_like(self.ranges)
        for column, values in enumerate(self.inputs[:, self.sample(MOST_ROWS)]):
            distinct, width = np.unique(values), np.ptp(self.ranges[column] / 20)
            for side, sign in enumerate((1, -1)):
                inwards, edge = sign * distinct[::sign][:4], sign * self.ranges[column, side]
                likely = edge - (inwards[-1] - inwards[0])
                box[column, side] = sign * max(likely - width, max(likely / 2, 0) if edge >= 0 else -math.inf)
        return box

    @cached_property
    def spread(self) -> float:
        """The target's standard deviation, weighted; about 0 where a formula may have no intercept."""
        unit, shares = magnitude(self.measured), self.weighing.shares(self.measured)
        values = self.measured / unit
        if self.rules is None or self.rules.allows_intercept:
            values = (values - shares @ values) * bool(np.ptp(values))
        return float(np.sqrt(shares @ values**2)) * unit

    @property
    def search_spread(self) -> float:
        """Turns the root of a search's error into an RMSE in the target's units."""
        return self.hole.search_spread if self.hole else self.spread * self.gain

    @cached_property
    def _frames(self) -> list[tuple[float, float]]:
        """Of each feature, and last of the target."""
        ranges = [*self.ranges.tolist(), (float(self.measured.min()), float(self.measured.max()))]
        may_shift = self.rules is None or not self.rules.has_plain_constants
        return [_float32_frame(low, high, may_shift) for low, high in ranges]

    @cached_property
    def shuffled(self) -> Array:
        return np.random.default_rng(self.seed).permutation(len(self.measured))

    def sample(self, most: float) -> Any:
        """An index of at most so many training rows."""
        return slice(None) if most >= len(self.measured) else np.sort(self.shuffled[: int(most)])

    def rows(self, most: float = math.inf) -> Rows:
        return self.rows_at(self.sample(most))

    def rows_at(self, chosen: Any) -> Rows:
        measured, weighing = self.measured[chosen], self.weighing.of_rows(chosen)
        spread = self.spread or magnitude(measured)
        return Rows(
            self.inputs[:, chosen],
            measured,
            np.sqrt(weighing.shares(measured)) / spread,
            weighing.loss(measured, spread),
        )

    def problem(self, settings: Settings) -> Problem:
        if self.hole:
            return self.hole.problem(
                settings.model_copy(update={"max_size": max(settings.max_size - self.hole.reserved_size, 3)})
            )
        if ord(max(settings.gmdh.chromosome or "a")) - ord("a") >= len(self.inputs):
            raise IslandsError(f"the chromosome has a letter beyond the {len(self.inputs)} inputs")
        chosen = self.shuffled[:MOST_ROWS]
        measured, weighing = self.measured[chosen], self.weighing.of_rows(chosen)
        origins, units = np.array(self._frames).T[:, :, None]
        rules = self.rules and dataclasses.replace(
            self.rules,
            box=(self.rules.box - origins[:-1]) / units[:-1],
            bounds=tuple((self.rules.bounds - origins[-1]) / units[-1]),
        )
        return Problem(
            inputs=((self.inputs[:, chosen] - origins[:-1]) / units[:-1]).astype(np.float32),
            target=(measured - origins[-1]) / units[-1],
            weights=np.ones(len(chosen)) if weighing.is_plain else weighing.shares(measured) * len(chosen),
            ranges=(self.box - origins[:-1]) / units[:-1],
            settings=settings,
            seed=self.seed,
            loss=weighing.loss(measured, self.spread or 1.0),
            rules=rules,
            starts=[*(self._reframed(guess, _out_of_frame, _into_frame) for guess in self.guesses), *self.seeds],
            known_terms=None if self.known_terms is None else self.known_terms[:, chosen],
            plug_ins=plug_ins.load(settings),
        )

    def _reframed(self, nodes: Nodes, change_input: Any, change_result: Any) -> Nodes:
        builder = Builder()
        inputs = {
            column: change_input(builder, builder.variable(column), *self._frames[column])
            for column in columns_used(nodes)
        }
        return builder.finish(change_result(builder, builder.insert(nodes, inputs), *self._frames[-1]))

    def in_user_units(self, nodes: Nodes) -> Nodes:
        """A program found on the problem's rows, rewritten for the task's."""
        return self._reframed(nodes, _into_frame, _out_of_frame)
