"""Who breeds."""

from numba import types

from operators.compiled.jit import exported
from operators.compiled.memory import Record
from operators.compiled.random_numbers import RANDOM_TYPE, below, uniform
from operators.selection.population import POPULATION_TYPE, Population


@exported(types.int64, RANDOM_TYPE, POPULATION_TYPE)
def select(rng: Record, population: Population) -> int:
    """The place of a parent, by roulette wheel or by tournament."""
    size = population.plan.size
    if population.plan.roulette:
        mark, low, high = uniform(rng) * population.wheel[size - 1], 0, size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if population.wheel[middle] <= mark else (low, middle)
        return low
    winner = size - 1
    for _ in range(population.plan.tournament_size):
        winner = min(winner, below(rng, size))
    return winner
