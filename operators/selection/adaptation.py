"""GPLAB's ways of adjusting a GP run as it goes: operator rates that follow success, and population resizing."""

from numba import types

from operators.compiled.jit import exported
from operators.expressions.editing import copy
from operators.selection.population import MAX_OPERATORS, POPULATION_TYPE, Population, member
from operators.selection.survival import rank
from operators.variation.breeder import BREEDER_TYPE, Breeder

_ADAPTATION_SPEED = 0.1
_LEAST_RATE = 0.02  # so that no operator dies out
_LEAST_POPULATION = 10


@exported(types.none, POPULATION_TYPE)
def adapt_rates(population: Population) -> None:
    """Move each rate towards its operator's share of children that beat their parents."""
    plan, total_rate, total_success = population.plan, 0.0, 0.0
    for operator in range(MAX_OPERATORS):
        total_rate += plan.rates[operator]
        total_success += plan.successes[operator] / max(plan.trials[operator], 1.0)
    for operator in range(MAX_OPERATORS):
        if plan.rates[operator] > 0.0 and total_success > 0.0:
            rate = plan.rates[operator] / total_rate
            share = plan.successes[operator] / max(plan.trials[operator], 1.0) / total_success
            plan.rates[operator] = max(rate + _ADAPTATION_SPEED * (share - rate), _LEAST_RATE)
        plan.successes[operator] = plan.trials[operator] = 0.0


@exported(types.none, BREEDER_TYPE, POPULATION_TYPE)
def resize(breeder: Breeder, population: Population) -> None:
    """Keep the population to the nodes that it first had: as trees grow, fewer live."""
    plan, nodes, before = population.plan, 0, population.plan.size
    for place in range(before):
        nodes += member(population, place).length
    if plan.node_budget == 0:
        plan.node_budget = nodes
    plan.size = min(
        max(plan.node_budget * before // nodes, _LEAST_POPULATION + plan.elites), len(population.order) // 2
    )
    for place in range(before, plan.size):
        copy(member(population, place), member(population, place - before))
    rank(breeder, population, plan.size)
