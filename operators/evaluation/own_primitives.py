"""Users' own primitives in the kernels. Their formulas are data, so they need no compilation.

A genome holds a call as one node, which is written out before anything evaluates, bounds or checks it.
"""

from collections.abc import Sequence

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, new_record, record
from operators.expressions.editing import PROGRAM_TYPE, copy, push_like
from operators.expressions.primitives import FIRST_OWN, MOST_OWN, VARIABLE
from operators.expressions.program import MAX_NODES, NODE, PROGRAM, Nodes, Program, load, nodes_of
from operators.expressions.typed.calls import OwnPrimitive
from operators.expressions.typed.definitions import MOST_BODY_NODES

OWN_PRIMITIVES = record(
    count="i8",
    bodies=(PROGRAM, MOST_OWN),
    genome=PROGRAM,  # the one that was written out last
    places=("i8", MAX_NODES),  # and where each of its nodes went
    body_places=("i8", MOST_BODY_NODES),
)


def load_own_primitives(own: Record, primitives: Sequence[OwnPrimitive]) -> None:
    own["count"] = len(primitives)
    for place, primitive in enumerate(primitives):
        load(own["bodies"][place], np.frombuffer(primitive.body, NODE))


@kernel
def _push_with_role(program: Program, source: Program, index: int, left: int, right: int) -> int:
    place = push_like(program, source, index, left, right)
    program.nodes[place].role = source.nodes[index].role
    return place


@kernel
def _push_body(own: Record, program: Program, op: int, left: int, right: int) -> int:
    body, places = own.bodies[(op - FIRST_OWN) // 2], own.body_places
    for index in range(body.length):
        node = body.nodes[index]
        if node.op == VARIABLE:
            places[index] = right if node.column else left
        else:
            places[index] = _push_with_role(program, body, index, places[node.left], places[node.right])
    return places[body.length - 1]


@exported(types.boolean, numba.from_dtype(OWN_PRIMITIVES), PROGRAM_TYPE)
def write_out(own: Record, program: Program) -> bool:
    """In place. False if it has grown too long."""
    if own.count == 0:
        return True
    genome, places = own.genome, own.places
    copy(genome, program)
    program.length = 0
    for index in range(genome.length):
        node = genome.nodes[index]
        if node.op >= FIRST_OWN:
            places[index] = _push_body(own, program, node.op, places[node.left], places[node.right])
        else:
            places[index] = _push_with_role(program, genome, index, places[node.left], places[node.right])
    return program.length < MAX_NODES


@kernel
def place_after_writing_out(own: Record, index: int) -> int:
    return own.places[index] if own.count else index


def written_out(own: Record, genome: Nodes) -> Nodes:
    if not own["count"]:
        return genome
    write_out(own, program := load(new_record(PROGRAM), genome))
    return nodes_of(program)
