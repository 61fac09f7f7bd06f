"""Operators on weighted sums of terms. New constants start from the data's scale, so units do not matter."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record
from operators.compiled.random_numbers import RANDOM_TYPE, below, chance, moves, normal, table, weighted_choice
from operators.expressions.editing import (
    PROGRAM_TYPE,
    append_subtree,
    copy,
    push,
    push_variable,
    splice,
)
from operators.expressions.primitives import (
    ADD,
    CONSTANT,
    COSINE,
    DIV,
    DOMAIN,
    MONOTONICITY,
    MUL,
    POW,
    SINE,
    SUB,
)
from operators.expressions.program import ORDINARY, SPINE, Program
from operators.fitting.terms import TERM_CACHE_TYPE, TermCache
from operators.variation.breeder import BREEDER_TYPE, Breeder, random_function, random_variable
from operators.variation.shapes import put_in_shape, slot_of_last, with_constant
from operators.variation.trees import random_point

# What becomes of a subtree s: s**c, f(s), s + d, f(c*s), f(c*s + d), or one of the engineer's shapes.
_WRAPS = moves(power=0.12, plain=0.3, shift=0.1, scale=0.18, scale_and_shift=0.18, shape=0.22)
# How s is joined with a new piece t: f(s, t), s ± t, s*t or s/t, s + c*t, s*(1 + c*t).
_JOINS = moves(any_function=0.04, sum=0.06, product=0.5, gentle_sum=0.2, gentle_product=0.2)
_PIECES = moves(variable=0.45, of_parent=0.35, of_mate=0.2)
_SITES = moves(subtree=0.65, term=0.25, whole=0.1)
_NEW_TERMS = moves(piece=0.15, varied_piece=0.35, varied_own_term=0.35, varied_mates_term=0.1, mates_term=0.05)
_CHANCES = table(
    negative_scale=0.4,
    wrapped_piece=0.25,
    second_piece=0.25,
    multiply=0.6,  # rather than divide
    add=0.5,  # rather than subtract
    wrap=0.3,  # rather than join
    spare_the_intercept=0.5,
)
_GENTLE_STRENGTH = 0.1
_EXPONENTS = (-3.0, -2.0, -1.0, -0.5, 0.5, 1.0, 1.5, 2.0, 3.0)
_CROSSING = (types.none, BREEDER_TYPE, TERM_CACHE_TYPE, PROGRAM_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)


@exported(types.UniTuple(types.float64, 2), TERM_CACHE_TYPE, PROGRAM_TYPE)
def _mean_and_spread(cache: TermCache, tree: Program) -> tuple[float, float]:
    """Of the tree's last subtree."""
    slot = slot_of_last(cache, tree)
    if slot < 0:
        return 0.0, 1.0
    return cache.slots.terms[slot].mean, cache.slots.terms[slot].spread


@exported(types.none, BREEDER_TYPE, TERM_CACHE_TYPE, PROGRAM_TYPE)
def _wrap(breeder: Breeder, cache: TermCache, tree: Program) -> None:
    """Put the last subtree into a function."""
    rng, allowed = breeder.rng, breeder.symbols.allowed
    move, op = weighted_choice(rng, _WRAPS.weights), random_function(breeder, 1)
    if move == _WRAPS.power and allowed[POW]:
        with_constant(tree, POW, _EXPONENTS[below(rng, len(_EXPONENTS))])
        return
    if move == _WRAPS.shape and put_in_shape(breeder, cache, tree):
        return
    if move != _WRAPS.power and move != _WRAPS.plain and allowed[ADD] and allowed[MUL]:
        mean, spread = _mean_and_spread(cache, tree)
        if move == _WRAPS.shift or op < 0:
            with_constant(tree, ADD, 2.0 * spread * normal(rng) - mean)
            return
        sign = -1.0 if chance(rng, _CHANCES.negative_scale) else 1.0
        if DOMAIN[op, 0] >= 0.0:  # shift to where a root or logarithm is defined
            if sign < 0.0:
                with_constant(tree, MUL, sign)
            with_constant(tree, ADD, spread * (1.5 + 2.0 * math.exp(normal(rng))) - sign * mean)
        elif move == _WRAPS.scale:
            is_wave = MONOTONICITY[op] == SINE or MONOTONICITY[op] == COSINE
            with_constant(tree, MUL, sign * math.exp(normal(rng)) / (spread + (0.0 if is_wave else abs(mean))))
        else:
            scale = sign * 0.7 * math.exp(0.7 * normal(rng)) / spread
            with_constant(tree, MUL, scale)
            with_constant(tree, ADD, normal(rng) - scale * mean)
    if op >= 0:
        push(tree, op, tree.length - 1, 0)


@exported(*_CROSSING)
def _push_piece(breeder: Breeder, cache: TermCache, tree: Program, parent: Program, mate: Program) -> None:
    """Append a variable, or a subtree that has already proved useful, perhaps inside a function."""
    source = weighted_choice(breeder.rng, _PIECES.weights)
    if source == _PIECES.variable:
        push_variable(tree, random_variable(breeder))
    else:
        donor = parent if source == _PIECES.of_parent else mate
        point = random_point(breeder, donor)
        for _ in range(3):
            if donor.nodes[point].op == CONSTANT:
                point = random_point(breeder, donor)
        append_subtree(tree, donor, point)
    if chance(breeder.rng, _CHANCES.wrapped_piece):
        _wrap(breeder, cache, tree)


@exported(*_CROSSING)
def _join(breeder: Breeder, cache: TermCache, tree: Program, parent: Program, mate: Program) -> None:
    """Join the last subtree with a new piece."""
    rng, allowed, first = breeder.rng, breeder.symbols.allowed, tree.length - 1
    move = weighted_choice(rng, _JOINS.weights)
    gentle = (move == _JOINS.gentle_sum or move == _JOINS.gentle_product) and allowed[ADD] and allowed[MUL]
    spread = _mean_and_spread(cache, tree)[1] if gentle else 1.0
    _push_piece(breeder, cache, tree, parent, mate)
    op = MUL if chance(rng, _CHANCES.multiply) else DIV
    if chance(rng, _CHANCES.second_piece) and allowed[op]:
        second = tree.length - 1
        _push_piece(breeder, cache, tree, parent, mate)
        push(tree, op, second, tree.length - 1)
    op = MUL if chance(rng, _CHANCES.multiply) else DIV
    if gentle:  # starts close to the subtree itself, and leaves the rest to constant fitting
        other_mean, other_spread = _mean_and_spread(cache, tree)
        strength = _GENTLE_STRENGTH * normal(rng)
        if move == _JOINS.gentle_sum:
            with_constant(tree, MUL, strength * spread / other_spread)
            op = ADD
        else:
            with_constant(tree, MUL, strength / (other_spread + abs(other_mean)))
            with_constant(tree, ADD, 1.0)
    elif move == _JOINS.any_function or move == _JOINS.sum:
        op = ADD if chance(rng, _CHANCES.add) else SUB
    if move == _JOINS.any_function or not allowed[op]:
        op = random_function(breeder, 2)
    if op >= 0:
        push(tree, op, first, tree.length - 1)
    else:
        tree.length = first + 1


@kernel
def _elaborate(breeder: Breeder, cache: TermCache, tree: Program, parent: Program, mate: Program) -> None:
    if chance(breeder.rng, _CHANCES.wrap):
        _wrap(breeder, cache, tree)
    else:
        _join(breeder, cache, tree, parent, mate)


@exported(types.int64, RANDOM_TYPE, PROGRAM_TYPE)
def _random_term(rng: Record, tree: Program) -> int:
    chosen, seen = tree.length - 1, 0
    for index in range(tree.length):
        if tree.nodes[index].role == SPINE and tree.nodes[index].op == MUL:
            seen += 1
            if below(rng, seen) == 0:
                chosen = tree.nodes[index].right
    return chosen


@exported(*_CROSSING)
def insertion(breeder: Breeder, cache: TermCache, child: Program, parent: Program, mate: Program) -> None:
    """Elaborate a subtree, a term or the whole model."""
    site, graft = weighted_choice(breeder.rng, _SITES.weights), breeder.graft
    point = random_point(breeder, parent) if site == _SITES.subtree else _random_term(breeder.rng, parent)
    if site == _SITES.whole:
        point = parent.length - 1
        root = parent.nodes[point]
        has_intercept = root.role == SPINE and root.op == ADD and parent.nodes[root.right].op == CONSTANT
        if has_intercept and chance(breeder.rng, _CHANCES.spare_the_intercept):
            point = root.left
    graft.length = 0
    append_subtree(graft, parent, point)
    for index in range(graft.length):
        graft.nodes[index].role = ORDINARY
    _elaborate(breeder, cache, graft, parent, mate)
    splice(child, parent, point, graft, graft.length - 1)


@exported(*_CROSSING)
def term_addition(breeder: Breeder, cache: TermCache, child: Program, parent: Program, mate: Program) -> None:
    """Add a term: a new one, or a variation of one that either parent has."""
    copy(child, parent)
    move = weighted_choice(breeder.rng, _NEW_TERMS.weights)
    if move == _NEW_TERMS.piece or move == _NEW_TERMS.varied_piece:
        _push_piece(breeder, cache, child, parent, mate)
    else:
        donor = parent if move == _NEW_TERMS.varied_own_term else mate
        append_subtree(child, donor, _random_term(breeder.rng, donor))
    if move != _NEW_TERMS.piece and move != _NEW_TERMS.mates_term:
        _elaborate(breeder, cache, child, parent, mate)
    push(child, ADD, parent.length - 1, child.length - 1)


@exported(types.none, PROGRAM_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def term_crossover(child: Program, parent: Program, mate: Program) -> None:
    """Pool both parents' terms, for least squares to choose from."""
    copy(child, parent)
    push(child, ADD, parent.length - 1, append_subtree(child, mate, mate.length - 1))
