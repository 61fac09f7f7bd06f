"""Goals and conditions, as users type them. Each is a formula in the inputs and the targets."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from islands.data.formulas import read_formula
from islands.data.symbols import aliases_for
from islands.errors import IslandsError
from operators.expressions.primitives import SUB
from operators.expressions.program import Builder, Nodes

_TOKEN = re.compile(r"`[^`]*`|[()]|[<>=!]=|[<>=≤≥]")
_DIRECTIONS = {"min": False, "max": True}


class Goal(NamedTuple):
    text: str
    value: Nodes
    maximise: bool


class Condition(NamedTuple):
    text: str
    excess: Nodes  # it holds where this is 0, or for an inequality below 0 too
    is_equality: bool


def _read(text: str, columns: Sequence[str], what: str) -> Nodes:
    """A column's name by itself needs no backticks."""
    if (column := aliases_for(columns).get(text.strip())) is None:
        return read_formula(text, columns, what)
    builder = Builder()
    return builder.finish(builder.variable(columns.index(column)))


def goal_of(name: str, maximise: bool, columns: Sequence[str]) -> Goal:
    return Goal(name.strip(), _read(name, columns, "--goal"), maximise)


def read_goal(text: str, columns: Sequence[str]) -> Goal:
    name, _, direction = text.rpartition("=")
    if not name.strip() or direction.strip() not in _DIRECTIONS:
        raise IslandsError(f"--goal: give TARGET=min or TARGET=max, not {text!r}")
    return goal_of(name, _DIRECTIONS[direction.strip()], columns)


def _comparisons(text: str) -> list[re.Match[str]]:
    """Those outside brackets and backticks."""
    depth, found = 0, []
    for token in _TOKEN.finditer(text):
        depth += (token[0] == "(") - (token[0] == ")")
        if not depth and token[0][0] not in "`()":
            found.append(token)
    return found


def read_conditions(text: str, columns: Sequence[str]) -> list[Condition]:
    """A chain such as `10 <= V <= 50` gives one for each sign. A design may lie on the border of < and >."""
    signs = _comparisons(text)
    ends = [0, *itertools.chain.from_iterable(sign.span() for sign in signs), len(text)]
    sides = [text[start:end].strip() for start, end in zip(ends[::2], ends[1::2])]
    if not signs or not all(sides) or any(sign[0] == "!=" for sign in signs):
        raise IslandsError(f"--subject-to: give two formulas with <=, >= or = between them, not {text!r}")
    conditions = []
    for (left, right), sign in zip(itertools.pairwise(sides), signs):
        builder = Builder()
        one, other = (builder.insert(_read(side, columns, "--subject-to")) for side in (left, right))
        excess = builder.apply(SUB, *((other, one) if sign[0][0] in ">≥" else (one, other)))
        conditions.append(Condition(f"{left} {sign[0]} {right}", builder.finish(excess), sign[0][0] == "="))
    return conditions
