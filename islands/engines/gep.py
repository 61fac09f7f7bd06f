"""Gene expression programming (Ferreira 2001)."""

import math

from numba import types

from operators import karva
from operators.annotation import annotate
from operators.editing import copy
from operators.jit import exported
from operators.karva_variation import OPERATORS, vary
from operators.primitives import ADD
from operators.program import Program
from operators.random_numbers import below, chance
from operators.scoring import TUNE_NEW, score, take_score
from operators.selection import POPULATION_TYPE, Population, goes_on, member, select, survive
from operators.terms import split
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

__all__ = ["OPERATORS", "adopt", "evolve", "populate", "rescore"]


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _assess(ws: Workspace, population: Population, chromosome: Program, how: int, size_limit: int) -> None:
    karva.express(population.plan, chromosome, ws.scratch.draft)
    score(ws, ws.scratch.draft, how, size_limit)
    take_score(ws, chromosome)
    if how and ws.rules.fit_constants and chromosome.cost < math.inf:
        karva.write_back(population.plan, chromosome, ws.scratch.draft)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, chromosome: Program) -> None:
    _assess(ws, population, chromosome, 0, ws.rules.max_size)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    for place in range(population.plan.size):
        karva.randomise(ws, population.plan, member(population, place))
        rescore(ws, population, member(population, place))


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while goes_on(ws, population, work):
        for place in range(plan.size, 2 * plan.size):
            child = member(population, place)
            copy(child, member(population, select(ws, population)))
            size_limit = child.size + below(ws, 12) - 4 if chance(ws, 0.7) else ws.rules.max_size
            vary(ws, plan, child, member(population, select(ws, population)))
            _assess(ws, population, child, TUNE_NEW if chance(ws, 0.3) else 0, size_limit)
        survive(ws, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, chromosome: Program) -> None:
    """Re-encode the migrant's terms as genes of a native chromosome, as far as they fit."""
    plan, fit, gene = population.plan, ws.scratch.fit, 0
    copy(chromosome, member(population, select(ws, population)))
    annotate(ws, migrant, 0)
    split(ws, migrant, plan.linking != ADD or not ws.rules.weighted)
    for index in range(fit.count - 1, -1, -1):
        if gene < plan.genes:
            gene += karva.encode(ws, plan, chromosome, gene, migrant, fit.parts[index].root)
    if gene == 0:
        chromosome.cost = math.inf
        return
    if plan.linking != ADD or not ws.rules.weighted:  # least squares would not drop the native genes
        for native in range(gene, plan.genes):
            karva.silence(plan, chromosome, native)
    rescore(ws, population, chromosome)
