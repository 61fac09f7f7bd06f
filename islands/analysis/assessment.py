"""A run's errors: per model and over all groups, beside the baselines, on test rows and across folds."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from islands.analysis.baselines import fit_baselines
from islands.analysis.inputs.importance import importance_of
from islands.analysis.inputs.memory import share_explained_by_past
from islands.analysis.ranking import published_program, ranking_of
from islands.analysis.remarks import CROSS_VALIDATION, IN_RANGE
from islands.models.left_out import LabelErrors, LeftOut
from islands.models.model import Model, Overall
from islands.problem.task import Task
from operators.expressions.program import Array
from operators.expressions.reference import evaluate
from operators.fitness.metrics import Metrics, measure

_FORMULA = "formula"
_PUBLISHED_BY_LABEL = 3

Pairs = dict[str, dict[str, list[tuple[Array, Array]]]]  # measured and predicted values, by method and part


def _joined(pairs: Pairs) -> dict[str, dict[str, tuple[Array, Array]]]:
    def joined(pieces: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        measured, predicted = map(np.concatenate, zip(*pieces))
        return measured, predicted

    return {method: {part: joined(pieces) for part, pieces in parts.items()} for method, parts in pairs.items()}


def _pooled(pairs: Pairs) -> dict[str, dict[str, Metrics]]:
    pooled = {
        method: {part: measure(*pair) for part, pair in parts.items()} for method, parts in _joined(pairs).items()
    }
    for parts in pooled.values():
        if parts[IN_RANGE].get("rows") == parts["test"].get("rows"):
            del parts[IN_RANGE]
    return pooled


def _natural_order(label: str) -> list[str | int]:
    """So that run 2 comes before run 10."""
    return [int(piece) if place % 2 else piece for place, piece in enumerate(re.split(r"(\d{1,18})", label))]


def _left_out(pairs: Pairs, folds: Sequence[Task]) -> LeftOut | None:
    """Each label's errors. `folds` are the tasks that the cross-validated pairs came from, in the same order."""
    if not folds or folds[0].leave_out is None:
        return None
    labels = pd.concat([pd.Series(fold.test.labels, dtype=object) for fold in folds], ignore_index=True)
    values = {method: list(map(np.concatenate, zip(*parts[CROSS_VALIDATION]))) for method, parts in pairs.items()}
    errors = []
    for label, rows in labels.groupby(labels).indices.items():
        own = {method: measure(measured[rows], predicted[rows]) for method, (measured, predicted) in values.items()}
        errors.append(LabelErrors(label=label, metrics=own.pop(_FORMULA), baselines=own))
    return LeftOut(column=folds[0].leave_out, labels=sorted(errors, key=lambda each: _natural_order(each.label)))


def _overall(target: str, pairs: Pairs, folds: Sequence[Task]) -> Overall:
    pooled = _pooled(pairs)
    return Overall(target=target, metrics=pooled.pop(_FORMULA), baselines=pooled, left_out=_left_out(pairs, folds))


def _in_range(task: Task, model: Model) -> Array:
    """The test rows where the formula is finite and its inputs are within their training ranges."""
    used = [task.features.index(column) for column in model.chosen.variables.values()]
    inputs, (low, high) = task.test.inputs[used], task.train.ranges[used].T[:, :, None]
    is_finite = np.isfinite(model.chosen.evaluate(task.test.inputs, task.features))
    return is_finite & ((low <= inputs) & (inputs <= high)).all(axis=0)


def _record(task: Task, model: Model, pairs: Pairs, of_published: Pairs, folds: Sequence[Task]) -> None:
    """Give the model its errors, those of its rivals, and its place among them."""
    rivals = [each.name for each in model.published if each.fit.published_as != model.chosen.published_as]
    leaders = {name: of_published[name] for name in rivals[:_PUBLISHED_BY_LABEL]}
    model.left_out, model.baselines = _left_out(leaders | pairs, folds), _pooled(pairs)
    model.chosen.metrics.update(model.baselines.pop(_FORMULA) | model.chosen.metrics)
    for published, metrics in zip(model.published, _pooled(of_published).values()):
        published.fit = published.fit.model_copy(update={"metrics": metrics})
    model.past_inputs = [name for name in task.past if name in model.chosen.variables.values()] or list(task.past)
    model.share_of_past, baselines = share_explained_by_past(task, model), _joined(pairs)
    model.ranking = ranking_of(task, model, baselines.pop(_FORMULA), baselines, _joined(of_published))


def assess(
    tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
) -> tuple[list[Model], list[Overall]]:
    """The models fitted to all training rows, with their baselines and cross-validated errors; and each target's."""
    by_model: dict[tuple[str, str | None], Pairs] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    by_target: dict[str, Pairs] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    of_published: dict[tuple[str, str | None], Pairs] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    final = {(task.target, task.group): (task, model) for task, model in zip(tasks, models) if task.fold is None}
    for task, model in zip(tasks, models):
        held_out = task.test.inputs, task.test.measured
        parts = (
            {"train": (task.train.inputs, task.train.measured), "test": held_out}
            if task.fold is None
            else {CROSS_VALIDATION: held_out}
        )
        if task.fold is None:
            inside = _in_range(task, model)
            parts[IN_RANGE] = task.test.inputs[:, inside], task.test.measured[inside]
        formula = functools.partial(model.chosen.evaluate, features=task.features)
        for method, predict in ({_FORMULA: formula} | fit_baselines(task, learners)).items():
            for part, (inputs, measured) in parts.items():
                with np.errstate(all="ignore"):
                    pair = measured, predict(inputs)
                by_model[task.target, task.group][method][part].append(pair)
                by_target[task.target][method][part].append(pair)
        whole = final[task.target, task.group][1]
        for published in whole.published:
            nodes = published_program(published, task, whole)
            for part, (inputs, measured) in parts.items():
                of_published[task.target, task.group][published.name][part].append((measured, evaluate(nodes, inputs)))
    folds = [task for task in tasks if task.fold is not None]
    for key, (task, model) in final.items():
        _record(task, model, by_model[key], of_published[key], [own for own in folds if (own.target, own.group) == key])
        model.importance = importance_of(model, task, len(final))
    assessed = [model for _, model in final.values()]
    if all(model.group is None for model in assessed):
        return assessed, [
            Overall(target=one.target, metrics=one.chosen.metrics, baselines=one.baselines, left_out=one.left_out)
            for one in assessed
        ]
    return assessed, [
        _overall(target, pairs, [fold for fold in folds if fold.target == target])
        for target, pairs in by_target.items()
    ]
