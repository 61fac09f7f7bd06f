"""Ferreira's operators on Karva chromosomes, and the three that GeneXproTools adds."""

import math
from typing import Any

from numba import types

from operators.jit import exported, kernel
from operators.karva import PLAN_TYPE, dc_start, gene_length, randomise, randomise_symbol
from operators.primitives import ARITY
from operators.program import Program
from operators.random_numbers import below, chance, uniform
from operators.tree_variation import random_constant, random_function
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

# Positions in `plan.rates`. The first three are chances per symbol, the others per chromosome.
OPERATORS = (
    "mutation dc_mutation constant_mutation inversion is_transposition ris_transposition gene_transposition "
    "one_point_recombination two_point_recombination gene_recombination dc_inversion dc_transposition "
    "permutation function_insertion random_chromosome"
).split()
(
    MUTATION,
    DC_MUTATION,
    CONSTANT_MUTATION,
    INVERSION,
    IS_TRANSPOSITION,
    RIS_TRANSPOSITION,
    GENE_TRANSPOSITION,
    ONE_POINT_RECOMBINATION,
    TWO_POINT_RECOMBINATION,
    GENE_RECOMBINATION,
    DC_INVERSION,
    DC_TRANSPOSITION,
    PERMUTATION,
    FUNCTION_INSERTION,
    RANDOM_CHROMOSOME,
) = range(len(OPERATORS))

_LONGEST_TRANSPOSON = 3
_INT = types.int64


@exported(types.none, PROGRAM_TYPE, _INT, _INT)
def _swap(chromosome: Program, first: int, second: int) -> None:
    """Swap two symbols or Dc entries; the random constants stay where they are."""
    a, b = chromosome.nodes[first], chromosome.nodes[second]
    a.op, a.column, b.op, b.column = b.op, b.column, a.op, a.column


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, _INT, _INT)
def _invert(ws: Workspace, chromosome: Program, start: int, length: int) -> None:
    one, other = start + below(ws, length), start + below(ws, length)
    for step in range((abs(one - other) + 1) // 2):
        _swap(chromosome, min(one, other) + step, max(one, other) - step)


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, _INT, _INT, _INT, _INT)
def _transpose(ws: Workspace, chromosome: Program, source: int, source_end: int, target: int, end: int) -> None:
    """Insert a copy of a few symbols at `target`; what is pushed past `end` is lost."""
    length = min(min(1 + below(ws, _LONGEST_TRANSPOSON), source_end - source), end - target)
    transposon = ws.scratch.graft.nodes
    for step in range(length):
        transposon[step] = chromosome.nodes[source + step]
    for position in range(end - 1, target + length - 1, -1):
        _swap(chromosome, position, position - length)
    for step in range(length):
        node = chromosome.nodes[target + step]
        node.op, node.column = transposon[step].op, transposon[step].column


@kernel
def _gap(ws: Workspace, rate: float) -> int:
    """Symbols until the next one that an operator of this rate hits."""
    if rate <= 0.0 or rate >= 1.0:
        return 1 if rate >= 1.0 else 1 << 30
    return 1 + int(min(math.log(1.0 - uniform(ws)) / math.log1p(-rate), 1e9))


@kernel
def _mutate(ws: Workspace, plan: Any, chromosome: Program, operator: int) -> None:
    position = _gap(ws, plan.rates[operator]) - 1
    while position < chromosome.length:
        offset = position % gene_length(plan)
        if offset < dc_start(plan):
            if operator == MUTATION:
                randomise_symbol(ws, chromosome, position, offset < plan.head)
        elif operator == DC_MUTATION:
            chromosome.nodes[position].column = below(ws, plan.head + 1)
        elif operator == CONSTANT_MUTATION:
            chromosome.nodes[position].value = random_constant(ws)
        position += _gap(ws, plan.rates[operator])


@kernel
def _recombine(ws: Workspace, plan: Any, child: Program, mate: Program, operator: int) -> None:
    one, other = below(ws, child.length), child.length
    if operator == TWO_POINT_RECOMBINATION:
        other = below(ws, child.length)
    elif operator == GENE_RECOMBINATION:
        one -= one % gene_length(plan)
        other = one + gene_length(plan)
    for position in range(min(one, other), max(one, other)):
        child.nodes[position] = mate.nodes[position]


@kernel
def _move_gene_to_front(ws: Workspace, plan: Any, chromosome: Program, start: int) -> None:
    moving = ws.scratch.graft.nodes
    for step in range(gene_length(plan)):
        moving[step] = chromosome.nodes[start + step]
    for position in range(start - 1, -1, -1):
        chromosome.nodes[position + gene_length(plan)] = chromosome.nodes[position]
    for step in range(gene_length(plan)):
        chromosome.nodes[step] = moving[step]


@kernel
def _rearrange(ws: Workspace, plan: Any, chromosome: Program, operator: int) -> None:
    gene, head = below(ws, plan.genes) * gene_length(plan), plan.head
    dc, dc_end = gene + dc_start(plan), gene + gene_length(plan)
    if operator == INVERSION:
        _invert(ws, chromosome, gene, head)
    elif operator == IS_TRANSPOSITION and head > 1:
        donor = below(ws, plan.genes) * gene_length(plan)
        source, target = donor + below(ws, dc_start(plan)), gene + 1 + below(ws, head - 1)
        _transpose(ws, chromosome, source, donor + dc_start(plan), target, gene + head)
    elif operator == RIS_TRANSPOSITION:
        for source in range(gene + below(ws, head), gene + head):
            if ARITY[chromosome.nodes[source].op] > 0:
                _transpose(ws, chromosome, source, dc, gene, gene + head)
                break
    elif operator == GENE_TRANSPOSITION:
        _move_gene_to_front(ws, plan, chromosome, gene)
    elif operator == DC_INVERSION:
        _invert(ws, chromosome, dc, head + 1)
    elif operator == DC_TRANSPOSITION:
        _transpose(ws, chromosome, dc + below(ws, head + 1), dc_end, dc + below(ws, head + 1), dc_end)
    elif operator == PERMUTATION:
        start, length = (gene, head) if chance(ws, 0.5) else (gene + head, head + 1)
        _swap(chromosome, start + below(ws, length), start + below(ws, length))
    elif operator == FUNCTION_INSERTION:
        target = gene + below(ws, head)
        for position in range(gene + head - 1, target, -1):
            _swap(chromosome, position, position - 1)
        chromosome.nodes[target].op, chromosome.nodes[target].column = random_function(ws, 0), 0
    elif operator == RANDOM_CHROMOSOME:
        randomise(ws, plan, chromosome)


@exported(types.none, WORKSPACE_TYPE, PLAN_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def vary(ws: Workspace, plan: Any, child: Program, mate: Program) -> None:
    """Give every operator its chance at the child, in place."""
    for operator in range(RANDOM_CHROMOSOME + 1):
        if operator <= CONSTANT_MUTATION:
            _mutate(ws, plan, child, operator)
        elif not chance(ws, plan.rates[operator]):
            continue
        elif ONE_POINT_RECOMBINATION <= operator <= GENE_RECOMBINATION:
            _recombine(ws, plan, child, mate, operator)
        else:
            _rearrange(ws, plan, child, operator)
    ws.scratch.work += 200.0 + 4.0 * child.length
