"""Operators on weighted sums of terms. New constants start from the data's scale, so units do not matter."""

import math

from numba import types

from operators.annotation import annotate
from operators.editing import append_subtree, copy, push, push_constant, push_variable, splice, subtree_start
from operators.jit import exported, kernel
from operators.primitives import ADD, COSINE, COURSE, DIV, DOMAIN, MUL, POW, SINE, SUB, VARIABLE
from operators.program import MAX_NODES, ORDINARY, SPINE, Program
from operators.random_numbers import below, chance, normal, uniform
from operators.terms import fetch
from operators.tree_variation import random_function, random_point
from operators.workspace import PROGRAM_TYPE, WORKSPACE_TYPE, Workspace

_CROSSING = (types.none, WORKSPACE_TYPE, PROGRAM_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
_EXPONENTS = (-3.0, -2.0, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0, 3.0)


@exported(types.UniTuple(types.float64, 2), WORKSPACE_TYPE, PROGRAM_TYPE)
def _mean_and_spread(ws: Workspace, tree: Program) -> tuple[float, float]:
    """Of the tree's last subtree."""
    if tree.length < MAX_NODES:
        annotate(ws, tree, subtree_start(tree, tree.length - 1))
        ws.cache.clock += 1
        slot = fetch(ws, tree, tree.length - 1)
        if slot >= 0:
            return ws.cache.terms[slot].mean, ws.cache.terms[slot].spread
    return 0.0, 1.0


@exported(types.int64, PROGRAM_TYPE, types.int64, types.float64)
def _with_constant(tree: Program, op: int, value: float) -> int:
    last = tree.length - 1
    return push(tree, op, last, push_constant(tree, value))


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE)
def _wrap(ws: Workspace, tree: Program) -> None:
    """Put the last subtree s into a function: f(s), f(c*s), f(c*s + d), s + d or s**c."""
    allowed, choice, op = ws.rules.allowed, uniform(ws), random_function(ws, 1)
    if choice < 0.12 and allowed[POW]:
        _with_constant(tree, POW, _EXPONENTS[below(ws, len(_EXPONENTS))])
        return
    if choice > 0.45 and allowed[ADD] and allowed[MUL]:
        mean, spread = _mean_and_spread(ws, tree)
        if choice < 0.55 or op < 0:
            _with_constant(tree, ADD, 2.0 * spread * normal(ws) - mean)
            return
        sign = -1.0 if chance(ws, 0.4) else 1.0
        if DOMAIN[op, 0] >= 0.0:  # shift to where a root or logarithm is defined
            if sign < 0.0:
                _with_constant(tree, MUL, sign)
            _with_constant(tree, ADD, spread * (1.5 + 2.0 * math.exp(normal(ws))) - sign * mean)
        elif choice < 0.75:
            is_wave = COURSE[op] == SINE or COURSE[op] == COSINE
            _with_constant(tree, MUL, sign * math.exp(normal(ws)) / (spread + (0.0 if is_wave else abs(mean))))
        else:
            scale = sign * 0.7 * math.exp(0.7 * normal(ws)) / spread
            _with_constant(tree, MUL, scale)
            _with_constant(tree, ADD, normal(ws) - scale * mean)
    if op >= 0:
        push(tree, op, tree.length - 1, 0)


@exported(*_CROSSING)
def _push_piece(ws: Workspace, tree: Program, parent: Program, mate: Program) -> None:
    """Append a variable, or a subtree that has already proved useful, perhaps inside a function."""
    choice = uniform(ws)
    if choice < 0.45:
        push_variable(tree, below(ws, len(ws.inputs)))
    else:
        donor = parent if choice < 0.8 else mate
        point = random_point(ws, donor)
        for _ in range(3):
            if donor.nodes[point].op < VARIABLE:
                point = random_point(ws, donor)
        append_subtree(tree, donor, point)
    if chance(ws, 0.25):
        _wrap(ws, tree)


@exported(*_CROSSING)
def _combine(ws: Workspace, tree: Program, parent: Program, mate: Program) -> None:
    """Join the last subtree s with a new piece t: s*t, s/t, s + c*t, s*(1 + c*t), or any function of both."""
    allowed, choice, first = ws.rules.allowed, uniform(ws), tree.length - 1
    gentle = choice > 0.6 and allowed[ADD] and allowed[MUL]
    spread = _mean_and_spread(ws, tree)[1] if gentle else 1.0
    _push_piece(ws, tree, parent, mate)
    op = MUL if chance(ws, 0.6) else DIV
    if chance(ws, 0.25) and allowed[op]:
        second = tree.length - 1
        _push_piece(ws, tree, parent, mate)
        push(tree, op, second, tree.length - 1)
    op = MUL if chance(ws, 0.6) else DIV
    if gentle:  # starts close to s itself, and leaves the rest to constant fitting
        other_mean, other_spread = _mean_and_spread(ws, tree)
        strength = 0.1 * normal(ws)
        if choice < 0.8:
            _with_constant(tree, MUL, strength * spread / other_spread)
            op = ADD
        else:
            _with_constant(tree, MUL, strength / (other_spread + abs(other_mean)))
            _with_constant(tree, ADD, 1.0)
    elif choice < 0.1:
        op = ADD if chance(ws, 0.5) else SUB
    if choice < 0.04 or not allowed[op]:
        op = random_function(ws, 2)
    if op >= 0:
        push(tree, op, first, tree.length - 1)
    else:
        tree.length = first + 1


@kernel
def _elaborate(ws: Workspace, tree: Program, parent: Program, mate: Program) -> None:
    if chance(ws, 0.3):
        _wrap(ws, tree)
    else:
        _combine(ws, tree, parent, mate)


@exported(types.int64, WORKSPACE_TYPE, PROGRAM_TYPE)
def _random_term(ws: Workspace, tree: Program) -> int:
    chosen, seen = tree.length - 1, 0
    for index in range(tree.length):
        if tree.nodes[index].role == SPINE and tree.nodes[index].op == MUL:
            seen += 1
            if below(ws, seen) == 0:
                chosen = tree.nodes[index].right
    return chosen


@exported(*_CROSSING)
def insertion(ws: Workspace, child: Program, parent: Program, mate: Program) -> None:
    """Elaborate a subtree, a term or the whole model."""
    choice, graft = uniform(ws), ws.scratch.graft
    point = random_point(ws, parent) if choice < 0.65 else _random_term(ws, parent)
    if choice > 0.9:
        point = parent.length - 1
        root = parent.nodes[point]
        if root.role == SPINE and root.op == ADD and parent.nodes[root.right].op < VARIABLE and chance(ws, 0.5):
            point = root.left  # all but the intercept
    graft.length = 0
    append_subtree(graft, parent, point)
    for index in range(graft.length):
        graft.nodes[index].role = ORDINARY
    _elaborate(ws, graft, parent, mate)
    splice(child, parent, point, graft, graft.length - 1)


@exported(*_CROSSING)
def term_addition(ws: Workspace, child: Program, parent: Program, mate: Program) -> None:
    """Add a term: a new one, or a variation of one that either parent has."""
    copy(child, parent)
    choice = uniform(ws)
    if choice < 0.5:
        _push_piece(ws, child, parent, mate)
    else:
        donor = parent if choice < 0.85 else mate
        append_subtree(child, donor, _random_term(ws, donor))
    if 0.15 < choice < 0.95:
        _elaborate(ws, child, parent, mate)
    push(child, ADD, parent.length - 1, child.length - 1)


@exported(*_CROSSING)
def term_crossover(ws: Workspace, child: Program, parent: Program, mate: Program) -> None:
    """Pool both parents' terms, for least squares to choose from."""
    copy(child, parent)
    push(child, ADD, parent.length - 1, append_subtree(child, mate, mate.length - 1))
