"""Proofs that a formula rises, falls or stays within bounds, from intervals for its value and its derivatives."""

import math
from typing import Any

from numba import types

from operators.intervals import bound, passes
from operators.jit import exported, kernel
from operators.primitives import ARITY, COSINE, COURSE, OPCODES, POW, SINE, TANGENT, VARIABLE
from operators.program import Program
from operators.vector_loops import apply_scalar, slope_scalar
from operators.workspace import PROGRAM_TYPE, RULEBOOK_TYPE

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


@exported(types.UniTuple(types.float64, 2), RULEBOOK_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _slope(book: Any, program: Program, index: int, side: int) -> Interval:
    """Of a node by one operand. Waves apart, a slope is monotone on either side of 0."""
    node, bounds = program.nodes[index], book.bounds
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
    if COURSE[op] == SINE or COURSE[op] == COSINE:
        steepest = 0.0 if COURSE[op] == SINE else -math.pi / 2
        high = 1.0 if passes(a_low, a_high, steepest, 2 * math.pi) else high
        low = -1.0 if passes(a_low, a_high, steepest + math.pi, 2 * math.pi) else low
    elif COURSE[op] == TANGENT and passes(a_low, a_high, 0.0, math.pi):
        low = 1.0
    elif op == _SIGN and a_low <= 0.0 <= a_high:
        high = math.inf
    return _times((b_low, b_high), (low, high)) if op == POW else (low, high)


@kernel
def _derivative(book: Any, program: Program, column: int) -> Interval:
    """By the chain rule, after `bound`."""
    slopes, low, high = book.slopes, 0.0, 0.0
    for index in range(program.length):
        node = program.nodes[index]
        low = high = 1.0 if node.op == VARIABLE and node.column == column else 0.0
        for side in range(ARITY[node.op]):
            operand = node.right if side else node.left
            if slopes[operand, 0] != 0.0 or slopes[operand, 1] != 0.0:
                share = _times(_slope(book, program, index, side), (slopes[operand, 0], slopes[operand, 1]))
                low, high = low + share[0], high + share[1]
        if not low <= high:
            low, high = -math.inf, math.inf
        slopes[index, 0], slopes[index, 1] = low, high
    return low, high


@kernel
def _verdict(book: Any, program: Program) -> int:
    book.work += 40.0 * program.length * (1 + book.trend_count)
    if not bound(program, book.part[:], book.bounds[:]):
        return _UNKNOWN
    low, high = book.bounds[program.length - 1, 0], book.bounds[program.length - 1, 1]
    verdict = (
        _FAILS if high < book.low or low > book.high else _UNKNOWN if low < book.low or high > book.high else _HOLDS
    )
    for number in range(book.trend_count):
        sign = float(book.trends[number, 1])
        low, high = _times(_derivative(book, program, book.trends[number, 0]), (sign, sign))
        verdict = max(verdict, _HOLDS if low >= 0.0 else _FAILS if high < 0.0 else _UNKNOWN)
    return verdict


@kernel
def _list_columns(book: Any, program: Program) -> int:
    count = 0
    for index in range(program.length):
        node = program.nodes[index]
        is_new = node.op == VARIABLE
        for earlier in range(count):
            is_new = is_new and book.columns[earlier] != node.column
        if is_new:
            book.columns[count] = node.column
            count += 1
    return count


@exported(types.boolean, RULEBOOK_TYPE, PROGRAM_TYPE, types.int64)
def has_shape(book: Any, program: Program, most_boxes: int) -> bool:
    """A box that gives no proof is halved, each input in turn. The bits of `path` say which halves are taken."""
    count, path, cuts = _list_columns(book, program), 0, 0
    for _ in range(most_boxes):
        for column in book.columns[:count]:
            book.part[column, 0], book.part[column, 1] = book.box[column, 0], book.box[column, 1]
        for cut in range(cuts):
            ends = book.part[book.columns[cut % count]]
            ends[1 - (path >> (cuts - 1 - cut) & 1)] = ends[0] / 2 + ends[1] / 2
        verdict = _verdict(book, program)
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
