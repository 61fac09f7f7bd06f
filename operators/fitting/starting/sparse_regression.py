"""A few terms out of a library of products of powers, by orthogonal least squares (Chen, Billings and Luo 1989).

With the target itself as a factor of some terms, y = N + y*D, the result is the rational function N/(1 - D). Evolution
is slow to find such formulas, since the way to them leads through worse ones.
"""

import functools
import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from operators.expressions.primitives import ADD, DIV, MUL, OPCODES, SUB
from operators.expressions.program import Array, Builder, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.starting.similarity import product_of_powers

PRIMITIVES = frozenset({"add", "mul", "div", "pow", "square"})  # that its results are written with
MOST_INPUTS = 256
_MOST_PRODUCTS = 700  # on their own, and again with functions
_HIGHEST_DEGREE = 6
_DEGREE_WITH_FUNCTION = 2
_FUNCTION_SHARE = 0.6  # of the fits; functions also make approximating easier
_HANDICAP = 0.7  # of a term's gain, for each degree
_MOST_TERMS = 24
_TERM_PRICE = 0.05  # in log(error), besides what chance gains
_COLLINEAR = 1e-11
_FLOOR = 1e-13  # the inputs are float32
_ANGLE_RANGE = (0.5, 15.0)  # in radians


@functools.cache
def _exponents(inputs: int) -> Array:
    """Whole ones, a row each, by rising degree for as long as a whole degree fits. The first is the constant's."""
    steps, found = np.vstack([np.eye(inputs, dtype=int), -np.eye(inputs, dtype=int)]), [np.zeros((1, inputs), int)]
    for degree in range(1, _HIGHEST_DEGREE + 1):
        if degree > 1 and len(found[-1]) * len(steps) > 10 * _MOST_PRODUCTS:
            break
        raised = (found[-1][:, None] + steps).reshape(-1, inputs)
        raised = np.unique(raised[np.abs(raised).sum(axis=1) == degree], axis=0)
        if degree > 1 and sum(map(len, found)) + len(raised) > _MOST_PRODUCTS:
            break
        found.append(raised)
    return np.vstack(found)


def _function(name: str, column: int, less: int | None = None) -> Nodes:
    builder = Builder()
    argument = builder.variable(column)
    if less is not None:
        argument = builder.apply(SUB, argument, builder.variable(less))
    return builder.finish(builder.apply(OPCODES[name], argument))


def _functions(inputs: Array, primitives: Collection[str], most: int, rng: np.random.Generator) -> list[Nodes]:
    """Some of: the logarithms of positive inputs, and waves of those that could be angles and of their differences."""
    widths = np.ptp(inputs, axis=1)
    angles = np.flatnonzero((_ANGLE_RANGE[0] < widths) & (widths < _ANGLE_RANGE[1])).tolist()
    calls: list[tuple[str, int, int | None]] = [
        ("log", int(column), None) for column in np.flatnonzero(inputs.min(axis=1) > 0)
    ]
    calls += [(name, column, None) for name in ("sin", "cos") for column in angles]
    calls += [("cos", *pair) for pair in itertools.combinations(angles, 2) if "sub" in primitives]
    calls = [call for call in calls if call[0] in primitives]
    return [_function(*calls[index]) for index in rng.permutation(len(calls))[:most]]


class _Library(NamedTuple):
    values: Array  # a row per term
    products: Array  # each term's place among the exponents
    functions: Array  # and among the functions, or -1
    has_target: Array


def _library(inputs: Array, target: Array, functions: list[Nodes], is_rational: bool) -> _Library:
    exponents = _exponents(len(inputs))
    signs = 1 - 2 * (np.abs(exponents) @ (inputs < 0) % 2) if (inputs < 0).any() else 1
    values = signs * np.exp(exponents @ np.log(np.maximum(np.abs(inputs), 1e-300)))
    simple = np.count_nonzero(np.abs(exponents).sum(axis=1) <= _DEGREE_WITH_FUNCTION)
    values = np.vstack([values, *(values[:simple] * evaluate(function, inputs) for function in functions)])
    products = np.concatenate([np.arange(len(exponents)), np.tile(np.arange(simple), len(functions))])
    numbers = np.concatenate([np.full(len(exponents), -1), np.repeat(np.arange(len(functions)), simple)])
    rest = slice(1, None if is_rational else 1)
    return _Library(
        np.vstack([values, values[rest] * target]),
        np.concatenate([products, products[rest]]),
        np.concatenate([numbers, numbers[rest]]),
        np.arange(len(values) + len(values[rest])) >= len(values),
    )


def _forward(terms: Array, target: Array, handicaps: Array, most: int) -> list[int]:
    """Terms and target have length 1, or a term 0."""
    basis, chosen, rest = np.zeros((most, len(target))), list[int](), target.copy()
    lengths, overlaps = (handicaps > 0).astype(float), terms @ target
    while len(chosen) < most and rest @ rest > _FLOOR:
        gains = np.where(lengths > _COLLINEAR, overlaps**2 / np.maximum(lengths, _COLLINEAR) * handicaps, 0.0)
        best = int(gains.argmax())
        if not gains[best] > 0:
            break
        direction = terms[best] - basis @ terms[best] @ basis
        direction -= basis @ direction @ basis  # twice, for accuracy
        basis[len(chosen)] = direction = direction / np.linalg.norm(direction)
        shares, gain = terms @ direction, direction @ rest
        lengths, overlaps, rest = lengths - shares**2, overlaps - gain * shares, rest - gain * direction
        chosen.append(best)
    return chosen


def _backward(terms: Array, target: Array, chosen: list[int]) -> list[tuple[float, list[int], Array]]:
    """The error, terms and weights that remain, as the least useful term is dropped again and again."""
    path, chosen = [], list(chosen)
    while chosen:
        basis, triangle = np.linalg.qr(terms[chosen].T)
        inverse = np.linalg.inv(triangle)
        weights = inverse @ (target @ basis)
        path.append((float(((target - weights @ terms[chosen]) ** 2).sum()), list(chosen), weights))
        del chosen[int((weights**2 / (inverse**2).sum(axis=1)).argmin())]
    return path


def _formula(library: _Library, inputs: int, functions: list[Nodes], chosen: list[int], weights: Array) -> Nodes:
    builder, sides = Builder(), ([], [])  # type: ignore[var-annotated]
    for index, weight in zip(chosen, weights.tolist()):
        is_below, exponents = int(library.has_target[index]), _exponents(inputs)[library.products[index]]
        factors = [product_of_powers(exponents)] if exponents.any() else []
        factors += [functions[library.functions[index]]] if library.functions[index] >= 0 else []
        term = builder.constant(-weight if is_below else weight)
        for factor in factors:
            term = builder.apply(MUL, term, builder.insert(factor))
        sides[is_below].append(term)
    add = functools.partial(builder.apply, ADD)
    above = functools.reduce(add, sides[0] or [builder.constant(1.0)])
    if not sides[1]:
        return builder.finish(above)
    return builder.finish(builder.apply(DIV, above, functools.reduce(add, sides[1], builder.constant(1.0))))


def sparse_fit(
    inputs: Array,
    target: Array,
    weights: Array,
    primitives: Collection[str],
    is_rational: bool,
    rng: np.random.Generator,
) -> Nodes | None:
    """The terms that pay their price. None if there are none."""
    inputs, rows = inputs.astype(float), len(target)
    simple = int(np.count_nonzero(np.abs(_exponents(len(inputs))).sum(axis=1) <= _DEGREE_WITH_FUNCTION))
    functions = _functions(inputs, primitives, _MOST_PRODUCTS // simple, rng) if rng.random() < _FUNCTION_SHARE else []
    with np.errstate(all="ignore"):
        library, scale = _library(inputs, target, functions, is_rational), np.sqrt(weights / weights.max())
        terms, goal = library.values * scale, target * scale
        lengths, goal_length = np.sqrt(np.einsum("ij,ij->i", terms, terms)), float(np.linalg.norm(goal))
        is_valid = (1e-100 < lengths) & (lengths < 1e100)
        terms /= lengths[:, None]
    if not 0 < goal_length < math.inf:
        return None
    terms[~is_valid], goal = 0.0, goal / goal_length
    degrees = np.abs(_exponents(len(inputs))).sum(axis=1)[library.products] + 2 * (library.functions >= 0)
    price, handicaps = _TERM_PRICE + 2 * math.log(len(terms)) / rows, is_valid * _HANDICAP**degrees
    path = _backward(terms, goal, _forward(terms, goal, handicaps, min(_MOST_TERMS, rows // 3)))
    if not path:
        return None
    _, chosen, solution = min(path, key=lambda step: math.log(step[0] + _FLOOR) + price * len(step[1]))
    return _formula(library, len(inputs), functions, chosen, solution * goal_length / lengths[chosen])
