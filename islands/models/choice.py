"""Which member of the front to recommend, judged on the training rows alone.

The measure is a description length per row: the logarithm of the error, plus a price for everything that
lets a formula fit noise or run wild between and just beyond the rows.
"""

import math
from collections.abc import Sequence

import numpy as np

from operators.flexibility import flexibility, pole_cost
from operators.intervals import bound
from operators.program import MAX_NODES, PROGRAM, Array, Nodes, load
from operators.reference import jacobian
from operators.refitting import Rows, free_constants
from operators.workspace import new_record

_NODE_PRICE = 1.25  # over the number of rows
_LEAST_NODE_PRICE = 2e-4  # however many rows there are, a node must lower the squared error by this share
_PROBES = 600
_WILD_LEVERAGE = 100.0


class Judge:
    def __init__(self, rows: Rows, box: Array) -> None:
        self.rows, self.box, self.count = rows, box, len(rows.target)
        rng = np.random.default_rng(0)
        one, other, third = (rows.inputs[:, rng.integers(self.count, size=_PROBES)] for _ in range(3))
        self.probes = np.clip(one + 0.3 * (other - third), box[:, :1], box[:, 1:])  # rows that might come next

    def _least_length(self, nodes: Nodes, size: int, error: float) -> float:
        bounded, price = False, float(size)
        if len(nodes) <= MAX_NODES:
            program, bounds = load(new_record(PROGRAM), nodes), np.empty((len(nodes), 2))
            bounded = bound(program, self.box, bounds)
            price += flexibility(program, bounds, bounded, len(self.box))
        penalty = _NODE_PRICE * price / self.count + _LEAST_NODE_PRICE * size
        return math.log(max(error, 100 * self.rows.noise_floor)) + penalty + (not bounded) * pole_cost(self.count)

    def _instability(self, nodes: Nodes) -> float:
        """Grows when single rows decide the constants, and when the probes' predictions hang on them."""
        free, residuals = free_constants(nodes), self.rows.residuals(nodes)
        slopes, lengths = self.rows.slopes(nodes, free)
        covariance = np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(len(free)))
        with np.errstate(all="ignore"):
            at_probes = jacobian(nodes, self.probes, free) * self.rows.scale.mean() / lengths[:, None]
            leverage, probe_leverage = (((covariance @ each) * each).sum(axis=0) for each in (slopes, at_probes))
        left_out = residuals / np.maximum(1 - leverage, 0.02)
        floor = self.rows.noise_floor
        optimism = math.log((left_out @ left_out + floor) / (residuals @ residuals + floor))
        return 0.5 * optimism + 0.25 * math.log1p(np.fmin(np.abs(probe_leverage), _WILD_LEVERAGE).mean())

    def length(self, nodes: Nodes, size: int) -> float:
        error = self.rows.error(nodes)
        return self._least_length(nodes, size, error) + self._instability(nodes) if error < math.inf else math.inf

    def ranking(self, programs: Sequence[Nodes], sizes: Sequence[int], errors: Sequence[float], sure: int) -> list[int]:
        """Indices, best first. Only the first `sure` are certain, which spares most of the Jacobians."""
        lengths = [self._least_length(*member) for member in zip(programs, sizes, errors)]
        known: list[float] = []
        for index in sorted(range(len(lengths)), key=lengths.__getitem__):
            if lengths[index] == math.inf or sum(length <= lengths[index] for length in known) >= sure:
                break
            lengths[index] += self._instability(programs[index])
            known.append(lengths[index])
        return sorted(range(len(lengths)), key=lengths.__getitem__)
