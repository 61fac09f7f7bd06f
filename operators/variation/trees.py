"""Koza's operators on trees."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.random_numbers import below, chance, normal, table, uniform
from operators.expressions.editing import PROGRAM_TYPE, copy, push, push_constant, push_variable, splice, subtree_start
from operators.expressions.primitives import ARITY, CONSTANT
from operators.expressions.program import MAX_NODES, SPINE, Program
from operators.variation.breeder import BREEDER_TYPE, Breeder, random_constant, random_function, random_variable

_CHANCES = table(
    constant_leaf=0.2,
    early_leaf=0.4,  # in a tree that need not be full
    hoist_any_descendant=0.3,
    hoist_left_operand=0.5,
    new_constant=0.1,
    change_of_sign=0.1,
)
_MUTATION = (types.none, BREEDER_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)


@kernel
def push_leaf(breeder: Breeder, tree: Program) -> int:
    if chance(breeder.rng, _CHANCES.constant_leaf):
        return push_constant(tree, random_constant(breeder))
    return push_variable(tree, random_variable(breeder))


@exported(types.int64, BREEDER_TYPE, PROGRAM_TYPE, types.int64, types.boolean)
def push_random_tree(breeder: Breeder, tree: Program, levels: int, full: bool) -> int:
    """Append a tree of at most `levels` levels: `full` ones have all their leaves on the last."""
    stack, height = breeder.stack, 1
    stack[0] = levels  # positive: a subtree to make; negative: a function waiting for its operands
    while height > 0 and tree.length < MAX_NODES:
        height -= 1
        entry = stack[height]
        if entry < 0:
            last = tree.length - 1
            push(tree, -entry, subtree_start(tree, last) - 1 if ARITY[-entry] == 2 else last, last)
        elif entry == 1 or (not full and entry < levels and chance(breeder.rng, _CHANCES.early_leaf)):
            push_leaf(breeder, tree)
        else:
            op = random_function(breeder, 0)
            stack[height], stack[height + 1], stack[height + 2] = -op, entry - 1, entry - 1
            height += 1 + ARITY[op]
    return tree.length - 1


@exported(types.int64, BREEDER_TYPE, PROGRAM_TYPE)
def random_point(breeder: Breeder, tree: Program) -> int:
    """A node inside a term, since least squares sets the spine anyway."""
    for _ in range(12):
        point = below(breeder.rng, tree.length)
        if tree.nodes[point].role != SPINE:
            return point
    return tree.length - 1


@kernel
def _crossover_point(breeder: Breeder, tree: Program) -> int:
    """Leans towards functions, or crossover would mostly swap leaves."""
    point = random_point(breeder, tree)
    return point if ARITY[tree.nodes[point].op] > 0 else random_point(breeder, tree)


@exported(*_MUTATION, PROGRAM_TYPE)
def subtree_crossover(breeder: Breeder, child: Program, parent: Program, mate: Program) -> None:
    splice(child, parent, _crossover_point(breeder, parent), mate, _crossover_point(breeder, mate))


@exported(*_MUTATION)
def subtree_mutation(breeder: Breeder, child: Program, parent: Program) -> None:
    graft = breeder.graft
    graft.length = 0
    root = push_random_tree(breeder, graft, 1 + below(breeder.rng, 3), False)
    splice(child, parent, random_point(breeder, parent), graft, root)


@exported(*_MUTATION)
def point_mutation(breeder: Breeder, child: Program, parent: Program) -> None:
    copy(child, parent)
    point = random_point(breeder, child)
    node = child.nodes[point]
    if ARITY[node.op] == 0:
        child.length = point
        push_leaf(breeder, child)
        child.length = parent.length
    else:
        op = random_function(breeder, ARITY[node.op])
        node.op = op if op >= 0 else node.op


@exported(*_MUTATION)
def hoist_mutation(breeder: Breeder, child: Program, parent: Program) -> None:
    """Replace a subtree with one of its own subtrees, most often an operand."""
    point = _crossover_point(breeder, parent)
    start, node = subtree_start(parent, point), parent.nodes[point]
    if chance(breeder.rng, _CHANCES.hoist_any_descendant):
        inner = start + below(breeder.rng, point - start)
    else:
        inner = node.left if chance(breeder.rng, _CHANCES.hoist_left_operand) else node.right
    splice(child, parent, point, parent, inner)


@exported(*_MUTATION)
def constant_mutation(breeder: Breeder, child: Program, parent: Program) -> None:
    copy(child, parent)
    for _ in range(16):
        node = child.nodes[random_point(breeder, child)]
        if node.op == CONSTANT:
            if breeder.symbols.constant_pool_size > 0 or chance(breeder.rng, _CHANCES.new_constant):
                node.value = random_constant(breeder)
            else:
                node.value *= math.exp(normal(breeder.rng) * uniform(breeder.rng)) * (
                    -1.0 if chance(breeder.rng, _CHANCES.change_of_sign) else 1.0
                )
            return
