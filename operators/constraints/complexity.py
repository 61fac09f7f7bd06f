"""How freely a term can bend to noise, beyond what its size says. The search prunes and ranks by it."""

import math

from numba import types

from operators.compiled.jit import exported
from operators.compiled.random_numbers import table
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import (
    CONSTANT,
    MAX,
    MIN,
    MONOTONICITY,
    POW,
    SINE,
    SQUARE,
    TRANSCENDENTAL,
    VARIABLE,
)
from operators.expressions.program import CALL, INNER, Array, Program

_PRICES = table(
    constant=1.0,
    function=1.5,
    cycles=5.0,  # per e-fold of them over the data: a fast wave can be made to pass through any few points
)
_KINK_SHARE = 0.5  # of a wave's price
_MOST_CYCLES = 100.0  # taken for a wave whose argument has no bounds
LARGEST_EXPONENT = 16.0  # a higher power is a step or a spike in disguise


@exported(types.float64, PROGRAM_TYPE, types.float64[:, ::1], types.boolean, types.int64, types.float64)
def complexity(program: Program, bounds: Array, bounded: bool, variables: int, wave_price: float) -> float:
    """In nodes' worth. `bounds` and `bounded` come from `intervals.bound`."""
    price = 0.0
    for index in range(program.length):
        node = program.nodes[index]
        if node.role == INNER or node.role == CALL:
            price += _PRICES.function if node.role == CALL else 0.0
        elif node.op == CONSTANT:
            price += _PRICES.constant
        elif node.op == VARIABLE:
            price += math.log(variables)
        elif TRANSCENDENTAL[node.op]:
            price += _PRICES.function
        elif node.op == MIN or node.op == MAX:
            price += _PRICES.function + _KINK_SHARE * wave_price
        if MONOTONICITY[node.op] >= SINE:
            cycles = (bounds[node.left, 1] - bounds[node.left, 0]) / (2 * math.pi) if bounded else _MOST_CYCLES
            price += wave_price + _PRICES.cycles * math.log1p(cycles)
    return price


@exported(types.boolean, PROGRAM_TYPE)
def has_extreme_power(program: Program) -> bool:
    """Powers of powers count as their product."""
    for top in range(program.length):
        node, exponent = program.nodes[top], 1.0
        while node.op == SQUARE or (node.op == POW and program.nodes[node.right].op == CONSTANT):
            exponent *= 2.0 if node.op == SQUARE else program.nodes[node.right].value
            if abs(exponent) > LARGEST_EXPONENT:
                return True
            node = program.nodes[node.left]
    return False


def pole_cost(rows: int) -> float:
    """What a formula must gain, in log(error), to be worth a pole that intervals cannot rule out."""
    return min(0.05 + 10 / rows, 0.5)
