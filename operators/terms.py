"""A candidate's terms, and the cache of their standardised values and dot products."""

import math

import numpy as np
from numba import types

from operators.annotation import NUMBER, extract
from operators.evaluation import evaluate
from operators.flexibility import flexibility
from operators.intervals import bound
from operators.jit import exported, kernel
from operators.primitives import ADD, DIV, MUL, NEG, SUB
from operators.program import MAX_NODES, Array, Program
from operators.random_numbers import mix
from operators.rule_checks import is_well_formed, required_inputs
from operators.vector_loops import add_scaled, centre, dot, multiply
from operators.workspace import (
    COLUMN_TYPE,
    FIRST_KNOWN,
    FIRST_TERM,
    MAX_TERMS,
    PAIR_SLOTS,
    PROGRAM_TYPE,
    ROOT_WEIGHT,
    TARGET,
    TERM_SLOTS,
    WEIGHT,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)

_PROBES = 8
_LEAST_VARIATION = 1e-4  # of a term's mean; below it, float32 rounding would be fitted


@exported(types.float64, WORKSPACE_TYPE, COLUMN_TYPE)
def _remove_known_terms(ws: Workspace, values: Array) -> float:
    """Gives the length of what is left."""
    for known in range(FIRST_KNOWN, FIRST_KNOWN + ws.rules.known_terms):
        add_scaled(values, -dot(values, ws.columns[known]), ws.columns[known])
    count_passes(ws, 2.3 * ws.rules.known_terms + 1.0)
    return math.sqrt(dot(values, values))


@kernel
def standardise(ws: Workspace, values: Array) -> tuple[float, float]:
    """Centre and weight `values` in place and scale them to length 1. The spread is 0 if that fails."""
    count_passes(ws, 3.0)
    mean = dot(values, ws.columns[WEIGHT]) if ws.rules.intercept else 0.0
    spread = math.sqrt(centre(values, mean, ws.columns[ROOT_WEIGHT]))
    least = _LEAST_VARIATION * abs(mean)
    if ws.rules.known_terms:
        least, spread = max(least, _LEAST_VARIATION * spread), _remove_known_terms(ws, values)
    if not max(least, 1e-17) < spread < math.inf:
        return mean, 0.0
    multiply(values, values, 1.0 / spread)
    return mean, spread


@exported(types.int64, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64)
def fetch(ws: Workspace, program: Program, root: int) -> int:
    """The cache slot of part of an annotated program, or -1 if it is constant, not finite or not allowed.

    Slots stay in place until `cache.clock` moves on.
    """
    key, terms, clock = ws.scratch.notes[root].key, ws.cache.terms, ws.cache.clock
    home = np.int64(key >> np.uint64(1))
    slot = home % TERM_SLOTS
    for probe in range(_PROBES):
        other = (home + probe) % TERM_SLOTS
        if terms[other].key == key:
            terms[other].used_at = clock
            return other if terms[other].valid else -1  # type: ignore[return-value]
        if terms[other].used_at < terms[slot].used_at:
            slot = other
    term, piece, values = terms[slot], ws.scratch.piece, ws.columns[FIRST_TERM + slot]
    if term.used_at == clock:
        return -1
    piece.length = 0
    extract(ws, piece, program, root, True)
    if ws.rulebook.active:
        term.required = required_inputs(ws.rulebook, piece)
        if not is_well_formed(ws.rulebook, piece, True):
            term.key, term.used_at, term.valid = key, clock, False
            return -1
    evaluate(ws, piece, values)
    term.mean, term.spread = standardise(ws, values)
    term.key, term.used_at, term.valid, term.tuned = key, clock, term.spread > 0.0, False
    if not term.valid:
        return -1
    term.target_dot = dot(values, ws.columns[TARGET])
    term.bounded = bound(piece, ws.ranges, ws.scratch.bounds[:])
    term.price = flexibility(piece, ws.scratch.bounds[:], term.bounded, len(ws.inputs))
    ws.scratch.work += 25.0 * piece.length
    count_passes(ws, 3.0)
    return slot  # type: ignore[return-value]


@kernel
def correlation(ws: Workspace, first: int, second: int) -> float:
    key = mix(ws.cache.terms[first].key + ws.cache.terms[second].key)
    pair = ws.cache.pairs[key % np.uint64(PAIR_SLOTS)]
    if pair.key != key:
        count_passes(ws, 1.3)
        pair.key, pair.dot = key, dot(ws.columns[FIRST_TERM + first], ws.columns[FIRST_TERM + second])
    return pair.dot


@kernel
def _insert_part(ws: Workspace, root: int) -> None:
    """Keep parts ordered by size, so that the shorter of two collinear terms is the one that stays."""
    fit, notes = ws.scratch.fit, ws.scratch.notes
    size, key = notes[root].size + notes[root].to_scale, notes[root].key
    place = 0
    for index in range(fit.count):
        other = fit.parts[index]
        if notes[other.root].key == key:
            return
        place += other.size < size or (other.size == size and notes[other.root].key < key)
    if fit.count < MAX_TERMS:
        for index in range(fit.count, place, -1):
            fit.parts[index] = fit.parts[index - 1]
        fit.parts[place].root, fit.parts[place].size = root, size
        fit.count += 1


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.boolean)
def split(ws: Workspace, program: Program, whole: bool) -> None:
    """List an annotated program's distinct top-level terms, without coefficients, in `scratch.fit`."""
    notes, stack = ws.scratch.notes, ws.scratch.stack
    ws.scratch.fit.count, stack[0], height = 0, program.length - 1, 1
    for _ in range(MAX_NODES):
        if height == 0:
            break
        height -= 1
        index = stack[height]
        node = program.nodes[index]
        if notes[index].form == NUMBER:
            continue
        if whole:
            _insert_part(ws, index)
        elif node.op == ADD or node.op == SUB or (node.op == MUL and notes[node.left].form == NUMBER):
            stack[height], stack[height + 1] = node.left, node.right
            height += 2
        elif node.op == NEG or ((node.op == MUL or node.op == DIV) and notes[node.right].form == NUMBER):
            stack[height] = node.left
            height += 1
        else:
            _insert_part(ws, index)
