"""A population: its genomes, their order and its settings."""

from typing import Any, NamedTuple

import numba
import numpy as np

from operators.compiled.jit import kernel
from operators.compiled.memory import Record, new_record, record
from operators.expressions.program import PROGRAM, Array, Program
from operators.variation.karva import GENE_LAYOUT

MAX_OPERATORS = 24

# A population's settings, and what it changes about them as it goes.
PLAN = record(
    size="i8",
    roulette="?",
    tournament_size="i8",
    pareto="?",  # parents and children compete by Pareto rank; otherwise children replace all but the elites
    elites="i8",
    rates=("f8", MAX_OPERATORS),
    generations="i8",
    max_generations="i8",
    min_depth="i8",
    start_depth="i8",
    max_depth="i8",
    depth_limit="i8",  # at most max_depth; a tree may pass it, and so raise it, only by being the best so far
    adapts_rates="?",
    trials=("f8", MAX_OPERATORS),
    successes=("f8", MAX_OPERATORS),
    resizes="?",
    node_budget="i8",
    gene_layout=GENE_LAYOUT,
)


class Population(NamedTuple):
    plan: Any
    genomes: Array
    order: Array  # indices into `genomes`: the `plan.size` living, best first, then room for as many children
    standing: Array  # per genome, lower is better
    wheel: Array  # cumulative roulette shares, and scratch space while ranking


def allocate_population(size: int) -> Population:
    slots = 2 * size
    return Population(new_record(PLAN), np.zeros(slots, PROGRAM), np.arange(slots), np.zeros(slots), np.zeros(slots))


POPULATION_TYPE = numba.typeof(allocate_population(1))


@kernel
def member(population: Population, place: int) -> Program:
    return population.genomes[population.order[place]]


@kernel
def has_budget(meter: Record, population: Population, work: float) -> bool:
    return meter.work < work and population.plan.generations < population.plan.max_generations
