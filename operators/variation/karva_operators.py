"""Ferreira's operators on Karva chromosomes, and the three that GeneXproTools adds."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record
from operators.compiled.random_numbers import below, chance, uniform
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import ARITY
from operators.expressions.program import Array, Program
from operators.variation.breeder import BREEDER_TYPE, Breeder, random_constant, random_function
from operators.variation.karva import GENE_LAYOUT_TYPE, dc_start, gene_length, randomise, randomise_symbol

# Positions in the rates. The first three are chances per symbol, the others per chromosome.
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
_PERMUTED_HEADS = 0.5  # of permutations; the others are in the tail
_INT = types.int64


@exported(types.none, PROGRAM_TYPE, _INT, _INT)
def _swap(chromosome: Program, first: int, second: int) -> None:
    """Swap two symbols or Dc entries; the random constants stay where they are."""
    a, b = chromosome.nodes[first], chromosome.nodes[second]
    a.op, a.column, b.op, b.column = b.op, b.column, a.op, a.column


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE, _INT, _INT)
def _invert(breeder: Breeder, chromosome: Program, start: int, length: int) -> None:
    one, other = start + below(breeder.rng, length), start + below(breeder.rng, length)
    for step in range((abs(one - other) + 1) // 2):
        _swap(chromosome, min(one, other) + step, max(one, other) - step)


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE, _INT, _INT, _INT, _INT)
def _transpose(breeder: Breeder, chromosome: Program, source: int, source_end: int, target: int, end: int) -> None:
    """Insert a copy of a few symbols at `target`; what is pushed past `end` is lost."""
    length = min(min(1 + below(breeder.rng, _LONGEST_TRANSPOSON), source_end - source), end - target)
    transposon = breeder.graft.nodes
    for step in range(length):
        transposon[step] = chromosome.nodes[source + step]
    for position in range(end - 1, target + length - 1, -1):
        _swap(chromosome, position, position - length)
    for step in range(length):
        node = chromosome.nodes[target + step]
        node.op, node.column = transposon[step].op, transposon[step].column


@kernel
def _gap(breeder: Breeder, rate: float) -> int:
    """Symbols until the next one that an operator of this rate hits."""
    if rate <= 0.0 or rate >= 1.0:
        return 1 if rate >= 1.0 else 1 << 30
    return 1 + int(min(math.log(1.0 - uniform(breeder.rng)) / math.log1p(-rate), 1e9))


@kernel
def _mutate(breeder: Breeder, layout: Record, rate: float, chromosome: Program, operator: int) -> None:
    position = _gap(breeder, rate) - 1
    while position < chromosome.length:
        offset = position % gene_length(layout)
        if offset < dc_start(layout):
            if operator == MUTATION:
                randomise_symbol(breeder, chromosome, position, offset < layout.head)
        elif operator == DC_MUTATION:
            chromosome.nodes[position].column = below(breeder.rng, layout.head + 1)
        elif operator == CONSTANT_MUTATION:
            chromosome.nodes[position].value = random_constant(breeder)
        position += _gap(breeder, rate)


@kernel
def _recombine(breeder: Breeder, layout: Record, child: Program, mate: Program, operator: int) -> None:
    one, other = below(breeder.rng, child.length), child.length
    if operator == TWO_POINT_RECOMBINATION:
        other = below(breeder.rng, child.length)
    elif operator == GENE_RECOMBINATION:
        one -= one % gene_length(layout)
        other = one + gene_length(layout)
    for position in range(min(one, other), max(one, other)):
        child.nodes[position] = mate.nodes[position]


@kernel
def _move_gene_to_front(breeder: Breeder, layout: Record, chromosome: Program, start: int) -> None:
    moving = breeder.graft.nodes
    for step in range(gene_length(layout)):
        moving[step] = chromosome.nodes[start + step]
    for position in range(start - 1, -1, -1):
        chromosome.nodes[position + gene_length(layout)] = chromosome.nodes[position]
    for step in range(gene_length(layout)):
        chromosome.nodes[step] = moving[step]


@kernel
def _rearrange(breeder: Breeder, layout: Record, chromosome: Program, operator: int) -> None:
    gene, head = below(breeder.rng, layout.genes) * gene_length(layout), layout.head
    dc, dc_end = gene + dc_start(layout), gene + gene_length(layout)
    if operator == INVERSION:
        _invert(breeder, chromosome, gene, head)
    elif operator == IS_TRANSPOSITION and head > 1:
        donor = below(breeder.rng, layout.genes) * gene_length(layout)
        source, target = donor + below(breeder.rng, dc_start(layout)), gene + 1 + below(breeder.rng, head - 1)
        _transpose(breeder, chromosome, source, donor + dc_start(layout), target, gene + head)
    elif operator == RIS_TRANSPOSITION:
        for source in range(gene + below(breeder.rng, head), gene + head):
            if ARITY[chromosome.nodes[source].op] > 0:
                _transpose(breeder, chromosome, source, dc, gene, gene + head)
                break
    elif operator == GENE_TRANSPOSITION:
        _move_gene_to_front(breeder, layout, chromosome, gene)
    elif operator == DC_INVERSION:
        _invert(breeder, chromosome, dc, head + 1)
    elif operator == DC_TRANSPOSITION:
        _transpose(
            breeder, chromosome, dc + below(breeder.rng, head + 1), dc_end, dc + below(breeder.rng, head + 1), dc_end
        )
    elif operator == PERMUTATION:
        start, length = (gene, head) if chance(breeder.rng, _PERMUTED_HEADS) else (gene + head, head + 1)
        _swap(chromosome, start + below(breeder.rng, length), start + below(breeder.rng, length))
    elif operator == FUNCTION_INSERTION:
        target = gene + below(breeder.rng, head)
        for position in range(gene + head - 1, target, -1):
            _swap(chromosome, position, position - 1)
        chromosome.nodes[target].op, chromosome.nodes[target].column = random_function(breeder, 0), 0
    elif operator == RANDOM_CHROMOSOME:
        randomise(breeder, layout, chromosome)


@exported(types.none, BREEDER_TYPE, GENE_LAYOUT_TYPE, types.float64[::1], PROGRAM_TYPE, PROGRAM_TYPE)
def vary(breeder: Breeder, layout: Record, rates: Array, child: Program, mate: Program) -> None:
    """Give every operator its chance at the child, in place."""
    for operator in range(RANDOM_CHROMOSOME + 1):
        if operator <= CONSTANT_MUTATION:
            _mutate(breeder, layout, rates[operator], child, operator)
        elif not chance(breeder.rng, rates[operator]):
            continue
        elif ONE_POINT_RECOMBINATION <= operator <= GENE_RECOMBINATION:
            _recombine(breeder, layout, child, mate, operator)
        else:
            _rearrange(breeder, layout, child, operator)
    breeder.meter.work += 200.0 + 4.0 * child.length
