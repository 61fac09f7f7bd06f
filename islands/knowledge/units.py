"""Units, read by pint, and the products of powers that they allow."""

import functools
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from islands.data.columns import DATE_PARTS
from islands.errors import IslandsError
from islands.models.symbols import aliases_for
from operators.primitives import DIV, MUL, POW, SQRT, SQUARE
from operators.program import Array, Builder, Nodes
from operators.rules import BASE_DIMENSIONS

_POWER = re.compile(r"(?:\*\*|\^)\s*(?:-?\d(?:\.\d+)?|\(-?\d/\d\))(?![\d.]|\s*(?:\*\*|\^|[⁻²³¹]))")
_BASES = 8  # of dimensionless groups, each from another order of the inputs
_MOST_SEEDS = 40


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _dimensionality(column: str, unit: str) -> Mapping[str, float]:
    """Only small powers pass, since pint would work out 9**9**9."""
    text = re.sub(r"(?<=[^\W\d])(-?[1-9])\b", r"**\1", unit.strip()) if unit.strip() not in ("1", "-") else ""
    try:
        if len(text) > 100 or re.search(r"\*\*|\^|[02-9]", _POWER.sub("", text).replace("H2O", "")):
            raise ValueError
        return dict(_registry().parse_units(text).dimensionality)
    except Exception:  # pint lets through whatever its tokeniser raises
        raise IslandsError(f"units: {unit!r}, for {column!r}, is not a unit. Examples: W/m^2, degC, %, 1.") from None


def dimensions_of(units: Mapping[str, str], columns: Sequence[str], needed: Sequence[str]) -> Array:
    """Powers of the base dimensions, a row per column. Indicators and parts of dates are plain numbers."""
    aliases = aliases_for(columns)
    given = {name: "1" for name in columns if "=" in name or name.partition("(")[0] in DATE_PARTS}
    given |= {aliases.get(name, name): unit for name, unit in units.items()}
    if missing := [name for name in needed if name not in given]:
        raise IslandsError(f"units: none is given for {', '.join(map(repr, missing[:20]))}. A plain number's is 1.")
    powers = [_dimensionality(name, given.get(name, "1")) for name in columns]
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


def consistent_products(dimensions: Array, rng: np.random.Generator) -> list[Nodes]:
    """Products of powers with the target's dimension (Buckingham 1914), which random trees would seldom hit on."""
    inputs, target, found = np.nan_to_num(dimensions[:-1]), np.nan_to_num(dimensions[-1]), dict[bytes, Array]()
    for _ in range(_BASES):
        order, basis = rng.permutation(len(inputs)).tolist(), list[int]()
        for column in order:
            basis += [column] * bool(np.linalg.matrix_rank(inputs[[*basis, column]]) > len(basis))
        in_basis = np.zeros((len(inputs) + 1, len(inputs)))
        in_basis[:, basis] = np.vstack([inputs, target]) @ np.linalg.pinv(inputs[basis])
        if np.abs(in_basis[-1] @ inputs - target).max() > 1e-9:
            raise IslandsError("units: no product of the inputs has the target's units, so constants must carry some")
        groups = [np.eye(len(inputs))[column] - in_basis[column] for column in order[:20] if column not in basis]
        for exponents in (in_basis[-1], *(in_basis[-1] + sign * group for group in groups for sign in (1, -1))):
            found[(exponents.round(6) + 0.0).tobytes()] = exponents
    return [_product(each) for each in sorted(found.values(), key=lambda each: np.abs(each).sum())[:_MOST_SEEDS]]
