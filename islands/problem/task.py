"""A task is one formula to find: a target, the rows to learn from and to test on, and what is known."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from islands.models.model import title_of
from islands.problem.observations import Observations
from islands.problem.priors import Priors
from islands.problem.scaling import Scaling
from operators.expressions.program import Array
from operators.fitness.metrics import magnitude
from operators.fitting.refitting import Rows

MOST_ROWS = 8192  # that a search sees
REFIT_ROWS = 30_000  # in the last fit of the constants
_START_ROWS = 500
_EDGE_SPACING = 32  # so that they stay a small part of any sample


class Hole(NamedTuple):
    """What the islands search for, for one hole of a form."""

    task: "Task"
    reserved_size: int  # the form's own nodes, and one for each other hole
    gain: float  # the form's typical slope by the hole


@dataclass
class Task:
    target: str
    features: list[str]
    train: Observations
    test: Observations
    seed: tuple[int, ...]
    group: str | None = None
    fold: int | None = None  # in cross-validation, whose held-out rows are then the test rows
    priors: Priors = Priors()
    holes: tuple[Hole, ...] = ()
    leave_out: str | None = None  # the column that the rows' labels come from
    time_unit: str | None = None  # of the rows' clock
    past: tuple[str, ...] = ()  # inputs that hold the target's own past, the closest to it first

    @property
    def hole(self) -> Hole | None:
        """The first, whose search stands for the task's in its progress."""
        return self.holes[0] if self.holes else None

    @property
    def title(self) -> str:
        return title_of(self.target, self.group)

    @property
    def needs_search(self) -> bool:
        return self.priors.form is None or self.hole is not None

    @property
    def searched(self) -> "Task":
        return self.hole.task if self.hole else self

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of(self.train, self.priors.allows_shifts)

    @cached_property
    def box(self) -> Array:
        """The ranges, widened to where the next rows may fall. A column keeps its sign, but may reach 0."""
        box = np.empty_like(self.train.ranges)
        for column, values in enumerate(self.train.inputs[:, self.sample(MOST_ROWS)]):
            distinct, width = np.unique(values), np.ptp(self.train.ranges[column] / 20)
            for side, sign in enumerate((1, -1)):
                inwards, edge = sign * distinct[::sign][:4], sign * self.train.ranges[column, side]
                likely = edge - (inwards[-1] - inwards[0])
                box[column, side] = sign * max(likely - width, max(likely / 2, 0) if edge >= 0 else -math.inf)
        return box

    @cached_property
    def spread(self) -> float:
        """The target's standard deviation, weighted; about 0 where a formula may have no intercept."""
        unit, shares = magnitude(self.train.measured), self.train.shares
        values = self.train.measured / unit
        if self.priors.allows_intercept:
            values = values - (shares @ values if np.ptp(values) else values)
        return float(np.sqrt(shares @ values**2)) * unit

    @property
    def search_spread(self) -> float:
        """Turns the root of a search's error into an RMSE in the target's units."""
        return self.hole.task.spread * self.hole.gain if self.hole else self.spread

    @cached_property
    def shuffled(self) -> Array:
        """Of a table too tall to search whole, the rows where a formula is likeliest to fail come early."""
        order, inputs = np.random.default_rng(self.seed).permutation(len(self.train)), self.train.inputs
        if len(order) <= MOST_ROWS:
            return order
        edges = np.unique([[row.argmin(), row.argmax(), np.abs(row).argmin()] for row in inputs])
        others = order[~np.isin(order, edges)]
        return np.insert(others, np.minimum(_EDGE_SPACING * np.arange(1, len(edges) + 1), len(others)), edges)

    @property
    def start_rows(self) -> Array:
        """A sample, and each input's extremes, since a fit such as log(x - c) must be finite there too."""
        inputs = self.train.inputs
        return np.unique([*self.shuffled[:_START_ROWS], *inputs.argmin(axis=1), *inputs.argmax(axis=1)])

    def sample(self, most: float) -> Any:
        """An index of at most so many training rows."""
        return slice(None) if most >= len(self.train) else np.sort(self.shuffled[: int(most)])

    def rows(self, most: float = math.inf) -> Rows:
        return self.rows_at(self.sample(most))

    def rows_at(self, chosen: Any) -> Rows:
        rows = self.train.at(chosen)
        spread = self.spread or magnitude(rows.measured)
        loss = rows.weighing.robust_loss(rows.measured, spread)
        limits = self.priors.form.limits if self.priors.form else None
        return Rows(
            rows.inputs,
            rows.measured,
            np.sqrt(rows.shares) / spread,
            loss,
            limits,
            self.priors.anchors,
            np.argsort(self.train.places[chosen]),
        )

    def with_priors(self, **changes: Any) -> "Task":
        return dataclasses.replace(self, priors=dataclasses.replace(self.priors, **changes))
