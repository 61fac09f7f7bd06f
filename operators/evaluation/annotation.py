"""Notes on every node of a program: its hash, its value if it has no variable, and its printed size.

Size follows SymPy, where sums and products are flat, a - b is a + (-1)*b, a/b is a*b**-1, and a number
times a sum is multiplied out. Like terms are not merged here, so the estimate errs on the large side.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.compiled.random_numbers import chain, mix
from operators.compiled.work import new_meter
from operators.evaluation.primitive_loops import apply_scalar
from operators.expressions.editing import PROGRAM_TYPE, push_constant, push_like
from operators.expressions.primitives import (
    ADD,
    ARITY,
    CONSTANT,
    CUBE,
    DIV,
    FIRST_OWN,
    INV,
    MUL,
    NEG,
    OPCODES,
    POW,
    SQRT,
    SQUARE,
    SUB,
    VARIABLE,
)
from operators.expressions.program import MAX_NODES, NAMED, Array, Program

OTHER, NUMBER, SUM, PRODUCT, POWER = range(5)
_AVG, _ONE_MINUS, _LOG10, _CBRT, _ROOT4, _ROOT5 = (
    OPCODES[name] for name in ("avg", "one_minus", "log10", "cbrt", "root4", "root5")
)
_SIZE_CEILING = 1 << 40  # sharing makes sizes grow exponentially

# size, form, whether it has a numeric summand or factor, and the nodes that a coefficient or an exponent adds
Shape = tuple[int, int, bool, int, int]
_NUMBER = (1, NUMBER, True, 0, 0)
NOTE = record(key="u8", first="i8", size="i8", form="i8", numeric="?", to_scale="i8", to_invert="i8", value="f8")


class Annotations(NamedTuple):
    notes: Array  # on the program annotated last
    places: Array  # where `extract` put each node, or -1
    meter: Record


def new_annotations(meter: Record) -> Annotations:
    return Annotations(np.zeros(MAX_NODES, NOTE), np.zeros(MAX_NODES, np.int64), meter)


ANNOTATIONS_TYPE = numba.typeof(new_annotations(new_meter(1)))


@kernel
def _scaled(a: Shape) -> Shape:
    size, form, numeric, to_scale, to_invert = a
    if form == SUM or form == NUMBER:
        return size + to_scale, form, numeric, 0, to_invert
    return size + to_scale, PRODUCT, True, 0, to_invert


@kernel
def _raised(a: Shape) -> Shape:
    size, form, numeric, to_scale, to_invert = a
    if form == PRODUCT or form == NUMBER:
        return size + to_invert, form, numeric, to_scale, 0
    return size + to_invert, POWER, False, 2, 0


@kernel
def _joined(a: Shape, b: Shape, form: int) -> Shape:
    if form == PRODUCT and (a[1] == NUMBER or b[1] == NUMBER):
        return _scaled(b if a[1] == NUMBER else a)
    a_numeric = a[1] == NUMBER or (a[1] == form and a[2])
    b_numeric = b[1] == NUMBER or (b[1] == form and b[2])
    size = a[0] + b[0] + 1
    if a[1] == form:  # flattened into this one
        size -= 1
    if b[1] == form:
        size -= 1
    if a_numeric and b_numeric:  # merged
        size -= 1
    numeric = a_numeric or b_numeric
    if form == SUM:
        return size, SUM, numeric, a[3] + b[3], 2
    return size, PRODUCT, numeric, 0 if numeric else 1, a[4] + b[4]


@kernel
def _shape_of(note: Any) -> Shape:
    return note.size, note.form, note.numeric, note.to_scale, note.to_invert


@kernel
def _shape(op: int, a: Shape, b: Shape) -> Shape:
    if op == ADD or op == SUB:
        return _joined(a, b if op == ADD else _scaled(b), SUM)
    if op == MUL or op == DIV:
        return _joined(a, b if op == MUL else _raised(b), PRODUCT)
    if op == SQUARE or op == CUBE or op == INV:
        return _raised(a)
    if op == NEG:
        return _scaled(a)
    if op == _AVG:
        return _scaled(_joined(a, b, SUM))
    if op == _ONE_MINUS:
        return _joined(_NUMBER, _scaled(a), SUM)
    if op == POW:
        return a[0] + b[0] + 1, POWER, False, 2, 0
    if op == SQRT or op == _CBRT or op == _ROOT4 or op == _ROOT5:
        return a[0] + 2, POWER, False, 2, 0
    if op == _LOG10:
        return a[0] + 3, PRODUCT, True, 0, 2
    return a[0] + 1 + (b[0] if ARITY[op] == 2 else 0), OTHER, False, 2, 2


@exported(types.none, ANNOTATIONS_TYPE, PROGRAM_TYPE, types.int64)
def annotate(annotations: Annotations, program: Program, start: int) -> None:
    """Take notes on the nodes from `start` on."""
    notes = annotations.notes
    annotations.meter.work += 9.0 * (program.length - start)
    for index in range(start, program.length):
        node, note = program.nodes[index], notes[index]
        a, b = notes[node.left], notes[node.right]
        note.first = index if ARITY[node.op] == 0 else min(a.first, b.first)
        if node.op == VARIABLE:
            shape = (1, OTHER, False, 2, 2)
            note.key = mix(np.uint64(node.column + 1))
        elif node.op == CONSTANT or (a.form == NUMBER and b.form == NUMBER and node.op < FIRST_OWN):
            shape = _NUMBER
            note.value = node.value if node.op == CONSTANT else apply_scalar(node.op, a.value, b.value)
            note.key = chain(np.uint64(1), np.float64(note.value).view(np.uint64))
        else:
            shape = _shape(node.op, _shape_of(a), _shape_of(b))
            swap = (node.op == ADD or node.op == MUL) and a.key > b.key
            note.key = chain((b.key if swap else a.key) + np.uint64(node.op), a.key if swap else b.key)
        note.size, note.form, note.numeric = min(shape[0], _SIZE_CEILING), shape[1], shape[2]
        note.to_scale, note.to_invert = min(shape[3], _SIZE_CEILING), min(shape[4], _SIZE_CEILING)


@exported(types.int64, ANNOTATIONS_TYPE, PROGRAM_TYPE, PROGRAM_TYPE, types.int64, types.boolean)
def extract(annotations: Annotations, target: Program, program: Program, root: int, fold: bool) -> int:
    """Append what `root` of an annotated program needs."""
    notes, places = annotations.notes, annotations.places
    first = notes[root].first
    for index in range(first, root):
        places[index] = -1
    places[root] = 0
    for index in range(root, first - 1, -1):
        if places[index] == 0 and not (fold and notes[index].form == NUMBER):
            places[program.nodes[index].left] = places[program.nodes[index].right] = 0
    for index in range(first, root + 1):
        node = program.nodes[index]
        if places[index] == 0 and fold and notes[index].form == NUMBER:
            places[index] = push_constant(target, notes[index].value)
        elif places[index] == 0:
            places[index] = push_like(target, program, index, places[node.left], places[node.right])
            if node.role == NAMED:
                target.nodes[places[index]].role = NAMED
    annotations.meter.work += 8.0 * (root + 1 - first)
    return places[root]
