"""GMDH networks whose wiring a genetic algorithm designs (Ivakhnenko 1971; Kasaeian et al.)."""

import math

from numba import types

from islands.engines.workspace import WORKSPACE_TYPE, Workspace
from operators.compiled.jit import exported
from operators.compiled.random_numbers import below, weighted_choice
from operators.evaluation.annotation import annotate
from operators.expressions.editing import (
    PROGRAM_TYPE,
    append_unfolded,
    copy,
    push,
)
from operators.expressions.primitives import NEURON
from operators.expressions.program import MAX_NODES, Program
from operators.fitness.archive import archive_slot
from operators.fitness.scoring import TUNE_ALL, WHOLE, score, score_by_criterion, take_score
from operators.fitting.weighted_sum import split
from operators.selection.parents import select
from operators.selection.population import POPULATION_TYPE, Population, has_budget, member
from operators.selection.survival import survive
from operators.variation.networks import OPERATORS, layers, push_network, push_neuron, rewire
from operators.variation.neurons import LINEAR_TERMS, express_network

__all__ = ["OPERATORS", "adopt", "evolve", "populate", "rescore"]

_NEAR_THE_FRONT = 0.05  # in cost: such networks get all their coefficients fitted together


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, network: Program) -> None:
    draft, criterion = ws.draft, math.inf
    draft.length = 0
    if network.length < MAX_NODES and layers(ws.breeder, network) <= population.plan.max_depth:
        criterion = express_network(ws.neuron_fitter, ws.scorer.solver.cache, network, draft)
    if ws.scorer.options.weighted:
        score(ws.scorer, draft, WHOLE, ws.scorer.options.max_size, ws.model)
        model = ws.model
        if (
            ws.scorer.options.fit_constants
            and model.cost < ws.scorer.archive.front[archive_slot(model.size)] + _NEAR_THE_FRONT
        ):
            score(ws.scorer, draft, WHOLE | TUNE_ALL, ws.scorer.options.max_size, ws.model)
    else:
        spread = ws.scorer.solver.cache.sample.summary.target_spread
        score_by_criterion(ws.scorer, draft, 3 * criterion / spread**2, ws.model)  # a third of the rows check
    take_score(network, ws.model)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    for place in range(population.plan.size):
        network = member(population, place)
        network.length = 0
        push_network(ws.breeder, network, 2 + below(ws.breeder.rng, min(3, population.plan.max_depth)))
        rescore(ws, population, network)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while has_budget(ws.breeder.meter, population, work):
        for place in range(plan.size, 2 * plan.size):
            parent, mate = (
                member(population, select(ws.breeder.rng, population)),
                member(population, select(ws.breeder.rng, population)),
            )
            child = member(population, place)
            rewire(ws.breeder, weighted_choice(ws.breeder.rng, plan.rates), child, parent, mate)
            rescore(ws, population, child)
            if child.cost == math.inf:
                copy(child, parent)
        survive(ws.breeder, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, network: Program) -> None:
    """Take the migrant's terms as extra inputs of a chain of linear neurons, the longest first."""
    fit, annotations = ws.scorer.solver.fit, ws.scorer.solver.cache.annotations
    annotate(annotations, migrant, 0)
    split(fit, annotations, migrant, False)
    network.length = 0
    for index in range(fit.count - 1, max(fit.count - 2 - population.plan.max_depth, -1), -1):
        u = network.length - 1
        append_unfolded(ws.breeder.stack, network, migrant, fit.parts[index].root)
        if u >= 0:
            network.nodes[push(network, NEURON, u, network.length - 1)].column = LINEAR_TERMS
    if fit.count < 2:
        u = (
            append_unfolded(ws.breeder.stack, network, migrant, migrant.length - 1)
            if fit.count == 0
            else network.length - 1
        )
        push_network(ws.breeder, network, 1)
        push_neuron(ws.breeder, network, u)
    rescore(ws, population, network)
