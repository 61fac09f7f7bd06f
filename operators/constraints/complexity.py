"""How freely a formula can bend to noise, beyond what its size says."""

import math

from numba import types

from operators.compiled.jit import exported
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import CONSTANT, MONOTONICITY, SINE, TRANSCENDENTAL, VARIABLE
from operators.expressions.program import Array, Program

_CONSTANT_PRICE = 1.0
_FUNCTION_PRICE = 1.5
_WAVE_PRICE = 5.0  # per e-fold of cycles over the data: a fast wave can be made to pass through any few points


@exported(types.float64, PROGRAM_TYPE, types.float64[:, ::1], types.boolean, types.int64)
def complexity(program: Program, bounds: Array, bounded: bool, variables: int) -> float:
    """In nodes' worth. `bounds` and `bounded` come from `intervals.bound`."""
    price = 0.0
    for index in range(program.length):
        node = program.nodes[index]
        if node.op == CONSTANT:
            price += _CONSTANT_PRICE
        elif node.op == VARIABLE:
            price += math.log(variables)
        elif TRANSCENDENTAL[node.op]:
            price += _FUNCTION_PRICE
        if MONOTONICITY[node.op] >= SINE:
            cycles = (bounds[node.left, 1] - bounds[node.left, 0]) / (2 * math.pi) if bounded else 100.0
            price += _WAVE_PRICE * math.log1p(cycles)
    return price


def pole_cost(rows: int) -> float:
    """What a formula must gain, in log(error), to be worth a pole that intervals cannot rule out."""
    return min(0.05 + 10 / rows, 0.5)
