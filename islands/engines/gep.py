"""Gene expression programming (Ferreira 2001)."""

import math

from numba import types

from islands.engines.workspace import WORKSPACE_TYPE, Workspace
from operators.compiled.jit import exported
from operators.compiled.random_numbers import below, chance, table
from operators.evaluation.annotation import annotate
from operators.expressions.editing import PROGRAM_TYPE, copy
from operators.expressions.primitives import ADD
from operators.expressions.program import Program
from operators.fitness.scoring import TUNE_NEW, score, take_score
from operators.fitting.weighted_sum import split
from operators.selection.parents import select
from operators.selection.population import POPULATION_TYPE, Population, has_budget, member
from operators.selection.survival import survive
from operators.variation import karva
from operators.variation.karva_operators import OPERATORS, vary

__all__ = ["OPERATORS", "adopt", "evolve", "populate", "rescore"]

_CHANCES = table(tuning=0.3, size_limit=0.7)
_SIZE_CHANGE = table(least=-4, span=12)  # of a limited child, from its parent's size


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _assess(ws: Workspace, population: Population, chromosome: Program, how: int, size_limit: int) -> None:
    karva.express(population.plan.gene_layout, chromosome, ws.draft)
    score(ws.scorer, ws.draft, how, size_limit, ws.model)
    take_score(chromosome, ws.model)
    if how and ws.scorer.options.fit_constants and chromosome.cost < math.inf:
        karva.write_back(population.plan.gene_layout, chromosome, ws.draft)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, chromosome: Program) -> None:
    _assess(ws, population, chromosome, 0, ws.scorer.options.max_size)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    for place in range(population.plan.size):
        karva.randomise(ws.breeder, population.plan.gene_layout, member(population, place))
        rescore(ws, population, member(population, place))


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while has_budget(ws.breeder.meter, population, work):
        for place in range(plan.size, 2 * plan.size):
            child = member(population, place)
            copy(child, member(population, select(ws.breeder.rng, population)))
            size_limit = ws.scorer.options.max_size
            if chance(ws.breeder.rng, _CHANCES.size_limit):
                size_limit = child.size + _SIZE_CHANGE.least + below(ws.breeder.rng, _SIZE_CHANGE.span)
            vary(
                ws.breeder,
                plan.gene_layout,
                plan.rates[:],
                child,
                member(population, select(ws.breeder.rng, population)),
            )
            _assess(ws, population, child, TUNE_NEW if chance(ws.breeder.rng, _CHANCES.tuning) else 0, size_limit)
        survive(ws.breeder, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, chromosome: Program) -> None:
    """Re-encode the migrant's terms as genes of a native chromosome, as far as they fit."""
    layout, fit, annotations, gene = (
        population.plan.gene_layout,
        ws.scorer.solver.fit,
        ws.scorer.solver.cache.annotations,
        0,
    )
    copy(chromosome, member(population, select(ws.breeder.rng, population)))
    annotate(annotations, migrant, 0)
    split(fit, annotations, migrant, layout.linking != ADD or not ws.scorer.options.weighted)
    for index in range(fit.count - 1, -1, -1):
        if gene < layout.genes and karva.encode(ws.breeder, layout, chromosome, gene, migrant, fit.parts[index].root):
            gene += 1
    if gene == 0:
        chromosome.cost = math.inf
        return
    if layout.linking != ADD or not ws.scorer.options.weighted:  # least squares would not drop the native genes
        for native in range(gene, layout.genes):
            karva.silence(layout, chromosome, native)
    rescore(ws, population, chromosome)
