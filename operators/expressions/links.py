"""Links: ways to look at a target so that another family of formulas becomes a weighted sum.

A product of powers is a sum in log space, and the root of a sum is a sum once squared.
"""

import functools

import numpy as np

from operators.expressions.primitives import ADD, EXP, MUL, OPCODES, POW
from operators.expressions.program import SPINE, Array, Builder, Nodes

LOG = OPCODES["log"]

# A link is an exponent p: the search fits |y|**p, or log|y| where p is 0.
IDENTITY = 1.0


def applies(link: float, target: Array, primitives: list[str]) -> bool:
    """Undoing a link needs a target of one sign, and functions that the user allows."""
    needed = {"pow", "mul"} | ({"exp", "log"} if link == 0 else set())
    return link == IDENTITY or (needed <= set(primitives) and (target.min() > 0 or target.max() < 0))


def linked(link: float, target: Array, weights: Array) -> tuple[Array, Array]:
    """The transformed target, and weights under which its errors count about as those of the original do."""
    if link == IDENTITY:
        return target, weights
    magnitude = np.abs(target)
    typical = float(np.median(magnitude))
    # Clipped, or a few rows would decide everything.
    weights = weights * np.clip(magnitude / typical, 1 / 30, 3) ** (2 - 2 * link)
    return np.log(magnitude) if link == 0 else np.clip(magnitude, 1e-9 * typical, None) ** link, weights


def unlinked(link: float, nodes: Nodes) -> Nodes:
    """A weighted sum found under a link, as a formula for the target itself, up to a constant factor."""
    if link == IDENTITY:
        return nodes
    builder = Builder()
    root = builder.insert(nodes)
    if link != 0:
        return builder.finish(builder.apply(POW, root, builder.constant(1 / link)))
    factors, summands = [], []
    for index in np.flatnonzero((nodes["role"] == SPINE) & (nodes["op"] == MUL)).tolist():
        weight, term = nodes["left"][index], nodes[nodes["right"][index]]
        if term["op"] == LOG:
            factors.append(builder.apply(POW, int(term["left"]), int(weight)))
        else:
            summands.append(index)
    if summands:
        factors.append(builder.apply(EXP, functools.reduce(functools.partial(builder.apply, ADD), summands)))
    return builder.finish(functools.reduce(functools.partial(builder.apply, MUL), factors)) if factors else nodes


def power_law(columns: list[int]) -> Nodes:
    """The sum of the columns' logarithms: under the log link, their best product of powers."""
    builder = Builder()
    logarithms = [builder.apply(LOG, builder.variable(column)) for column in columns]
    return builder.finish(functools.reduce(functools.partial(builder.apply, ADD), logarithms))
