"""Term weights by least squares, with the sweep operator: it adds or removes a term in one O(k²) step."""

import math
from typing import NamedTuple

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Columns, Record, column_at, new_columns, new_record, record
from operators.compiled.vector_loops import add_scaled, dot, multiply, subtract_row
from operators.compiled.work import count_passes, new_meter
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.program import Array, Program
from operators.fitting.sample import ERROR_FLOOR, TARGET
from operators.fitting.terms import TermCache, correlation, fetch, new_term_cache
from operators.fitting.weighted_sum import MAX_TERMS, WEIGHTED_SUM

# A term with less than this share of its variance left, given the others, counts as collinear.
COLLINEAR = 1e-5
_EQUATIONS = record(matrix=("f8", (MAX_TERMS + 1, MAX_TERMS + 1)), active=("u1", MAX_TERMS + 1))


class LeastSquares(NamedTuple):
    fit: Record  # the weighted sum being solved
    equations: Record
    residuals: Columns
    cache: TermCache


def new_least_squares(cache: TermCache) -> LeastSquares:
    return LeastSquares(new_record(WEIGHTED_SUM), new_record(_EQUATIONS), new_columns(1, cache.values["length"]), cache)


LEAST_SQUARES_TYPE = numba.typeof(new_least_squares(new_term_cache(1, 1, new_meter(1))))


@exported(types.none, types.float64[:, ::1], types.int64, types.int64)
def sweep(matrix: Array, order: int, pivot: int) -> None:
    """Bring an unknown into the normal equations' solution, or take it out again.

    The last column holds the right-hand side, and then the solution; the last corner, the squared error.
    """
    width, inverse = (order + 3) // 4 * 4, 1.0 / matrix[pivot, pivot]
    pivot_row = matrix[pivot][:width]
    pivot_row[pivot] = 1.0
    for column in range(width):
        pivot_row[column] = pivot_row[column] * inverse if column < order else 0.0
    for row in range(order):
        if row != pivot:
            factor = matrix[row, pivot]
            subtract_row(matrix[row][:width], factor, pivot_row)
            matrix[row, pivot] = -factor * inverse


@exported(types.float64, LEAST_SQUARES_TYPE)
def residual(solver: LeastSquares) -> float:
    """Fill the residual column of the current fit, and give its sum of squares."""
    fit, values = solver.fit, column_at(solver.residuals, 0)
    multiply(values, column_at(solver.cache.sample.columns, TARGET), 1.0)
    for index in range(fit.count):
        if fit.parts[index].weight != 0.0:
            add_scaled(values, -fit.parts[index].weight, column_at(solver.cache.values, fit.parts[index].slot))
    count_passes(solver.cache.meter, 1.3 * fit.count + 2.0)
    return dot(values, values)


@kernel
def _read_solution(solver: LeastSquares) -> None:
    fit, matrix = solver.fit, solver.equations.matrix
    amplification = 1.0
    for index in range(fit.count):
        fit.parts[index].weight = matrix[index, fit.count] if solver.equations.active[index] else 0.0
        amplification += fit.parts[index].weight ** 2
    fit.error = matrix[fit.count, fit.count]
    if fit.error < 1e-3 * amplification:  # the float32 dot products are too coarse for so small a difference
        fit.error = matrix[fit.count, fit.count] = residual(solver)


@exported(types.boolean, LEAST_SQUARES_TYPE, PROGRAM_TYPE)
def solve(solver: LeastSquares, program: Program) -> bool:
    """Weight the listed terms. Invalid and collinear ones get weight 0; the result says if all were valid."""
    fit, matrix, active = solver.fit, solver.equations.matrix, solver.equations.active
    count, all_valid = fit.count, True
    solver.cache.slots.clock += 1
    for row in range(count):
        slot = fit.parts[row].slot = fetch(solver.cache, program, fit.parts[row].root)
        all_valid = all_valid and slot >= 0
        for column in range(row):
            other = fit.parts[column].slot
            matrix[row, column] = matrix[column, row] = (
                correlation(solver.cache, slot, other) if min(slot, other) >= 0 else 0.0
            )
        matrix[row, row] = 1.0 if slot >= 0 else 0.0
        matrix[row, count] = matrix[count, row] = solver.cache.slots.terms[slot].target_dot if slot >= 0 else 0.0
    matrix[count, count] = 1.0
    for row in range(count):
        active[row] = matrix[row, row] > COLLINEAR
        if active[row]:
            sweep(matrix[:], count + 1, row)
    solver.cache.meter.work += 60.0 + count * (30.0 + count * (9.0 + 0.25 * count))
    _read_solution(solver)
    return all_valid


@exported(types.boolean, LEAST_SQUARES_TYPE, types.int64)
def _is_indispensable(solver: LeastSquares, part: int) -> bool:
    """Whether no other term has one of this term's required inputs."""
    fit, others = solver.fit, 0
    for index in range(fit.count):
        if solver.equations.active[index] and index != part:
            others |= solver.cache.slots.terms[fit.parts[index].slot].required
    return solver.cache.slots.terms[fit.parts[part].slot].required & ~others != 0


@exported(types.none, LEAST_SQUARES_TYPE, types.int64, types.float64)
def prune(solver: LeastSquares, size_limit: int, nat_cost: float) -> None:
    """After `solve`: drop terms that do not pay for their nats, then the weakest until the sum fits the limit.

    What a term gains on a few rows hardly counts.
    """
    fit, matrix, active = solver.fit, solver.equations.matrix, solver.equations.active
    count, changed = fit.count, False
    while True:
        size, weakest, least_gain = 2, -1, math.inf
        error = max(matrix[count, count], ERROR_FLOOR)
        for index in range(count):
            if active[index]:
                size += fit.parts[index].size
                loss = matrix[index, count] ** 2 / matrix[index, index] - 0.1 * ERROR_FLOOR
                term = solver.cache.slots.terms[fit.parts[index].slot]
                gain = term.support * loss / error / term.price
                if gain < least_gain and not (
                    solver.cache.constraint_state.required_count and _is_indispensable(solver, index)
                ):
                    weakest, least_gain = index, gain
        if weakest < 0 or (size <= size_limit and least_gain > nat_cost):
            break
        sweep(matrix[:], count + 1, weakest)
        solver.cache.meter.work += 3.0 * count * count
        active[weakest], changed = False, True
    if changed:
        _read_solution(solver)
    fit.count = 0
    for index in range(count):
        if active[index]:
            fit.parts[fit.count] = fit.parts[index]
            fit.count += 1
