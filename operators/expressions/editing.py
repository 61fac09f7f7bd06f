"""Building and splicing programs inside kernels.

A tree is a program in postfix order, so each subtree is a run of nodes. A program that reaches MAX_NODES
stays that long, and scoring rejects it.
"""

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.expressions.primitives import ARITY, CONSTANT, VARIABLE
from operators.expressions.program import MAX_NODES, ORDINARY, PROGRAM, Array, Program

PROGRAM_TYPE = numba.from_dtype(PROGRAM)
STACK = ("i8", 2 * MAX_NODES)  # a record's field with room to walk any program
STACK_TYPE = types.int64[::1]
_INT = types.int64


@exported(_INT, PROGRAM_TYPE, _INT, _INT, _INT)
def push(program: Program, op: int, left: int, right: int) -> int:
    index = min(program.length, MAX_NODES - 1)
    node = program.nodes[index]
    node.op, node.role, node.column, node.value = op, ORDINARY, 0, 0.0
    node.left = left if ARITY[op] > 0 else index
    node.right = right if ARITY[op] > 1 else node.left
    program.length = index + 1
    return index


@exported(_INT, PROGRAM_TYPE, types.float64)
def push_constant(program: Program, value: float) -> int:
    index = push(program, CONSTANT, 0, 0)
    program.nodes[index].value = value
    return index


@exported(_INT, PROGRAM_TYPE, _INT)
def push_variable(program: Program, column: int) -> int:
    index = push(program, VARIABLE, 0, 0)
    program.nodes[index].column = column
    return index


@kernel
def push_like(program: Program, source: Program, index: int, left: int, right: int) -> int:
    """Append a copy of a node, with other operands."""
    original = source.nodes[index]
    place = push(program, original.op, left, right)
    node = program.nodes[place]
    node.column, node.value = original.column, original.value
    return place


@exported(types.none, PROGRAM_TYPE, PROGRAM_TYPE)
def copy(target: Program, source: Program) -> None:
    target.length, target.size, target.error, target.cost = (source.length, source.size, source.error, source.cost)
    target.nats = source.nats
    for index in range(source.length):
        target.nodes[index] = source.nodes[index]


@exported(_INT, PROGRAM_TYPE, _INT)
def subtree_start(tree: Program, root: int) -> int:
    while tree.nodes[root].left != root:
        root = tree.nodes[root].left
    return root


@kernel
def _append_run(target: Program, source: Program, start: int, stop: int, moves_from: int) -> None:
    """Append source[start:stop]; references to nodes before `moves_from` stay as they are."""
    shift = target.length - start
    if stop + shift >= MAX_NODES:
        while target.length < MAX_NODES:
            push_constant(target, 0.0)
        return
    for index in range(start, stop):
        target.nodes[index + shift] = source.nodes[index]
        node = target.nodes[index + shift]
        if node.left >= moves_from:
            node.left += shift
        if node.right >= moves_from:
            node.right += shift
    target.length = stop + shift


@exported(_INT, PROGRAM_TYPE, PROGRAM_TYPE, _INT)
def append_subtree(target: Program, tree: Program, root: int) -> int:
    _append_run(target, tree, subtree_start(tree, root), root + 1, 0)
    return target.length - 1


@exported(types.none, PROGRAM_TYPE, PROGRAM_TYPE, _INT, PROGRAM_TYPE, _INT)
def splice(child: Program, tree: Program, point: int, donor: Program, donor_root: int) -> None:
    """Make `child` the tree with the donor's subtree in place of the one at `point`."""
    child.length = 0
    _append_run(child, tree, 0, subtree_start(tree, point), 0)
    append_subtree(child, donor, donor_root)
    _append_run(child, tree, point + 1, tree.length, point)


@exported(_INT, STACK_TYPE, PROGRAM_TYPE, PROGRAM_TYPE, _INT)
def append_unfolded(stack: Array, tree: Program, program: Program, root: int) -> int:
    """Append part of any program as a tree, repeating what it shares."""
    stack[0], height = root, 1
    while height > 0 and tree.length < MAX_NODES:
        entry = stack[height - 1]
        node = program.nodes[entry if entry >= 0 else ~entry]
        if entry >= 0 and ARITY[node.op] > 0:
            stack[height - 1] = ~entry  # comes up again once its operands are in place
            if ARITY[node.op] == 2:
                stack[height] = node.right
                height += 1
            stack[height] = node.left
            height += 1
        else:
            height -= 1
            last = tree.length - 1
            left = subtree_start(tree, last) - 1 if ARITY[node.op] == 2 else last
            push_like(tree, program, entry if entry >= 0 else ~entry, left, last)
    return tree.length - 1


@exported(_INT, STACK_TYPE, PROGRAM_TYPE)
def depth(levels: Array, tree: Program) -> int:
    """Levels of nodes; a lone leaf has one. `levels` gets each subtree's."""
    for index in range(tree.length):
        node = tree.nodes[index]
        levels[index] = 1 if ARITY[node.op] == 0 else 1 + max(levels[node.left], levels[node.right])
    return levels[tree.length - 1]
