"""Keeps out of a search the starting formulas that its primitives could not make, such as a warm start's old ones."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from operators.expressions.primitives import BY_OPCODE, DIV, POW
from operators.expressions.program import Nodes
from operators.expressions.reference import node_values

_ALWAYS = {"add", "sub", "mul", "neg", "square", "cube"}  # weighted sums and neurons add and multiply regardless
_DIVIDING = {"div", "inv", "pow"}
# Starting formulas have been printed, and printing writes some primitives by means of others.
_SOURCES = {
    "div": _DIVIDING,
    "inv": _DIVIDING,
    "sqrt": {"sqrt", "root4", "pow"},
    "log": {"log", "log10"},
    "abs": {"abs", "cbrt", "root5"},
    "sign": {"sign", "cbrt", "root5"},
}
_ROOTS = {"sqrt": 64, "root4": 64, "cbrt": 27, "root5": 25}  # denominators of the exponents that nesting them gives


def _allows_power(exponent: float, primitives: Collection[str]) -> bool:
    if exponent < 0 and _DIVIDING.isdisjoint(primitives):
        return False
    denominators = [1, *(denominator for name, denominator in _ROOTS.items() if name in primitives)]
    return any(abs(exponent * each - round(exponent * each)) < 1e-9 for each in denominators)


def _allows(nodes: Nodes, primitives: Collection[str]) -> bool:
    unknown = np.full((int(nodes["column"].max()) + 1, 1), np.nan)
    numbers = [float(np.ravel(value)[0]) for value in node_values(nodes, unknown)]  # NaN where an input matters
    for op, right in zip(nodes["op"].tolist(), nodes["right"].tolist()):
        if op not in BY_OPCODE or (name := BY_OPCODE[op].name) in _ALWAYS or name in primitives:
            continue
        if op in (DIV, POW) and math.isfinite(numbers[right]):
            is_allowed = op == DIV or _allows_power(numbers[right], primitives)
        else:
            is_allowed = any(source in primitives for source in _SOURCES.get(name, ()))
        if not is_allowed:
            return False
    return True


def made_of(primitives: Collection[str], seeds: Sequence[Nodes]) -> list[Nodes]:
    """The seeds that need no other primitives than these."""
    return [nodes for nodes in seeds if _allows(nodes, primitives)]
