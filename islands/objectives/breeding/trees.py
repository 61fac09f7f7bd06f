"""Editing formulas as trees, in the order of nodes that the kernels' variation needs."""

from collections.abc import Callable

import numpy as np

from operators.expressions.primitives import ARITY, BY_OPCODE, CONSTANT, VARIABLE
from operators.expressions.program import NODE, Builder, Nodes
from operators.expressions.reference import MATHS


def constant(value: float) -> Nodes:
    return np.array([(CONSTANT, 0, 0, 0, 0, value)], NODE)


def variable(column: int) -> Nodes:
    return np.array([(VARIABLE, 0, 0, 0, column, 0.0)], NODE)


def applied(op: int, *operands: Nodes | float) -> Nodes:
    builder, roots = Builder(), []
    for each in operands:
        start = len(builder.rows)
        rows = each.tolist() if isinstance(each, np.ndarray) else [(CONSTANT, 0, 0, 0, 0, each)]
        builder.rows += [
            (own, role, left + start, right + start, column, value) for own, role, left, right, column, value in rows
        ]
        roots.append(len(builder.rows) - 1)
    builder.apply(op, *roots)
    return np.array(builder.rows, NODE)


def as_tree(nodes: Nodes, root: int = -1, edit: tuple[int, Callable[[Nodes], Nodes]] | None = None) -> Nodes:
    """Return the part at `root`, with each node used once and each part without inputs worked out.

    `edit` is the index of a node, and a function from the part there to the one that replaces it.
    """
    rows, builder = nodes.tolist(), Builder()

    def visit(index: int) -> int:
        op, _, left, right, column, value = rows[index]
        if edit and index == edit[0]:
            return builder.insert(edit[1](as_tree(nodes, index)))
        if op in (CONSTANT, VARIABLE):
            return builder.constant(value) if op == CONSTANT else builder.variable(column)
        operands = [visit(operand) for operand in (left, right)[: ARITY[op]]]
        if any(builder.rows[operand][0] != CONSTANT for operand in operands):
            return builder.apply(op, *operands)
        values = [np.float64(builder.rows.pop()[5]) for _ in operands]
        return builder.constant(float(BY_OPCODE[op].value(MATHS, *values[::-1])))

    with np.errstate(all="ignore"):
        visit(root % len(nodes))
    return np.array(builder.rows, NODE)


def constants_of(nodes: Nodes) -> np.ndarray:
    """Return the indices of its constants."""
    return np.flatnonzero(nodes["op"] == CONSTANT)


def with_values(nodes: Nodes, indices: np.ndarray, values: np.ndarray) -> Nodes:
    nodes = nodes.copy()
    nodes["value"][indices] = values
    return nodes
