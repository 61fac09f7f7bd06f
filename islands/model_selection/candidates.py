"""What a task's model may be made from: the search's front, the user's guesses or form, and plain regressions."""

from collections.abc import Sequence
from typing import NamedTuple

from islands.config.settings import Settings
from islands.model_selection.second_opinion import linear_formulas
from islands.problem.finds import in_form, in_user_units
from islands.problem.forms import Form
from islands.problem.task import Task
from migration.migrant import Migrant
from operators.expressions.program import Builder, Nodes
from operators.fitness.metrics import magnitude
from operators.fitting.refitting import Rows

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
        is_free and {"add", "mul"} <= set(settings.primitives) and task.spread > 0 and len(task.train) <= _LINEAR_ROWS
    )


def _mean(task: Task) -> Candidate:
    builder, unit = Builder(), magnitude(task.train.measured)
    mean = float(task.train.shares @ (task.train.measured / unit)) * unit
    return Candidate(builder.finish(builder.constant(mean if task.spread else float(task.train.measured[0]))), 1, None)


def _found(task: Task, settings: Settings, member: Migrant, keep_neurons: bool) -> Candidate:
    kind = settings.label_of(member.island)
    return Candidate(in_user_units(task, member.nodes, keep_neurons and kind == "gmdh"), member.size, kind)


def _in_form(form: Form, filling: Candidate, form_size: int, rows: Rows) -> Candidate:
    nodes = in_form(form, filling.nodes, rows)
    return Candidate(nodes, filling.size + form_size, filling.kind, form.taken_apart(nodes, filling.nodes)[1])


def candidates_for(task: Task, settings: Settings, front: Sequence[Migrant], rows: Rows) -> list[Candidate]:
    """The simplest comes first, and the search's best last."""
    if task.priors.form is None:
        lines = linear_formulas(task.rows()) if _takes_linear_formulas(task, settings) else []
        return [
            _mean(task),
            *(
                Candidate(nodes, 2 + 3 * terms, None)
                for terms, nodes in enumerate(lines[: (settings.max_size - 2) // 3], 1)
            ),
            *(Candidate(nodes, len(nodes), GUESS) for nodes in task.priors.guesses),
            *(_found(task, settings, member, True) for member in (front if task.spread else ())),
        ]
    if task.hole is None:
        return [Candidate(task.priors.form.composed(task.priors.form.values, None), len(task.priors.form.nodes), FORM)]
    fillings = [_mean(task.hole.task), *(_found(task, settings, member, False) for member in front)]
    return [_in_form(task.priors.form, filling, task.hole.reserved_size, rows) for filling in fillings]
