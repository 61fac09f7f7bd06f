"""What the validation islands agree on, between the training rows and beyond them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from islands.model_selection.evidence import Evidence
from islands.model_selection.tuning import TUNING
from islands.problem.finds import in_user_units
from migration.migrant import Migrant
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate

_PROBES = 400  # of each sort
_CHECKED_ROWS = 1024
_MOST_SEARCHES = 84  # the latest
_MAD_TO_SPREAD = 1.48


def _probes_between(evidence: Evidence, rng: np.random.Generator) -> Array:
    """Rows moved by rank, so that skewed and stepped inputs keep their kind of values."""
    one, other, third = (evidence.ranks[:, rng.integers(evidence.count, size=_PROBES)] for _ in range(3))
    places, last = one + TUNING.probe_step * (other - third), max(evidence.count - 1, 1)
    probes = []
    for place, values in zip(places, np.sort(evidence.rows.inputs, axis=1)):
        beyond = (place - place.clip(0, last)) / last * (values[-1] - values[0])
        probes.append(np.interp(place, np.arange(len(values)), values) + beyond)
    return np.array(probes)


def _probes_beyond(evidence: Evidence, rng: np.random.Generator) -> Array:
    """Where rows will be if a trend goes on: in the order of measurement or along an input, either way."""
    orders = np.argsort([evidence.places, *evidence.ranks[evidence.leading_inputs]], axis=1)
    orders = np.vstack([orders, orders[:, ::-1]])
    which, outer = rng.integers(len(orders), size=_PROBES), rng.integers(evidence.count // 6 + 1, size=_PROBES)
    inner = np.minimum(outer + 1 + rng.integers(evidence.count // 3 + 1, size=_PROBES), evidence.count - 1)
    return 2 * evidence.rows.inputs[:, orders[which, outer]] - evidence.rows.inputs[:, orders[which, inner]]


def probes_for(evidence: Evidence) -> Array:
    """Rows that might come next. An input keeps its sign, and a switch its two values."""
    rng, inputs = np.random.default_rng(0), evidence.rows.inputs
    low, high = evidence.task.train.ranges.T[:, :, None]
    is_switch = ((inputs == low) | (inputs == high)).all(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        reach = np.where(is_switch, 0.0, TUNING.probe_reach * high - TUNING.probe_reach * low)
        lowest = np.where(low >= 0, np.maximum(low - reach, low / 2), low - reach)
        highest = np.where(high <= 0, np.minimum(high + reach, high / 2), high + reach)
        return np.hstack([_probes_between(evidence, rng), _probes_beyond(evidence, rng)]).clip(lowest, highest)


def _median(values: Array) -> Array:
    """Not finite where half of the values are not."""
    is_finite = np.isfinite(values)
    ordered, counts = np.sort(np.where(is_finite, values, math.inf), axis=0), is_finite.sum(axis=0)
    middle = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]), axis=0)
    return np.where(2 * counts > len(values), middle[0] / 2 + middle[1] / 2, math.nan)


class Committee:
    """Without validation islands, it asks only that a formula be finite."""

    def __init__(self, evidence: Evidence, validations: Mapping[int, Sequence[Migrant]]) -> None:
        self.evidence, self.probes = evidence, probes_for(evidence)
        self.inputs, self.target, self.scale = (each[..., :_CHECKED_ROWS] for each in evidence.rows[:3])
        self.error = self.held_out_error = 1.0  # on the training rows; of a typical member on its own fold
        self._held_out_errors: list[float] = []
        self.finds: list[tuple[Migrant, Nodes, float]] = []  # each with its error on all rows
        with np.errstate(all="ignore"):
            latest = sorted(validations)[-_MOST_SEARCHES:]
            self.delegations = [self._delegates(number, validations[number]) for number in latest]
            members = [nodes for delegation in self.delegations for nodes in delegation]
            self.has_members = bool(members)
            if members:
                self._confer(members)

    def _squares(self, predicted: Array) -> Array:
        """Whose mean is the error."""
        return np.nan_to_num(((self.target - predicted) * self.scale) ** 2 * self.evidence.count, nan=1e300).clip(
            max=1e300
        )

    def error_of(self, nodes: Nodes) -> float:
        with np.errstate(all="ignore"):
            return float(self._squares(evaluate(nodes, self.inputs)).mean())

    def _delegates(self, number: int, front: Sequence[Migrant]) -> list[Nodes]:
        """A search's best formulas, where its few held-out rows count as much as all the others."""
        held_out, ranked = self.evidence.folds.held_out(number)[:_CHECKED_ROWS], []
        for member in front:
            nodes = in_user_units(self.evidence.task, member.nodes)
            squares = self._squares(evaluate(nodes, self.inputs))
            self.finds.append((member, nodes, float(squares.mean())))
            error = squares[held_out].mean() + squares[~held_out].mean() + self.evidence.rows.noise_floor
            ranked.append((math.log(error) + TUNING.least_node_price * member.size, squares[held_out].mean(), nodes))
        delegates = sorted(ranked, key=lambda each: each[0])[: TUNING.seats]
        self._held_out_errors += [error for _, error, _ in delegates]
        return [nodes for *_, nodes in delegates]

    def _confer(self, members: Sequence[Nodes]) -> None:
        values = np.array([evaluate(nodes, self.probes) for nodes in members])
        medians = _median(values)
        is_defined = np.isfinite(medians)
        self.probes, self.values, values = self.probes[:, is_defined], medians[is_defined], values[:, is_defined]
        self.unit = self.evidence.scale_at(self.values)
        self.disagreement = (_MAD_TO_SPREAD * _median(np.abs(values - self.values)) * self.unit) ** 2
        self.held_out_error = float(np.median(self._held_out_errors)) + self.evidence.rows.noise_floor
        on_rows = _median(np.array([evaluate(nodes, self.inputs) for nodes in members]))
        self.error = float(self._squares(on_rows).mean()) + self.evidence.rows.noise_floor

    def distances(self, nodes: Nodes, own_error: float) -> tuple[float, float]:
        """A formula's mean squared distance on the probes: in the committee's errors, and allowing for its own."""
        values = evaluate(nodes, self.probes)
        if not len(values):
            return 0.0, 0.0
        if not self.has_members:
            return (distance := TUNING.worst_miss * float(np.mean(~np.isfinite(values)))), distance
        with np.errstate(all="ignore"):
            squares = ((values - self.values) * self.unit) ** 2
            strict = squares / (self.error + TUNING.tolerance * self.disagreement)
            lenient = squares / (max(self.error, own_error) + self.disagreement)
        return float(np.fmin(strict, TUNING.worst_miss).mean()), float(np.fmin(lenient, TUNING.worst_miss).mean())
