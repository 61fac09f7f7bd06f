"""Who breeds and who survives, for every kind of island."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from operators.jit import exported, kernel
from operators.program import PROGRAM, Array, Program
from operators.random_numbers import below, uniform
from operators.workspace import WORKSPACE_TYPE, Workspace, new_record, record

MAX_OPERATORS = 24
_NEAR_COPY = 0.002  # in cost, at the same size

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
    genes="i8",
    head="i8",
    linking="i8",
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


@exported(types.int64, WORKSPACE_TYPE, POPULATION_TYPE)
def select(ws: Workspace, population: Population) -> int:
    """The place of a parent, by roulette wheel or by tournament."""
    size = population.plan.size
    if population.plan.roulette:
        mark, low, high = uniform(ws) * population.wheel[size - 1], 0, size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if population.wheel[middle] <= mark else (low, middle)
        return low
    winner = size - 1
    for _ in range(population.plan.tournament_size):
        winner = min(winner, below(ws, size))
    return winner


@exported(types.none, POPULATION_TYPE, types.int64)
def _sort(population: Population, count: int) -> None:
    """Shell sort of the first `count` places by standing."""
    order, standing, gap = population.order, population.standing, count
    while gap > 1:
        gap = max(1, gap * 5 // 11)
        for end in range(gap, count):
            moving, place = order[end], end
            while place >= gap and standing[order[place - gap]] > standing[moving]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moving


@kernel
def _stand_by_pareto_rank(ws: Workspace, population: Population, count: int) -> None:
    """Non-dominated sorting on size and cost. Near copies stand last, or they would fill the population."""
    order, standing, lowest_in_rank = population.order, population.standing, population.wheel
    for place in range(count):
        genome = member(population, place)
        standing[order[place]] = genome.size * 1000.0 + min(genome.cost, 500.0)
    _sort(population, count)
    ranks, last_size, last_cost = 0, -1, 0.0
    for place in range(count):
        genome = member(population, place)
        rank = 0
        if genome.cost == math.inf:
            rank = 2 * count
        elif genome.size == last_size and genome.cost - last_cost < _NEAR_COPY:
            rank = count
        else:
            while rank < ranks and lowest_in_rank[rank] <= genome.cost:
                rank += 1
            lowest_in_rank[rank], ranks = genome.cost, max(ranks, rank + 1)
            last_size, last_cost = genome.size, genome.cost
        standing[order[place]] = rank + uniform(ws)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.int64)
def rank(ws: Workspace, population: Population, count: int) -> None:
    """Order the first `count` places, best first, and set the roulette wheel for the living."""
    order, standing = population.order, population.standing
    if population.plan.pareto:
        _stand_by_pareto_rank(ws, population, count)
    else:
        for place in range(count):
            genome = member(population, place)
            standing[order[place]] = min(genome.cost, 500.0) + 1e-9 * genome.size
    _sort(population, count)
    total = 0.0
    for place in range(population.plan.size):
        behind = standing[order[place]] - standing[order[0]]
        total += 1.0 / (1.0 + behind) if population.plan.pareto else math.exp(-behind)  # the latter is 1/MSE
        population.wheel[place] = total
    ws.scratch.work += 180.0 * count


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def survive(ws: Workspace, population: Population) -> None:
    """End a generation: choose the living from the parents and the children behind them."""
    plan, order = population.plan, population.order
    plan.generations += 1
    if plan.pareto:
        rank(ws, population, 2 * plan.size)
        return
    for place in range(plan.elites, plan.size):
        order[place], order[plan.size + place] = order[plan.size + place], order[place]
    rank(ws, population, plan.size)


@kernel
def goes_on(ws: Workspace, population: Population, work: float) -> bool:
    return ws.scratch.work < work and population.plan.generations < population.plan.max_generations
