"""Programs in float64 with NumPy. Every reported number comes from here."""

import importlib
from typing import Any

import numpy as np

from operators.expressions.primitives import BY_OPCODE, CONSTANT, VARIABLE
from operators.expressions.program import Array, Nodes
from operators.expressions.typed.pieces import COMPARISONS, FIRST_CHOICE, choice_at

_CHUNK_ROWS = 8192  # keeps the intermediate values of a tall table in the processor's cache


class _Maths:
    """NumPy's functions, and SciPy's where it has none. SciPy is slow to import, and few formulas need it."""

    def __getattr__(self, name: str) -> Any:
        function = getattr(np if hasattr(np, name) else importlib.import_module("scipy.special"), name)
        setattr(self, name, function)
        return function


MATHS = _Maths()


def node_values(nodes: Nodes, inputs: Array | list[Array]) -> list[Any]:
    """The value of every node; `inputs` holds one row per variable."""
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for op, role, left, right, column, value in (rows := nodes.tolist()):
            if op == CONSTANT:
                values.append(np.float64(value))
            elif op == VARIABLE:
                values.append(inputs[column])
            elif role >= FIRST_CHOICE:
                comparison, operands = choice_at(rows, len(values))
                one, other, *pieces = (values[operand] for operand in operands)
                values.append(np.where(COMPARISONS[comparison](one, other), *pieces))
            else:
                primitive = BY_OPCODE[op]
                values.append(primitive.value(MATHS, *(values[left], values[right])[: primitive.arity]))
    return values


def evaluate(nodes: Nodes, inputs: Array) -> Array:
    result = np.empty(inputs.shape[1])
    for start in range(0, len(result), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        result[rows] = node_values(nodes, inputs[:, rows])[-1]
    return result


def jacobian(nodes: Nodes, inputs: Array, wanted: Array) -> Array:
    """The result's derivative by each node in `wanted`, one row each; 0 where there is none."""
    values = node_values(nodes, inputs)
    rows = nodes.tolist()
    needed = [False] * len(rows)
    for index in wanted:
        needed[index] = True
    for index, (_, _, left, right, _, _) in enumerate(rows):
        needed[index] = needed[index] or needed[left] or needed[right]
    adjoints: list[Any] = [0.0] * (len(rows) - 1) + [1.0]
    with np.errstate(all="ignore"):
        for index in range(len(rows) - 1, -1, -1):
            op, _, left, right, _, _ = rows[index]
            if op in BY_OPCODE and needed[index]:
                primitive = BY_OPCODE[op]
                operands = (left, right)[: primitive.arity]
                slopes = primitive.derivatives(MATHS, *(values[operand] for operand in operands), values[index])
                for operand, slope in zip(operands, slopes):
                    if needed[operand]:
                        adjoints[operand] = adjoints[operand] + adjoints[index] * slope
    result = np.empty((len(wanted), inputs.shape[1]))
    for row, index in enumerate(wanted):
        result[row] = adjoints[index]
    result[~np.isfinite(result)] = 0.0
    return result
