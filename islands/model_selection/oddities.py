"""The parts of a formula that can bend to anything, and so have to earn their place."""

import math
from typing import NamedTuple

import numpy as np

from operators.expressions.primitives import (
    ADD,
    COSINE,
    MAX,
    MIN,
    MONOTONICITY,
    OPCODES,
    POW,
    SINE,
    SUB,
    TRANSCENDENTAL,
    VARIABLE,
)
from operators.expressions.program import CALL, INNER, Array, Nodes
from operators.expressions.reference import node_values
from operators.expressions.simple_values import SIMPLE_EXPONENTS
from operators.expressions.typed.calls import with_opaque_calls

_LOOKED_AT_ROWS = 256
_LEAST_FLAT_SHARE = 0.1  # of the rows


class Oddities(NamedTuple):
    waves: int
    angles: int  # those waves of what looks like an angle in radians, with no constant to bend them
    is_aliased: bool  # a wave has under two rows a cycle, so the rows cannot show its period
    steps: int  # a tanh so steep that it only cuts the rows in two
    has_kink: bool
    nestings: int  # transcendental functions with another in their argument; powers do not count
    high_powers: int  # (1 + x/n)**n with a large n is an exponential in disguise


def _nestings(nodes: Nodes) -> int:
    holds_function, count = list[bool](), 0
    for op, role, left, right, _, _ in nodes.tolist():
        is_inside = left < len(holds_function) and (holds_function[left] or holds_function[right])
        is_function = role == CALL or (bool(TRANSCENDENTAL[op]) and op != POW and role != INNER)
        holds_function.append(is_inside or is_function)
        count += is_inside and is_function
    return count


def _is_angle(nodes: Nodes, index: int, ranges: Array) -> bool:
    argument = nodes[index]
    inputs = nodes[[argument["left"], argument["right"]]]
    if argument["op"] not in (VARIABLE, ADD, SUB) or (inputs["op"] != VARIABLE).any():
        return False
    own = ranges[inputs["column"]]
    return bool(np.abs(own).max() <= 2 * math.pi and np.ptp(own, axis=1).min() > 1)


def oddities_of(nodes: Nodes, inputs: Array, ranges: Array) -> Oddities:
    """`inputs` are shuffled, so that the leading rows stand for all."""
    ops, shapes = with_opaque_calls(nodes)["op"], MONOTONICITY[nodes["op"]]
    phases = nodes["left"][(shapes == SINE) | (shapes == COSINE)].tolist()
    slopes = nodes["left"][nodes["op"] == OPCODES["tanh"]].tolist()
    values = node_values(nodes, inputs[:, :_LOOKED_AT_ROWS]) if phases or slopes else []
    with np.errstate(all="ignore"):
        return Oddities(
            waves=len(phases),
            angles=sum(_is_angle(nodes, index, ranges) for index in phases),
            is_aliased=any(np.ptp(values[index]) > math.pi * inputs.shape[1] for index in phases),
            steps=sum(bool(np.mean(np.abs(values[index]) > 16) > _LEAST_FLAT_SHARE) for index in slopes),
            has_kink=bool(((ops == MIN) | (ops == MAX)).any()),
            nestings=_nestings(nodes),
            high_powers=int((np.abs(nodes["value"][nodes["right"][ops == POW]]) > max(SIMPLE_EXPONENTS)).sum()),
        )
