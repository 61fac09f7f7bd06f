"""Tree-based genetic programming (Koza 1992)."""

import math

from numba import types

from operators import term_variation, tree_variation
from operators.adaptation import adapt_rates, resize
from operators.editing import append_unfolded, copy, depth
from operators.jit import exported, kernel
from operators.program import Program
from operators.random_numbers import below, chance, weighted_choice
from operators.scoring import TUNE_ALL, TUNE_NEW, score, take_score
from operators.selection import POPULATION_TYPE, Population, goes_on, member, select, survive
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

OPERATORS = (
    "crossover subtree_mutation point_mutation hoist_mutation constant_mutation reproduction "
    "insertion term_addition term_crossover"
).split()
CROSSOVER, SUBTREE, POINT, HOIST, CONSTANT, REPRODUCTION, INSERTION, TERM_ADDITION, TERM_CROSSOVER = range(9)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _give_birth(ws: Workspace, population: Population, tree: Program, how: int, size_limit: int) -> None:
    """Score the draft and store it as `tree`, with its weights if it gets any."""
    draft, plan = ws.scratch.draft, population.plan
    levels, best = depth(ws, draft), ws.scratch.front[-1]
    if levels > plan.max_depth:
        draft.length = 0
    score(ws, draft, how, size_limit)
    if levels > plan.depth_limit and ws.scratch.model.cost < best:
        plan.depth_limit = levels
    elif levels > plan.depth_limit:
        draft.length = 0
        score(ws, draft, how, size_limit)
    copy(tree, ws.scratch.model if ws.rules.weighted or ws.scratch.model.cost == math.inf else draft)
    take_score(ws, tree)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    """Ramped half-and-half."""
    plan = population.plan
    for place in range(plan.size):
        levels = plan.min_depth + place // 2 % (plan.start_depth - plan.min_depth + 1)
        ws.scratch.draft.length = 0
        tree_variation.push_random_tree(ws, ws.scratch.draft, levels, place % 2 == 0)
        _give_birth(ws, population, member(population, place), 0, ws.rules.max_size)


@kernel
def _vary(ws: Workspace, operator: int, child: Program, parent: Program, mate: Program) -> None:
    if operator == CROSSOVER:
        tree_variation.subtree_crossover(ws, child, parent, mate)
    elif operator == SUBTREE:
        tree_variation.subtree_mutation(ws, child, parent)
    elif operator == POINT:
        tree_variation.point_mutation(ws, child, parent)
    elif operator == HOIST:
        tree_variation.hoist_mutation(ws, child, parent)
    elif operator == CONSTANT:
        tree_variation.constant_mutation(ws, child, parent)
    elif operator == INSERTION:
        term_variation.insertion(ws, child, parent, mate)
    elif operator == TERM_ADDITION:
        term_variation.term_addition(ws, child, parent, mate)
    elif operator == TERM_CROSSOVER:
        term_variation.term_crossover(ws, child, parent, mate)
    else:
        copy(child, parent)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while goes_on(ws, population, work):
        for place in range(plan.size, 2 * plan.size):
            parent, mate = (member(population, select(ws, population)), member(population, select(ws, population)))
            child, operator = member(population, place), weighted_choice(ws, plan.rates)
            _vary(ws, operator, ws.scratch.draft, parent, mate)
            how = TUNE_ALL if operator == REPRODUCTION else TUNE_NEW if chance(ws, 0.5) else 0
            size_limit = ws.rules.max_size
            if operator >= TERM_ADDITION and chance(ws, 0.5):  # the new terms have to push old ones out
                size_limit = parent.size + below(ws, 8) - 3
            _give_birth(ws, population, child, how, size_limit)
            plan.trials[operator] += 1.0
            plan.successes[operator] += child.cost < parent.cost
            if child.cost == math.inf:
                copy(child, parent)
        survive(ws, population)
        if plan.adapts_rates:
            adapt_rates(population)
        if plan.resizes:
            resize(ws, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, tree: Program) -> None:
    ws.scratch.draft.length = 0
    append_unfolded(ws, ws.scratch.draft, migrant, migrant.length - 1)
    _give_birth(ws, population, tree, 0, ws.rules.max_size)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, tree: Program) -> None:
    adopt(ws, population, tree, tree)
