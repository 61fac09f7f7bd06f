"""Links: ways to look at a target so that another family of formulas becomes a weighted sum.

A product of powers is a sum in log space, the root of a sum is one once squared, and an angle often by its sine.
"""

import functools
import math
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from operators.expressions.primitives import ADD, EXP, MUL, OPCODES, POW
from operators.expressions.program import SPINE, Array, Builder, Nodes

_LOG = OPCODES["log"]
_MOST_LEFT_OUT = 0.01  # of the target's sum of squares: noise may carry small values across zero


class Link(NamedTuple):
    forward: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # of the target by its transform, but for a constant factor
    inverse: Callable[[Builder, Nodes], int]  # of a weighted sum, up to a constant factor
    domain: Callable[[Array], Array]  # a mask of the rows that it can transform
    needs: frozenset[str] = frozenset()

    def usable_rows(self, target: Array, primitives: Collection[str]) -> Array:
        """None, if those that are left out matter or the user does not allow its inverse."""
        inside = self.domain(target)
        is_usable = self.needs <= set(primitives) and (target[~inside] ** 2).sum() <= _MOST_LEFT_OUT * (target**2).sum()
        return np.flatnonzero(inside & is_usable)


def _of_main_sign(target: Array) -> Array:
    return target * np.sign(target.sum()) > 0


def _product(builder: Builder, nodes: Nodes) -> int:
    """The exponential of a weighted sum, with its logarithms as powers."""
    start, root = len(builder.rows), builder.insert(nodes)
    factors, summands = [], []
    for index in np.flatnonzero((nodes["role"] == SPINE) & (nodes["op"] == MUL)).tolist():
        weight, term = start + int(nodes["left"][index]), nodes[nodes["right"][index]]
        if term["op"] == _LOG:
            factors.append(builder.apply(POW, start + int(term["left"]), weight))
        else:
            summands.append(start + index)
    if summands:
        factors.append(builder.apply(EXP, functools.reduce(functools.partial(builder.apply, ADD), summands)))
    return functools.reduce(functools.partial(builder.apply, MUL), factors) if factors else root


def _power(exponent: int) -> Link:
    return Link(
        lambda target: target**exponent,
        lambda target: target ** (1 - exponent),
        lambda builder, nodes: builder.apply(POW, builder.insert(nodes), builder.constant(1 / exponent)),
        (lambda target: target != 0) if exponent % 2 else _of_main_sign,
        frozenset({"pow", "mul"}),
    )


def _angle(name: str, middle: float) -> Link:
    """For a target that keeps within a quarter turn of `middle`, and uses a good part of that."""
    return Link(
        getattr(np, name),
        lambda target: 1 / np.cos(target - middle),
        lambda builder, nodes: builder.apply(OPCODES[f"a{name}"], builder.insert(nodes)),
        lambda target: (np.abs(target - middle) < math.pi / 2) & (np.ptp(target) > 0.5),
        frozenset({f"a{name}"}),
    )


IDENTITY = Link(lambda target: target, np.ones_like, Builder.insert, np.isfinite)
LOGARITHM = Link(
    lambda target: np.log(np.abs(target)), np.abs, _product, _of_main_sign, frozenset({"pow", "mul", "exp", "log"})
)
SQUARE, INVERSE, INVERSE_SQUARE = _power(2), _power(-1), _power(-2)
SINE, COSINE = _angle("sin", 0.0), _angle("cos", math.pi / 2)


def power_law(columns: list[int]) -> Nodes:
    """The sum of the columns' logarithms: under the log link, their best product of powers."""
    builder = Builder()
    logarithms = [builder.apply(_LOG, builder.variable(column)) for column in columns]
    return builder.finish(functools.reduce(functools.partial(builder.apply, ADD), logarithms))
