"""Scoring a candidate, whichever kind of island made it, and keeping the best of every size."""

import math

import numpy as np
from numba import types

from operators.annotation import annotate, extract
from operators.constant_fitting import fit_constants
from operators.editing import copy, push, push_constant
from operators.evaluation import evaluate
from operators.jit import exported, kernel
from operators.least_squares import prune, solve
from operators.primitives import ADD, MUL
from operators.program import MAX_NODES, SPINE, Program
from operators.rule_checks import count_breaches
from operators.terms import split
from operators.vector_loops import add_scaled, weighted_dot
from operators.workspace import (
    ARCHIVE_SLOTS,
    ERROR_FLOOR,
    PAIR_SLOTS,
    PROGRAM_TYPE,
    RAW_TARGET,
    SPARE,
    WEIGHT,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)

# How to score: a sum of these.
TUNE_NEW = 1  # fit the constants of terms not seen before
TUNE_ALL = 2
WHOLE = 4  # one weight for the whole program, not one per term
UNARCHIVED = 8  # the caller has its own cost

_BREACH_COST = 50.0  # more than any gain in error, so rule breakers only fill places that are left over
_TUNING_STEPS = 4
_HOPELESS = 1.1  # tuning stops when it expects more than this times the error of the front
_EXACT_SLOTS = 128  # larger sizes share archive slots, 4% apart
_SCORE = (types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64, types.int64)


@kernel
def archive_slot(size: int) -> int:
    if size <= _EXACT_SLOTS:
        return size
    return min(_EXACT_SLOTS + int(math.log(size / _EXACT_SLOTS) * 25.0), ARCHIVE_SLOTS - 1)


@exported(types.boolean, WORKSPACE_TYPE, PROGRAM_TYPE)
def remember(ws: Workspace, model: Program) -> bool:
    """Archive a scored model unless one as small is as good."""
    slot, front = archive_slot(model.size), ws.scratch.front
    if not model.cost < front[slot] - 1e-6:
        return False
    copy(ws.archive[slot], model)
    for larger in range(slot, ARCHIVE_SLOTS):
        front[larger] = min(front[larger], model.cost)
    return True


@kernel
def _set_cost(ws: Workspace, model: Program, poles: int, price: float) -> None:
    penalty = ws.rules.node_cost * (model.size + price) + ws.rules.pole_cost * poles
    valid = model.error < math.inf and model.size <= ws.rules.max_size and model.length < MAX_NODES
    model.cost = math.log(max(model.error, ERROR_FLOOR)) + penalty if valid else math.inf


@kernel
def _on_spine(model: Program, index: int) -> int:
    model.nodes[index].role = SPINE
    return index


@kernel
def _assemble(ws: Workspace, program: Program) -> None:
    """Write the current fit out as `scratch.model`, in the target's units."""
    fit, model, rules = ws.scratch.fit, ws.scratch.model, ws.rules
    intercept, total, poles, price = rules.target_mean, -1, 0, 0.0
    model.length, model.size, model.error = 0, 0, fit.error
    for index in range(fit.count):
        part = fit.parts[index]
        term = ws.cache.terms[part.slot]
        term.tuned = True
        weight = part.weight * rules.target_spread / term.spread
        intercept -= weight * term.mean
        poles += not term.bounded
        model.size += part.size
        price += term.price
        factor = _on_spine(model, push_constant(model, weight))
        product = _on_spine(model, push(model, MUL, factor, extract(ws, model, program, part.root, True)))
        total = product if total < 0 else _on_spine(model, push(model, ADD, total, product))
    needs_intercept = total < 0 or (intercept / rules.target_spread) ** 2 > 1e-4 * fit.error + 0.1 * ERROR_FLOOR
    if needs_intercept:
        constant = _on_spine(model, push_constant(model, intercept))
        if total >= 0:
            _on_spine(model, push(model, ADD, total, constant))
    model.size += needs_intercept + (fit.count + needs_intercept > 1)
    _set_cost(ws, model, poles, price)


@kernel
def _terms_to_tune(ws: Workspace, how: int) -> int:
    fit, chosen = ws.scratch.fit, 0
    for index in range(fit.count):
        slot = fit.parts[index].slot
        if how & TUNE_ALL or (how & TUNE_NEW and not ws.cache.terms[slot].tuned):
            chosen |= 1 << index
    return chosen


@exported(*_SCORE)
def _score_weighted(ws: Workspace, program: Program, how: int, size_limit: int) -> None:
    fit, rules = ws.scratch.fit, ws.rules
    split(ws, program, how & WHOLE != 0)
    solve(ws, program)
    if rules.fit_constants and how & (TUNE_NEW | TUNE_ALL):
        prune(ws, size_limit + rules.max_size // 3, 0.0)
        chosen, size = _terms_to_tune(ws, how), 2
        for index in range(fit.count):
            size += fit.parts[index].size
        if chosen:
            size = min(size, size_limit)
            to_beat = math.exp(ws.scratch.front[archive_slot(size)] - rules.node_cost * size)
            fit_constants(ws, program, chosen, _TUNING_STEPS, to_beat * _HOPELESS)
        solve(ws, program)
    prune(ws, size_limit, rules.node_cost)
    _assemble(ws, program)


@kernel
def _score_as_written(ws: Workspace, program: Program) -> None:
    model, values, root = ws.scratch.model, ws.columns[SPARE], ws.scratch.notes[program.length - 1]
    model.length, model.error, model.size = 0, math.inf, root.size
    if model.size <= ws.rules.max_size:
        extract(ws, model, program, program.length - 1, True)
        squares = ws.cache.pairs[root.key % np.uint64(PAIR_SLOTS)]  # many children express what a parent did
        if squares.key != root.key:
            evaluate(ws, model, values)
            add_scaled(values, -1.0, ws.columns[RAW_TARGET])
            squares.key, squares.dot = root.key, weighted_dot(values, values, ws.columns[WEIGHT])
            count_passes(ws, 2.0)
        model.error = squares.dot / ws.rules.target_spread**2
    _set_cost(ws, model, 0, 0.0)


@exported(*_SCORE)
def score(ws: Workspace, program: Program, how: int, size_limit: int) -> None:
    """Leave the candidate's formula and figures in `scratch.model`. Fitted constants go back into `program`."""
    model = ws.scratch.model
    ws.scratch.evaluations += 1
    ws.scratch.work += 500.0
    model.cost, ws.scratch.breaches = math.inf, 0
    if 0 < program.length < MAX_NODES:
        annotate(ws, program, 0)
        if ws.rules.weighted:
            _score_weighted(ws, program, how, min(size_limit, ws.rules.max_size))
        else:
            _score_as_written(ws, program)
    if ws.rulebook.active and model.cost < math.inf:
        ws.scratch.breaches = count_breaches(ws.rulebook, model)
        model.cost += _BREACH_COST * min(ws.scratch.breaches, 8)
        ws.scratch.work, ws.rulebook.work = ws.scratch.work + ws.rulebook.work, 0.0
    if model.cost < math.inf:
        if not (how & UNARCHIVED or ws.scratch.breaches):
            remember(ws, model)
    else:
        model.length, model.size, model.error, model.cost = 0, ws.rules.max_size + 1, math.inf, math.inf
        push_constant(model, 0.0)


@kernel
def take_score(ws: Workspace, genome: Program) -> None:
    model = ws.scratch.model
    genome.size, genome.error, genome.cost = model.size, model.error, model.cost


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.float64)
def score_by_criterion(ws: Workspace, program: Program, criterion: float) -> None:
    """Score a program whose cost is its error, over the target's variance, on rows that it was not fitted to."""
    score(ws, program, WHOLE | UNARCHIVED, ws.rules.max_size)
    if ws.scratch.model.cost < math.inf and not ws.scratch.breaches:
        ws.scratch.model.cost = math.log(max(criterion, ERROR_FLOOR))
        remember(ws, ws.scratch.model)
