"""What every variation operator draws on: random numbers, the symbols that it may use, and room to work in."""

from typing import NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, clear, new_record, record
from operators.compiled.random_numbers import RANDOM, below, uniform
from operators.compiled.work import new_meter
from operators.expressions.primitives import ARITY
from operators.expressions.program import MAX_NODES, PROGRAM, Array, Program

_MOST_POOLED_CONSTANTS = 64
_SYMBOLS = record(
    variables="i8",
    allowed=("u1", len(ARITY)),
    transforms_inputs="?",  # of GMDH networks
    functions=("i8", len(ARITY)),
    function_count="i8",
    constant_pool=("f8", _MOST_POOLED_CONSTANTS),
    constant_pool_size="i8",  # 0 draws every constant afresh
    constant_low="f8",
    constant_high="f8",
)


class Breeder(NamedTuple):
    rng: Record
    symbols: Record
    graft: Program  # a piece on its way into a child
    stack: Array
    meter: Record


def new_breeder(meter: Record) -> Breeder:
    return Breeder(new_record(RANDOM), new_record(_SYMBOLS), new_record(PROGRAM), np.zeros(2 * MAX_NODES, "i8"), meter)


BREEDER_TYPE = numba.typeof(new_breeder(new_meter(1)))


def load_symbols(breeder: Breeder, variables: int, functions: list[int], low: float, high: float, pool: Array) -> None:
    symbols = breeder.symbols
    clear(symbols)
    symbols["variables"], symbols["allowed"][functions] = variables, True
    symbols["functions"][: len(functions)], symbols["function_count"] = functions, len(functions)
    symbols["constant_low"], symbols["constant_high"] = low, high
    symbols["constant_pool"][: len(pool)], symbols["constant_pool_size"] = pool, len(pool)


@kernel
def random_variable(breeder: Breeder) -> int:
    return below(breeder.rng, breeder.symbols.variables)


@exported(types.float64, BREEDER_TYPE)
def random_constant(breeder: Breeder) -> float:
    symbols = breeder.symbols
    if symbols.constant_pool_size > 0:
        return symbols.constant_pool[below(breeder.rng, symbols.constant_pool_size)]
    return symbols.constant_low + uniform(breeder.rng) * (symbols.constant_high - symbols.constant_low)


@exported(types.int64, BREEDER_TYPE, types.int64)
def random_function(breeder: Breeder, arity: int) -> int:
    """One of the user's primitives with this many operands (0 for any), or -1 if there is none."""
    chosen, total = -1, 0.0
    for index in range(breeder.symbols.function_count):
        op = breeder.symbols.functions[index]
        if arity == 0 or ARITY[op] == arity:
            total += ARITY[op]  # branching functions come up twice as often
            if uniform(breeder.rng) * total < ARITY[op]:
                chosen = op
    return chosen
