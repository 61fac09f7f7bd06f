"""Proofs that a formula rises, falls or stays within bounds, from intervals for its value and its derivatives."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record
from operators.constraints.intervals import bound, passes
from operators.constraints.state import CONSTRAINT_STATE_TYPE
from operators.evaluation.primitive_loops import apply_scalar, slope_scalar
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import ARITY, COSINE, MONOTONICITY, OPCODES, POW, SINE, TANGENT, VARIABLE
from operators.expressions.program import Program

_HOLDS, _UNKNOWN, _FAILS = range(3)
_MOST_CUTS = 60
_SIGN, _LOG = OPCODES["sign"], OPCODES["log"]

Interval = tuple[float, float]


@kernel
def _times(a: Interval, b: Interval) -> Interval:
    """An infinite slope times exactly 0 is 0."""
    low, high = math.inf, -math.inf
    for one in a:
        for other in b:
            product = 0.0 if one == 0.0 or other == 0.0 else one * other
            low, high = min(low, product), max(high, product)
    return low, high


@exported(types.UniTuple(types.float64, 2), CONSTRAINT_STATE_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _slope(state: Record, program: Program, index: int, side: int) -> Interval:
    """Of a node by one operand. Waves apart, a slope is monotone on either side of 0."""
    node, bounds = program.nodes[index], state.bounds
    op, a_low, a_high = node.op, bounds[node.left, 0], bounds[node.left, 1]
    b_low, b_high = bounds[node.right, 0], bounds[node.right, 1]
    if op == POW and side == 1:
        logarithms = apply_scalar(_LOG, a_low, a_low), apply_scalar(_LOG, a_high, a_high)
        return _times((bounds[index, 0], bounds[index, 1]), logarithms) if a_low > 0.0 else (-math.inf, math.inf)
    low, high = math.inf, -math.inf
    for a in (a_low, a_high, min(max(0.0, a_low), a_high)):
        for b in (b_low, b_high):
            slope = apply_scalar(POW, a, b - 1.0) if op == POW else slope_scalar(op, side, a, b)
            if math.isnan(slope):
                return -math.inf, math.inf
            low, high = min(low, slope), max(high, slope)
    if MONOTONICITY[op] == SINE or MONOTONICITY[op] == COSINE:
        steepest = 0.0 if MONOTONICITY[op] == SINE else -math.pi / 2
        high = 1.0 if passes(a_low, a_high, steepest, 2 * math.pi) else high
        low = -1.0 if passes(a_low, a_high, steepest + math.pi, 2 * math.pi) else low
    elif MONOTONICITY[op] == TANGENT and passes(a_low, a_high, 0.0, math.pi):
        low = 1.0
    elif op == _SIGN and a_low <= 0.0 <= a_high:
        high = math.inf
    return _times((b_low, b_high), (low, high)) if op == POW else (low, high)


@kernel
def _derivative(state: Record, program: Program, column: int) -> Interval:
    """By the chain rule, after `bound`."""
    slopes, low, high = state.slopes, 0.0, 0.0
    for index in range(program.length):
        node = program.nodes[index]
        low = high = 1.0 if node.op == VARIABLE and node.column == column else 0.0
        for side in range(ARITY[node.op]):
            operand = node.right if side else node.left
            if slopes[operand, 0] != 0.0 or slopes[operand, 1] != 0.0:
                share = _times(_slope(state, program, index, side), (slopes[operand, 0], slopes[operand, 1]))
                low, high = low + share[0], high + share[1]
        if not low <= high:
            low, high = -math.inf, math.inf
        slopes[index, 0], slopes[index, 1] = low, high
    return low, high


@kernel
def _verdict(state: Record, program: Program) -> int:
    state.work += 40.0 * program.length * (1 + state.trend_count)
    if not bound(program, state.part[:], state.bounds[:]):
        return _UNKNOWN
    low, high = state.bounds[program.length - 1, 0], state.bounds[program.length - 1, 1]
    verdict = (
        _FAILS if high < state.low or low > state.high else _UNKNOWN if low < state.low or high > state.high else _HOLDS
    )
    for number in range(state.trend_count):
        sign = float(state.trends[number, 1])
        low, high = _times(_derivative(state, program, state.trends[number, 0]), (sign, sign))
        verdict = max(verdict, _HOLDS if low >= 0.0 else _FAILS if high < 0.0 else _UNKNOWN)
    return verdict


@kernel
def _list_columns(state: Record, program: Program) -> int:
    count = 0
    for index in range(program.length):
        node = program.nodes[index]
        is_new = node.op == VARIABLE
        for earlier in range(count):
            is_new = is_new and state.columns[earlier] != node.column
        if is_new:
            state.columns[count] = node.column
            count += 1
    return count


@exported(types.boolean, CONSTRAINT_STATE_TYPE, PROGRAM_TYPE, types.int64)
def has_shape(state: Record, program: Program, most_boxes: int) -> bool:
    """A box that gives no proof is halved, each input in turn. The bits of `path` say which halves are taken."""
    count, path, cuts = _list_columns(state, program), 0, 0
    for _ in range(most_boxes):
        for column in state.columns[:count]:
            state.part[column, 0], state.part[column, 1] = state.box[column, 0], state.box[column, 1]
        for cut in range(cuts):
            ends = state.part[state.columns[cut % count]]
            ends[1 - (path >> (cuts - 1 - cut) & 1)] = ends[0] / 2 + ends[1] / 2
        verdict = _verdict(state, program)
        if verdict == _HOLDS:
            while cuts > 0 and path & 1:
                path, cuts = path >> 1, cuts - 1
            if cuts == 0:
                return True
            path |= 1
        elif verdict == _UNKNOWN and cuts < _MOST_CUTS and count > 0:
            path, cuts = path << 1, cuts + 1
        else:
            return False
    return False
