"""where(a < b, x, y), for typed formulas that come in pieces.

It is stored as g*x + (1 - g)*y, with g a step made of signs, so that kernels need no primitive with three operands. The
nodes' roles let everything else see the choice, and so ignore a piece where it is not chosen.
"""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

from operators.expressions.primitives import ADD, MUL, OPCODES, SUB
from operators.expressions.program import CALL, Builder, Nodes

GLUE, FIRST_CHOICE = CALL + 1, CALL + 2  # roles; a choice has one for each comparison
COMPARISONS = {">": operator.gt, "<": operator.lt, "<=": operator.le, ">=": operator.ge}
_SIGNS = list(COMPARISONS)


class Choice(NamedTuple):
    comparison: str
    operands: tuple[int, int, int, int]  # its two sides, and the values where it holds and where not


def _arranged(comparison: str, operands: Sequence[int]) -> tuple[int, int, int, int]:
    """As for a > b. Doing it twice gives the operands back."""
    left, right, first, second = operands
    sides = (left, right) if comparison in (">", "<=") else (right, left)
    return (*sides, second, first) if "=" in comparison else (*sides, first, second)


def choose(builder: Builder, choice: Choice) -> int:
    def glued(op: int, *operands: int) -> int:
        return builder.name(builder.apply(op, *operands), GLUE)

    larger, smaller, above, otherwise = _arranged(*choice)
    sign = glued(OPCODES["sign"], glued(SUB, larger, smaller))
    step = glued(OPCODES["avg"], sign, glued(OPCODES["abs"], sign))
    total = builder.apply(ADD, glued(MUL, step, above), glued(MUL, glued(OPCODES["one_minus"], step), otherwise))
    return builder.name(total, FIRST_CHOICE + _SIGNS.index(choice.comparison))


def choice_at(rows: Sequence[Any], index: int) -> Choice:
    """`rows` are a program's nodes, as tuples."""
    _, role, left, right, *_ = rows[index]
    (step, above), otherwise = rows[left][2:4], rows[right][3]
    larger, smaller = rows[rows[rows[step][2]][2]][2:4]
    return Choice(comparison := _SIGNS[role - FIRST_CHOICE], _arranged(comparison, (larger, smaller, above, otherwise)))


def has_pieces(nodes: Nodes) -> bool:
    return bool((nodes["role"] >= FIRST_CHOICE).any())
