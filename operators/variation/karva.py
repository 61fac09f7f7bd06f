"""Multigenic Karva chromosomes: their layout, and the way to and from programs.

A gene is a head, a tail of terminals, and a Dc domain as long as the tail. The n-th `?` (a CONSTANT symbol)
that the gene expresses looks up Dc position n, whose `column` picks one of the gene's random constants.
Those are kept in the `value` fields of the Dc positions.
"""

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.compiled.random_numbers import below, chance, table
from operators.expressions.editing import PROGRAM_TYPE, push, push_constant, push_like
from operators.expressions.primitives import ADD, ARITY, CONSTANT, VARIABLE
from operators.expressions.program import Program
from operators.variation.breeder import BREEDER_TYPE, Breeder, random_constant, random_function, random_variable

GENE_LAYOUT = record(genes="i8", head="i8", linking="i8")
GENE_LAYOUT_TYPE = numba.from_dtype(GENE_LAYOUT)
_CHANCES = table(function_in_head=0.5, constant_terminal=0.25)
_INT = types.int64


@kernel
def dc_start(layout: Record) -> int:
    return 2 * layout.head + 1


@kernel
def gene_length(layout: Record) -> int:
    return 3 * layout.head + 2


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE, _INT, types.boolean)
def randomise_symbol(breeder: Breeder, chromosome: Program, position: int, in_head: bool) -> None:
    node = chromosome.nodes[position]
    node.role = node.left = node.right = node.column = 0
    node.value = 0.0
    if in_head and chance(breeder.rng, _CHANCES.function_in_head):
        node.op = random_function(breeder, 0)
    elif chance(breeder.rng, _CHANCES.constant_terminal):
        node.op = CONSTANT
    else:
        node.op, node.column = VARIABLE, random_variable(breeder)


@exported(types.none, BREEDER_TYPE, GENE_LAYOUT_TYPE, PROGRAM_TYPE)
def randomise(breeder: Breeder, layout: Record, chromosome: Program) -> None:
    chromosome.length = layout.genes * gene_length(layout)
    for position in range(chromosome.length):
        offset = position % gene_length(layout)
        randomise_symbol(breeder, chromosome, position, offset < layout.head)
        if offset >= dc_start(layout):
            node = chromosome.nodes[position]
            node.op, node.column, node.value = CONSTANT, below(breeder.rng, layout.head + 1), random_constant(breeder)


@kernel
def _reading_frame(chromosome: Program, start: int) -> tuple[int, int]:
    """How many symbols the gene expresses, and how many of them are `?`."""
    length, position, constants = 1, 0, 0
    while position < length:
        op = chromosome.nodes[start + position].op
        length, position = length + ARITY[op], position + 1
        if op == CONSTANT:
            constants += 1
    return length, constants


@exported(types.none, GENE_LAYOUT_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def express(layout: Record, chromosome: Program, program: Program) -> None:
    """Read each gene backwards, which puts operands before their functions, and link the genes."""
    program.length = 0
    for gene in range(layout.genes):
        start, base = gene * gene_length(layout), program.length
        length, constants = _reading_frame(chromosome, start)
        dc, operand = start + dc_start(layout), base
        for position in range(start + length - 1, start - 1, -1):
            op = chromosome.nodes[position].op
            if op == CONSTANT:
                constants -= 1
                push_constant(program, chromosome.nodes[dc + chromosome.nodes[dc + constants].column].value)
            else:
                push_like(program, chromosome, position, operand + ARITY[op] - 1, operand)
                operand += ARITY[op]
        if gene > 0:
            push(program, layout.linking, base - 1, program.length - 1)


@exported(types.none, GENE_LAYOUT_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def write_back(layout: Record, chromosome: Program, program: Program) -> None:
    """Store the expressed program's fitted constants in the genes, each `?` with a constant of its own."""
    base = 0
    for gene in range(layout.genes):
        start = gene * gene_length(layout)
        length, dc, used = _reading_frame(chromosome, start)[0], start + dc_start(layout), 0
        for index in range(base + length - 1, base - 1, -1):
            if program.nodes[index].op == CONSTANT:
                slot = chromosome.nodes[dc + used]
                slot.column, slot.value = used, program.nodes[index].value
                used += 1
        base += length + 1 if gene > 0 else length  # with the linking function


@exported(types.boolean, BREEDER_TYPE, GENE_LAYOUT_TYPE, PROGRAM_TYPE, _INT, PROGRAM_TYPE, _INT)
def encode(breeder: Breeder, layout: Record, chromosome: Program, gene: int, program: Program, root: int) -> bool:
    """Write part of a program, level by level, over a gene, if its functions fit the head."""
    queue, length, position = breeder.stack, 1, 0
    queue[0] = root
    while position < length:
        node = program.nodes[queue[position]]
        if ARITY[node.op] > 0 and position >= layout.head:
            return False
        queue[length], queue[length + 1] = node.left, node.right
        length, position = length + ARITY[node.op], position + 1
    start, used = gene * gene_length(layout), 0
    for position in range(length):
        node, symbol = program.nodes[queue[position]], chromosome.nodes[start + position]
        symbol.op, symbol.column = node.op, node.column
        if node.op == CONSTANT:
            slot = chromosome.nodes[start + dc_start(layout) + used]
            slot.column, slot.value = used, node.value
            used += 1
    return True


@exported(types.none, GENE_LAYOUT_TYPE, PROGRAM_TYPE, _INT)
def silence(layout: Record, chromosome: Program, gene: int) -> None:
    """Make a gene the constant that its linking function ignores."""
    start = gene * gene_length(layout)
    slot = chromosome.nodes[start + dc_start(layout)]
    chromosome.nodes[start].op, slot.column, slot.value = CONSTANT, 0, 0.0 if layout.linking == ADD else 1.0
