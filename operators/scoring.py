"""Scoring a candidate, whichever kind of island made it, and keeping the best of every size."""

import math

from numba import types

from operators.annotation import annotate, extract
from operators.constant_fitting import fit_constants
from operators.editing import copy, push, push_constant
from operators.evaluation import evaluate
from operators.intervals import bound
from operators.jit import exported, kernel
from operators.least_squares import prune, solve
from operators.primitives import ADD, MUL
from operators.program import MAX_NODES, SPINE, Program
from operators.terms import split
from operators.vector_loops import add_scaled, weighted_dot
from operators.workspace import (
    ARCHIVE_SLOTS,
    ERROR_FLOOR,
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
def _set_cost(ws: Workspace, model: Program, bounded: bool) -> None:
    penalty = ws.rules.node_cost * model.size + (0.0 if bounded else ws.rules.pole_cost)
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
    intercept, total, bounded = rules.target_mean, -1, True
    model.length, model.size, model.error = 0, 0, fit.error
    for index in range(fit.count):
        part = fit.parts[index]
        term = ws.cache.terms[part.slot]
        term.tuned = True
        weight = part.weight * rules.target_spread / term.spread
        intercept -= weight * term.mean
        bounded = bounded and term.bounded
        model.size += part.size
        factor = _on_spine(model, push_constant(model, weight))
        product = _on_spine(model, push(model, MUL, factor, extract(ws, model, program, part.root, True)))
        total = product if total < 0 else _on_spine(model, push(model, ADD, total, product))
    needs_intercept = (
        total < 0 or (intercept / rules.target_spread) ** 2 > 1e-4 * fit.error + 0.1 * ERROR_FLOOR
    )
    if needs_intercept:
        constant = _on_spine(model, push_constant(model, intercept))
        if total >= 0:
            _on_spine(model, push(model, ADD, total, constant))
    model.size += needs_intercept + (fit.count + needs_intercept > 1)
    _set_cost(ws, model, bounded)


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
            fit_constants(ws, program, chosen, int(rules.knobs[0]), to_beat * rules.knobs[1])
        solve(ws, program)
    prune(ws, size_limit, rules.node_cost)
    _assemble(ws, program)


@kernel
def _score_as_written(ws: Workspace, program: Program) -> None:
    model, values = ws.scratch.model, ws.columns[SPARE]
    model.length, model.error, model.size = 0, math.inf, ws.scratch.notes[program.length - 1].size
    if model.size <= ws.rules.max_size:
        extract(ws, model, program, program.length - 1, True)
        evaluate(ws, model, values)
        add_scaled(values, -1.0, ws.columns[RAW_TARGET])
        model.error = weighted_dot(values, values, ws.columns[WEIGHT]) / ws.rules.target_spread**2
        count_passes(ws, 2.0)
    _set_cost(ws, model, ws.rules.pole_cost == 0.0 or bound(model, ws.ranges, ws.scratch.bounds[:]))


@exported(*_SCORE)
def score(ws: Workspace, program: Program, how: int, size_limit: int) -> None:
    """Leave the candidate's formula and figures in `scratch.model`. Fitted constants go back into `program`."""
    model = ws.scratch.model
    ws.scratch.evaluations += 1
    ws.scratch.work += 500.0
    model.cost = math.inf
    if 0 < program.length < MAX_NODES:
        annotate(ws, program, 0)
        if ws.rules.weighted:
            _score_weighted(ws, program, how, min(size_limit, ws.rules.max_size))
        else:
            _score_as_written(ws, program)
    if model.cost < math.inf:
        remember(ws, model)
    else:
        model.length, model.size, model.error, model.cost = 0, ws.rules.max_size + 1, math.inf, math.inf
        push_constant(model, 0.0)


@kernel
def take_score(ws: Workspace, genome: Program) -> None:
    model = ws.scratch.model
    genome.size, genome.error, genome.cost = model.size, model.error, model.cost
