"""From the search's front to formulas fit to print, with every figure measured on the printed text."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from islands.config.settings import Settings
from islands.data.symbols import symbols_for
from islands.errors import IslandsError
from islands.model_selection.candidates import GUESS, Candidate, candidates_for
from islands.model_selection.choice import Judge
from islands.model_selection.polishing import SYMPY_FAULTS, form_versions, versions
from islands.model_selection.printing import printed, printed_as_typed
from islands.model_selection.uncertainty import standard_errors
from islands.models.model import Constant, Formula, Model
from islands.problem.task import Task
from islands.search.state import Search
from migration.migrant import Migrant
from operators.constraints.checks import violation_of
from operators.expressions.program import Nodes
from operators.expressions.symbolic import in_printed_order
from operators.fitness.metrics import measure, meets
from operators.fitting.refitting import Rows

_CHOICE_ROWS = 8192
_REFIT_ROWS = 30_000
_SHORTLIST = 3
_MOST_MEMBERS = 24
_LEAST_MEMBERS = 6
_LEAST_GAIN = 0.995  # a larger member must have at most this share of a smaller one's error


def finishing_seconds(tasks: Sequence[Task], time_limit: float) -> float:
    """The part of a time budget that is set aside for `finish`."""
    wanted = sum(0.3 + 5e-5 * min(len(task.train), _CHOICE_ROWS) for task in tasks)
    return min(wanted, 0.15 * time_limit)


def _spread_out(candidates: list[Candidate], errors: list[float], first: list[int]) -> list[int]:
    """The other members, each as far as possible, in size and error, from those before it."""
    points = np.log(np.clip([[candidate.size + 5 for candidate in candidates], errors], 1e-12, 1e12)).T
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)
    order = list(first)
    while len(order) < min(len(candidates), _MOST_MEMBERS):
        distances = np.abs(points[:, None] - points[order]).sum(axis=2).min(axis=1)
        distances[order] = -1
        order.append(int(distances.argmax()))
    return order[len(first) :]


def _printed_versions(
    task: Task, settings: Settings, candidate: Candidate, rows: Rows, thorough: bool, deadline: float
) -> Iterator[tuple[Nodes, Formula]]:
    symbols, form = symbols_for(task.features), task.priors.form
    if form is None:
        for nodes in versions(candidate.nodes, rows, settings.fit_constants and settings.weighting, thorough, deadline):
            yield nodes, printed(nodes, task, symbols, candidate.kind)
        return
    start = form.taken_apart(candidate.nodes, None)[0]
    for values, filling in form_versions(form, start, candidate.filling, rows, thorough, deadline):
        errors = standard_errors(form.composed(values, filling), rows)
        constants = [
            Constant(name=name, value=value, standard_error=error) for name, (value, error) in zip(form.names, errors)
        ]
        nodes = form.composed(values, None if filling is None else in_printed_order(filling))
        yield nodes, printed_as_typed(nodes, task, symbols, candidate.kind).model_copy(update={"constants": constants})


def _is_allowed(task: Task, settings: Settings, nodes: Nodes, formula: Formula) -> bool:
    """A form is printed node for node, and only its nodes say which numbers are the user's."""
    if formula.size > settings.max_size:
        return False
    return task.priors.constraints is None or not violation_of(
        task.priors.constraints, nodes if task.priors.form else formula.program(task.features)
    )


def _polish_front(
    task: Task, settings: Settings, front: Sequence[Migrant], seconds: float
) -> list[tuple[Formula, float]]:
    """Printed formulas, each with its description length if it is fit to be chosen. Short of time, there are fewer."""
    deadline, sample = time.monotonic() + seconds, task.rows(_CHOICE_ROWS)
    candidates = candidates_for(task, settings, front, sample)
    errors, judge = [sample.error(candidate.nodes) for candidate in candidates], Judge(sample, task.box)
    ranking = judge.ranking([each.nodes for each in candidates], [each.size for each in candidates])
    finished: list[tuple[Formula, float]] = []

    def add(index: int, thorough: bool) -> None:
        rows = task.rows(_REFIT_ROWS if task.needs_search else math.inf) if thorough and seconds > 1 else sample
        with suppress(*SYMPY_FAULTS):
            for nodes, formula in _printed_versions(task, settings, candidates[index], rows, thorough, deadline):
                if _is_allowed(task, settings, nodes, formula):
                    finished.append((formula, judge.length(nodes, formula.size) if thorough else math.inf))
                    return
                if task.priors.constraints is None or index == 0:
                    return

    tried, shortlist = [], _SHORTLIST
    if settings.choice == "best":
        ranking, shortlist = list(range(len(candidates)))[::-1], 1
    elif settings.stop_at:  # the best member is the one that met the threshold
        ranking, shortlist = list(dict.fromkeys([len(candidates) - 1, *ranking])), _SHORTLIST + 1
    guessed = [index for index, candidate in enumerate(candidates) if candidate.kind == GUESS]
    to_beat = min((errors[index] for index in guessed), default=math.inf)
    for index in sorted(ranking, key=lambda index: errors[index] > to_beat):
        if len(finished) >= shortlist or (finished and time.monotonic() + seconds / 2 > deadline):
            break
        tried.append(index)
        add(index, thorough=True)
    for index in guessed:
        formula = printed_as_typed(candidates[index].nodes, task, symbols_for(task.features), GUESS)
        finished.append((formula, judge.length(candidates[index].nodes, formula.size)))
        if index not in tried:
            tried.append(index)
            add(index, thorough=True)
    for index in [0] * (0 not in tried) + _spread_out(candidates, errors, list({0, *tried})):
        if index and (task.fold is not None or (len(finished) >= _LEAST_MEMBERS and time.monotonic() > deadline)):
            break
        add(index, thorough=False)
    return finished


def _training_error(formula: Formula) -> float:
    """The user's loss, which is the RMSE unless they chose weights or another."""
    figures = formula.metrics["train"]
    error = figures.get("loss", figures["rmse"])
    return math.inf if error is None else error


def _confirmed(task: Task, settings: Settings, finished: list[tuple[Formula, float]]) -> Model:
    """Measure the printed formulas on all training rows, choose, and only then look at the test rows."""
    rows = None if task.train.weighing.is_plain else task.rows()
    for formula, _ in finished:
        predicted = formula.evaluate(task.train.inputs, task.features)
        formula.metrics["train"] = measure(task.train.measured, predicted)
        if rows is not None:
            loss = math.sqrt(rows.error_of(predicted)) * task.spread / task.train.weighing.typical_uncertainty
            formula.metrics["train"]["loss"] = loss if loss < math.inf else None
    if not (valid := [pair for pair in finished if _training_error(pair[0]) < math.inf]):
        raise IslandsError(
            f"no formula was found for {task.title} that obeys the rules. Search for longer, or ease them."
        )
    typed = {printed_as_typed(nodes, task, symbols_for(task.features), GUESS).formula for nodes in task.priors.guesses}
    to_beat = min((_training_error(formula) for formula, _ in valid if formula.formula in typed), default=math.inf)
    good = [pair for pair in valid if _training_error(pair[0]) <= to_beat]
    wanted = [(formula, length) for formula, length in good if meets(formula.metrics["train"], settings.stop_at)]
    chosen = min(wanted or good, key=lambda pair: (pair[1], _training_error(pair[0])))[0]
    members = _front_around(chosen, [formula for formula, _ in valid], task)
    for member in members:
        member.metrics["test"] = measure(task.test.measured, member.evaluate(task.test.inputs, task.features))
    ranges = {feature: (low, high) for feature, (low, high) in zip(task.features, task.train.ranges.tolist())}
    choice = next(index for index, member in enumerate(members) if member is chosen)
    return Model(target=task.target, group=task.group, front=members, choice=choice, ranges=ranges)


def finish(search: Search, seconds: float) -> tuple[list[Model], dict[str, float]]:
    """A model per task, and the seconds spent on polishing and on the last pass over all rows."""
    began, tasks = time.monotonic(), search.tasks
    fronts = [
        _polish_front(task, search.settings, coordinator.front, seconds / len(tasks))
        for task, coordinator in zip(tasks, search.coordinators)
    ]
    polished = time.monotonic()
    models = [_confirmed(task, search.settings, front) for task, front in zip(tasks, fronts)]
    return models, {"finishing": polished - began, "last_pass": time.monotonic() - polished}


def _front_around(chosen: Formula, formulas: list[Formula], task: Task) -> list[Formula]:
    """Rising size and falling error, with the chosen formula on it."""
    floor = 1e-11 * task.spread / task.train.weighing.typical_uncertainty

    def error(formula: Formula) -> float:
        return max(_training_error(formula), floor)

    members: list[Formula] = []
    for formula in sorted(formulas, key=lambda formula: (formula.size, error(formula))):
        if formula is not chosen and formula.size <= chosen.size:
            if formula.size == chosen.size or error(formula) <= error(chosen):
                continue
        if formula is chosen or not members or error(formula) < error(members[-1]) * _LEAST_GAIN:
            members.append(formula)
    return members
