"""Generations a second of plain GEP and GP, against geppy and gplearn at equal population and rows."""

import operator
import random
import time
from typing import Any

import geppy
import numpy as np
from deap import base, creator, tools
from gplearn.genetic import SymbolicRegressor

from experiments.benchmarks.problems import task_for
from islands.backends.island_host import load_engines
from islands.config.settings import Settings
from islands.config.validation import validated
from islands.engines.island import advance
from islands.problem.search_problem import problem_for

POPULATION, ROWS, GENES, HEAD = 500, 1000, 3, 8
INPUTS = np.random.default_rng(0).uniform(1, 3, (5, ROWS))
TARGET = INPUTS[0] * INPUTS[1] / (INPUTS[2] + INPUTS[3]) + np.sin(3 * INPUTS[4])
ARITHMETIC = ("add", "sub", "mul", "div")


def ours(kind: str, **breeding: Any) -> float:
    plain = {"kinds": kind, "weighting": False, "fit_constants": False, "primitives": ARITHMETIC}
    settings = validated(Settings, plain | {kind: {"population": POPULATION, "survival": "generational", **breeding}})
    problem = problem_for(task_for(INPUTS, TARGET), settings)
    assert problem.rows_at(20) == ROWS
    began, state = time.perf_counter(), None
    for epoch in range(20, 30):
        state, report = advance(problem, 0, epoch, state, [])
    return report.generations / (time.perf_counter() - began)


def of_gplearn(generations: int = 30) -> float:
    model = SymbolicRegressor(population_size=POPULATION, generations=generations, metric="mse", random_state=0)
    began = time.perf_counter()
    model.fit(INPUTS.T, TARGET)
    return generations / (time.perf_counter() - began)


def of_geppy(generations: int = 30) -> float:
    random.seed(0)
    primitives = geppy.PrimitiveSet("main", input_names=list("abcde"))
    for function in (operator.add, operator.sub, operator.mul, operator.truediv):
        primitives.add_function(function, 2)
    creator.create("Fitness", base.Fitness, weights=(-1,))
    creator.create("Individual", geppy.Chromosome, fitness=creator.Fitness)

    def error(individual: Any) -> tuple[float]:
        return (
            float(np.nan_to_num(np.mean((geppy.compile_(individual, primitives)(*INPUTS) - TARGET) ** 2), nan=1e30)),
        )

    toolbox = geppy.Toolbox()
    toolbox.register("evaluate", error)
    toolbox.register("select", tools.selTournament, tournsize=5)
    toolbox.register("mut_uniform", geppy.mutate_uniform, pset=primitives, ind_pb=0.02, pb=1)
    for name in ("invert", "is_transpose", "ris_transpose", "gene_transpose"):
        toolbox.register(f"mut_{name}", getattr(geppy, name), pb=0.1)
    for name in ("one_point", "two_point", "gene"):
        toolbox.register(f"cx_{name}", getattr(geppy, f"crossover_{name}"), pb=0.1)
    began = time.perf_counter()
    population = [
        creator.Individual(lambda: geppy.Gene(primitives, HEAD), GENES, lambda *genes: sum(genes))
        for _ in range(POPULATION)
    ]
    with np.errstate(all="ignore"):
        geppy.gep_simple(population, toolbox, n_generations=generations, n_elites=1, verbose=False)
    return generations / (time.perf_counter() - began)


def main() -> None:
    load_engines()
    koza = dict.fromkeys(("insertion", "term_addition", "term_crossover", "constant_mutation"), 0.0)
    koza |= dict.fromkeys(("subtree_mutation", "point_mutation", "hoist_mutation"), 0.01)
    rates = koza | {"crossover": 0.9, "reproduction": 0.07}  # gplearn's defaults
    for name, our_rate, their_rate in (
        ("GEP / geppy", ours("gep", genes=GENES, head=HEAD), of_geppy()),
        ("GP / gplearn", ours("gp", rates=rates, tournament_size=20, start_depth=6), of_gplearn()),
    ):
        print(f"{name}: {our_rate:.0f} / {their_rate:.2f} generations a second = {our_rate / their_rate:.0f} times")


if __name__ == "__main__":
    main()
