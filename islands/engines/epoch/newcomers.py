"""Formulas that an island gives itself as if they were migrants: guesses, seeds and waves."""

import math
from collections.abc import Sequence

import numpy as np

from islands.engines.epoch.context import Context
from islands.engines.loading import code_of, front_of, score_in
from migration.migrant import Migrant
from operators.expressions.program import MAX_NODES, Nodes, load, nodes_of
from operators.expressions.typed.calls import as_genome
from operators.fitness.scoring import TUNE_ALL
from operators.fitting.starting.periodogram import with_wave

_TUNINGS = 4
_MOST = 32


def _tuned(context: Context, programs: Sequence[Nodes]) -> list[Migrant]:
    ws, tuned = context.ws, []
    for nodes in programs:
        if len(nodes) < MAX_NODES:
            load(ws.draft, as_genome(nodes, context.settings.own_primitives))
            for _ in range(_TUNINGS):
                score_in(ws, ws.draft, TUNE_ALL)
            tuned.append(Migrant(code_of(ws, nodes_of(ws.draft)), 0, math.inf, float(ws.model["cost"]), context.island))
    return sorted(tuned, key=lambda each: each.cost)[:_MOST]


def tuned_starts(context: Context) -> list[Migrant]:
    """In the first epoch, the guesses and seeds with their constants fitted."""
    return _tuned(context, () if context.state else context.problem.starts)


def waves(context: Context) -> list[Migrant]:
    """A member of the front with a wave added, if its errors have a period along an input."""
    settings, problem, rng = context.settings, context.problem, context.rng
    if context.kind != "gp" or not (settings.weights_terms and {"sin", "add", "mul"} <= set(settings.primitives)):
        return []
    if not (front := front_of(context.ws, context.island)):
        return []
    member, column = front[int(len(front) * rng.random() ** 2)], int(rng.integers(len(problem.inputs)))
    rows = problem.at(np.arange(context.rows)).rows()
    found = with_wave(member.nodes, rows, column, context.rows / problem.correlation_time**0.5)
    return _tuned(context, [] if found is None else [found])
