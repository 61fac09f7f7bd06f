"""One step of a system whose inputs are held, by the exponential Rosenbrock method (Hochbruck and Ostermann 2010).

The step is exact for a system that is linear in its states, however stiff. Any other is cut into substeps, by the
size of the method's third-order correction.
"""

import math

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.evaluation.primitive_loops import apply_scalar, slope_scalar
from operators.expressions.primitives import ADD, ARITY, CONSTANT, MUL, POW, SQUARE, SUB, VARIABLE
from operators.expressions.program import MAX_NODES, NODE, Array

MOST_STATES = 6
# The nodes are worked out in four stretches of `order`. Those that depend on no state are needed once in a row.
RATES, OUTPUT = 0, 2
STATE, TRIAL, RATE, CHANGE, REMAINDER, START, BEST, STEP, GRADIENT = range(_VECTORS := 9)
# Over a row's step, TRANSITION is the new state's derivative by the old, and RESPONSE that by an addition to the rates.
JACOBIAN, TRANSITION, RESPONSE, BY_START, NORMAL, INVERSE, PRODUCT, _KNOWN, _GROWTH, _INTEGRAL = range(_MATRICES := 10)
_TAYLOR_ORDER, _TAYLOR_NORM = 8, 0.4
_LAST_SUBSTEPS = 8  # that finish a row unchecked, once it has used up its share

SOLVER = record(
    states="i8",
    inputs="i8",
    is_linear="?",  # in the states
    tolerance="f8",  # of a substep, in a state's spreads
    most_substeps="i8",  # in a row
    substeps="i8",  # so far
    known_length="f8",  # of the substep whose exponential is at hand
    next_length="f8",  # it grows slowly, since a long substep's correction may be small by chance
    noise="f8",
    typical=("f8", MOST_STATES),
    spreads=("f8", MOST_STATES),
    rate_spreads=("f8", MOST_STATES),
    roots=("i8", MOST_STATES + 1),
    borders=("i8", 5),
    order=("i8", MAX_NODES),
    nodes=(NODE, MAX_NODES),
    values=("f8", MAX_NODES),
    slopes=("f8", (MAX_NODES, MOST_STATES)),  # by the states
    vectors=("f8", (_VECTORS, MOST_STATES)),
    matrices=("f8", (_MATRICES, MOST_STATES, MOST_STATES)),
)
SOLVER_TYPE = numba.from_dtype(SOLVER)
TABLE = types.float64[:, ::1]


@exported(types.none, SOLVER_TYPE, types.int64, TABLE, types.int64)
def load_row(solver: Record, part: int, inputs: Array, row: int) -> None:
    """Work out the nodes of the RATES or of the OUTPUT that depend on no state."""
    values = solver.values
    for place in range(solver.borders[part], solver.borders[part + 1]):
        index = solver.order[place]
        node = solver.nodes[index]
        if node.op == VARIABLE:
            values[index] = inputs[node.column, row]
        elif node.op == MUL:
            values[index] = values[node.left] * values[node.right]
        elif node.op == ADD:
            values[index] = values[node.left] + values[node.right]
        elif node.op == SUB:
            values[index] = values[node.left] - values[node.right]
        else:
            values[index] = apply_scalar(node.op + 0, values[node.left], values[node.right])


@exported(types.none, SOLVER_TYPE, types.int64, types.int64)
def load_state(solver: Record, part: int, vector: int) -> None:
    """Work out the other nodes, with their slopes. Where a slope is not finite, as a root's at 0, it counts as 0."""
    values, slopes = solver.values, solver.slopes
    for place in range(solver.borders[part + 1], solver.borders[part + 2]):
        index = solver.order[place]
        node = solver.nodes[index]
        op, a, b = node.op + 0, values[node.left], values[node.right]
        if op == VARIABLE:
            values[index] = solver.vectors[vector, node.column - solver.inputs]
            continue
        if op == MUL:
            values[index], by_left, by_right = a * b, b, a
        elif op == ADD:
            values[index], by_left, by_right = a + b, 1.0, 1.0
        elif op == SUB:
            values[index], by_left, by_right = a - b, 1.0, -1.0
        elif op == SQUARE:
            values[index], by_left, by_right = a * a, 2 * a, 0.0
        elif op == POW and b == 3.0 and solver.nodes[node.right].op == CONSTANT:
            values[index], by_left, by_right = a * a * a, 3 * a * a, 0.0
        else:
            values[index], by_left = apply_scalar(op, a, b), slope_scalar(op, 0, a, b)
            by_right = slope_scalar(op, 1, a, b) if ARITY[op] == 2 else 0.0
            by_left, by_right = by_left if math.isfinite(by_left) else 0.0, by_right if math.isfinite(by_right) else 0.0
        for state in range(solver.states):
            slopes[index, state] = by_left * slopes[node.left, state] + by_right * slopes[node.right, state]


@kernel
def _multiply(solver: Record, count: int, result: int, left: int, right: int, factor: float, kept: float) -> None:
    matrices = solver.matrices
    for row in range(count):
        for column in range(count):
            total = 0.0
            for inner in range(count):
                total += matrices[left, row, inner] * matrices[right, inner, column]
            matrices[PRODUCT, row, column] = factor * total
    for row in range(count):
        for column in range(count):
            own = kept * matrices[result, row, column] if kept else 0.0
            matrices[result, row, column] = matrices[PRODUCT, row, column] + own


@kernel
def multiply(solver: Record, result: int, left: int, right: int, factor: float, kept: float) -> None:
    """Set one matrix to `factor` times the product of two, plus `kept` times itself. Known sizes are unrolled."""
    if solver.states == 2:
        _multiply(solver, 2, result, left, right, factor, kept)
    elif solver.states == 3:
        _multiply(solver, 3, result, left, right, factor, kept)
    else:
        _multiply(solver, solver.states, result, left, right, factor, kept)


@kernel
def set_diagonal(solver: Record, matrix: int, value: float) -> None:
    for row in range(solver.states):
        for column in range(solver.states):
            solver.matrices[matrix, row, column] = value if row == column else 0.0


@exported(types.none, SOLVER_TYPE, types.float64)
def _exponentiate(solver: Record, length: float) -> None:
    """Set _GROWTH to exp(J*length) - 1, and _INTEGRAL to the integral of exp(J*t), by scaling and squaring."""
    matrices, count, norm = solver.matrices, solver.states, 0.0
    is_known = abs(length - solver.known_length) <= 1e-10 * length
    for row in range(count):
        total = 0.0
        for column in range(count):
            is_known = is_known and matrices[JACOBIAN, row, column] == matrices[_KNOWN, row, column]
            matrices[_KNOWN, row, column] = matrices[JACOBIAN, row, column]
            total += abs(matrices[JACOBIAN, row, column]) * solver.spreads[column]
        norm = max(norm, length * total / solver.spreads[row])
    if is_known:
        return
    solver.known_length = length
    if count == 1:
        exponent = length * matrices[JACOBIAN, 0, 0]
        matrices[_GROWTH, 0, 0] = math.expm1(exponent)
        matrices[_INTEGRAL, 0, 0] = length * (matrices[_GROWTH, 0, 0] / exponent if exponent != 0.0 else 1.0)
        return
    squarings, is_rough = 0, solver.tolerance > 1e-3 and not solver.is_linear
    while norm > _TAYLOR_NORM and squarings < 200:
        norm, length, squarings = norm / 2, length / 2, squarings + 1
    set_diagonal(solver, _INTEGRAL, length)
    for order in range(_TAYLOR_ORDER - (2 if norm < 0.1 else 0) - (3 if is_rough else 0), 1, -1):
        multiply(solver, _INTEGRAL, JACOBIAN, _INTEGRAL, length / order, 0.0)
        for row in range(count):
            matrices[_INTEGRAL, row, row] += length
    multiply(solver, _GROWTH, JACOBIAN, _INTEGRAL, 1.0, 0.0)
    for _ in range(squarings):
        multiply(solver, _INTEGRAL, _GROWTH, _INTEGRAL, 1.0, 2.0)
        multiply(solver, _GROWTH, _GROWTH, _GROWTH, 1.0, 2.0)


@kernel
def _try_substep(solver: Record, length: float, is_checked: bool) -> float:
    """Put the new state into TRIAL, and return its error over the tolerance."""
    vectors, matrices, count, error = solver.vectors, solver.matrices, solver.states, 0.0
    _exponentiate(solver, length)
    for row in range(count):
        change = 0.0
        for column in range(count):
            change += matrices[_INTEGRAL, row, column] * vectors[RATE, column]
        vectors[CHANGE, row], vectors[TRIAL, row] = change, vectors[STATE, row] + change
    if not is_checked:
        return 0.0
    load_state(solver, RATES, TRIAL)
    for row in range(count):
        vectors[REMAINDER, row] = solver.values[solver.roots[row]] - vectors[RATE, row]
        for column in range(count):
            vectors[REMAINDER, row] -= matrices[JACOBIAN, row, column] * vectors[CHANGE, column]
    for row in range(count):
        correction = 0.0
        for column in range(count):
            correction += matrices[_INTEGRAL, row, column] * vectors[REMAINDER, column] / 3
        vectors[TRIAL, row] += correction
        error += abs(correction) / solver.spreads[row]
    return error / solver.tolerance if error < math.inf else 1e9


@exported(types.none, SOLVER_TYPE, TABLE, types.int64, types.float64)
def advance(solver: Record, held: Array, row: int, step: float) -> None:
    """Move STATE over a row's step, and set TRANSITION and RESPONSE."""
    vectors, matrices, count = solver.vectors, solver.matrices, solver.states
    load_row(solver, RATES, held, row)
    set_diagonal(solver, TRANSITION, 1.0)
    set_diagonal(solver, RESPONSE, 0.0)
    left, length, last = step, step if solver.is_linear else solver.next_length, solver.substeps + solver.most_substeps
    while left > 1e-12 * step:
        load_state(solver, RATES, STATE)
        for state in range(count):
            vectors[RATE, state] = solver.values[solver.roots[state]]
            if not math.isfinite(vectors[RATE, state]):
                vectors[STATE, state] = math.nan
                return
            for other in range(count):
                matrices[JACOBIAN, state, other] = solver.slopes[solver.roots[state], other]
        error = math.inf
        while error > 1.0:
            solver.substeps += 1
            is_checked = not solver.is_linear and solver.substeps < last
            length = min(length if is_checked or solver.is_linear else step / _LAST_SUBSTEPS, left)
            error = _try_substep(solver, length, is_checked)
            length *= 1.0 if error <= 1.0 else max(0.8 * error ** (-1 / 3), 0.1)
        if left < step:
            multiply(solver, TRANSITION, _GROWTH, TRANSITION, 1.0, 1.0)
            multiply(solver, RESPONSE, _GROWTH, RESPONSE, 1.0, 1.0)
        for state in range(count):
            vectors[STATE, state] = vectors[TRIAL, state]
            for other in range(count):
                matrices[RESPONSE, state, other] += matrices[_INTEGRAL, state, other]
                matrices[TRANSITION, state, other] += matrices[_GROWTH, state, other] if left == step else 0.0
        wanted = length * (2.5 if error < 0.03 else 1.5 if error < 0.2 else 1.0)
        solver.next_length = max(wanted, min(solver.next_length, step)) if length == left and error < 0.5 else wanted
        left, length = left - length, solver.next_length
