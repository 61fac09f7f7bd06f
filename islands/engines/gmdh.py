"""GMDH networks whose wiring a genetic algorithm designs (Ivakhnenko 1971; Kasaeian et al.)."""

import math

from numba import types

from operators.annotation import annotate
from operators.editing import append_subtree, append_unfolded, copy, push, push_variable, splice
from operators.jit import exported, kernel
from operators.neurons import ALL_TERMS, LINEAR_TERMS, express_network
from operators.primitives import NEURON
from operators.program import MAX_NODES, Program
from operators.random_numbers import below, chance, uniform, weighted_choice
from operators.scoring import TUNE_ALL, WHOLE, archive_slot, score, score_by_criterion, take_score
from operators.selection import POPULATION_TYPE, Population, goes_on, member, select, survive
from operators.terms import split
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

OPERATORS = "crossover input_mutation term_mutation growth pruning reproduction".split()
CROSSOVER, INPUT_MUTATION, TERM_MUTATION, GROWTH, PRUNING, REPRODUCTION = range(6)
_NEAR_THE_FRONT = 0.05  # in cost: such networks get all their coefficients fitted together


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64)
def _push_neuron(ws: Workspace, network: Program, u: int) -> None:
    """Join node `u` and the last one."""
    choice = uniform(ws)
    mask = LINEAR_TERMS if choice < 0.35 else ALL_TERMS if choice < 0.6 else 1 + below(ws, ALL_TERMS)
    network.nodes[push(network, NEURON, u, network.length - 1)].column = mask


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64)
def _push_network(ws: Workspace, network: Program, inputs: int) -> None:
    push_variable(network, below(ws, len(ws.inputs)))
    for _ in range(inputs - 1):
        u = network.length - 1
        push_variable(network, below(ws, len(ws.inputs)))
        _push_neuron(ws, network, u)


@exported(types.int64, WORKSPACE_TYPE, PROGRAM_TYPE)
def _random_wire(ws: Workspace, network: Program) -> int:
    """The output or a neuron's operand: never the inside of a migrant's term."""
    for _ in range(16):
        point = below(ws, network.length)
        node = network.nodes[point]
        if node.op == NEURON:
            choice = below(ws, 3)
            return point if choice == 0 else node.left if choice == 1 else node.right
    return network.length - 1


@kernel
def _layers(ws: Workspace, network: Program) -> int:
    layers = ws.scratch.stack
    for index in range(network.length):
        node = network.nodes[index]
        layers[index] = 1 + max(layers[node.left], layers[node.right]) if node.op == NEURON else 0
    return layers[network.length - 1]


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE)
def rescore(ws: Workspace, population: Population, network: Program) -> None:
    draft, criterion = ws.scratch.draft, math.inf
    draft.length = 0
    if network.length < MAX_NODES and _layers(ws, network) <= population.plan.max_depth:
        criterion = express_network(ws, network, draft)
    if ws.rules.weighted:
        score(ws, draft, WHOLE, ws.rules.max_size)
        model = ws.scratch.model
        if ws.rules.fit_constants and model.cost < ws.scratch.front[archive_slot(model.size)] + _NEAR_THE_FRONT:
            score(ws, draft, WHOLE | TUNE_ALL, ws.rules.max_size)
    else:
        score_by_criterion(ws, draft, 3 * criterion / ws.rules.target_spread**2)  # a third of the rows check
    take_score(ws, network)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE)
def populate(ws: Workspace, population: Population) -> None:
    for place in range(population.plan.size):
        network = member(population, place)
        network.length = 0
        _push_network(ws, network, 2 + below(ws, min(3, population.plan.max_depth)))
        rescore(ws, population, network)


@kernel
def _vary(ws: Workspace, operator: int, child: Program, parent: Program, mate: Program) -> None:
    point, graft = _random_wire(ws, parent), ws.scratch.graft
    node = parent.nodes[point]
    graft.length = 0
    if operator == CROSSOVER:
        append_subtree(graft, mate, _random_wire(ws, mate))
    elif operator == INPUT_MUTATION:
        _push_network(ws, graft, 2 if node.op == NEURON else 1)
    elif operator == GROWTH:
        u = append_subtree(graft, parent, point)
        if chance(ws, 0.3):
            append_subtree(graft, mate, _random_wire(ws, mate))
        else:
            _push_network(ws, graft, 1 + below(ws, 2))
        _push_neuron(ws, graft, u)
    elif operator == PRUNING and node.op == NEURON:
        append_subtree(graft, parent, node.left if chance(ws, 0.5) else node.right)
    else:
        root = append_subtree(graft, parent, point)
        if operator == TERM_MUTATION and node.op == NEURON:
            graft.nodes[root].column ^= 1 << below(ws, 5)
    splice(child, parent, point, graft, graft.length - 1)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, types.float64)
def evolve(ws: Workspace, population: Population, work: float) -> None:
    plan = population.plan
    while goes_on(ws, population, work):
        for place in range(plan.size, 2 * plan.size):
            parent, mate = (member(population, select(ws, population)), member(population, select(ws, population)))
            child = member(population, place)
            _vary(ws, weighted_choice(ws, plan.rates), child, parent, mate)
            rescore(ws, population, child)
            if child.cost == math.inf:
                copy(child, parent)
        survive(ws, population)


@exported(types.none, WORKSPACE_TYPE, POPULATION_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def adopt(ws: Workspace, population: Population, migrant: Program, network: Program) -> None:
    """Take the migrant's terms as extra inputs of a chain of linear neurons, the longest first."""
    fit = ws.scratch.fit
    annotate(ws, migrant, 0)
    split(ws, migrant, False)
    network.length = 0
    for index in range(fit.count - 1, max(fit.count - 2 - population.plan.max_depth, -1), -1):
        u = network.length - 1
        append_unfolded(ws, network, migrant, fit.parts[index].root)
        if u >= 0:
            network.nodes[push(network, NEURON, u, network.length - 1)].column = LINEAR_TERMS
    if fit.count < 2:
        u = append_unfolded(ws, network, migrant, migrant.length - 1) if fit.count == 0 else network.length - 1
        _push_network(ws, network, 1)
        _push_neuron(ws, network, u)
    rescore(ws, population, network)
