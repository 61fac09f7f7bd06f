"""The description length of a balance's terms: the structure prior's, adapted to what balances are made of."""

import functools

import numpy as np

from islands.objectives.breeding.trees import applied
from operators.expressions.primitives import ARITY, CONSTANT, MAX, MUL, SQRT, SUB, VARIABLE
from operators.expressions.program import FIXED, NODE, Builder, Nodes
from operators.plainness.prior import nats_of

NATS_OF_DELAY = 4.0
_INTERCEPT, _LINEAR, _DIFFERENCE = 4.0, 5.0, 8.0
_LEAST_NONLINEAR = 9.5  # a free run carries a wrong shape far beyond the rows that it was fitted to
_INNER_CONSTANT = 5.0
_DIRECT = 3.0  # for a term of the output, which no balance explains
_FLOW = 0.5  # for taking the equation's own state from something


def _as_read(nodes: Nodes, own_state: int) -> tuple[Nodes, int]:
    """Return the term with each such difference as one column and without guards under roots, and how many it had."""
    rows, builder, flows = nodes.tolist(), Builder(), 0

    def visit(index: int) -> int:
        nonlocal flows
        op, _, left, right, column, value = rows[index]
        if op == SUB and rows[left][0] != CONSTANT and rows[right][0] == VARIABLE and rows[right][4] == own_state:
            flows += 1
            return visit(left)
        if op == SQRT and rows[left][0] == MAX and rows[rows[left][3]][::5] == (CONSTANT, 0.0):
            return builder.apply(SQRT, visit(rows[left][2]))
        if op in (CONSTANT, VARIABLE):
            return builder.constant(value) if op == CONSTANT else builder.variable(column)
        return builder.apply(op, *map(visit, (left, right)[: ARITY[op]]))

    return builder.finish(visit(len(rows) - 1)), flows


@functools.lru_cache(maxsize=4096)
def _nats(code: bytes, inputs: int, equation: int) -> float:
    given = np.frombuffer(code, NODE)
    nodes, flows = _as_read(given, inputs + equation if equation >= 0 else -1)
    if len(nodes) == 1:
        nats = _LINEAR
    elif nodes["op"].tolist() == [VARIABLE, VARIABLE, SUB]:
        nats = _DIFFERENCE
    else:
        constants = np.count_nonzero((given["op"] == CONSTANT) & (given["role"] != FIXED))
        nats = max(nats_of(applied(MUL, 0.37, nodes), inputs + 1), _LEAST_NONLINEAR) + _INNER_CONSTANT * constants
    return float(nats + _FLOW * flows + _DIRECT * (equation < 0))


def nats_of_term(nodes: Nodes, inputs: int, equation: int) -> float:
    """The columns after the inputs are the states. A term without nodes is an intercept."""
    return _nats(nodes.tobytes(), inputs, equation) if len(nodes) else _INTERCEPT


def is_linear(nodes: Nodes) -> bool:
    return set(nodes["op"].tolist()) <= {VARIABLE, SUB}
