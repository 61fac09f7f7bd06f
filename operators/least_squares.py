"""Term weights by least squares, with the sweep operator: it adds or removes a term in one O(k²) step."""

import math

from numba import types

from operators.jit import exported, kernel
from operators.program import Array, Program
from operators.terms import correlation, fetch
from operators.vector_loops import add_scaled, dot, multiply, subtract_row
from operators.workspace import (
    ERROR_FLOOR,
    FIRST_TERM,
    PROGRAM_TYPE,
    RESIDUAL,
    TARGET,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)

# A term with less than this share of its variance left, given the others, counts as collinear.
COLLINEAR = 1e-5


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


@exported(types.float64, WORKSPACE_TYPE)
def residual(ws: Workspace) -> float:
    """Fill the residual column of the current fit, and give its sum of squares."""
    fit, values = ws.scratch.fit, ws.columns[RESIDUAL]
    multiply(values, ws.columns[TARGET], 1.0)
    for index in range(fit.count):
        if fit.parts[index].weight != 0.0:
            add_scaled(values, -fit.parts[index].weight, ws.columns[FIRST_TERM + fit.parts[index].slot])
    count_passes(ws, 1.3 * fit.count + 2.0)
    return dot(values, values)


@kernel
def _read_solution(ws: Workspace) -> None:
    fit, matrix = ws.scratch.fit, ws.scratch.matrix
    amplification = 1.0
    for index in range(fit.count):
        fit.parts[index].weight = matrix[index, fit.count] if ws.scratch.active[index] else 0.0
        amplification += fit.parts[index].weight ** 2
    fit.error = matrix[fit.count, fit.count]
    if fit.error < 1e-3 * amplification:  # the float32 dot products are too coarse for so small a difference
        fit.error = matrix[fit.count, fit.count] = residual(ws)


@exported(types.boolean, WORKSPACE_TYPE, PROGRAM_TYPE)
def solve(ws: Workspace, program: Program) -> bool:
    """Weight the listed terms. Invalid and collinear ones get weight 0; the result says if all were valid."""
    fit, matrix, active = ws.scratch.fit, ws.scratch.matrix, ws.scratch.active
    count, all_valid = fit.count, True
    ws.cache.clock += 1
    for row in range(count):
        slot = fit.parts[row].slot = fetch(ws, program, fit.parts[row].root)
        all_valid = all_valid and slot >= 0
        for column in range(row):
            other = fit.parts[column].slot
            matrix[row, column] = matrix[column, row] = correlation(ws, slot, other) if min(slot, other) >= 0 else 0.0
        matrix[row, row] = 1.0 if slot >= 0 else 0.0
        matrix[row, count] = matrix[count, row] = ws.cache.terms[slot].target_dot if slot >= 0 else 0.0
    matrix[count, count] = 1.0
    for row in range(count):
        active[row] = matrix[row, row] > COLLINEAR
        if active[row]:
            sweep(matrix[:], count + 1, row)
    ws.scratch.work += 60.0 + count * (30.0 + count * (9.0 + 0.25 * count))
    _read_solution(ws)
    return all_valid


@exported(types.boolean, WORKSPACE_TYPE, types.int64)
def _is_indispensable(ws: Workspace, part: int) -> bool:
    """Whether no other term has one of this term's required inputs."""
    fit, others = ws.scratch.fit, 0
    for index in range(fit.count):
        if ws.scratch.active[index] and index != part:
            others |= ws.cache.terms[fit.parts[index].slot].required
    return ws.cache.terms[fit.parts[part].slot].required & ~others != 0


@exported(types.none, WORKSPACE_TYPE, types.int64, types.float64)
def prune(ws: Workspace, size_limit: int, node_cost: float) -> None:
    """After `solve`: drop terms that do not pay for their nodes, then the weakest until the sum fits the limit."""
    fit, matrix, active = ws.scratch.fit, ws.scratch.matrix, ws.scratch.active
    count, changed = fit.count, False
    while True:
        size, weakest, least_gain = 2, -1, math.inf
        error = max(matrix[count, count], ERROR_FLOOR)
        for index in range(count):
            if active[index]:
                size += fit.parts[index].size
                loss = matrix[index, count] ** 2 / matrix[index, index] - 0.1 * ERROR_FLOOR
                price = fit.parts[index].size + ws.cache.terms[fit.parts[index].slot].price
                gain = loss / error / price
                if gain < least_gain and not (ws.rulebook.required_count and _is_indispensable(ws, index)):
                    weakest, least_gain = index, gain
        if weakest < 0 or (size <= size_limit and least_gain > node_cost):
            break
        sweep(matrix[:], count + 1, weakest)
        ws.scratch.work += 3.0 * count * count
        active[weakest], changed = False, True
    if changed:
        _read_solution(ws)
    fit.count = 0
    for index in range(count):
        if active[index]:
            fit.parts[fit.count] = fit.parts[index]
            fit.count += 1
