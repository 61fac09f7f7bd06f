"""Kernels for free runs: settling each run's first state, simulating it, and its derivatives by the constants."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record
from operators.expressions.program import Array
from operators.simulation.integrator import (
    BEST,
    BY_START,
    GRADIENT,
    INVERSE,
    JACOBIAN,
    NORMAL,
    OUTPUT,
    RATES,
    RESPONSE,
    SOLVER_TYPE,
    START,
    STATE,
    STEP,
    TABLE,
    TRANSITION,
    advance,
    load_row,
    load_state,
    multiply,
    set_diagonal,
)

_ROW, _CUBE, _RUNS, _INT = types.float64[::1], types.float64[:, :, ::1], types.int64[:, ::1], types.int64
_SETTLING_STEPS = 40
_PULL, _FAINT_PULL = 1e-3, 1e-12  # towards the typical state: with measurements, and for a steady state
_FARTHEST = 1e9  # in a state's spreads: beyond it, a run has diverged


@kernel
def _enter(solver: Record, gains: Array, place: int, weight: float, miss: float) -> float:
    """Add a measurement, whose slopes by the first state are in STEP, to the normal equations. Return its cost."""
    for row in range(solver.states):
        gains[row, place] = weight * solver.vectors[STEP, row]
        solver.vectors[GRADIENT, row] += gains[row, place] * miss
        for column in range(solver.states):
            solver.matrices[NORMAL, row, column] += gains[row, place] * solver.vectors[STEP, column]
    return weight * miss * miss


@exported(types.float64, SOLVER_TYPE, TABLE, TABLE, _ROW, _ROW, _INT, _INT, TABLE)
def _misfit(
    solver: Record, inputs: Array, held: Array, steps: Array, known: Array, first: int, end: int, gains: Array
) -> float:
    """How unlikely START is: the known values should be met, and the rates should be no larger than usual."""
    vectors, count, cost, values = solver.vectors, solver.states, 0.0, 0
    for row in range(first, end):
        values += 1 if math.isfinite(known[row]) else 0
    solver.next_length = math.inf
    set_diagonal(solver, NORMAL, 0.0)
    set_diagonal(solver, BY_START, 1.0)
    for state in range(count):
        pull, miss = (
            (_PULL if values else _FAINT_PULL) / solver.spreads[state] ** 2,
            solver.typical[state] - vectors[START, state],
        )
        solver.matrices[NORMAL, state, state], vectors[GRADIENT, state] = pull, pull * miss
        cost, vectors[STATE, state] = cost + pull * miss * miss, vectors[START, state]
        for place in range(gains.shape[1]):
            gains[state, place] = 0.0
    load_row(solver, RATES, inputs, first)
    load_state(solver, RATES, STATE)
    for state in range(count):
        for other in range(count):
            vectors[STEP, other] = solver.slopes[solver.roots[state], other]
        cost += _enter(solver, gains, state, solver.rate_spreads[state] ** -2.0, -solver.values[solver.roots[state]])
    weight, output = (1e6 if values == 1 else 1.0) / solver.noise**2, solver.roots[count]  # one value is met exactly
    for row in range(first, end):
        if math.isfinite(known[row]):
            load_row(solver, OUTPUT, inputs, row)
            load_state(solver, OUTPUT, STATE)
            for state in range(count):
                vectors[STEP, state] = 0.0
                for other in range(count):
                    vectors[STEP, state] += solver.slopes[output, other] * solver.matrices[BY_START, other, state]
            cost += _enter(solver, gains, count + row - first, weight, known[row] - solver.values[output])
            values -= 1
        if values == 0:
            break
        advance(solver, held, row, steps[row])
        multiply(solver, BY_START, TRANSITION, BY_START, 1.0, 0.0)
    return cost


@kernel
def _invert_normal(solver: Record) -> None:
    """By Gauss and Jordan. It is positive definite, so no rows need to be swapped."""
    matrices, count = solver.matrices, solver.states
    set_diagonal(solver, INVERSE, 1.0)
    for pivot in range(count):
        matrices[NORMAL, pivot, pivot] *= 1 + 1e-13
    for pivot in range(count):
        factor = 1 / matrices[NORMAL, pivot, pivot]
        for column in range(count):
            matrices[NORMAL, pivot, column] *= factor
            matrices[INVERSE, pivot, column] *= factor
        for row in range(count):
            factor = matrices[NORMAL, row, pivot] if row != pivot else 0.0
            for column in range(count):
                matrices[NORMAL, row, column] -= factor * matrices[NORMAL, pivot, column]
                matrices[INVERSE, row, column] -= factor * matrices[INVERSE, pivot, column]


@exported(types.none, SOLVER_TYPE, TABLE, TABLE, _ROW, _ROW, _INT, _INT, TABLE)
def _settle(
    solver: Record, inputs: Array, held: Array, steps: Array, known: Array, first: int, end: int, gains: Array
) -> None:
    """Put the likeliest first state into STATE, by Gauss-Newton. `gains` gets its derivatives by the measurements."""
    vectors, count, least = solver.vectors, solver.states, math.inf
    for state in range(count):
        vectors[START, state] = vectors[BEST, state] = solver.typical[state]
    set_diagonal(solver, INVERSE, 0.0)
    for _ in range(_SETTLING_STEPS):
        cost, moved = _misfit(solver, inputs, held, steps, known, first, end, gains), 0.0
        if cost < least:
            _invert_normal(solver)
        for state in range(count):
            if cost < least:
                vectors[BEST, state] = vectors[START, state]
                for other in range(count):
                    vectors[START, state] += solver.matrices[INVERSE, state, other] * vectors[GRADIENT, other]
            else:
                vectors[START, state] += 0.75 * (vectors[BEST, state] - vectors[START, state])
            moved += abs(vectors[START, state] - vectors[BEST, state]) / solver.spreads[state]
        least = cost if cost < least else least
        if solver.is_linear or not moved > solver.tolerance:
            for state in range(count if moved < math.inf else 0):
                vectors[BEST, state] = vectors[START, state]
            break
    for place in range(gains.shape[1]):
        for state in range(count):
            vectors[STEP, state], vectors[STATE, state] = gains[state, place], vectors[BEST, state]
        for state in range(count):
            gains[state, place] = 0.0
            for other in range(count):
                gains[state, place] += solver.matrices[INVERSE, state, other] * vectors[STEP, other]


@exported(types.none, SOLVER_TYPE, TABLE, TABLE, _ROW, _ROW, _RUNS, _INT, _ROW, TABLE, _CUBE, _CUBE)
def simulate(
    solver: Record,
    inputs: Array,
    held: Array,
    steps: Array,
    known: Array,
    runs: Array,
    most_substeps: int,
    output: Array,
    states: Array,
    slopes: Array,
    gains: Array,
) -> None:
    """Fill in each row's output and states. A run that diverges keeps the NaN that its later rows came with.

    A row of `slopes` has, for each state, its TRANSITION, its RESPONSE, the output's slope and its own rate's.
    """
    count, root, matrices = solver.states, solver.roots[solver.states], solver.matrices
    solver.substeps, solver.known_length = 0, -1.0
    for run in range(len(runs)):
        first, end = runs[run, 0], runs[run, 1]
        _settle(solver, inputs, held, steps, known, first, min(end, first + gains.shape[2] - count), gains[run])
        for row in range(first, end):
            distance = 0.0
            for state in range(count):
                states[state, row] = solver.vectors[STATE, state]
                distance += abs(states[state, row] - solver.typical[state]) / solver.spreads[state]
            if not distance < _FARTHEST or solver.substeps > most_substeps:
                break
            load_row(solver, OUTPUT, inputs, row)
            load_state(solver, OUTPUT, STATE)
            output[row] = solver.values[root]
            advance(solver, held, row, steps[row])
            for state in range(count):
                slopes[row, state, 2 * count] = solver.slopes[root, state]
                slopes[row, state, 2 * count + 1] = matrices[JACOBIAN, state, state] if steps[row] else 0.0
                for other in range(count):
                    slopes[row, state, other] = matrices[TRANSITION, state, other]
                    slopes[row, state, count + other] = matrices[RESPONSE, state, other]


@exported(types.none, _CUBE, TABLE, _INT, _INT, _INT, TABLE, _CUBE)
def _propagate(
    slopes: Array, additions: Array, equation: int, first: int, end: int, effects: Array, work: Array
) -> None:
    """From the states' changes in work[first % 2]. The loops over the additions are innermost, for SIMD."""
    count, width = slopes.shape[1], additions.shape[1]
    for row in range(first, end):
        old, new, own, effect = work[row % 2], work[1 - row % 2], additions[row], effects[row]
        direct = 1.0 if equation == count else 0.0
        for column in range(width):
            effect[column] = direct * own[column]
        for state in range(count):
            share, source, goal = slopes[row, state, 2 * count], old[state], new[state]
            response = slopes[row, state, count + equation] if equation < count else 0.0
            for column in range(width):
                effect[column] += share * source[column]
                goal[column] = response * own[column]
            for other in range(count):
                share, source = slopes[row, state, other], old[other]
                for column in range(width):
                    goal[column] += share * source[column]


@exported(types.none, _CUBE, _CUBE, _RUNS, TABLE, _INT, TABLE, _CUBE)
def respond(
    slopes: Array, gains: Array, runs: Array, additions: Array, equation: int, effects: Array, work: Array
) -> None:
    """Set each column of `effects` to the output's derivative by the weight of that column, added to an equation.

    The first state is settled anew, as it would be with that addition.
    """
    count, width = slopes.shape[1], additions.shape[1]
    for run in range(len(runs)):
        first, end = runs[run, 0], runs[run, 1]
        settled, start = min(end, first + gains.shape[2] - count), work[first % 2]
        for state in range(count):
            for column in range(width):
                start[state, column] = 0.0
        _propagate(slopes, additions, equation, first, settled, effects, work)
        for state in range(count):
            by_rate = gains[run, state, equation] if equation < count else 0.0
            for column in range(width):
                start[state, column] = -by_rate * additions[first, column]
                for row in range(first, settled):
                    start[state, column] -= gains[run, state, count + row - first] * effects[row, column]
        _propagate(slopes, additions, equation, first, end, effects, work)


@exported(types.none, _ROW, _ROW, types.float64, _ROW)
def lag(values: Array, steps: Array, time_constant: float, lagged: Array) -> None:
    """Set `lagged` to the mean over each step of a first-order lag of the values. A step of 0 ends a run."""
    level, step, share = values[0], -1.0, 0.0
    for row in range(len(values)):
        if steps[row] != step:
            step, share = steps[row], -math.expm1(-steps[row] / time_constant)
        lagged[row] = values[row] + (level - values[row]) * (share * time_constant / step if step else 1.0)
        level = level + share * (values[row] - level) if step else values[min(row + 1, len(values) - 1)]
