"""Which member of the front to recommend, judged on the training rows alone.

The measure is a description length per row: the logarithm of the error, plus a price for everything that
lets a formula fit noise or run wild between and just beyond the rows.
"""

import math
from collections.abc import Sequence

import numpy as np

from islands.model_selection.second_opinion import smooth_prediction
from operators.compiled.memory import new_record
from operators.constraints.complexity import complexity, pole_cost
from operators.constraints.intervals import bound
from operators.expressions.primitives import ADD, CONSTANT, MUL, VARIABLE
from operators.expressions.program import MAX_NODES, PROGRAM, Array, Nodes, load
from operators.expressions.reference import evaluate, jacobian
from operators.fitting.refitting import Rows, free_constants

_NODE_PRICE = 1.1  # over the number of rows
_LEAST_NODE_PRICE = 2e-4  # however many rows there are, a node must lower the squared error by this share
_MOST_PLAUSIBLE = 16
_PROBES = 600
_WILD_LEVERAGE = 100.0
_LINEAR_DISCOUNT = 0.6  # of the price: there are few linear formulas, so one seldom fits by chance
_FEW_ROWS = 200  # up to here, a Gaussian process gives a second opinion


def _is_linear(nodes: Nodes) -> bool:
    products, is_constant = nodes[nodes["op"] == MUL], nodes["op"] == CONSTANT
    scaled = is_constant[products["left"]] | is_constant[products["right"]]
    return bool(np.isin(nodes["op"], (CONSTANT, VARIABLE, ADD, MUL)).all() and scaled.all())


class Judge:
    def __init__(self, rows: Rows, box: Array) -> None:
        self.rows, self.box, self.count = rows, box, len(rows.target)
        rng = np.random.default_rng(0)
        one, other, third = (rows.inputs[:, rng.integers(self.count, size=_PROBES)] for _ in range(3))
        self.probes = np.clip(one + 0.3 * (other - third), box[:, :1], box[:, 1:])  # rows that might come next
        ordered = np.sort(rows.inputs, axis=1)
        lowest, highest, middle = ordered[:, :1], ordered[:, -1:], ordered[:, self.count // 2, None]
        high = np.maximum(highest + 2 * (highest - ordered[:, -4:][:, :1]), box[:, 1:])  # far, for a long tail
        low = np.where(lowest >= 0, box[:, :1], lowest - 2 * (ordered[:, :4][:, -1:] - lowest))
        outwards = middle + (one - middle) * (1 + rng.exponential(0.5, one.shape)) + 0.15 * (other - third)
        self.far_probes = np.clip(outwards, low, high)
        self.unit = rows.scale.mean() * math.sqrt(self.count)  # makes the target's variance 1
        self.trust = 0.0  # in the second opinion

    def _least_length(self, nodes: Nodes, size: int) -> float:
        if (error := self.rows.error(nodes)) == math.inf:
            return error
        # Partly the absolute error, so that fitting a few outliers earns less.
        error = error**0.6 * (np.abs(self.rows.residuals(nodes)).sum() ** 2 / self.count) ** 0.4
        bounded, price = False, float(size)
        if len(nodes) <= MAX_NODES:
            program, bounds = load(new_record(PROGRAM), nodes), np.empty((len(nodes), 2))
            bounded = bound(program, self.box, bounds)
            price += complexity(program, bounds, bounded, len(self.box))
        price *= _LINEAR_DISCOUNT if _is_linear(nodes) else 1.0
        penalty = _NODE_PRICE * price / self.count + _LEAST_NODE_PRICE * size
        # Each constant can be spent on fitting one row exactly, so only the other rows are evidence.
        evidence = max(1 - len(free_constants(nodes)) / self.count, 0.0)
        return (
            evidence * math.log(max(error, 100 * self.rows.noise_floor))
            + penalty
            + (not bounded) * pole_cost(self.count)
        )

    def _instability(self, nodes: Nodes) -> float:
        """Grows when single rows decide the constants, and when the probes' predictions hang on them."""
        free, residuals = free_constants(nodes), self.rows.residuals(nodes)
        slopes, lengths = self.rows.jacobian(nodes, free)
        covariance = np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(len(free)))
        with np.errstate(all="ignore"):
            at_probes = jacobian(nodes, self.probes, free) * self.rows.scale.mean() / lengths[:, None]
            leverage, probe_leverage = (((covariance @ each) * each).sum(axis=0) for each in (slopes, at_probes))
        left_out = residuals / np.maximum(1 - leverage, 0.02)
        floor = self.rows.noise_floor
        optimism = math.log((left_out @ left_out + floor) / (residuals @ residuals + floor))
        return 0.5 * optimism + 0.25 * math.log1p(np.fmin(np.abs(probe_leverage), _WILD_LEVERAGE).mean())

    def _values(self, nodes: Nodes, probes: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(evaluate(nodes, probes) * self.unit, nan=1e100).clip(-1e100, 1e100)

    def _consult(self, favourite: Nodes) -> None:
        """The second opinion counts for less with more rows, and for little where a formula fits far better."""
        if self.count <= _FEW_ROWS:
            self.smooth, error = smooth_prediction(self.rows.inputs, self.rows.target * self.unit, self.probes)
            self.smooth_error = max(error, 1e-12)
            self.trust = min(0.5, 25 / self.count) * min(1, 2 * self.rows.error(favourite) / self.smooth_error) ** 2

    def _oddness(self, nodes: Nodes) -> float:
        """How far a formula strays, between the rows, from a smooth curve through them."""
        if not self.trust:
            return 0.0
        misses = self._values(nodes, self.probes) - self.smooth
        return self.trust * math.log1p(np.mean(misses**2) / self.smooth_error)

    def _dissent(self, far_values: Array) -> float:
        """How far a formula strays, beyond the rows, from what the plausible ones agree on."""
        return math.log1p(np.mean((far_values - self.consensus) ** 2) / self.usual_error)

    def ranking(self, programs: Sequence[Nodes], sizes: Sequence[int]) -> list[int]:
        """Indices, best first. Those that are plainly out of the running get no Jacobian."""
        lengths = np.array(list(map(self._least_length, programs, sizes)))
        sharpness, plausible = math.sqrt(self.count) / 1.5, list[int]()
        for index in np.argsort(lengths, kind="stable")[:_MOST_PLAUSIBLE].tolist():
            if lengths[index] < math.inf and (
                len(plausible) < 3 or lengths[index] < lengths[plausible].min() + 4 / sharpness
            ):
                lengths[index] += self._instability(programs[index])
                plausible.append(index)
        self._consult(programs[min(plausible, key=lengths.__getitem__)])
        lengths[plausible] += [self._oddness(programs[index]) for index in plausible]
        weights = np.exp((lengths[plausible].min() - lengths[plausible]) * sharpness)
        values = np.array([self._values(programs[index], self.far_probes) for index in plausible])
        self.consensus = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
        self.usual_error = max(
            np.average([self.rows.error(programs[index]) for index in plausible], weights=weights), 1e-6
        )
        lengths[plausible] += list(map(self._dissent, values))
        return sorted(range(len(lengths)), key=lambda index: (index not in plausible, lengths[index]))

    def length(self, nodes: Nodes, size: int) -> float:
        """Of a polished formula; `ranking` must come first."""
        least = self._least_length(nodes, size)
        if least == math.inf:
            return least
        dissent = self._dissent(self._values(nodes, self.far_probes))
        return least + self._instability(nodes) + self._oddness(nodes) + dissent
