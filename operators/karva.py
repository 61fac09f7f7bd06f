"""Multigenic Karva chromosomes: their layout, and the way to and from programs.

A gene is a head, a tail of terminals, and a Dc domain as long as the tail. The n-th `?` (a CONSTANT symbol)
that the gene expresses looks up Dc position n, whose `column` picks one of the gene's random constants.
Those are kept in the `value` fields of the Dc positions.
"""

from typing import Any

from numba import types

from operators.editing import push, push_constant, push_like
from operators.jit import exported, kernel
from operators.primitives import ADD, ARITY, CONSTANT, VARIABLE
from operators.program import Program
from operators.random_numbers import below, chance
from operators.selection import POPULATION_TYPE
from operators.tree_variation import random_constant, random_function
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

PLAN_TYPE = POPULATION_TYPE[0]
_INT = types.int64


@kernel
def dc_start(plan: Any) -> int:
    return 2 * plan.head + 1


@kernel
def gene_length(plan: Any) -> int:
    return 3 * plan.head + 2


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, _INT, types.boolean)
def randomise_symbol(ws: Workspace, chromosome: Program, position: int, in_head: bool) -> None:
    node = chromosome.nodes[position]
    node.role = node.left = node.right = node.column = 0
    node.value = 0.0
    if in_head and chance(ws, 0.5):
        node.op = random_function(ws, 0)
    elif chance(ws, 0.25):
        node.op = CONSTANT
    else:
        node.op, node.column = VARIABLE, below(ws, len(ws.inputs))


@exported(types.none, WORKSPACE_TYPE, PLAN_TYPE, PROGRAM_TYPE)
def randomise(ws: Workspace, plan: Any, chromosome: Program) -> None:
    chromosome.length = plan.genes * gene_length(plan)
    for position in range(chromosome.length):
        offset = position % gene_length(plan)
        randomise_symbol(ws, chromosome, position, offset < plan.head)
        if offset >= dc_start(plan):
            node = chromosome.nodes[position]
            node.op, node.column, node.value = CONSTANT, below(ws, plan.head + 1), random_constant(ws)


@kernel
def _reading_frame(chromosome: Program, start: int) -> tuple[int, int]:
    """How many symbols the gene expresses, and how many of them are `?`."""
    length, position, constants = 1, 0, 0
    while position < length:
        op = chromosome.nodes[start + position].op
        length, position, constants = length + ARITY[op], position + 1, constants + (op == CONSTANT)
    return length, constants


@exported(types.none, PLAN_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def express(plan: Any, chromosome: Program, program: Program) -> None:
    """Read each gene backwards, which puts operands before their functions, and link the genes."""
    program.length = 0
    for gene in range(plan.genes):
        start, base = gene * gene_length(plan), program.length
        length, constants = _reading_frame(chromosome, start)
        dc, operand = start + dc_start(plan), base
        for position in range(start + length - 1, start - 1, -1):
            op = chromosome.nodes[position].op
            if op == CONSTANT:
                constants -= 1
                push_constant(program, chromosome.nodes[dc + chromosome.nodes[dc + constants].column].value)
            else:
                push_like(program, chromosome, position, operand + ARITY[op] - 1, operand)
                operand += ARITY[op]
        if gene > 0:
            push(program, plan.linking, base - 1, program.length - 1)


@exported(types.none, PLAN_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def write_back(plan: Any, chromosome: Program, program: Program) -> None:
    """Store the expressed program's fitted constants in the genes, each `?` with a constant of its own."""
    base = 0
    for gene in range(plan.genes):
        start = gene * gene_length(plan)
        length, dc, used = _reading_frame(chromosome, start)[0], start + dc_start(plan), 0
        for index in range(base + length - 1, base - 1, -1):
            if program.nodes[index].op == CONSTANT:
                slot = chromosome.nodes[dc + used]
                slot.column, slot.value = used, program.nodes[index].value
                used += 1
        base += length + (gene > 0)


@exported(types.boolean, WORKSPACE_TYPE, PLAN_TYPE, PROGRAM_TYPE, _INT, PROGRAM_TYPE, _INT)
def encode(ws: Workspace, plan: Any, chromosome: Program, gene: int, program: Program, root: int) -> bool:
    """Write part of a program, level by level, over a gene, if its functions fit the head."""
    queue, length, position = ws.scratch.stack, 1, 0
    queue[0] = root
    while position < length:
        node = program.nodes[queue[position]]
        if ARITY[node.op] > 0 and position >= plan.head:
            return False
        queue[length], queue[length + 1] = node.left, node.right
        length, position = length + ARITY[node.op], position + 1
    start, used = gene * gene_length(plan), 0
    for position in range(length):
        node, symbol = program.nodes[queue[position]], chromosome.nodes[start + position]
        symbol.op, symbol.column = node.op, node.column
        if node.op == CONSTANT:
            slot = chromosome.nodes[start + dc_start(plan) + used]
            slot.column, slot.value = used, node.value
            used += 1
    return True


@exported(types.none, PLAN_TYPE, PROGRAM_TYPE, _INT)
def silence(plan: Any, chromosome: Program, gene: int) -> None:
    """Make a gene the constant that its linking function ignores."""
    start = gene * gene_length(plan)
    slot = chromosome.nodes[start + dc_start(plan)]
    chromosome.nodes[start].op, slot.column, slot.value = CONSTANT, 0, 0.0 if plan.linking == ADD else 1.0
