"""Koza's operators on trees."""

import math

from numba import types

from operators.editing import copy, push, push_constant, push_variable, splice, subtree_start
from operators.jit import exported, kernel
from operators.primitives import ARITY, CONSTANT
from operators.program import MAX_NODES, SPINE, Program
from operators.random_numbers import below, chance, normal, uniform
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

_CONSTANT_SHARE = 0.2  # of leaves
_MUTATION = (types.none, WORKSPACE_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)


@exported(types.float64, WORKSPACE_TYPE)
def random_constant(ws: Workspace) -> float:
    rules = ws.rules
    if rules.constant_pool_size > 0:
        return rules.constant_pool[below(ws, rules.constant_pool_size)]
    return rules.constant_low + uniform(ws) * (rules.constant_high - rules.constant_low)


@exported(types.int64, WORKSPACE_TYPE, types.int64)
def random_function(ws: Workspace, arity: int) -> int:
    """One of the user's primitives with this many operands (0 for any), or -1 if there is none."""
    chosen, total = -1, 0.0
    for index in range(ws.rules.function_count):
        op = ws.rules.functions[index]
        if arity == 0 or ARITY[op] == arity:
            total += ARITY[op]  # branching functions come up twice as often
            if uniform(ws) * total < ARITY[op]:
                chosen = op
    return chosen


@kernel
def push_leaf(ws: Workspace, tree: Program) -> int:
    if chance(ws, _CONSTANT_SHARE):
        return push_constant(tree, random_constant(ws))
    return push_variable(tree, below(ws, len(ws.inputs)))


@exported(types.int64, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64, types.boolean)
def push_random_tree(ws: Workspace, tree: Program, levels: int, full: bool) -> int:
    """Append a tree of at most `levels` levels: `full` ones have all their leaves on the last."""
    stack, height = ws.scratch.stack, 1
    stack[0] = levels  # positive: a subtree to make; negative: a function waiting for its operands
    while height > 0 and tree.length < MAX_NODES:
        height -= 1
        entry = stack[height]
        if entry < 0:
            last = tree.length - 1
            push(tree, -entry, subtree_start(tree, last) - 1 if ARITY[-entry] == 2 else last, last)
        elif entry == 1 or (not full and entry < levels and chance(ws, 0.4)):
            push_leaf(ws, tree)
        else:
            op = random_function(ws, 0)
            stack[height], stack[height + 1], stack[height + 2] = -op, entry - 1, entry - 1
            height += 1 + ARITY[op]
    return tree.length - 1


@exported(types.int64, WORKSPACE_TYPE, PROGRAM_TYPE)
def random_point(ws: Workspace, tree: Program) -> int:
    """A node inside a term, since least squares sets the spine anyway."""
    for _ in range(12):
        point = below(ws, tree.length)
        if tree.nodes[point].role != SPINE:
            return point
    return tree.length - 1


@kernel
def _crossover_point(ws: Workspace, tree: Program) -> int:
    """Leans towards functions, or crossover would mostly swap leaves."""
    point = random_point(ws, tree)
    return point if ARITY[tree.nodes[point].op] > 0 else random_point(ws, tree)


@exported(*_MUTATION, PROGRAM_TYPE)
def subtree_crossover(ws: Workspace, child: Program, parent: Program, mate: Program) -> None:
    splice(child, parent, _crossover_point(ws, parent), mate, _crossover_point(ws, mate))


@exported(*_MUTATION)
def subtree_mutation(ws: Workspace, child: Program, parent: Program) -> None:
    graft = ws.scratch.graft
    graft.length = 0
    root = push_random_tree(ws, graft, 1 + below(ws, 3), False)
    splice(child, parent, random_point(ws, parent), graft, root)


@exported(*_MUTATION)
def point_mutation(ws: Workspace, child: Program, parent: Program) -> None:
    copy(child, parent)
    point = random_point(ws, child)
    node = child.nodes[point]
    if ARITY[node.op] == 0:
        child.length = point
        push_leaf(ws, child)
        child.length = parent.length
    else:
        op = random_function(ws, ARITY[node.op])
        node.op = op if op >= 0 else node.op


@exported(*_MUTATION)
def hoist_mutation(ws: Workspace, child: Program, parent: Program) -> None:
    """Replace a subtree with one of its own subtrees, most often an operand."""
    point = _crossover_point(ws, parent)
    start, node = subtree_start(parent, point), parent.nodes[point]
    inner = start + below(ws, point - start) if chance(ws, 0.3) else node.left if chance(ws, 0.5) else node.right
    splice(child, parent, point, parent, inner)


@exported(*_MUTATION)
def constant_mutation(ws: Workspace, child: Program, parent: Program) -> None:
    copy(child, parent)
    for _ in range(16):
        node = child.nodes[random_point(ws, child)]
        if node.op == CONSTANT:
            if ws.rules.constant_pool_size > 0 or chance(ws, 0.1):
                node.value = random_constant(ws)
            else:
                node.value *= math.exp(normal(ws) * uniform(ws)) * (-1.0 if chance(ws, 0.1) else 1.0)
            return
