"""Fitting constants with no idea of their values: many random starts, of which the most promising are followed."""

import math

import numpy as np

from operators.expressions.primitives import ADD, DIV, MUL, NEG, SUB
from operators.expressions.program import Array, Nodes
from operators.fitting.refitting import Rows, refit

_DRAWS = 300
_FOLLOWED = 24
_STEPS = 40


def _with_values(nodes: Nodes, free: Array, values: Array) -> Nodes:
    nodes = nodes.copy()
    nodes["value"][free] = values
    return nodes


def _is_linear_in(nodes: Nodes, constants: list[int]) -> bool:
    degrees: list[int] = []  # 2 stands for anything but linear
    for index, (op, _, left, right, _, _) in enumerate(nodes.tolist()):
        if left == index:
            degrees.append(int(index in constants))
        elif op == MUL:
            degrees.append(degrees[left] + degrees[right])
        elif op in (ADD, SUB, NEG) or (op == DIV and not degrees[right]):
            degrees.append(max(degrees[left], degrees[right]))
        else:
            degrees.append(2 if degrees[left] or degrees[right] else 0)
    return degrees[-1] <= 1


def _linear(nodes: Nodes, free: Array) -> Array:
    """Constants in which the program is linear, all together, so that one step solves for them."""
    chosen: list[int] = []
    for index in free.tolist():
        if _is_linear_in(nodes, [*chosen, index]):
            chosen.append(index)
    return np.array(chosen, int)


def _best_from(programs: list[Nodes], rows: Rows, free: Array) -> Nodes:
    """Of equals the earliest wins."""
    plain = rows._replace(loss=None)
    if not (valid := [program for program in programs if plain.error(program) < math.inf]):
        return programs[0]
    linear = _linear(valid[0], free)
    screened = [refit(program, plain, linear, 2) for program in valid[: 1 if len(linear) == len(free) else None]]
    promising = np.argsort([error for _, error in screened], kind="stable")[: _FOLLOWED * 2 // 3].tolist()
    best, least = valid[0], rows.error(valid[0])
    for number in sorted({*promising, *range(min(_FOLLOWED // 3, len(screened)))}):
        program = refit(screened[number][0], plain, free, _STEPS, patient=True)[0]
        program, error = refit(program, rows, free, 10 if rows.loss else 0)
        if error < least * (1 - 1e-6) - rows.noise_floor:
            best, least = program, error
    return best


def fit_from_many_starts(nodes: Nodes, rows: Rows, free: Array, drawn: Array, rng: np.random.Generator) -> Nodes:
    """`drawn` are those of `free` that get random starts: near 1, or near a column's magnitude or its inverse.

    A first round draws them all. A second keeps the best fit's, but for one at a time.
    """
    magnitudes = [float(np.median(np.abs(column))) or 1.0 for column in (*rows.inputs, rows.target)]
    scales = np.array([1.0] * len(magnitudes) + magnitudes + [1 / each for each in magnitudes])
    shape = (2, _DRAWS, len(drawn))
    first, second = rng.choice(scales, shape) * 10 ** rng.uniform(-1.3, 1.3, shape) * rng.choice([1, 1, -1], shape)
    best = _best_from([nodes, *(_with_values(nodes, drawn, start) for start in first)], rows, free)
    shaping = np.isin(drawn, _linear(best, free), invert=True)
    if not shaping.any():
        return best
    redrawn = rng.choice(np.flatnonzero(shaping), (_DRAWS, 1)) == np.arange(len(drawn))
    starts = np.where(redrawn, second, best["value"][drawn])
    best = _best_from([best, *(_with_values(best, drawn, start) for start in starts)], rows, free)
    for index in drawn[best["value"][drawn] < 0]:  # a width that is only ever squared should be positive
        best = min(_with_values(best, index, -best["value"][index]), best, key=rows.error)
    return best
