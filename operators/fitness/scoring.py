"""Scoring a candidate, whichever kind of island made it."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Columns, Record, column_at, new_columns, new_record, record
from operators.compiled.vector_loops import add_scaled, weighted_dot
from operators.compiled.work import count_passes, new_meter
from operators.constraints.checks import count_violations
from operators.evaluation.annotation import annotate, extract
from operators.evaluation.evaluator import evaluate
from operators.evaluation.own_primitives import write_out
from operators.expressions.editing import PROGRAM_TYPE, copy, push, push_constant
from operators.expressions.primitives import ADD, MUL
from operators.expressions.program import MAX_NODES, SPINE, Array, Program
from operators.fitness.archive import ARCHIVE, archive_slot, remember
from operators.fitting.least_squares import LEAST_SQUARES_TYPE, LeastSquares, new_least_squares, prune, solve
from operators.fitting.levenberg_marquardt import LevenbergMarquardt, fit_constants, new_levenberg_marquardt
from operators.fitting.sample import ERROR_FLOOR, RAW_TARGET, WEIGHT
from operators.fitting.terms import TERM_CACHE_TYPE, TermCache, new_term_cache
from operators.fitting.weighted_sum import split
from operators.plainness.prior import add_terms, nats_of_sum

# How to score: a sum of these.
TUNE_NEW = 1  # fit the constants of terms not seen before
TUNE_ALL = 2
WHOLE = 4  # one weight for the whole program, not one per term
UNARCHIVED = 8  # the caller has its own cost
PATIENT = 16  # tune even what looks hopeless beside the front

_VIOLATION_COST = 50.0  # more than any gain in error, so violators only fill places that are left over
_MOST_VIOLATIONS = 8
_TUNING_STEPS = 4
_HOPELESS = 1.4  # tuning stops when it expects more than this times the error of the front
_MEMO_SLOTS = 1 << 14
_OPTIONS = record(max_size="i8", weighted="?", fit_constants="?", nat_cost="f8", pole_cost="f8")
_MEMO = record(entries=(record(key="u8", squares="f8"), _MEMO_SLOTS))


class Scorer(NamedTuple):
    options: Record
    solver: LeastSquares
    optimiser: LevenbergMarquardt
    archive: Record
    misses: Columns  # of a program that is judged as written
    memo: Record  # the errors of such programs, since many children express what a parent did


def new_scorer(cache: TermCache) -> Scorer:
    rows = cache.values["length"]
    return Scorer(
        new_record(_OPTIONS),
        new_least_squares(cache),
        new_levenberg_marquardt(rows),
        new_record(ARCHIVE),
        new_columns(1, rows),
        new_record(_MEMO),
    )


SCORER_TYPE = numba.typeof(new_scorer(new_term_cache(1, 1, new_meter(1))))


def pole_cost(rows: int) -> float:
    """What a formula must gain, in log(error), to be worth a pole that intervals cannot rule out."""
    return min(0.05 + 10 / rows, 0.5)


@kernel
def _set_cost(options: Record, model: Program, poles: int) -> None:
    penalty = options.nat_cost * model.nats + options.pole_cost * poles
    valid = model.error < math.inf and model.size <= options.max_size and model.length < MAX_NODES
    model.cost = math.log(max(model.error, ERROR_FLOOR)) + penalty if valid else math.inf


@kernel
def _on_spine(model: Program, index: int) -> int:
    model.nodes[index].role = SPINE
    return index


@exported(types.none, LEAST_SQUARES_TYPE, numba.from_dtype(_OPTIONS), PROGRAM_TYPE, PROGRAM_TYPE)
def _assemble(solver: LeastSquares, options: Record, program: Program, model: Program) -> None:
    """Write the solved fit of `program` out as `model`, in the target's units."""
    fit, cache, summary = solver.fit, solver.cache, solver.cache.sample.summary
    intercept, total, poles, whole = summary.target_mean, -1, 0, cache.description.parts[0]
    whole.key, whole.inputs, whole.nats, whole.mentions, whole.constants, whole.has_product = 0, 0, 0.0, 0, 0, False
    model.length, model.size, model.error = 0, 0, fit.error
    for index in range(fit.count):
        part = fit.parts[index]
        term = cache.slots.terms[part.slot]
        weight = part.weight * summary.target_spread / term.spread
        intercept -= weight * term.mean
        if not term.bounded:
            poles += 1
        model.size += part.size
        add_terms(whole, term.whole)
        factor = _on_spine(model, push_constant(model, weight))
        root = extract(cache.annotations, model, program, part.root, True)
        product = _on_spine(model, push(model, MUL, factor, root))
        total = product if total < 0 else _on_spine(model, push(model, ADD, total, product))
    summands = fit.count
    if total < 0 or (intercept / summary.target_spread) ** 2 > 1e-4 * fit.error + 0.1 * ERROR_FLOOR:
        constant = _on_spine(model, push_constant(model, intercept))
        if total >= 0:
            _on_spine(model, push(model, ADD, total, constant))
        model.size, summands = model.size + 1, summands + 1
    if summands > 1:
        model.size += 1
    whole.has_constant = summands > fit.count
    model.nats = nats_of_sum(cache.prior, whole)
    _set_cost(options, model, poles)


@kernel
def _terms_to_tune(fit: Record, terms: Array, how: int) -> int:
    chosen = 0
    for index in range(fit.count):
        if how & TUNE_ALL or (how & TUNE_NEW and not terms[fit.parts[index].slot].tuned):
            chosen |= 1 << index
    return chosen


@exported(types.none, SCORER_TYPE, PROGRAM_TYPE, types.int64, types.int64, PROGRAM_TYPE)
def _score_weighted(scorer: Scorer, program: Program, how: int, size_limit: int, model: Program) -> None:
    solver, fit, options = scorer.solver, scorer.solver.fit, scorer.options
    split(fit, solver.cache.annotations, program, how & WHOLE != 0)
    solve(solver, program)
    if options.fit_constants and how & (TUNE_NEW | TUNE_ALL):
        prune(solver, size_limit + options.max_size // 3, 0.0)
        chosen, size = _terms_to_tune(fit, solver.cache.slots.terms, how), 2
        for index in range(fit.count):
            size += fit.parts[index].size
        if chosen:
            size = min(size, size_limit)
            to_beat = math.exp(scorer.archive.front[archive_slot(size)] - options.nat_cost * size)
            to_beat = math.inf if how & PATIENT else to_beat
            fit_constants(scorer.optimiser, solver, program, chosen, _TUNING_STEPS, to_beat * _HOPELESS)
        solve(solver, program)
        for index in range(fit.count):
            if fit.parts[index].slot >= 0:
                solver.cache.slots.terms[fit.parts[index].slot].tuned = True
    prune(solver, size_limit, options.nat_cost)
    _assemble(solver, options, program, model)


@exported(types.boolean, TERM_CACHE_TYPE, PROGRAM_TYPE)
def _write_out_aside(cache: TermCache, model: Program) -> bool:
    """Into the cache's new term. False if it is too long for that."""
    copy(cache.new_term.program, model)
    return write_out(cache.own_primitives, cache.new_term.program)


@exported(types.none, SCORER_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def _score_as_written(scorer: Scorer, program: Program, model: Program) -> None:
    cache, sample, misses = scorer.solver.cache, scorer.solver.cache.sample, column_at(scorer.misses, 0)
    root = cache.annotations.notes[program.length - 1]
    model.length, model.error, model.size, model.nats = 0, math.inf, root.size, 0.0
    if model.size <= scorer.options.max_size:
        extract(cache.annotations, model, program, program.length - 1, True)
        entry = scorer.memo.entries[root.key % np.uint64(_MEMO_SLOTS)]
        if entry.key != root.key:
            if not _write_out_aside(cache, model):
                return
            evaluate(cache.evaluator, cache.new_term.program, misses)
            add_scaled(misses, -1.0, column_at(sample.columns, RAW_TARGET))
            entry.key, entry.squares = root.key, weighted_dot(misses, misses, column_at(sample.columns, WEIGHT))
            count_passes(cache.meter, 2.0)
        model.error = entry.squares / sample.summary.target_spread**2
    _set_cost(scorer.options, model, 0)


@exported(types.int64, SCORER_TYPE, PROGRAM_TYPE, types.int64, types.int64, PROGRAM_TYPE)
def score(scorer: Scorer, program: Program, how: int, size_limit: int, model: Program) -> int:
    """Write the candidate's formula and figures to `model`, and give the number of constraints that it violates.

    Fitted constants also go back into `program`.
    """
    cache, options, constraints = scorer.solver.cache, scorer.options, scorer.solver.cache.constraint_state
    cache.meter.evaluations += 1
    cache.meter.work += 500.0
    model.cost, violations = math.inf, 0
    if 0 < program.length < MAX_NODES:
        annotate(cache.annotations, program, 0)
        if options.weighted:
            _score_weighted(scorer, program, how, min(size_limit, options.max_size), model)
        else:
            _score_as_written(scorer, program, model)
    if (constraints.active or cache.own_primitives.count) and model.cost < math.inf:
        model.cost = model.cost if _write_out_aside(cache, model) else math.inf
    if constraints.active and model.cost < math.inf:
        violations = count_violations(constraints, cache.new_term.program)
        model.cost += _VIOLATION_COST * min(violations, _MOST_VIOLATIONS)
        cache.meter.work, constraints.work = cache.meter.work + constraints.work, 0.0
    if not model.cost < math.inf:
        model.length, model.size, model.error, model.cost = 0, options.max_size + 1, math.inf, math.inf
        push_constant(model, 0.0)
    elif not (how & UNARCHIVED or violations):
        remember(scorer.archive, model)
    return violations


@kernel
def take_score(genome: Program, model: Program) -> None:
    genome.size, genome.error, genome.cost, genome.nats = model.size, model.error, model.cost, model.nats


@exported(types.none, SCORER_TYPE, PROGRAM_TYPE, types.float64, PROGRAM_TYPE)
def score_by_criterion(scorer: Scorer, program: Program, criterion: float, model: Program) -> None:
    """Score a program whose cost is its error, over the target's variance, on rows that it was not fitted to."""
    violations = score(scorer, program, WHOLE | UNARCHIVED, scorer.options.max_size, model)
    if model.cost < math.inf and not violations:
        model.cost = math.log(max(criterion, ERROR_FLOOR))
        remember(scorer.archive, model)
