"""A formula as the function that a user's fitness gets."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from islands.exports.expressions import PLAIN, statements
from operators.expressions.primitives import BY_OPCODE, CONSTANT, VARIABLE
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import node_values
from operators.expressions.typed.pieces import has_pieces

MOST_SEEN = 128
_NUMBERS = (float, int, np.float64)
_SCALAR_MATHS = SimpleNamespace(
    **vars(math),
    abs=abs,
    sign=lambda a: a if a != a else float((a > 0) - (a < 0)),
    minimum=lambda a, b: a if a < b or a != a else b,
    maximum=lambda a, b: a if a > b or a != a else b,
)


class Function:
    """Call it with a number or an array for each variable. Where the formula has no value, it gives NaN or infinity."""

    def __init__(self, nodes: Nodes, variables: Sequence[str]) -> None:
        self._nodes, self._variables, self._is_plain = nodes, list(variables), not has_pieces(nodes)
        self._start = nodes["value"].tolist()
        self._loads = [
            (index, int(nodes["column"][index])) for index in np.flatnonzero(nodes["op"] == VARIABLE).tolist()
        ]
        self._steps = [
            (index, op, left, right if BY_OPCODE[op].arity == 2 else None)
            for index, (op, _, left, right, _, _) in enumerate(nodes.tolist())
            if op not in (CONSTANT, VARIABLE)
        ]
        self._calls, self._stride, self._seen = 0, 1, list[Any]()

    def __call__(self, *values: Any, **named: Any) -> Any:
        if named or len(values) != len(self._variables):
            values = self._in_order(values, named)
        if not self._calls % self._stride:
            self._remember(values)
        self._calls += 1
        if self._is_plain and all([type(value) in _NUMBERS for value in values]):
            try:
                return self._of_numbers(values)
            except (ArithmeticError, ValueError):
                pass  # NumPy says whether that is NaN or infinite
        arrays = [np.asarray(value, float) for value in values]
        result = np.empty(np.broadcast(*arrays).shape)
        result[...] = node_values(self._nodes, arrays)[-1]
        return result[()]

    def _in_order(self, values: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        rest = self._variables[len(values) :]
        if len(values) > len(self._variables) or set(named) != set(rest):
            raise TypeError(f"the formula takes one argument for each variable: f({', '.join(self._variables)})")
        return (*values, *(named[name] for name in rest))

    def _of_numbers(self, values: Sequence[float]) -> float:
        """A simulation calls with one number at a time, for which NumPy is ten times as slow."""
        results = self._start[:]
        for index, column in self._loads:
            results[index] = float(values[column])
        for index, op, left, right in self._steps:
            function = BY_OPCODE[op].value
            if right is None:
                results[index] = function(_SCALAR_MATHS, results[left])
            else:
                results[index] = function(_SCALAR_MATHS, results[left], results[right])
        return np.float64(results[-1])

    def _remember(self, values: Sequence[Any]) -> None:
        """An even sample of all calls, however many follow."""
        if all([type(value) in _NUMBERS for value in values]):
            self._seen.append([[value] for value in values])
        else:
            arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in values))
            self._seen.append([each.flat[_spread(each.size)] for each in arrays])
        if len(self._seen) > MOST_SEEN:
            self._seen, self._stride = self._seen[::2], 2 * self._stride

    def seen(self) -> Array:
        """Return a sample of the finite arguments so far, with a row for each variable."""
        points = np.hstack([np.empty((len(self._variables), 0)), *self._seen])
        points = points[:, np.isfinite(points).all(axis=0)]
        return points[:, _spread(points.shape[1])]

    def __repr__(self) -> str:
        return statements(self._nodes, self._variables, PLAIN, None)[-1][1]


def _spread(count: int) -> Array:
    """Places by the golden ratio, which do not fall in step with the rows of a grid."""
    if count <= MOST_SEEN:
        return np.arange(count)
    return (np.arange(MOST_SEEN) * 0.6180339887 % 1 * count).astype(int)
