"""The hole of a form as a task of its own: the values that it must take for the form to fit."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from islands.data.splits import LEAST_TRAINING_ROWS
from islands.errors import IslandsError
from islands.problem.forms import Form
from islands.problem.observations import Observations
from islands.problem.priors import Priors
from islands.problem.task import MOST_ROWS, Task
from operators.constraints.definition import Constraints
from operators.expressions.primitives import ADD, MUL, SQUARE, SUB, VARIABLE
from operators.expressions.program import Array, Builder, Nodes, columns_used
from operators.expressions.reference import evaluate, jacobian

_MOST_STAND_IN_INPUTS = 12
_NEWTON_STEPS = 30


def stand_in(form: Form, inputs: Array) -> tuple[Nodes, Array]:
    """A quadratic that is 1 everywhere, to fill the hole while the form is first fitted; and which constants to fit."""
    builder, is_coefficient = Builder(), [True]
    total = builder.constant(1.0)
    for number, argument in enumerate(form.arguments[: min(_MOST_STAND_IN_INPUTS, inputs.shape[1] // 8)]):
        centred = builder.apply(SUB, builder.variable(number), builder.constant(np.median(evaluate(argument, inputs))))
        for term in (centred, builder.apply(SQUARE, centred)):
            total = builder.apply(ADD, total, builder.apply(MUL, builder.constant(0.0), term))
        is_coefficient += [False, True, True]
    return builder.finish(total), np.array(is_coefficient)


def _value_and_slopes(form: Form, inputs: Array, hole: Array) -> tuple[Array, Array]:
    """The slopes are by the hole, and then by each named constant."""
    columns = np.vstack([inputs, hole, np.outer(form.values, np.ones(len(hole)))])
    is_variable = form.nodes["op"] == VARIABLE
    wanted = [np.argmax(is_variable & (form.nodes["column"] == each)) for each in range(form.features, len(columns))]
    return evaluate(form.nodes, columns), jacobian(form.nodes, columns, np.array(wanted))


def _inverted(form: Form, inputs: Array, target: Array, start: Array) -> tuple[Array, Array]:
    """Per row, the hole's value that gives the target, and the slope there. Failing that, the tangent's answer."""
    value, (slope, *_) = _value_and_slopes(form, inputs, start)
    miss = first_miss = target - value
    hole, tangent, first_slope, step = start, start + miss / slope, slope, np.ones(len(start))
    for _ in range(_NEWTON_STEPS):
        value, (new_slope, *_) = _value_and_slopes(form, inputs, trial := hole + step * miss / slope)
        better = np.abs(target - value) < np.abs(miss)
        hole, miss, slope = np.where(better, (trial, target - value, new_slope), (hole, miss, slope))
        step = np.where(better, 1.0, step / 4)
    solved = np.abs(miss) <= 1e-6 * np.abs(first_miss)
    return np.where(solved, hole, tangent), np.where(solved, slope, first_slope)


def _unexplained(columns: Array, by: Array, root_weights: Array) -> Array:
    design = (by * root_weights).T
    lengths = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    return columns - np.linalg.lstsq(design / lengths, (columns * root_weights).T, rcond=1e-9)[0].T / lengths @ by


def hole_task(task: Task, form: Form, filling: Nodes) -> tuple[Task, float]:
    """With the form's typical slope by the hole.

    `form.values` and `filling` are a first fit. What the named constants can still explain is left to them.
    """
    chosen = task.sample(MOST_ROWS)
    inputs, measured = task.train.inputs[:, chosen], task.train.measured[chosen]
    arguments = np.array([evaluate(argument, inputs) for argument in form.arguments])
    with np.errstate(all="ignore"):
        start = evaluate(filling, arguments)
        target, slope = _inverted(form, inputs, measured, start)
        slopes = _value_and_slopes(form, inputs, start)[1]
        known = slopes[1:] / slopes[0]
        matters = (np.abs(slope) > 1e-6 * np.abs(slope).max()) & np.isfinite([target, *known, *arguments]).all(axis=0)
    if matters.sum() < LEAST_TRAINING_ROWS:
        raise IslandsError("form: the hole has no effect on the result")
    weighing = task.train.weighing.of_rows(chosen).of_rows(matters).through(slope[matters], measured[matters])
    target, known, start = target[matters], known[:, matters], start[matters]
    root_weights, ones = np.sqrt(weighing.shares(target)), np.ones(len(target))
    if len(known):  # a constant that only shifts or scales the hole adds nothing to it
        rest = _unexplained(known, np.array([ones, start]), root_weights)
        known = known[np.linalg.norm(rest * root_weights, axis=1) > 1e-6 * np.linalg.norm(known * root_weights, axis=1)]
    features, rows = (
        [f"x{number}" for number in range(len(arguments))],
        Observations(arguments[:, matters], target, weighing),
    )
    hole = dataclasses.replace(
        task, features=features, train=rows, priors=Priors(known_terms=known if len(known) else None)
    )
    return hole, float(np.sqrt(np.mean(slope[matters] ** 2)))


def trends_through(form: Form, constraints: Constraints) -> Iterator[tuple[int, int]]:
    """The hole's own trends, for inputs that act through one plain argument alone and with one sign."""
    middle = constraints.box.mean(axis=1, keepdims=True)
    direction = int(np.sign(_value_and_slopes(form, middle, np.ones(1))[1][0, 0]))
    for column, sign in constraints.trends:
        holders = [number for number, argument in enumerate(form.arguments) if column in columns_used(argument)]
        if (
            direction
            and column not in columns_used(form.nodes)
            and len(holders) == 1 == len(form.arguments[holders[0]])
        ):
            yield holders[0], sign * direction
