"""Dimensional analysis. A constant that may carry units is free: it takes whichever the formula needs."""

import math
from typing import Any

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record
from operators.constraints.definition import BASE_DIMENSIONS
from operators.constraints.state import CONSTRAINT_STATE_TYPE
from operators.evaluation.primitive_loops import apply_scalar
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import ARITY, CONSTANT, DEGREE, DIV, MUL, POW, VARIABLE
from operators.expressions.program import FIXED, PARAMETER, Program


@kernel
def _combine(own: Any, a: Any, times_a: float, b: Any, times_b: float, free: bool) -> None:
    own.free = free
    for base in range(BASE_DIMENSIONS):
        own.powers[base] = 0.0 if free else times_a * a.powers[base] + times_b * b.powers[base]


@kernel
def _match(state: Record, a: Any, b: Any, times_b: float) -> bool:
    """Whether `a` has the dimension of `b` to a power."""
    mismatch = 0.0
    for base in range(BASE_DIMENSIONS):
        mismatch += abs(a.powers[base] - times_b * b.powers[base])
    return a.free or (b.free and times_b != 0.0) or mismatch <= state.tolerance


@kernel
def _load(own: Any, powers: Any) -> None:
    own.free = math.isnan(powers[0])
    for base in range(BASE_DIMENSIONS):
        own.powers[base] = 0.0 if own.free else powers[base]


@exported(types.boolean, CONSTRAINT_STATE_TYPE, PROGRAM_TYPE, types.boolean)
def is_consistent(state: Record, program: Program, of_any_dimension: bool) -> bool:
    """Whether the program makes sense, and has the target's dimension. `state.quantities` gets each node's."""
    for index in range(program.length):
        node, own = program.nodes[index], state.quantities[index]
        a, b = state.quantities[node.left], state.quantities[node.right]
        own.constant = node.op == CONSTANT or (node.op != VARIABLE and a.constant and b.constant)
        is_typed = node.role == FIXED or node.role == PARAMETER
        own.is_sign = node.op == CONSTANT and abs(node.value) == 1.0 and not is_typed  # a factor that is not printed
        if node.op == VARIABLE:
            _load(own, state.dimensions[node.column])
        elif own.constant:
            own.value = node.value if node.op == CONSTANT else apply_scalar(node.op, a.value, b.value)
            free = (state.dimensional_constants or is_typed) if node.op == CONSTANT else (a.free or b.free)
            _combine(own, state.target, 0.0, state.target, 0.0, free)
        elif node.op == MUL or node.op == DIV:
            free = (a.free and not a.is_sign) or (b.free and not b.is_sign)
            _combine(own, a, 1.0, b, 1.0 if node.op == MUL else -1.0, free)
        elif node.op == POW and b.constant:
            _combine(own, a, b.value, b, 0.0, a.free)
        elif math.isnan(DEGREE[node.op]):
            if not (_match(state, a, a, 0.0) and _match(state, b, b, 0.0)):
                return False
            _combine(own, a, 0.0, b, 0.0, False)
        elif ARITY[node.op] == 1:
            _combine(own, a, DEGREE[node.op], b, 0.0, a.free and DEGREE[node.op] != 0.0)
        elif _match(state, a, b, 1.0):
            _combine(own, b if a.free else a, 1.0, b, 0.0, a.free and b.free)
        else:
            return False
    return of_any_dimension or _match(state, state.quantities[program.length - 1], state.target, 1.0)
