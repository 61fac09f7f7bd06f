"""Who survives, and in which order the living stand."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.random_numbers import uniform
from operators.selection.population import POPULATION_TYPE, Population, member
from operators.variation.breeder import BREEDER_TYPE, Breeder

_NEAR_COPY = 0.002  # in cost, at the same size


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
def _stand_by_pareto_rank(breeder: Breeder, population: Population, count: int) -> None:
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
        standing[order[place]] = rank + uniform(breeder.rng)


@exported(types.none, BREEDER_TYPE, POPULATION_TYPE, types.int64)
def rank(breeder: Breeder, population: Population, count: int) -> None:
    """Order the first `count` places, best first, and set the roulette wheel for the living."""
    order, standing = population.order, population.standing
    if population.plan.pareto:
        _stand_by_pareto_rank(breeder, population, count)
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
    breeder.meter.work += 180.0 * count


@exported(types.none, BREEDER_TYPE, POPULATION_TYPE)
def survive(breeder: Breeder, population: Population) -> None:
    """End a generation: choose the living from the parents and the children behind them."""
    plan, order = population.plan, population.order
    plan.generations += 1
    if plan.pareto:
        rank(breeder, population, 2 * plan.size)
        return
    for place in range(plan.elites, plan.size):
        order[place], order[plan.size + place] = order[plan.size + place], order[place]
    rank(breeder, population, plan.size)
