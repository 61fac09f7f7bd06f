"""The shapes that engineers meet, as moves. A centre or threshold starts at a value that the rows really have."""

import math

from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import column_at
from operators.compiled.random_numbers import below, chance, moves, normal, table, weighted_choice
from operators.evaluation.annotation import annotate
from operators.expressions.editing import PROGRAM_TYPE, append_subtree, push, push_constant, subtree_start
from operators.expressions.primitives import ADD, DIV, EXP, MAX, MIN, MUL, POW, SQUARE
from operators.expressions.program import MAX_NODES, Program
from operators.fitting.sample import ROOT_WEIGHT, TARGET
from operators.fitting.terms import TERM_CACHE_TYPE, TermCache, fetch
from operators.variation.breeder import BREEDER_TYPE, Breeder

# Of a subtree s: exp(-c*(s - d)**2), 1/(c + (s - d)**2), s/(s + d), exp(c*s), exp(c/s), min(s, d) or max(s, d).
_SHAPES = moves(gaussian=0.2, lorentzian=0.08, saturation=0.12, exponential=0.12, activation=0.08, kink=0.4)
_KINKS = moves(floor=0.4, ceiling=0.4, both=0.2)
_CHANCES = table(high_peak=0.7, rising=0.5)
_PEAK_TOURNAMENT = 16  # rows


@exported(types.int64, TERM_CACHE_TYPE, PROGRAM_TYPE)
def slot_of_last(cache: TermCache, tree: Program) -> int:
    """Where the cache holds the tree's last subtree, or -1."""
    if tree.length >= MAX_NODES:
        return -1
    annotate(cache.annotations, tree, subtree_start(tree, tree.length - 1))
    cache.slots.clock += 1
    return fetch(cache, tree, tree.length - 1)


@exported(types.int64, PROGRAM_TYPE, types.int64, types.float64)
def with_constant(tree: Program, op: int, value: float) -> int:
    last = tree.length - 1
    return push(tree, op, last, push_constant(tree, value))


@exported(types.float64, BREEDER_TYPE, TERM_CACHE_TYPE, types.int64, types.int64)
def _value_on_a_row(breeder: Breeder, cache: TermCache, slot: int, tournament: int) -> float:
    """Of so many random rows, on the one where the target is furthest from its mean."""
    target, best = column_at(cache.sample.columns, TARGET), below(breeder.rng, cache.sample.summary.rows)
    for _ in range(tournament - 1):
        row = below(breeder.rng, cache.sample.summary.rows)
        if abs(target[row]) > abs(target[best]):
            best = row
    term, root_weight = cache.slots.terms[slot], column_at(cache.sample.columns, ROOT_WEIGHT)[best]
    return term.mean + term.spread * column_at(cache.values, slot)[best] / max(root_weight, 1e-30)


@kernel
def _put_in_peak(breeder: Breeder, cache: TermCache, tree: Program, slot: int, is_gaussian: bool) -> None:
    sharpness = math.exp(2.0 + 1.5 * normal(breeder.rng)) / cache.slots.terms[slot].spread ** 2
    tournament = _PEAK_TOURNAMENT if chance(breeder.rng, _CHANCES.high_peak) else 1  # a second peak may be low
    with_constant(tree, ADD, -_value_on_a_row(breeder, cache, slot, tournament))
    push(tree, SQUARE, tree.length - 1, 0)
    if is_gaussian:
        push(tree, EXP, with_constant(tree, MUL, -sharpness), 0)
    else:
        with_constant(tree, ADD, 1.0 / sharpness)
        with_constant(tree, POW, -1.0)


@exported(types.boolean, BREEDER_TYPE, TERM_CACHE_TYPE, PROGRAM_TYPE)
def put_in_shape(breeder: Breeder, cache: TermCache, tree: Program) -> bool:
    """Wrap the last subtree. False, with no change, if the drawn shape needs a primitive that is not allowed."""
    rng, allowed, slot = breeder.rng, breeder.symbols.allowed, slot_of_last(cache, tree)
    shape, last = weighted_choice(rng, _SHAPES.weights), tree.length - 1
    if slot < 0 or not (allowed[ADD] and allowed[MUL]):
        return False
    mean, spread = cache.slots.terms[slot].mean, cache.slots.terms[slot].spread
    rate = math.exp(normal(rng)) * (1.0 if chance(rng, _CHANCES.rising) else -1.0) / spread
    if shape == _SHAPES.kink and allowed[MIN] and allowed[MAX]:
        one, other = _value_on_a_row(breeder, cache, slot, 1), _value_on_a_row(breeder, cache, slot, 1)
        sides = weighted_choice(rng, _KINKS.weights)
        if sides != _KINKS.ceiling:
            with_constant(tree, MAX, min(one, other))
        if sides != _KINKS.floor:
            with_constant(tree, MIN, max(one, other))
    elif shape == _SHAPES.gaussian and allowed[SQUARE] and allowed[EXP]:
        _put_in_peak(breeder, cache, tree, slot, True)
    elif shape == _SHAPES.lorentzian and allowed[SQUARE] and allowed[POW]:
        _put_in_peak(breeder, cache, tree, slot, False)
    elif shape == _SHAPES.saturation and allowed[DIV]:
        append_subtree(tree, tree, last)
        push(tree, DIV, last, with_constant(tree, ADD, _value_on_a_row(breeder, cache, slot, 1)))
    elif shape == _SHAPES.exponential and allowed[EXP]:
        push(tree, EXP, with_constant(tree, MUL, rate), 0)
    elif shape == _SHAPES.activation and allowed[EXP] and allowed[POW]:
        with_constant(tree, POW, -1.0)
        push(tree, EXP, with_constant(tree, MUL, -abs(rate) * mean * mean), 0)
    else:
        return False
    return True
