"""Interval arithmetic: bounds on a program over a box of inputs."""

import math

import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import new_record
from operators.evaluation.primitive_loops import apply_scalar
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import (
    ARITY,
    CONSTANT,
    COSINE,
    DOMAIN,
    MONOTONICITY,
    POLE_AT_ZERO,
    POWER,
    SINE,
    TANGENT,
    TURNS_AT_ZERO,
    VARIABLE,
)
from operators.expressions.program import MAX_NODES, PROGRAM, Array, Nodes, Program, columns_used, load

_MATRIX = types.float64[:, ::1]


@kernel
def passes(low: float, high: float, phase: float, period: float) -> bool:
    """Whether [low, high] holds phase + k * period for some whole k."""
    return high - low >= period or (phase - low) % period <= high - low


@kernel
def _has_pole(op: int, a_low: float, a_high: float, b_low: float, b_high: float) -> bool:
    if a_low < DOMAIN[op, 0] or a_high > DOMAIN[op, 1]:
        return True
    if MONOTONICITY[op] == POLE_AT_ZERO:
        return b_low <= 0.0 <= b_high
    if MONOTONICITY[op] == POWER:
        whole = b_low == b_high and b_low % 1.0 == 0.0
        return (a_low < 0.0 and not whole) or (a_low <= 0.0 <= a_high and b_low < 0.0)
    return MONOTONICITY[op] == TANGENT and passes(a_low, a_high, math.pi / 2, math.pi)


@exported(types.boolean, PROGRAM_TYPE, _MATRIX, _MATRIX)
def bound(program: Program, box: Array, bounds: Array) -> bool:
    """Fill `bounds` with each node's range. False means that a pole or an undefined point may lie in the box."""
    for index in range(program.length):
        node = program.nodes[index]
        if node.op == CONSTANT:
            low = high = node.value
        elif node.op == VARIABLE:
            low, high = box[node.column, 0], box[node.column, 1]
        else:
            a_low, a_high = bounds[node.left, 0], bounds[node.left, 1]
            b_low, b_high = bounds[node.right, 0], bounds[node.right, 1]
            if _has_pole(node.op, a_low, a_high, b_low, b_high):
                return False
            monotonicity = MONOTONICITY[node.op]
            turns = (monotonicity == TURNS_AT_ZERO or monotonicity == POWER) and a_low < 0.0 < a_high
            low, high = math.inf, -math.inf
            for a_side in range(3 if turns else 2):
                a = a_low if a_side == 0 else a_high if a_side == 1 else 0.0
                for b_side in range(ARITY[node.op]):
                    value = apply_scalar(node.op, a, b_high if b_side else b_low)
                    low, high = min(low, value), max(high, value)
            if monotonicity == SINE or monotonicity == COSINE:
                crest = math.pi / 2 if monotonicity == SINE else 0.0
                high = 1.0 if passes(a_low, a_high, crest, 2 * math.pi) else high
                low = -1.0 if passes(a_low, a_high, crest + math.pi, 2 * math.pi) else low
        if not -math.inf < low <= high < math.inf:
            return False
        bounds[index, 0], bounds[index, 1] = low, high
    return True


def is_pole_free(nodes: Nodes, box: Array, most_boxes: int = 100) -> bool:
    """Whether the program is proven finite in the box. A box that gives no proof is halved, each input in turn."""
    if len(nodes) > MAX_NODES:
        return False
    program, bounds, columns = load(new_record(PROGRAM), nodes), np.empty((len(nodes), 2)), columns_used(nodes) or [0]
    pending = [(np.array(box, float, order="C"), 0)]
    for _ in range(most_boxes):
        part, cuts = pending.pop()
        if not bound(program, part, bounds):
            column, other = columns[cuts % len(columns)], part.copy()
            part[column, 1] = other[column, 0] = part[column, 0] / 2 + part[column, 1] / 2
            pending += [(part, cuts + 1), (other, cuts + 1)]
        if not pending:
            return True
    return False
