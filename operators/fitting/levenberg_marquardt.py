"""Levenberg-Marquardt for the constants inside terms, with the weights projected out at every step."""

from typing import NamedTuple

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Columns, Record, column_at, new_columns, new_record, record
from operators.compiled.random_numbers import table
from operators.compiled.vector_loops import dot
from operators.compiled.work import count_passes
from operators.evaluation.annotation import annotate, extract
from operators.evaluation.evaluator import differentiate
from operators.evaluation.own_primitives import place_after_writing_out, write_out
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import CONSTANT
from operators.expressions.program import FIXED, MAX_NODES, PROGRAM, Program
from operators.fitting.least_squares import COLLINEAR, LEAST_SQUARES_TYPE, LeastSquares, residual, solve, sweep
from operators.fitting.sample import ERROR_FLOOR, standardise
from operators.fitting.terms import correlation

MAX_UNKNOWNS = 63  # weights and inner constants in one step
_LEAST_GAIN = 1e-3  # of the error, for a step to be worth taking
_TRIES_PER_STEP = 3
_DAMPING = table(first=1e-3, after_success=0.2, after_failure=25.0)
_STEP = record(
    unknowns=(record(node="i8", start="f8", scale="f8"), MAX_UNKNOWNS),
    normal_matrix=("f8", (MAX_UNKNOWNS + 1, MAX_UNKNOWNS + 1)),
    damped_matrix=("f8", (MAX_UNKNOWNS + 1, MAX_UNKNOWNS + 1)),
    active=("u1", MAX_UNKNOWNS + 1),
    varies=("u1", MAX_NODES),
    term=PROGRAM,  # while it is differentiated
)


class LevenbergMarquardt(NamedTuple):
    step: Record
    jacobian: Columns


def new_levenberg_marquardt(rows: int) -> LevenbergMarquardt:
    return LevenbergMarquardt(new_record(_STEP), new_columns(MAX_UNKNOWNS, rows))


_TYPE = numba.typeof(new_levenberg_marquardt(1))


@kernel
def _fill_jacobian(optimiser: LevenbergMarquardt, solver: LeastSquares, program: Program, chosen: int) -> int:
    """List the constants of the terms in the bit mask `chosen`, standardise their columns, and give their count."""
    step, fit, cache, count = optimiser.step, solver.fit, solver.cache, 0
    for number in range(fit.count):
        part, first = fit.parts[number], count
        if not (chosen >> number) & 1 or part.weight == 0.0:
            continue
        step.term.length = 0
        extract(cache.annotations, step.term, program, part.root, False)
        if not write_out(cache.own_primitives, step.term):
            continue
        for node in range(step.term.length):
            step.varies[node] = False  # which the numbers in a user's primitive stay
        for index in range(cache.annotations.notes[part.root].first, part.root + 1):
            is_free = program.nodes[index].op == CONSTANT and program.nodes[index].role != FIXED
            if cache.annotations.places[index] >= 0 and is_free:
                place = place_after_writing_out(cache.own_primitives, cache.annotations.places[index])
                step.varies[place] = fit.count + count < MAX_UNKNOWNS
                if step.varies[place]:
                    step.unknowns[count].node, step.unknowns[count].start = index, program.nodes[index].value
                    count += 1
        if count > first:
            differentiate(cache.evaluator, step.term, step.varies[:], optimiser.jacobian, first)
        for index in range(first, count):
            spread = standardise(cache.sample, column_at(optimiser.jacobian, index))[1]
            step.unknowns[index].scale = spread * part.weight / cache.slots.terms[part.slot].spread
    return count


@kernel
def _build_equations(optimiser: LevenbergMarquardt, solver: LeastSquares, unknowns: int) -> None:
    """The normal equations of weights and constants together, with the weights already swept."""
    fit, cache, jacobian, matrix = solver.fit, solver.cache, optimiser.jacobian, optimiser.step.normal_matrix
    last = fit.count + unknowns
    for row in range(last + 1):
        for column in range(last + 1):
            matrix[row, column] = 0.0
    matrix[last, last] = residual(solver)
    for row in range(last):
        is_term = row < fit.count
        if (fit.parts[row].weight if is_term else optimiser.step.unknowns[row - fit.count].scale) == 0.0:
            continue
        values = column_at(cache.values, fit.parts[row].slot) if is_term else column_at(jacobian, row - fit.count)
        matrix[row, row] = 1.0
        for column in range(row):
            if matrix[column, column] == 0.0:
                continue
            if is_term:
                product = correlation(cache, fit.parts[row].slot, fit.parts[column].slot)
            elif column < fit.count:
                product = dot(values, column_at(cache.values, fit.parts[column].slot))
            else:
                product = dot(values, column_at(jacobian, column - fit.count))
            matrix[row, column] = matrix[column, row] = product
        if not is_term:
            matrix[row, last] = matrix[last, row] = dot(values, column_at(solver.residuals, 0))
            count_passes(cache.meter, row + 1.0)
    for row in range(fit.count):
        if matrix[row, row] > 0.5 * COLLINEAR:
            sweep(matrix[:], last + 1, row)
    cache.meter.work += last * last * (6.0 + 0.25 * last)


@kernel
def _take_step(step: Record, program: Program, weights: int, unknowns: int, damping: float) -> float:
    """Move the constants by the damped step, and give the error that the linear model expects."""
    matrix = step.damped_matrix
    for row in range(unknowns + 1):
        for column in range(unknowns + 1):
            matrix[row, column] = step.normal_matrix[weights + row, weights + column]
    for row in range(unknowns):
        matrix[row, row] = max(matrix[row, row], 0.0) * (1.0 + damping) + 2e-6
    for row in range(unknowns):
        step.active[row] = matrix[row, row] > 1e-6
        if step.active[row]:
            sweep(matrix[:], unknowns + 1, row)
    for row in range(unknowns):
        unknown = step.unknowns[row]
        moves = step.active[row] and unknown.scale != 0.0
        program.nodes[unknown.node].value = unknown.start + (matrix[row, unknowns] / unknown.scale if moves else 0.0)
    return matrix[unknowns, unknowns]


@exported(types.none, _TYPE, LEAST_SQUARES_TYPE, PROGRAM_TYPE, types.int64, types.int64, types.float64)
def fit_constants(
    optimiser: LevenbergMarquardt, solver: LeastSquares, program: Program, chosen: int, steps: int, hopeless: float
) -> None:
    """After `solve`: improve the chosen terms' constants in place, leaving the fit solved.

    Gives up as soon as even the linear model expects an error above `hopeless`.
    """
    fit, step, damping = solver.fit, optimiser.step, _DAMPING.first
    for _ in range(steps):
        error = fit.error
        unknowns = _fill_jacobian(optimiser, solver, program, chosen) if error > ERROR_FLOOR else 0
        if unknowns == 0:
            return
        _build_equations(optimiser, solver, unknowns)
        improved = disturbed = False
        for _ in range(_TRIES_PER_STEP):
            if not _take_step(step, program, fit.count, unknowns, damping) < min(hopeless, error * (1.0 - _LEAST_GAIN)):
                break
            annotate(solver.cache.annotations, program, 0)
            improved, disturbed = solve(solver, program) and fit.error < error, True
            damping *= _DAMPING.after_success if improved else _DAMPING.after_failure
            if improved:
                break
        if not improved:
            for index in range(unknowns):
                program.nodes[step.unknowns[index].node].value = step.unknowns[index].start
            if disturbed:
                annotate(solver.cache.annotations, program, 0)
                solve(solver, program)
            return
