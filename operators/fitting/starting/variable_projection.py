"""Levenberg-Marquardt from many starts at once, solving for the linear constants at every step (Golub and Pereyra)."""

import numpy as np

from operators.expressions.primitives import ADD, DIV, MUL, NEG, SUB, VARIABLE
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate, jacobian
from operators.fitting.refitting import Rows

_CHUNK_VALUES = 16_384  # starts times rows: more would leave the processor's cache
_RIDGE = 1e-13
_FIRST_DAMPING, _AFTER_SUCCESS, _AFTER_FAILURE, _MOST_DAMPING = 1e-2, 0.15, 12.0, 1e5
_LEAST_GAIN = 1e-7


def _is_linear_in(nodes: Nodes, constants: list[int]) -> bool:
    degrees: list[int] = []  # 2 stands for anything but linear
    for index, (op, _, left, right, _, _) in enumerate(nodes.tolist()):
        if left == index:
            degrees.append(int(index in constants))
        elif op == MUL:
            degrees.append(degrees[left] + degrees[right])
        elif op in (ADD, SUB, NEG) or (op == DIV and not degrees[right]):
            degrees.append(max(degrees[left], degrees[right]))
        else:
            degrees.append(2 if degrees[left] or degrees[right] else 0)
    return degrees[-1] <= 1


def _solved(slopes: Array, residuals: Array, damping: Array | float) -> Array:
    """The damped least-squares step of each start. `slopes` is starts × constants × rows."""
    lengths = np.maximum(np.abs(slopes).max(axis=2, keepdims=True), 1e-300)
    slopes = slopes / lengths
    curvature = slopes @ slopes.transpose(0, 2, 1)
    diagonal = np.einsum("sii->si", curvature)
    diagonal += np.maximum(diagonal, 1.0) * damping
    return (np.linalg.solve(curvature, slopes @ np.nan_to_num(residuals)[:, :, None]) / lengths)[:, :, 0]


class Batch:
    """A program's free constants as further inputs, so that one pass evaluates it for many values of them.

    Values have a row per start and a column per free constant.
    """

    def __init__(self, nodes: Nodes, rows: Rows, free: Array) -> None:
        self.rows, self.free, self.nodes = rows, free, nodes.copy()
        self.nodes["op"][free], self.nodes["column"][free] = VARIABLE, len(rows.inputs) + np.arange(len(free))
        self.low, self.high = rows.limits_of(nodes)[free].T
        linear: list[int] = []
        for index in free[np.isinf(self.low) & np.isinf(self.high)].tolist():
            if _is_linear_in(nodes, [*linear, index]):
                linear.append(index)
        self.is_linear = np.isin(free, linear)

    def inputs(self, values: Array) -> Array:
        return np.vstack([np.tile(self.rows.inputs, len(values)), np.repeat(values.T, len(self.rows.target), axis=1)])

    def residuals(self, values: Array) -> Array:
        return (self.rows.target - evaluate(self.nodes, self.inputs(values)).reshape(len(values), -1)) * self.rows.scale

    def _slopes(self, values: Array, wanted: Array) -> Array:
        slopes = jacobian(self.nodes, self.inputs(values), wanted).reshape(len(wanted), len(values), -1)
        return np.nan_to_num(slopes.transpose(1, 0, 2) * self.rows.scale)

    def _projected(self, values: Array) -> tuple[Array, Array]:
        values = np.where(self.is_linear, 0.0, values.clip(self.low, self.high))
        residuals = self.residuals(values)
        if self.is_linear.any():
            basis = self._slopes(values, self.free[self.is_linear])
            for _ in range(2):  # the second pass wins back what the normal equations lose
                step = _solved(basis, residuals, _RIDGE)
                values[:, self.is_linear] += step
                residuals = residuals - (step[:, None] @ basis)[:, 0]
        return values, residuals

    def _fitted(self, values: Array, steps: int) -> tuple[Array, Array]:
        values, residuals = self._projected(values)
        errors, damping = _squares(residuals), np.full(len(values), _FIRST_DAMPING)
        live = np.flatnonzero(np.isfinite(errors) & ~self.is_linear.all())
        for _ in range(steps):
            if not len(live):
                break
            slopes = self._slopes(values[live], self.free)
            uphill = (slopes @ residuals[live][:, :, None])[:, :, 0]
            slopes[np.where(uphill > 0, values[live] >= self.high, values[live] <= self.low)] = 0.0
            step = _solved(slopes, residuals[live], np.outer(damping[live], ~self.is_linear) + _RIDGE)
            trial, trial_residuals = self._projected(values[live] + step)
            gains = 1 - _squares(trial_residuals) / errors[live]
            better = live[gains > 0]
            values[better], residuals[better] = trial[gains > 0], trial_residuals[gains > 0]
            errors[better] = _squares(residuals[better])
            damping[live] *= np.where(gains > 0, _AFTER_SUCCESS, _AFTER_FAILURE)
            live = live[np.where(gains > 0, gains > _LEAST_GAIN, damping[live] < _MOST_DAMPING)]
        return values, errors

    def fitted(self, values: Array, steps: int) -> tuple[Array, Array]:
        """Each start after so many steps, and its squared error."""
        chunks = np.array_split(values, min(len(values) * len(self.rows.target) // _CHUNK_VALUES + 1, len(values)))
        with np.errstate(all="ignore"):
            fits, errors = zip(*(self._fitted(chunk, steps) for chunk in chunks))
        return np.vstack(fits), np.concatenate(errors)


def _squares(residuals: Array) -> Array:
    return np.nan_to_num(np.einsum("ij,ij->i", residuals, residuals), nan=np.inf, posinf=np.inf)
