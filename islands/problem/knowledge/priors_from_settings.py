"""Reads the settings' guesses, form and rules against each task's columns, and refuses those that cannot work."""

import dataclasses
import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from islands.config.fields import nestings
from islands.config.settings import ADAPTIVE, Settings
from islands.data.formulas import column_named
from islands.errors import IslandsError
from islands.problem.forms import Fillings, Form, read_form, with_starts_and_limits
from islands.problem.knowledge import anchors, guesses, holes, seeds, units
from islands.problem.knowledge.first_fit import first_fit
from islands.problem.knowledge.quantities import quantities_of
from islands.problem.knowledge.stand_ins import with_stand_ins
from islands.problem.noise_model import may_weight, robust_first_fit
from islands.problem.task import MOST_ROWS, Hole, Task
from islands.problem.weighing import Weighing
from operators.constraints.checks import node_dimensions, violation_of
from operators.constraints.definition import MOST_CONSTRAINED_INPUTS, MOST_INPUTS, Constraints
from operators.expressions.program import Array, Builder, Nodes, columns_used
from operators.expressions.reference import evaluate

log = logging.getLogger("islands")


def _size_of(nodes: Nodes) -> int:
    from operators.expressions.symbolic import size_of  # most runs need no SymPy until they end

    return size_of(nodes)


def _columns(names: Sequence[str], task: Task, what: str) -> list[int]:
    single = [part for name in names for part in ([name] if name in task.features else name.split(","))]
    if (
        len(columns := sorted({column_named(name, task.features, what) for name in single}))
        > MOST_CONSTRAINED_INPUTS // 2
    ):
        raise IslandsError(f"{what}: at most {MOST_CONSTRAINED_INPUTS // 2} inputs")
    return columns


def _constraints(task: Task, settings: Settings, form: Form | None) -> Constraints | None:
    rules = settings.require, settings.forbid, settings.rising, settings.falling, settings.bounds, settings.units
    if not (any(rules) or settings.anchor):
        return None
    if len(task.features) > MOST_INPUTS:
        raise IslandsError(f"rules work on at most {MOST_INPUTS:,} inputs")
    rising, falling = _columns(settings.rising, task, "rising"), _columns(settings.falling, task, "falling")
    if both := sorted({*rising} & {*falling}):
        raise IslandsError(f"a formula cannot both rise and fall in {task.features[both[0]]!r}")
    used = range(len(task.features)) if form is None else columns_used(np.concatenate([form.nodes, *form.arguments]))
    needed = [*(task.features[column] for column in used if column < len(task.features)), task.target]
    low, high = settings.bounds or (None, None)
    constraints = Constraints(
        box=task.train.ranges,
        required=tuple(_columns(settings.require, task, "require")),
        forbidden=tuple(pair for text in settings.forbid for pair in nestings(text)),
        trends=tuple((column, sign) for sign, columns in ((1, rising), (-1, falling)) for column in columns),
        bounds=(-math.inf if low is None else low, math.inf if high is None else high),
        dimensions=units.dimensions_of(settings.units, [*task.features, task.target], needed)
        if settings.units
        else None,
        dimensional_constants=settings.dimensional_constants,
    )
    return anchors.with_anchors(constraints, settings.anchor, task)


def _refuse_if_unfit(nodes: Nodes, task: Task, settings: Settings, what: str) -> None:
    if undefined := np.count_nonzero(~np.isfinite(evaluate(nodes, task.train.inputs))):
        raise IslandsError(f"{what} has no finite value on {undefined} training rows of {task.title}")
    if (size := _size_of(nodes)) > settings.max_size:
        raise IslandsError(f"{what} has {size} nodes. Raise --max-size, which is {settings.max_size}.")
    if violation := violation_of(task.priors.constraints, nodes):
        raise IslandsError(f"{what} {violation}")


def _hole_dimensions(form: Form, constraints: Constraints) -> Array | None:
    """Of the hole's arguments and its result. The result's is found by trying those that the form's parts suggest."""
    if constraints.dimensions is None:
        return None
    inputs, target = constraints.dimensions[:-1], constraints.dimensions[-1]
    free = np.full((len(form.names) + 1, len(target)), np.nan)

    def traced(hole: Array, nodes: Nodes) -> Array | None:
        with_hole = dataclasses.replace(constraints, dimensions=np.vstack([inputs, hole, free[1:], target]))
        return node_dimensions(with_hole, nodes, of_any_dimension=nodes is not form.nodes)

    parts, *arguments = (traced(free[0], nodes) for nodes in (form.nodes, *form.arguments))
    known = [each[-1] for each in arguments if each is not None]
    if parts is None or len(known) < len(arguments):
        raise IslandsError("the form is not dimensionally consistent")
    if traced(np.sqrt(np.arange(2, len(target) + 2)), form.nodes) is not None:  # no real quantity has these powers
        return np.array([*known, free[0]])
    parts = np.unique([0 * target, target, *parts[~np.isnan(parts[:, 0])]], axis=0)
    trials = (
        power * (one + sign * other)
        for power in (1, -1, 2, 0.5)
        for sign in (-1, 1)
        for one in parts
        for other in parts
    )
    return np.array([*known, next((trial for trial in trials if traced(trial, form.nodes) is not None), free[0])])


def _hole_constraints(whole: Form, number: int, constraints: Constraints | None, hole: Task) -> Constraints | None:
    """The rules that a hole can follow by itself. All are checked on the whole formula at the end."""
    if constraints is None:
        return None
    form, required, builder = whole.with_one_hole(number), set(), Builder()
    levels = tuple(holes.levels_through(form, constraints))
    if constraints.has_only_anchors and not levels:
        return None
    for column in set(constraints.required) - {*columns_used(form.nodes), *_inputs_of_others(whole, number)}:
        holders = [number for number, argument in enumerate(form.arguments) if column in columns_used(argument)]
        if not holders:
            raise IslandsError("the form lacks a required input")
        required.add(holders[0])
    any_quantity = builder.finish(builder.constant(math.e))  # a form's own number may have any dimension
    dimensions = _hole_dimensions(whole.with_one_hole(number, (any_quantity,) * len(whole.holes)), constraints)
    trends = tuple(holes.trends_through(form, constraints))
    return Constraints(
        hole.train.ranges,
        tuple(sorted(required)),
        constraints.forbidden,
        trends,
        (-math.inf, math.inf),
        dimensions,
        constraints.dimensional_constants,
        levels,
    )


def _inputs_of_others(form: Form, number: int) -> list[int]:
    others = (argument for other, hole in enumerate(form.holes) if other != number for argument in hole)
    return [column for argument in others for column in columns_used(argument)]


def _holes(task: Task, form: Form, fillings: Fillings, settings: Settings) -> Iterator[Hole]:
    """`form.values` and the fillings are a first fit."""
    builder = Builder()
    reserved_size = _size_of(form.composed(form.values, (builder.finish(builder.variable(0)),) * len(fillings))) - 1
    for number, filling in enumerate(fillings):
        # Another hole's stand-in says nothing of its values at an anchor.
        pins = anchors.pins_of(task.priors.anchors, _inputs_of_others(form, number))
        hole, gain = holes.hole_task(task, form.with_one_hole(number), filling, pins)
        hole = hole.with_priors(constraints=_hole_constraints(form, number, task.priors.constraints, hole))
        yield Hole(_with_seeds(hole, settings), reserved_size, gain)


def _with_form(task: Task, form: Form, settings: Settings) -> Task:
    rows = task.with_priors(form=form).rows_at(task.start_rows)
    if len(form.names) > len(rows.target):
        raise IslandsError(f"the form has more constants than {task.title} has training rows")
    if len(form.holes) > 1:  # the stand-ins must suit all the rows that a search sees
        searched = task.with_priors(form=form).rows(MOST_ROWS)
        form, rows = with_stand_ins(form, task.train.inputs, rows, settings, task.seed), searched
    nodes, fillings, is_confirmed = first_fit(form, rows, settings, task.seed)
    if not is_confirmed and fillings is None and task.fold is None and rows.error(nodes) < math.inf:
        log.warning(
            "The form's fit for %s may not be the best there is, since few of its starts agreed. "
            "--start NAME=VALUE and --limit NAME=LOW:HIGH narrow the search.",
            task.title,
        )
    weighted, is_adaptive = task, settings.loss == ADAPTIVE
    if may_weight(task, settings) and (is_adaptive or task.fold is None) and rows.error(nodes) < math.inf:
        robust, weights = robust_first_fit(task, form, nodes, settings)
        form = dataclasses.replace(form, robust_fit=robust)
        if is_adaptive and weights is not None:
            nodes, train = robust, dataclasses.replace(task.train, weighing=Weighing(weights))
            weighted = dataclasses.replace(task, train=train)
    if fillings is None and task.priors.anchors:
        rows = weighted.with_priors(form=form).rows_at(task.start_rows)
        nodes = anchors.under_anchors(nodes, rows, np.arange(len(form.names)), task.seed)
    values, fillings = form.taken_apart(nodes, fillings)
    form = dataclasses.replace(form, values=values, stand_ins=fillings if fillings and form.stand_ins else ())
    if fillings is None:
        _refuse_if_unfit(nodes, task, settings, "the fitted form")
        return task.with_priors(form=form)
    if rows.error(nodes) == math.inf:
        raise IslandsError(f"the form has no finite value on some training rows of {task.title}")
    return dataclasses.replace(task.with_priors(form=form), holes=tuple(_holes(weighted, form, fillings, settings)))


def _with_seeds(task: Task, settings: Settings) -> Task:
    if (
        task.priors.constraints is None
        or task.priors.constraints.dimensions is None
        or task.priors.constraints.dimensional_constants
    ):
        return task
    return task.with_priors(
        seeds=[
            *task.priors.seeds,
            *units.consistent_terms(
                task.priors.constraints.dimensions, settings.drawn_primitives, np.random.default_rng(task.seed)
            ),
        ]
    )


def with_priors(tasks: Sequence[Task], settings: Settings) -> list[Task]:
    features, primitives = tasks[0].features, settings.own_primitives
    form = None if settings.form is None else read_form(settings.form, features, primitives)
    typed = guesses.read_guesses(settings.guess, features, primitives)
    if form is not None:
        form = with_starts_and_limits(form, settings.start, settings.limit)
        log.info("The form's constants: %s.", ", ".join(form.names) or "none")
    if settings.units:
        log.info("Units: %s.", units.readings(settings.units))
    results = []
    for task in tasks:
        task = task.with_priors(primitives=primitives, seeds=seeds.made_of(settings.primitives, task.priors.seeds))
        task = task.with_priors(quantities=quantities_of(task, settings.units))
        task = task.with_priors(constraints=_constraints(task, settings, form))
        task = task.with_priors(pins=anchors.pins_of(task.priors.anchors))
        programs, rivals = zip(*(guesses.fitted(guess, task) for guess in typed)) if typed else ((), ())
        task = task.with_priors(guesses=programs, rivals=rivals)
        for text, nodes in zip(settings.guess, programs):
            _refuse_if_unfit(nodes, task, settings, f"the guess {text[:80]!r}")
        results.append(_with_seeds(task, settings) if form is None else _with_form(task, form, settings))
    return results
