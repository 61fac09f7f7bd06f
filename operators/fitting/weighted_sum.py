"""A candidate as least squares sees it: intercept + sum of weight * term, in standardised units."""

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.evaluation.annotation import ANNOTATIONS_TYPE, NUMBER, Annotations
from operators.expressions.editing import PROGRAM_TYPE, STACK
from operators.expressions.primitives import ADD, DIV, MUL, NEG, SUB
from operators.expressions.program import FIXED, MAX_NODES, Array, Program

MAX_TERMS = 31
_PART = record(root="i8", slot="i8", size="i8", weight="f8")
WEIGHTED_SUM = record(count="i8", error="f8", parts=(_PART, MAX_TERMS), stack=STACK)
WEIGHTED_SUM_TYPE = numba.from_dtype(WEIGHTED_SUM)


@kernel
def _insert_part(fit: Record, notes: Array, root: int) -> None:
    """Keep parts ordered by size, so that the shorter of two collinear terms is the one that stays."""
    size, key = notes[root].size + notes[root].to_scale, notes[root].key
    place = 0
    for index in range(fit.count):
        other = fit.parts[index]
        if notes[other.root].key == key:
            return
        if other.size < size or (other.size == size and notes[other.root].key < key):
            place += 1
    if fit.count < MAX_TERMS:
        for index in range(fit.count, place, -1):
            fit.parts[index] = fit.parts[index - 1]
        fit.parts[place].root, fit.parts[place].size = root, size
        fit.count += 1


@exported(types.none, WEIGHTED_SUM_TYPE, ANNOTATIONS_TYPE, PROGRAM_TYPE, types.boolean)
def split(fit: Record, annotations: Annotations, program: Program, whole: bool) -> None:
    """List an annotated program's distinct top-level terms in `fit`, without their coefficients.

    A FIXED node is one term.
    """
    notes, stack = annotations.notes, fit.stack
    fit.count, stack[0], height = 0, program.length - 1, 1
    for _ in range(MAX_NODES):
        if height == 0:
            break
        height -= 1
        index = stack[height]
        node = program.nodes[index]
        if notes[index].form == NUMBER:
            continue
        if whole or node.role == FIXED:
            _insert_part(fit, notes, index)
        elif node.op == ADD or node.op == SUB or (node.op == MUL and notes[node.left].form == NUMBER):
            stack[height], stack[height + 1] = node.left, node.right
            height += 2
        elif node.op == NEG or ((node.op == MUL or node.op == DIV) and notes[node.right].form == NUMBER):
            stack[height] = node.left
            height += 1
        else:
            _insert_part(fit, notes, index)
