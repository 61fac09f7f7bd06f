"""The columns' dimensions, and the terms that they allow."""

import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from islands.data.columns import DATE_PARTS
from islands.data.symbols import aliases_for
from islands.data.unit_names import read_unit
from islands.errors import IslandsError
from operators.constraints.definition import BASE_DIMENSIONS
from operators.expressions.primitives import ARITY, DIV, MUL, OPCODES, POW, SQRT, SQUARE
from operators.expressions.program import Array, Builder, Nodes

_BASES = 8  # of dimensionless groups, each from another order of the inputs
_MOST_GROUPS = 10
_MOST_SCALES = 30
_MOST_SCALES_OF_FUNCTIONS = 3


def readings(units: Mapping[str, str]) -> str:
    return "; ".join(f"{column} in {read_unit(column, unit).spelled}" for column, unit in units.items())


def dimensions_of(units: Mapping[str, str], columns: Sequence[str], needed: Sequence[str]) -> Array:
    """Powers of the base dimensions, a row per column. Indicators and parts of dates are plain numbers."""
    aliases = aliases_for(columns)
    given = {name: "1" for name in columns if "=" in name or name.partition("(")[0] in DATE_PARTS}
    given |= {aliases.get(name, name): unit for name, unit in units.items()}
    if missing := [name for name in needed if name not in given]:
        raise IslandsError(f"units: none is given for {', '.join(map(repr, missing[:20]))}. A plain number's is 1.")
    powers = [read_unit(name, given.get(name, "1")).dimensions for name in columns]
    bases = sorted({base for each in powers for base in each})
    if len(bases) > BASE_DIMENSIONS:
        raise IslandsError(f"units: there may be {BASE_DIMENSIONS} base dimensions")
    return np.array(
        [[each.get(base, 0) for base in bases] + [0] * (BASE_DIMENSIONS - len(bases)) for each in powers], float
    )


def _product(exponents: Array) -> Nodes:
    """Built without free exponents where possible, which fitting would move off their values."""
    builder, total = Builder(), None
    for column in sorted(np.flatnonzero(np.abs(exponents) > 1e-9).tolist(), key=lambda each: -exponents[each]):
        power, factor = Fraction(abs(exponents[column])).limit_denominator(1000), builder.variable(column)
        if power in (2, 0.5):
            factor = builder.apply(SQUARE if power == 2 else SQRT, factor)
        elif power != 1:
            factor = builder.apply(POW, factor, builder.constant(float(power)))
        if total is None and exponents[column] > 0:
            total = factor
        else:
            so_far = builder.constant(1.0) if total is None else total
            total = builder.apply(MUL if exponents[column] > 0 else DIV, so_far, factor)
    return builder.finish(builder.constant(1.0) if total is None else total)


def _shortest(found: list[Array], most: int) -> list[Array]:
    distinct = {(exponents.round(6) + 0.0).tobytes(): exponents for exponents in found}
    return sorted(distinct.values(), key=lambda exponents: np.abs(exponents).sum())[:most]


def _times_function(scale: Array, op: int, group: Array) -> Nodes:
    builder = Builder()
    factor = builder.insert(_product(scale))
    return builder.finish(builder.apply(MUL, factor, builder.apply(op, builder.insert(_product(group)))))


def consistent_terms(dimensions: Array, primitives: Sequence[str], rng: np.random.Generator) -> list[Nodes]:
    """Terms with the target's dimension, which random trees would seldom hit on (Buckingham 1914).

    They are products of powers, alone and times a function of a dimensionless group.
    """
    inputs, target = np.nan_to_num(dimensions[:-1]), np.nan_to_num(dimensions[-1])
    scales, groups = list[Array](), list[Array]()
    for _ in range(_BASES):
        order, basis = rng.permutation(len(inputs)).tolist(), list[int]()
        for column in order:
            if np.linalg.matrix_rank(inputs[[*basis, column]]) > len(basis):
                basis.append(column)
        in_basis = np.vstack([inputs, target]) @ np.linalg.pinv(inputs[basis])
        scale = np.bincount(np.array(basis, int), in_basis[-1], len(inputs))
        if np.abs(scale @ inputs - target).max() > 1e-9:
            raise IslandsError("units: no product of the inputs has the target's units, so constants must carry some")
        for column in [column for column in order if column not in basis][:_MOST_GROUPS]:
            group = np.bincount([column, *basis], [1, *-in_basis[column]], len(inputs))
            groups += [group, -group]
            scales += [scale + group, scale - group]
        scales.append(scale)
    functions = [OPCODES[name] for name in primitives if ARITY[OPCODES[name]] == 1]
    pairs = itertools.product(_shortest(scales, _MOST_SCALES_OF_FUNCTIONS), functions, _shortest(groups, _MOST_GROUPS))
    return [*(_times_function(*pair) for pair in pairs), *map(_product, _shortest(scales, _MOST_SCALES))]
