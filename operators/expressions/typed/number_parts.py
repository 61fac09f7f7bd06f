"""The parts of a typed formula that hold only numbers."""

import math

import numpy as np

from operators.expressions.parsing import FormulaError
from operators.expressions.primitives import ARITY, POW, VARIABLE
from operators.expressions.program import INNER, ORDINARY, Builder, Nodes
from operators.expressions.reference import node_values
from operators.expressions.typed.pieces import GLUE

_LARGEST_EXACT = 1000


def with_large_numbers_worked_out(nodes: Nodes) -> Nodes:
    """SymPy would try to compute 9^9^9 exactly."""
    builder, moved, varies = Builder(), list[int](), list[bool]()
    values = node_values(nodes, np.ones(int(nodes["column"].max()) + 1))
    for (op, role, left, right, column, _), value in zip(nodes.tolist(), values):
        varies.append(op == VARIABLE or (ARITY[op] > 0 and (varies[left] or varies[right])))
        if not (varies[-1] or math.isfinite(value)):
            raise FormulaError("a part that holds only numbers has no finite value")
        if role == GLUE and not varies[-1]:
            raise FormulaError("a condition must use an input")
        if op == VARIABLE:
            moved.append(builder.variable(column))
        elif varies[-1] or (ARITY[op] and op != POW and abs(value) <= _LARGEST_EXACT):
            moved.append(builder.name(builder.apply(op, moved[left], moved[right]), role))
        else:
            moved.append(builder.name(builder.constant(float(value)), INNER if role == INNER else ORDINARY))
    return builder.finish(moved[-1])
