"""From a program that an island found to a formula for the task itself."""

import numpy as np

from islands.problem.forms import Form
from islands.problem.task import Task
from operators.expressions.program import NAMED, ORDINARY, Nodes
from operators.expressions.typed.calls import has_calls, is_in_call
from operators.fitting.refitting import Rows, free_constants, refit

_FORM_STEPS = 4


def in_user_units(task: Task, found: Nodes, keep_neurons: bool = False) -> Nodes:
    """Where the form has a hole, this is its filling."""
    nodes, named = found.copy(), np.flatnonzero(found["role"] == NAMED)
    nodes["role"][~is_in_call(nodes)] = ORDINARY
    if keep_neurons and not has_calls(nodes):
        nodes["role"][named[:-1]] = NAMED  # the last neuron is the output itself
    return task.searched.scaling.in_user_units(nodes)


def in_form(form: Form, filling: Nodes, rows: Rows) -> Nodes:
    """Refitted, since the named constants have yet to take their share."""
    nodes = form.composed(form.values, filling)
    return refit(nodes, rows, free_constants(nodes), _FORM_STEPS)[0]


def whole_formula(task: Task, found: Nodes, rows: Rows) -> Nodes:
    nodes = in_user_units(task, found)
    return nodes if task.priors.form is None else in_form(task.priors.form, nodes, rows)
