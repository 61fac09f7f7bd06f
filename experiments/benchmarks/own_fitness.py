"""A search by a user's own fitness: against DEAP's genetic programming at equal calls, and on one worker and two."""

import functools
import math
import operator
import random
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy.special import erf

import islands
from experiments.examples import colebrook, solar_tank
from islands.backends.island_host import load_engines

Fitness = Callable[[Any], float]
_GRID = np.linspace(0, 3, 200)
_POPULATION = 100


def largest_error_of_erf(f: Any) -> float:
    return float(np.abs(f(_GRID) - erf(_GRID)).max())


def residual_of_riccati(f: Any) -> float:
    """Of y' = x - y², with y(0) = 1."""
    y, slope = f(_GRID), (f(_GRID + 1e-5) - f(_GRID - 1e-5 * (_GRID > 0))) / (1e-5 * (1 + (_GRID > 0)))
    return float(np.sqrt(np.mean((slope - _GRID + y**2) ** 2) + (y[0] - 1) ** 2))


def cost_of_pendulum(f: Any) -> float:
    """A limited torque is to hold it upright, from several starts."""
    angle, speed, total = np.linspace(-1.2, 1.2, 9), np.resize([0.5, -0.5, 0.0], 9), 0.0
    for _ in range(60):
        torque = np.clip(f(angle, speed), -3, 3)
        speed = speed + 0.08 * (2 * np.sin(angle) + torque)
        angle = angle + 0.08 * speed
        total += np.mean(angle**2 + 0.1 * speed**2 + 0.05 * torque**2)
    return float(total / 60)


PROBLEMS: dict[str, tuple[Fitness, list[str]]] = {
    "Colebrook": (colebrook.residual, ["Re", "roughness"]),
    "solar tank": (solar_tank.cost, ["dT", "G"]),
    "erf, largest error": (largest_error_of_erf, ["x"]),
    "Riccati": (residual_of_riccati, ["x"]),
    "pendulum": (cost_of_pendulum, ["angle", "speed"]),
}


class _Spent(Exception):
    pass


def by_islands(fitness: Fitness, variables: list[str], calls: int, seed: int) -> float:
    """It gets the most epochs whose calls, with those of printing, stay within the budget."""
    from islands.config.settings import Settings
    from islands.objectives.own_fitness.fitness import Calls

    work = 6 * np.cumsum([Calls(Settings(), variables).work_at(epoch) for epoch in range(1, calls)])
    found = islands.evolve(fitness, variables, max_epochs=int(np.sum(work <= calls - 44)), random_state=seed)
    assert found.n_calls_ <= calls and found.value_ is not None
    print(f"  {found.value_:.5g}: {found.formula_}", flush=True)
    return found.value_


def by_deap(fitness: Fitness, variables: list[str], calls: int, seed: int) -> float:
    """As in its tutorial on symbolic regression, with the same functions. A repeated formula costs it no call."""
    from deap import algorithms, base, creator, gp, tools

    random.seed(seed)
    primitives, values = gp.PrimitiveSet("f", len(variables)), dict[str, float]()
    for function in (np.add, np.subtract, np.multiply, np.divide, np.power, np.minimum, np.maximum):
        primitives.addPrimitive(function, 2)
    for single in (np.square, np.sqrt, np.exp, np.log, np.sin, np.cos, np.tanh):
        primitives.addPrimitive(single, 1)
    primitives.addEphemeralConstant("constant", functools.partial(random.uniform, -3, 3))
    if not hasattr(creator, "Individual"):
        creator.create("Lowest", base.Fitness, weights=(-1.0,))
        creator.create("Individual", gp.PrimitiveTree, fitness=creator.Lowest)

    def evaluate(tree: Any) -> tuple[float]:
        if (text := str(tree)) not in values:
            if len(values) == calls:
                raise _Spent
            function = gp.compile(tree, primitives)
            value = fitness(lambda *inputs: function(*inputs) + np.zeros(np.broadcast(*inputs).shape))
            values[text] = value if math.isfinite(value) else math.inf
        return (values[text],)

    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutUniform, expr=functools.partial(gp.genFull, min_=0, max_=2), pset=primitives)
    for name in ("mate", "mutate"):
        toolbox.decorate(name, gp.staticLimit(operator.attrgetter("height"), 17))
    population = [creator.Individual(gp.genHalfAndHalf(primitives, 1, 4)) for _ in range(_POPULATION)]
    with suppress(_Spent), np.errstate(all="ignore"):
        algorithms.eaSimple(population, toolbox, 0.7, 0.2, 10_000, verbose=False)
    return min(values.values())


def slow_fitness(f: Any) -> float:
    """Keeps a core busy for 20 ms."""
    end = time.thread_time() + 0.02
    while time.thread_time() < end:
        sum(range(2000))
    return colebrook.residual(f)


@click.group(help=__doc__)
def main() -> None:
    load_engines()


@main.command()
@click.option("--calls", default=3000)
@click.option("--seeds", default="0,1,2,3,4", help="Separated by commas.")
def deap(calls: int, seeds: str) -> None:
    """Print each problem's median value."""
    rows = [
        {"problem": name, "method": method.__name__, "value": method(*problem, calls, int(seed))}
        for name, problem in PROBLEMS.items()
        for seed in seeds.split(",")
        for method in (by_islands, by_deap)
    ]
    print(pd.DataFrame(rows).pivot_table("value", "problem", "method", "median", sort=False).to_string())
    thermostat = solar_tank.on_off(*solar_tank.best_on_off())
    print(f"solar tank, the best on-off thermostat: {solar_tank.cost(thermostat):.4g}")


@main.command()
@click.option("--epochs", default=40)
def workers(epochs: int) -> None:
    """Print the calls a second in the second half of a search, when Ray has started."""
    rates = []
    for jobs in (1, 2):
        history = islands.evolve(slow_fitness, ["Re", "roughness"], max_epochs=epochs, n_jobs=jobs).history_
        seconds, calls = history["seconds"].to_numpy(), history["evaluations"].to_numpy()
        rates.append(calls[epochs // 2 + 1 :].sum() / (seconds[-1] - seconds[epochs // 2]))
        print(f"{jobs} workers: {rates[-1]:.1f} calls a second; {seconds[-1]:.1f} s in all")
    print(f"ratio: {rates[1] / rates[0]:.2f}")


if __name__ == "__main__":
    main()
