"""The cache of terms: their standardised values, and their dot products with each other."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Columns, Record, column_at, new_columns, new_record, record
from operators.compiled.random_numbers import mix
from operators.compiled.vector_loops import dot, fourth_powers
from operators.compiled.work import count_passes, new_meter
from operators.constraints.checks import has_extreme_power, is_well_formed, required_inputs
from operators.constraints.intervals import bound
from operators.constraints.state import CONSTRAINT_STATE
from operators.evaluation.annotation import Annotations, extract, new_annotations
from operators.evaluation.evaluator import Evaluator, evaluate, new_evaluator
from operators.evaluation.own_primitives import OWN_PRIMITIVES, write_out
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.program import MAX_NODES, PROGRAM, Array, Program
from operators.fitting.sample import TARGET, Sample, new_sample, standardise
from operators.plainness.description import DESCRIPTION, PART
from operators.plainness.prior import NATS_PER_CONSTANT, PRIOR, price_parts

TERM_SLOTS = 1024
_PAIR_SLOTS = 1 << 14
_PROBES = 8
_TERM = record(
    key="u8",
    used_at="i8",
    mean="f8",
    spread="f8",
    target_dot="f8",
    whole=PART,  # the term as a sum of its own, under the structure prior
    price="f8",  # about the nats that it adds to a formula
    support="f8",  # 1 if many rows carry the term, and near 0 if one or two do
    required="i8",
    valid="?",
    bounded="?",
    tuned="?",
)
_SLOTS = record(
    clock="i8",
    terms=(_TERM, TERM_SLOTS),
    pairs=(record(key="u8", dot="f8"), _PAIR_SLOTS),
)
_NEW_TERM = record(program=PROGRAM, bounds=("f8", (MAX_NODES, 2)))


class TermCache(NamedTuple):
    slots: Record
    values: Columns  # one per slot
    new_term: Record
    ranges: Array  # each variable's lowest and highest value
    annotations: Annotations
    evaluator: Evaluator
    sample: Sample
    constraint_state: Record
    own_primitives: Record
    prior: Record
    description: Record
    meter: Record


def new_term_cache(variables: int, rows: int, meter: Record) -> TermCache:
    return TermCache(
        new_record(_SLOTS),
        new_columns(TERM_SLOTS, rows),
        new_record(_NEW_TERM),
        np.zeros((variables, 2)),
        new_annotations(meter),
        new_evaluator(variables, rows, meter),
        new_sample(rows, meter),
        new_record(CONSTRAINT_STATE),
        new_record(OWN_PRIMITIVES),
        new_record(PRIOR),
        new_record(DESCRIPTION),
        meter,
    )


TERM_CACHE_TYPE = numba.typeof(new_term_cache(1, 1, new_meter(1)))


@kernel
def _support(values: Array, rows: int) -> float:
    """The rows that carry standardised values number 1/sum(value**4). Half the root of all rows count as many."""
    return min(4.0 * (1.0 / fourth_powers(values) - 1.0) ** 2 / rows, 1.0)


@exported(types.int64, TERM_CACHE_TYPE, PROGRAM_TYPE, types.int64)
def fetch(cache: TermCache, program: Program, root: int) -> int:
    """The slot of part of an annotated program, or -1 if it is constant, not finite or not allowed.

    Slots stay in place until their clock moves on.
    """
    key, terms, clock = cache.annotations.notes[root].key, cache.slots.terms, cache.slots.clock
    home = np.int64(key >> np.uint64(1))
    slot = home % TERM_SLOTS
    for probe in range(_PROBES):
        other = (home + probe) % TERM_SLOTS
        if terms[other].key == key:
            terms[other].used_at = clock
            return other if terms[other].valid else -1  # type: ignore[return-value]
        if terms[other].used_at < terms[slot].used_at:
            slot = other
    term, piece, values = terms[slot], cache.new_term.program, column_at(cache.values, slot)
    if term.used_at == clock:
        return -1
    piece.length = 0
    extract(cache.annotations, piece, program, root, True)
    allowed = write_out(cache.own_primitives, piece) and not has_extreme_power(piece)
    if allowed and cache.constraint_state.active:
        term.required = required_inputs(cache.constraint_state, piece)
        allowed = is_well_formed(cache.constraint_state, piece, True)
    if not allowed:
        term.key, term.used_at, term.valid = key, clock, False
        return -1
    evaluate(cache.evaluator, piece, values)
    term.mean, term.spread = standardise(cache.sample, values)
    term.key, term.used_at, term.valid, term.tuned = key, clock, term.spread > 0.0, False
    if not term.valid:
        return -1
    term.target_dot = dot(values, column_at(cache.sample.columns, TARGET))
    term.bounded = bound(piece, cache.ranges, cache.new_term.bounds[:])
    price_parts(cache.prior, cache.description, piece)
    term.whole = cache.description.parts[0]
    term.price = term.whole.nats + term.whole.mentions * math.log(cache.prior.inputs + 1)
    term.price += term.whole.constants * NATS_PER_CONSTANT
    term.support = _support(values, cache.sample.summary.rows)
    cache.meter.work += 25.0 * piece.length + 15.0 * cache.description.count
    count_passes(cache.meter, 4.0)
    return slot  # type: ignore[return-value]


@kernel
def correlation(cache: TermCache, first: int, second: int) -> float:
    key = mix(cache.slots.terms[first].key + cache.slots.terms[second].key)
    pair = cache.slots.pairs[key % np.uint64(_PAIR_SLOTS)]
    if pair.key != key:
        count_passes(cache.meter, 1.3)
        pair.key, pair.dot = key, dot(column_at(cache.values, first), column_at(cache.values, second))
    return pair.dot
