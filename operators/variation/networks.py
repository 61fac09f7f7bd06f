"""Operators on the wiring of GMDH networks."""

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.random_numbers import below, chance, moves, table, weighted_choice
from operators.expressions.editing import PROGRAM_TYPE, append_subtree, push, push_variable, splice
from operators.expressions.primitives import DIV, NEURON, OPCODES, SQRT
from operators.expressions.program import Program
from operators.variation.breeder import BREEDER_TYPE, Breeder, random_variable
from operators.variation.neurons import ALL_TERMS, LINEAR_TERMS

OPERATORS = "crossover input_mutation term_mutation growth pruning reproduction".split()
CROSSOVER, INPUT_MUTATION, TERM_MUTATION, GROWTH, PRUNING, REPRODUCTION = range(6)
_NEURONS = moves(linear=0.35, full=0.25, partial=0.4)
_CHANCES = table(growth_from_mate=0.3, pruning_to_left=0.5, transformed_input=0.35)
_TRANSFORMS = (OPCODES["log"], SQRT, DIV)


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE, types.int64)
def push_neuron(breeder: Breeder, network: Program, u: int) -> None:
    """Join node `u` and the last one."""
    kind = weighted_choice(breeder.rng, _NEURONS.weights)
    mask = (
        LINEAR_TERMS
        if kind == _NEURONS.linear
        else ALL_TERMS
        if kind == _NEURONS.full
        else 1 + below(breeder.rng, ALL_TERMS)
    )
    network.nodes[push(network, NEURON, u, network.length - 1)].column = mask


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE)
def _push_input(breeder: Breeder, network: Program) -> None:
    """A variable, or what no polynomial makes of one: its logarithm, its root, or its ratio to another."""
    variable = push_variable(network, random_variable(breeder))
    if breeder.symbols.transforms_inputs and chance(breeder.rng, _CHANCES.transformed_input):
        op = _TRANSFORMS[below(breeder.rng, len(_TRANSFORMS))]
        if breeder.symbols.allowed[op]:
            push(network, op, variable, push_variable(network, random_variable(breeder)) if op == DIV else 0)


@exported(types.none, BREEDER_TYPE, PROGRAM_TYPE, types.int64)
def push_network(breeder: Breeder, network: Program, inputs: int) -> None:
    _push_input(breeder, network)
    for _ in range(inputs - 1):
        u = network.length - 1
        _push_input(breeder, network)
        push_neuron(breeder, network, u)


@exported(types.int64, BREEDER_TYPE, PROGRAM_TYPE)
def _random_wire(breeder: Breeder, network: Program) -> int:
    """The output or a neuron's operand: never the inside of a migrant's term."""
    for _ in range(16):
        point = below(breeder.rng, network.length)
        node = network.nodes[point]
        if node.op == NEURON:
            choice = below(breeder.rng, 3)
            return point if choice == 0 else node.left if choice == 1 else node.right
    return network.length - 1


@kernel
def layers(breeder: Breeder, network: Program) -> int:
    layers = breeder.stack
    for index in range(network.length):
        node = network.nodes[index]
        layers[index] = 1 + max(layers[node.left], layers[node.right]) if node.op == NEURON else 0
    return layers[network.length - 1]


@kernel
def rewire(breeder: Breeder, operator: int, child: Program, parent: Program, mate: Program) -> None:
    point, graft = _random_wire(breeder, parent), breeder.graft
    node = parent.nodes[point]
    graft.length = 0
    if operator == CROSSOVER:
        append_subtree(graft, mate, _random_wire(breeder, mate))
    elif operator == INPUT_MUTATION:
        push_network(breeder, graft, 2 if node.op == NEURON else 1)
    elif operator == GROWTH:
        u = append_subtree(graft, parent, point)
        if chance(breeder.rng, _CHANCES.growth_from_mate):
            append_subtree(graft, mate, _random_wire(breeder, mate))
        else:
            push_network(breeder, graft, 1 + below(breeder.rng, 2))
        push_neuron(breeder, graft, u)
    elif operator == PRUNING and node.op == NEURON:
        append_subtree(graft, parent, node.left if chance(breeder.rng, _CHANCES.pruning_to_left) else node.right)
    else:
        root = append_subtree(graft, parent, point)
        if operator == TERM_MUTATION and node.op == NEURON:
            graft.nodes[root].column ^= 1 << below(breeder.rng, 5)
    splice(child, parent, point, graft, graft.length - 1)
