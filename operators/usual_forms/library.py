"""The genes that one problem allows: each is a shape of an input, or of a difference or ratio of two."""

import functools
import itertools
import math
from collections.abc import Collection
from typing import NamedTuple

import numba
import numpy as np

from operators.compiled.memory import record
from operators.expressions.parsing import parse
from operators.expressions.primitives import BY_OPCODE, CONSTANT, NEG, OPCODES, POW, SQUARE, VARIABLE
from operators.expressions.program import FIXED, NAMED, NODE, PARAMETER, Array
from operators.expressions.quantities import CELSIUS, KELVIN_AT_ZERO_CELSIUS, Quantities
from operators.fitting.starting.periodogram import LEAST_CYCLES, is_significant, strongest_frequencies
from operators.usual_forms.shapes import (
    ABSOLUTE,
    DIFFERENCE,
    INPUT,
    NOT_NEGATIVE,
    POSITIVE,
    RATIO,
    RELATIVE,
    SHAPES,
    Spread,
)

MOST_STARTS, MOST_CONSTANTS = 6, 3  # a shape has two constants at most, and its argument one
_MOST_INPUTS = 64  # those that the target follows most closely
_MOST_INPUTS_IN_RATIOS = 5
_MOST_DIFFERENCES = 12
_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
_WAVES = 2
_TEMPLATE = record(length="i8", nodes=(NODE, 16))
GENE_KIND = record(
    shape="i8",
    argument="i8",  # what it is made of, as `shapes` numbers them
    first="i8",
    second="i8",  # the same column, unless there are two
    starts="i8",
    constants=("f8", (MOST_STARTS, MOST_CONSTANTS)),
    limits=("f4", (MOST_CONSTANTS, 2)),
)


class Library(NamedTuple):
    genes: Array  # of dtype GENE_KIND
    templates: Array  # by shape: the variable is u, a PARAMETER is a or b by its column, and a NAMED constant is m


LIBRARY_TYPE = numba.typeof(Library(np.zeros(1, GENE_KIND), np.zeros(1, _TEMPLATE)))


@functools.cache
def _templates() -> Array:
    templates = np.zeros(len(SHAPES), _TEMPLATE)
    for template, shape in zip(templates, SHAPES):
        nodes = parse(shape.formula, ["a", "b", "u", "m"])
        squares = (nodes["op"] == POW) & (nodes["value"][nodes["right"]] == 2)
        nodes["op"][squares], nodes["right"][squares] = SQUARE, nodes["left"][squares]  # which is much the faster
        nodes["role"][nodes["op"] == CONSTANT] = FIXED
        is_named = (nodes["op"] == VARIABLE) & (nodes["column"] < 2)
        nodes["op"][is_named], nodes["role"][is_named] = CONSTANT, PARAMETER
        is_held = (nodes["op"] == VARIABLE) & (nodes["column"] == 3)
        nodes["op"][is_held], nodes["role"][is_held] = CONSTANT, NAMED
        template["length"], template["nodes"][: len(nodes)] = len(nodes), nodes
    return templates


@functools.cache
def _primitives_of(shape: int) -> set[int]:
    template = _templates()[shape]
    return set(template["nodes"]["op"][: template["length"]].tolist()) & BY_OPCODE.keys() - {NEG}


def _leading_inputs(inputs: Array, target: Array) -> list[int]:
    if len(inputs) <= _MOST_INPUTS:
        return list(range(len(inputs)))
    centred = inputs - inputs.mean(axis=1, keepdims=True)
    closeness = np.nan_to_num(np.abs(centred @ (target - target.mean())) / np.linalg.norm(centred, axis=1))
    return sorted(np.argsort(-closeness, kind="stable")[:_MOST_INPUTS].tolist())


def _arguments(inputs: Array, ranges: Array, columns: list[int], quantities: Quantities) -> list[tuple[int, int, int]]:
    """What each is made of, and its two columns."""
    plain = [column for column in columns if not quantities.has_arbitrary_zero(column)]
    arguments = [(INPUT if column in plain else RELATIVE, column, column) for column in columns]
    arguments += [(ABSOLUTE, column, column) for column in columns if quantities.unit_of(column) == CELSIUS]
    alike = [pair for pair in itertools.combinations(columns, 2) if quantities.are_alike(*pair)]
    for pair in alike[:_MOST_DIFFERENCES]:
        first, second = sorted(pair, key=lambda column: -inputs[column].mean())
        arguments.append((DIFFERENCE, first, second))
    if len(columns) <= _MOST_INPUTS_IN_RATIOS:
        pairs = itertools.permutations(plain, 2)
        arguments += [(RATIO, first, second) for first, second in pairs if ranges[second, 0] > 0]
    return arguments


def _values(argument: int, first: Array, second: Array) -> Array:
    if argument == ABSOLUTE:
        return first + KELVIN_AT_ZERO_CELSIUS
    return first - second if argument == DIFFERENCE else first / second if argument == RATIO else first


def _waves(values: Array, target: Array) -> Array:
    """The periods in what a cubic leaves unexplained."""
    powers = np.vander((values - values.mean()) / values.std(), 4)
    errors = target - powers @ np.linalg.solve(powers.T @ powers + 1e-9 * np.eye(4), powers.T @ target)
    waves = np.full((_WAVES, 2), math.nan)
    for place, (frequency, phase, share) in enumerate(strongest_frequencies(values, errors, _WAVES)):
        if is_significant(share, len(values)) and frequency * np.ptp(values) > 2 * math.pi * LEAST_CYCLES:
            waves[place] = frequency, phase
    return waves


def _spread(values: Array, kinds: Array, target: Array) -> Spread:
    ordered, count = np.sort(values, axis=1), values.shape[1]
    low, high = ordered[:, 0], ordered[:, -1]
    # Mostly by rank, but never at an end, where many rows may stand.
    levels = np.array([0.9 * ordered[:, int(share * count)] + 0.1 * (low + share * (high - low)) for share in _LEVELS])
    extremes = [target.argmax(), target.argmin()]
    waves = np.full((len(values), _WAVES, 2), math.nan)
    for index in np.flatnonzero((kinds == INPUT) & (low < high)):
        waves[index] = _waves(values[index], target)
    crest, trough = values[:, extremes].T
    return Spread(low, high, values.std(axis=1), levels, crest, trough, waves.transpose(1, 2, 0))


def library_for(
    inputs: Array, target: Array, ranges: Array, quantities: Quantities, primitives: Collection[str]
) -> Library:
    """`inputs` are a sample of the rows, and `ranges` those of all."""
    inputs, allowed = inputs.astype(float), {OPCODES[name] for name in primitives}
    with np.errstate(all="ignore"):
        arguments = np.array(_arguments(inputs, ranges, _leading_inputs(inputs, target), quantities))
        values = np.array([_values(kind, inputs[first], inputs[second]) for kind, first, second in arguments.tolist()])
        kinds, spread = arguments[:, 0], _spread(values, arguments[:, 0], target)
        distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=1)), axis=1)
        signs = np.where(spread.low > 0, POSITIVE, NOT_NEGATIVE * (spread.low == 0))
        needs = {DIFFERENCE: "sub", RATIO: "div", ABSOLUTE: "add"}
        is_usable = np.array([kind not in needs or needs[kind] in primitives for kind in kinds.tolist()])
        genes = []
        for number, shape in enumerate(SHAPES):
            starts, own = shape.starts(spread), np.zeros(len(arguments), GENE_KIND)
            own["shape"], own["starts"] = number, len(starts)
            own["argument"], own["first"], own["second"] = arguments.T
            for place, constants in enumerate(starts):
                for index, constant in enumerate(constants):
                    own["constants"][:, place, index] = constant
            own["limits"] = -math.inf, math.inf
            for index, ends in enumerate(shape.limits(spread)):
                own["limits"][:, index, 0], own["limits"][:, index, 1] = ends
            fits = is_usable & (signs >= shape.needs) & (distinct >= shape.least_values)
            fits &= np.isfinite(own["constants"][:, : len(starts)]).all(axis=2).any(axis=1)
            fits &= (kinds[:, None] == shape.arguments).any(axis=1) & (_primitives_of(number) <= allowed)
            genes.append(own[fits])
    return Library(np.concatenate(genes, dtype=GENE_KIND), _templates())
