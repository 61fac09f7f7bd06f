"""Calls of users' own primitives.

Outside the kernels a call is written out, so that whatever evaluates, bounds or exports a program needs no definition.
The nodes' roles say where the call is, so that it counts as one node and keeps its numbers.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from operators.expressions.primitives import CONSTANT, FIRST_OWN, NEURON, VARIABLE
from operators.expressions.program import CALL, INNER, NODE, ORDINARY, Builder, Nodes


class Call(NamedTuple):
    body: bytes  # a program whose columns are the operands
    operands: list[int]  # in the order in which the body first uses them


class OwnPrimitive(NamedTuple):
    name: str
    definition: str
    body: bytes
    order: tuple[int, ...]  # each operand's place among the arguments, as they are typed

    def arguments(self, operands: Sequence[str]) -> str:
        return ", ".join(operands[self.order.index(place)] for place in range(len(operands)))


def is_in_call(nodes: Nodes) -> Any:
    return (nodes["role"] == INNER) | (nodes["role"] == CALL)


def has_calls(nodes: Nodes) -> bool:
    return bool((nodes["role"] == CALL).any())


def with_opaque_calls(nodes: Nodes) -> Nodes:
    """For looking at, not for evaluating: no rule finds a primitive or a number that it knows in a call."""
    nodes = nodes.copy()
    nodes["op"][is_in_call(nodes)] = NEURON
    return nodes


def call_at(rows: Sequence[Any], root: int) -> Call:
    """`rows` are a program's nodes, as tuples."""
    builder, moved, operands = Builder(), dict[int, int](), list[int]()

    def visit(index: int) -> int:
        op, role, left, right, _, value = rows[index]
        if index not in moved and index != root and role != INNER:
            moved[index] = builder.variable(len(operands))
            operands.append(index)
        elif index not in moved:
            node = builder.constant(value) if op == CONSTANT else builder.apply(op, visit(left), visit(right))
            moved[index] = builder.name(node, role)
        return moved[index]

    return Call(builder.finish(visit(root)).tobytes(), operands)


def append_call(builder: Builder, body: bytes, operands: Sequence[int]) -> int:
    return builder.insert(np.frombuffer(body, NODE), dict(enumerate(operands)))


def defined(name: str, definition: str, nodes: Nodes) -> OwnPrimitive:
    """`nodes` compute it from its arguments, which are their columns."""
    nodes = nodes.copy()
    nodes["role"][nodes["op"] != VARIABLE], nodes["role"][-1] = INNER, CALL
    body, operands = call_at(nodes.tolist(), len(nodes) - 1)
    return OwnPrimitive(name, definition, body, tuple(nodes["column"][operands].tolist()))


def opcodes_of(primitives: Sequence[OwnPrimitive]) -> list[int]:
    return [FIRST_OWN + 2 * place + len(each.order) - 1 for place, each in enumerate(primitives)]


def as_genome(nodes: Nodes, primitives: Sequence[OwnPrimitive]) -> Nodes:
    """Each call as one node, which only kernels can read."""
    if not has_calls(nodes):
        return nodes
    opcodes = dict(zip((each.body for each in primitives), opcodes_of(primitives)))
    rows, builder = nodes.tolist(), Builder()
    builder.rows = list(rows)
    for index in np.flatnonzero(nodes["role"] == CALL).tolist():
        body, operands = call_at(rows, index)
        if body in opcodes:
            builder.rows[index] = (opcodes[body], ORDINARY, operands[0], operands[-1], 0, 0.0)
    return builder.finish(len(rows) - 1)
