"""Tree-based genetic programming (Koza 1992)."""

import math

from numba import types

from islands.engines.workspace import WORKSPACE_TYPE, Workspace
from operators.compiled.jit import exported, kernel
from operators.compiled.random_numbers import below, chance, table, weighted_choice
from operators.expressions.editing import PROGRAM_TYPE, append_unfolded, copy, depth
from operators.expressions.program import Program
from operators.fitness.scoring import TUNE_ALL, TUNE_NEW, score, take_score
from operators.fitting.terms import TermCache
from operators.selection.adaptation import adapt_rates, resize
from operators.selection.parents import select
from operators.selection.population import POPULATION_TYPE, Population, has_budget, member
from operators.selection.survival import survive
from operators.variation import terms, trees
from operators.variation.breeder import Breeder

OPERATORS = (
    "crossover subtree_mutation point_mutation hoist_mutation constant_mutation reproduction "
    "insertion term_addition term_crossover"
).split()
CROSSOVER, SUBTREE, POINT, HOIST, CONSTANT, REPRODUCTION, INSERTION, TERM_ADDITION, TERM_CROSSOVER = range(9)
_CHANCES = table(tuning=0.5, size_limit=0.5)
_SIZE_CHANGE = table(least=-3, span=8)  # of a limited child, from its parent's size


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _evaluate_child(ws: Workspace, population: Population, tree: Program, how: int, size_limit: int) -> None:
    """Score the draft and store it as `tree`, with its weights if it gets any."""
    draft, plan = ws.draft, population.plan
    levels, best = depth(ws.breeder.stack, draft), ws.scorer.archive.front[-1]
    if levels > plan.max_depth:
        draft.length = 0
    score(ws.scorer, draft, how, size_limit, ws.model)
    if levels > plan.depth_limit and ws.model.cost < best:
        plan.depth_limit = levels
    elif levels > plan.depth_limit:
        draft.length = 0
        score(ws.scorer, draft, how, size_limit, ws.model)
    copy(tree, ws.model if ws.scorer.options.weighted or ws.model.cost == math.inf else draft)
    take_score(tree, ws.model)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    """Ramped half-and-half."""
    plan = population.plan
    for place in range(plan.size):
        levels = plan.min_depth + place // 2 % (plan.start_depth - plan.min_depth + 1)
        ws.draft.length = 0
        trees.push_random_tree(ws.breeder, ws.draft, levels, place % 2 == 0)
        _evaluate_child(ws, population, member(population, place), 0, ws.scorer.options.max_size)


@kernel
def _vary(breeder: Breeder, cache: TermCache, operator: int, child: Program, parent: Program, mate: Program) -> None:
    if operator == CROSSOVER:
        trees.subtree_crossover(breeder, child, parent, mate)
    elif operator == SUBTREE:
        trees.subtree_mutation(breeder, child, parent)
    elif operator == POINT:
        trees.point_mutation(breeder, child, parent)
    elif operator == HOIST:
        trees.hoist_mutation(breeder, child, parent)
    elif operator == CONSTANT:
        trees.constant_mutation(breeder, child, parent)
    elif operator == INSERTION:
        terms.insertion(breeder, cache, child, parent, mate)
    elif operator == TERM_ADDITION:
        terms.term_addition(breeder, cache, child, parent, mate)
    elif operator == TERM_CROSSOVER:
        terms.term_crossover(child, parent, mate)
    else:
        copy(child, parent)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while has_budget(ws.breeder.meter, population, work):
        for place in range(plan.size, 2 * plan.size):
            parent, mate = (
                member(population, select(ws.breeder.rng, population)),
                member(population, select(ws.breeder.rng, population)),
            )
            child, operator = member(population, place), weighted_choice(ws.breeder.rng, plan.rates)
            _vary(ws.breeder, ws.scorer.solver.cache, operator, ws.draft, parent, mate)
            how = TUNE_ALL if operator == REPRODUCTION else TUNE_NEW if chance(ws.breeder.rng, _CHANCES.tuning) else 0
            size_limit = ws.scorer.options.max_size
            if operator >= TERM_ADDITION and chance(
                ws.breeder.rng, _CHANCES.size_limit
            ):  # the new terms have to push old ones out
                size_limit = parent.size + _SIZE_CHANGE.least + below(ws.breeder.rng, _SIZE_CHANGE.span)
            _evaluate_child(ws, population, child, how, size_limit)
            plan.trials[operator] += 1.0
            if child.cost < parent.cost:
                plan.successes[operator] += 1.0
            if child.cost == math.inf:
                copy(child, parent)
        survive(ws.breeder, population)
        if plan.adapts_rates:
            adapt_rates(population)
        if plan.resizes:
            resize(ws.breeder, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, tree: Program) -> None:
    ws.draft.length = 0
    append_unfolded(ws.breeder.stack, ws.draft, migrant, migrant.length - 1)
    _evaluate_child(ws, population, tree, 0, ws.scorer.options.max_size)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, tree: Program) -> None:
    adopt(ws, population, tree, tree)
