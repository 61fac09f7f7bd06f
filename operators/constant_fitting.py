"""Levenberg-Marquardt for the constants inside terms, with the weights projected out at every step."""

from numba import types

from operators.annotation import annotate, extract
from operators.evaluation import differentiate
from operators.jit import exported, kernel
from operators.least_squares import COLLINEAR, residual, solve, sweep
from operators.primitives import CONSTANT
from operators.program import Program
from operators.terms import correlation, standardise
from operators.vector_loops import dot
from operators.workspace import (
    ERROR_FLOOR,
    FIRST_SLOPE,
    FIRST_TERM,
    MAX_UNKNOWNS,
    PROGRAM_TYPE,
    RESIDUAL,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)

_LEAST_GAIN = 1e-3  # of the error, for a step to be worth taking
_TRIES_PER_STEP = 3


@kernel
def _find_slopes(ws: Workspace, program: Program, chosen: int) -> int:
    """List the constants of the terms in the bit mask `chosen`, and fill their standardised slope columns."""
    scratch, count = ws.scratch, 0
    for number in range(scratch.fit.count):
        part, first = scratch.fit.parts[number], count
        if not (chosen >> number) & 1 or part.weight == 0.0:
            continue
        scratch.piece.length = 0
        extract(ws, scratch.piece, program, part.root, False)
        for index in range(scratch.notes[part.root].first, part.root + 1):
            place = scratch.places[index]
            if place >= 0 and program.nodes[index].op == CONSTANT:
                scratch.varies[place] = scratch.fit.count + count < MAX_UNKNOWNS
                if scratch.varies[place]:
                    scratch.unknowns[count].node, scratch.unknowns[count].start = (index, program.nodes[index].value)
                    count += 1
        if count > first:
            differentiate(ws, scratch.piece, first)
        for index in range(first, count):
            spread = standardise(ws, ws.columns[FIRST_SLOPE + index])[1]
            scratch.unknowns[index].scale = spread * part.weight / ws.cache.terms[part.slot].spread
    return count


@kernel
def _build_equations(ws: Workspace, unknowns: int) -> None:
    """The normal equations of weights and constants together, with the weights already swept."""
    fit, matrix, columns = ws.scratch.fit, ws.scratch.normal_matrix, ws.columns
    last = fit.count + unknowns
    for row in range(last + 1):
        for column in range(last + 1):
            matrix[row, column] = 0.0
    matrix[last, last] = residual(ws)
    for row in range(last):
        is_term = row < fit.count
        if (fit.parts[row].weight if is_term else ws.scratch.unknowns[row - fit.count].scale) == 0.0:
            continue
        values = columns[FIRST_TERM + fit.parts[row].slot if is_term else FIRST_SLOPE + row - fit.count]
        matrix[row, row] = 1.0
        for column in range(row):
            if matrix[column, column] == 0.0:
                continue
            if is_term:
                product = correlation(ws, fit.parts[row].slot, fit.parts[column].slot)
            elif column < fit.count:
                product = dot(values, columns[FIRST_TERM + fit.parts[column].slot])
            else:
                product = dot(values, columns[FIRST_SLOPE + column - fit.count])
            matrix[row, column] = matrix[column, row] = product
        if not is_term:
            matrix[row, last] = matrix[last, row] = dot(values, columns[RESIDUAL])
            count_passes(ws, row + 1.0)
    for row in range(fit.count):
        if matrix[row, row] > 0.5 * COLLINEAR:
            sweep(matrix[:], last + 1, row)
    ws.scratch.work += last * last * (6.0 + 0.25 * last)


@kernel
def _step(ws: Workspace, program: Program, unknowns: int, damping: float) -> float:
    """Move the constants by the damped step, and give the error that the linear model expects."""
    full, matrix, offset = ws.scratch.normal_matrix, ws.scratch.matrix, ws.scratch.fit.count
    for row in range(unknowns + 1):
        for column in range(unknowns + 1):
            matrix[row, column] = full[offset + row, offset + column]
    for row in range(unknowns):
        matrix[row, row] = max(matrix[row, row], 0.0) * (1.0 + damping) + 2e-6
    for row in range(unknowns):
        ws.scratch.active[row] = matrix[row, row] > 1e-6
        if ws.scratch.active[row]:
            sweep(matrix[:], unknowns + 1, row)
    for row in range(unknowns):
        unknown = ws.scratch.unknowns[row]
        moves = ws.scratch.active[row] and unknown.scale != 0.0
        program.nodes[unknown.node].value = unknown.start + (matrix[row, unknowns] / unknown.scale if moves else 0.0)
    return matrix[unknowns, unknowns]


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64, types.int64, types.float64)
def fit_constants(ws: Workspace, program: Program, chosen: int, steps: int, hopeless: float) -> None:
    """After `solve`: improve the chosen terms' constants in place, leaving the fit solved.

    Gives up as soon as even the linear model expects an error above `hopeless`.
    """
    fit, damping = ws.scratch.fit, 1e-3
    for _ in range(steps):
        error = fit.error
        unknowns = _find_slopes(ws, program, chosen) if error > ERROR_FLOOR else 0
        if unknowns == 0:
            return
        _build_equations(ws, unknowns)
        improved = disturbed = False
        for _ in range(_TRIES_PER_STEP):
            if not _step(ws, program, unknowns, damping) < min(hopeless, error * (1.0 - _LEAST_GAIN)):
                break
            annotate(ws, program, 0)
            improved, disturbed = solve(ws, program) and fit.error < error, True
            damping *= 0.2 if improved else 25.0
            if improved:
                break
        if not improved:
            for index in range(unknowns):
                program.nodes[ws.scratch.unknowns[index].node].value = ws.scratch.unknowns[index].start
            if disturbed:
                annotate(ws, program, 0)
                solve(ws, program)
            return
