"""What a task's model may be made from: the search's front, the user's guesses or form, and plain regressions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.data.tasks import Task
from islands.knowledge.forms import Form
from islands.models.second_opinion import linear_formulas
from islands.runs.config import Settings
from migration.migrant import Migrant
from operators.metrics import magnitude
from operators.program import NAMED, ORDINARY, Builder, Nodes
from operators.refitting import Rows, free_constants, refit

GUESS, FORM = "guess", "form"
_LINEAR_ROWS = 1000


class Candidate(NamedTuple):
    nodes: Nodes  # the whole formula, in the user's units
    size: int
    kind: str | None
    filling: Nodes | None = None  # of the form's hole


def _takes_linear_formulas(task: Task, settings: Settings) -> bool:
    """On a small table the search's lucky finds push them off the front. One kind of island is left to itself."""
    is_free = settings.weighting and settings.choice == "balanced" and len(settings.kinds) > 1
    return (
        is_free
        and {"add", "mul"} <= set(settings.primitives)
        and task.spread > 0
        and len(task.measured) <= _LINEAR_ROWS
    )


def _mean(task: Task) -> Candidate:
    builder, unit = Builder(), magnitude(task.measured)
    mean = float(task.weighing.shares(task.measured) @ (task.measured / unit)) * unit
    return Candidate(builder.finish(builder.constant(mean if task.spread else float(task.measured[0]))), 1, None)


def _found(task: Task, settings: Settings, member: Migrant, keep_neurons: bool) -> Candidate:
    nodes, kind = member.nodes.copy(), settings.label_of(member.island)
    named = np.flatnonzero(nodes["role"] == NAMED)
    nodes["role"] = ORDINARY
    if kind == "gmdh" and keep_neurons:
        nodes["role"][named[:-1]] = NAMED  # the last neuron is the output itself
    return Candidate(task.in_user_units(nodes), member.size, kind)


def _in_form(form: Form, filling: Candidate, form_size: int, rows: Rows) -> Candidate:
    nodes = form.composed(form.values, filling.nodes)
    nodes = refit(nodes, rows, free_constants(nodes), 4)[0]  # the named constants have yet to take their share
    return Candidate(nodes, filling.size + form_size, filling.kind, form.taken_apart(nodes, filling.nodes)[1])


def candidates_for(task: Task, settings: Settings, front: Sequence[Migrant], rows: Rows) -> list[Candidate]:
    """The simplest comes first, and the search's best last."""
    if task.form is None:
        lines = linear_formulas(task.rows()) if _takes_linear_formulas(task, settings) else []
        return [
            _mean(task),
            *(
                Candidate(nodes, 2 + 3 * terms, None)
                for terms, nodes in enumerate(lines[: (settings.max_size - 2) // 3], 1)
            ),
            *(Candidate(nodes, len(nodes), GUESS) for nodes in task.guesses),
            *(_found(task, settings, member, True) for member in (front if task.spread else ())),
        ]
    if task.hole is None:
        return [Candidate(task.form.composed(task.form.values, None), len(task.form.nodes), FORM)]
    fillings = [_mean(task.hole), *(_found(task.hole, settings, member, False) for member in front)]
    return [_in_form(task.form, filling, task.hole.reserved_size, rows) for filling in fillings]


def best_of(task: Task, settings: Settings, front: Sequence[Migrant], rows: Rows) -> Nodes:
    """The front's best member, as a whole formula in the user's units."""
    found = _found(task.hole or task, settings, front[-1], False)
    return (found if task.form is None else _in_form(task.form, found, 0, rows)).nodes
