"""Rewriting a formula as engineers write it, with the same values on the given rows."""

import math

import numpy as np

from operators.expressions.primitives import ADD, CONSTANT, DIV, EXP, MAX, MIN, MUL, NEG, POW, SQUARE, SUB, VARIABLE
from operators.expressions.program import CALL, FIXED, INNER, Array, Builder, Nodes
from operators.expressions.reference import node_values
from operators.expressions.rewriting.rules import rewritten
from operators.expressions.symbolic import ODD_ROOTS
from operators.expressions.typed.calls import with_opaque_calls


def _exponent(nodes: Nodes, index: int) -> float | None:
    op, right = nodes["op"][index], nodes[nodes["right"][index]]
    return 2.0 if op == SQUARE else float(right["value"]) if op == POW and right["op"] == CONSTANT else None


def with_plain_powers(nodes: Nodes, inputs: Array) -> Nodes:
    """Where the base is never negative, an odd root needs no sign(), and a power of a power is one power."""
    if not np.isin(nodes["op"], [POW, *ODD_ROOTS]).any():
        return nodes
    values, seen = node_values(nodes, inputs), with_opaque_calls(nodes)

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        op, base = seen["op"][index], nodes["left"][index]
        if op in ODD_ROOTS and np.min(values[base]) >= 0:
            return builder.apply(POW, moved[base], builder.constant(ODD_ROOTS[op]))
        outer, inner = _exponent(seen, index), _exponent(seen, base)
        if op == POW and outer and inner and np.min(values[nodes["left"][base]]) >= 0:
            return builder.apply(POW, moved[nodes["left"][base]], builder.constant(outer * inner))
        return None

    return rewritten(nodes, rule)


def with_rates_in_sight(nodes: Nodes) -> Nodes:
    """exp(0.25*x), and neither 1.284**x nor exp(x)**0.25."""
    seen = with_opaque_calls(nodes)

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        base, exponent = seen[nodes["left"][index]], _exponent(seen, index)
        if seen["op"][index] == POW and base["op"] == CONSTANT and base["value"] > 0:
            rate, argument = math.log(base["value"]), nodes["right"][index]
        elif exponent and base["op"] == EXP:
            rate, argument = exponent, base["left"]
        else:
            return None
        return builder.apply(EXP, builder.apply(MUL, builder.constant(rate), moved[argument]))

    return rewritten(nodes, rule)


def with_calls_as_divisors(nodes: Nodes) -> Nodes:
    """For writing calls out: a/(1 + exp(-x)), and not a*(1/(1 + exp(-x)))."""

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        factor = nodes[nodes["right"][index]]
        is_quotient = (nodes["op"][index], factor["op"], factor["role"]) == (MUL, DIV, CALL)
        if (
            is_quotient
            and nodes["role"][index] < INNER
            and nodes[["op", "value"]][factor["left"]].item() == (CONSTANT, 1)
        ):
            return builder.apply(DIV, moved[nodes["left"][index]], moved[factor["right"]])
        return None

    return rewritten(nodes, rule)


def without_zero_terms(nodes: Nodes) -> Nodes:
    """a*x, and not a*x - 0*x**2, where a constant has been held at 0."""
    is_zero: list[bool] = []
    for op, _, left, right, _, value in nodes.tolist():
        of_operands = op in (MUL, DIV, NEG) and (is_zero[left] or (op == MUL and is_zero[right]))
        is_zero.append(of_operands or (op == CONSTANT and value == 0))

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        op, role, left, right, _, _ = nodes[index].tolist()
        if op not in (ADD, SUB) or role >= INNER:
            return None
        return moved[left] if is_zero[right] else moved[right] if op == ADD and is_zero[left] else None

    return rewritten(nodes, rule)


def without_idle_constants(nodes: Nodes) -> Nodes:
    """a*x, and not a*x*1, where a form's hole has nothing to add. The form's own numbers stay."""
    neutral = {ADD: 0.0, SUB: 0.0, MUL: 1.0, DIV: 1.0, POW: 1.0}

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        op, role, left, right, _, _ = nodes[index].tolist()
        for idle, other in [(right, left), (left, right)][: 2 if op in (ADD, MUL) else 1]:
            is_found = nodes["op"][idle] == CONSTANT and nodes["role"][idle] < FIXED
            if is_found and role < INNER and nodes["value"][idle] == neutral.get(op):
                return moved[other]
        return None

    return rewritten(nodes, rule)


def without_zeros_and_ones(nodes: Nodes) -> Nodes:
    """exp(-k*t), and not 1*exp(-k*t) + 0*x."""

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        op, role, left, right, _, _ = nodes[index].tolist()
        operands = builder.rows[moved[left]], builder.rows[moved[right]]
        a, b = (row[-1] if row[0] == CONSTANT else None for row in operands)
        if role >= INNER:
            return None
        if (op == MUL and 0 in (a, b)) or (op == DIV and a == 0):
            return builder.constant(0.0)
        if (op in (ADD, SUB) and b == 0) or (op in (MUL, DIV, POW) and b == 1):
            return moved[left]
        if (op, a) in ((ADD, 0), (MUL, 1)):
            return moved[right]
        if (op, b) == (POW, 0):
            return builder.constant(1.0)
        if (
            a is not None and b is not None and (nodes["op"][[left, right]] != CONSTANT).any()
        ):  # but not the 1/3 of a root
            number = builder.finish(builder.apply(op, moved[left], moved[right]))
            return builder.constant(float(node_values(number, [])[-1]))
        return builder.apply(NEG, moved[right]) if (op, a) in ((SUB, 0), (MUL, -1)) else None

    return rewritten(nodes, rule)


def _constant_and_other(nodes: Nodes, index: int, ops: tuple[int, ...]) -> tuple[float, int] | None:
    if nodes["op"][index] in ops and nodes["role"][index] != CALL:
        for one, other in (("left", "right"), ("right", "left")):
            if nodes["op"][nodes[one][index]] == CONSTANT:
                return float(nodes["value"][nodes[one][index]]), int(nodes[other][index])
    return None


def with_levels_in_sight(nodes: Nodes) -> Nodes:
    """Min(3000, 0.97*x - 18), if the whole formula is clipped. A kink in a bare input already shows its threshold."""
    offset, index = _constant_and_other(nodes, len(nodes) - 1, (ADD,)) or (0.0, len(nodes) - 1)
    factor, index = _constant_and_other(nodes, index, (MUL,)) or (1.0, index)
    levels = []
    while kink := _constant_and_other(nodes, index, (MIN, MAX)):
        levels.append((MIN if (nodes["op"][index] == MIN) == (factor > 0) else MAX, factor * kink[0] + offset))
        index = kink[1]
    if len(levels) <= (nodes["op"][index] == VARIABLE):
        return nodes
    builder = Builder()
    scaled = builder.apply(MUL, builder.constant(factor), builder.insert(nodes[: index + 1]))
    root = builder.apply(ADD, scaled, builder.constant(offset))
    for op, level in reversed(levels):
        root = builder.apply(op, builder.constant(level), root)
    return builder.finish(root)
