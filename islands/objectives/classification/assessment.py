"""How well classes are told apart: the formula's figures, beside those of logistic regression and a constant."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from islands.analysis.baselines import BOOSTING
from islands.analysis.inputs.importance import importance_of
from islands.analysis.remarks import CROSS_VALIDATION
from islands.models.classes import probabilities
from islands.models.model import Model, Overall
from islands.objectives.classification import logistic
from islands.objectives.classification.surrogate import balanced_sample
from islands.problem.task import REFIT_ROWS, Task
from operators.expressions.program import Array
from operators.fitness.metrics import Metrics

FORMULA, LOGISTIC, COMMONEST = "formula", "logistic", "commonest"
_LEAST_CHANCE = 1e-15

Predictor = Callable[[Array], Array]  # from a row for each input to a row of probabilities for each class
Outcomes = dict[tuple[str, str], list[tuple[Array, Array]]]  # classes and probabilities, by method and part


def _area_under_roc(is_member: Array, chances: Array) -> float:
    """By the ranks (Mann and Whitney), with ties shared."""
    members, ranks = int(is_member.sum()), pd.Series(chances).rank().to_numpy()
    return float(ranks[is_member].sum() - members * (members + 1) / 2) / (members * (len(ranks) - members))


def confusion_of(classes: Array, chances: Array) -> list[list[int]]:
    """Count the rows of each true class (a row) by their likeliest class (a column). Undefined rows are left out."""
    count, is_defined = len(chances), ~np.isnan(chances).any(axis=0)
    pairs = (classes.astype(int) * count + chances.argmax(axis=0))[is_defined]
    return np.bincount(pairs, minlength=count**2).reshape(count, count).tolist()


def measure_classes(classes: Array, chances: Array) -> Metrics:
    """With more than two classes, the AUC is the mean of each class's against all others.

    A row without probabilities counts as wrong, and leaves the log loss and the AUC undefined.
    """
    if not len(classes):
        return {}
    classes, undefined = classes.astype(int), int(np.isnan(chances).any(axis=0).sum())
    hits, counts = np.diag(confusion_of(classes, chances)), np.bincount(classes, minlength=len(chances))
    present = np.flatnonzero(counts)
    losses = -np.log(np.maximum(chances[classes, np.arange(len(classes))], _LEAST_CHANCE))
    areas = [_area_under_roc(classes == number, chances[number]) for number in present if len(present) > 1]
    return {
        "log_loss": None if undefined else float(losses.mean()),
        "balanced_accuracy": float(np.mean(hits[present] / counts[present])),
        "auc": None if undefined or not areas else float(np.mean(areas[len(chances) == 2 :])),
        "accuracy": float(hits.sum() / len(classes)),
        "rows": len(classes),
        "undefined_rows": undefined,
    }


def logistic_regression(task: Task, count: int) -> Predictor:
    """Fit the usual model, which is linear in the inputs, with the same ridge penalty as a formula's weights."""
    rows, weights = balanced_sample(task, REFIT_ROWS)
    sample, inputs = logistic.Sample.of(task.train.measured[rows], count, weights), task.train.inputs[:, rows]
    columns = logistic.telling_inputs(inputs, sample)
    values, means, spreads = logistic.standardised(inputs[columns])
    fit = logistic.fitted(logistic.with_intercept(values), sample)
    return lambda new: probabilities(
        fit.weights @ logistic.with_intercept((new[columns] - means[:, None]) / spreads[:, None])
    )


def _boosted_trees(task: Task, count: int) -> Predictor:
    from sklearn.ensemble import HistGradientBoostingClassifier

    trees = HistGradientBoostingClassifier(random_state=0, early_stopping=False, learning_rate=0.05)
    trees.fit(task.train.inputs.T, task.train.measured.astype(int))

    def predict(inputs: Array) -> Array:
        chances = np.zeros((count, inputs.shape[1]))
        if inputs.shape[1]:
            chances[trees.classes_] = trees.predict_proba(inputs.T).T[: len(trees.classes_)]
        return chances

    return predict


def _predictors(task: Task, model: Model, learners: Sequence[str]) -> dict[str, Predictor]:
    count = len(model.classes)
    shares = np.bincount(task.train.measured.astype(int), task.train.shares, count)
    return {
        FORMULA: lambda inputs: model.chosen.probabilities(inputs, task.features),
        LOGISTIC: logistic_regression(task, count),
        COMMONEST: lambda inputs: np.repeat(shares[:, None], inputs.shape[1], axis=1),
    } | ({BOOSTING: _boosted_trees(task, count)} if BOOSTING in learners else {})


def _pooled(target: str, outcomes: Outcomes) -> Overall:
    figures, confusion = defaultdict[str, dict[str, Metrics]](dict), {}
    for (method, part), pieces in outcomes.items():
        classes, chances = (np.concatenate(each, axis=-1) for each in zip(*pieces))
        figures[method][part] = measure_classes(classes, chances)
        if method == FORMULA and len(classes):
            confusion[part] = confusion_of(classes, chances)
    return Overall(target=target, metrics=figures.pop(FORMULA), baselines=figures, confusion=confusion)


def assess(
    tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
) -> tuple[list[Model], list[Overall]]:
    by_model = defaultdict[tuple[str, str | None], Outcomes](lambda: defaultdict(list))
    by_target = defaultdict[str, Outcomes](lambda: defaultdict(list))
    for task, model in zip(tasks, models):
        parts = {"train": task.train, "test": task.test} if task.fold is None else {CROSS_VALIDATION: task.test}
        for method, predict in _predictors(task, model, learners).items():
            for part, rows in parts.items():
                by_model[task.target, task.group][method, part].append(pair := (rows.measured, predict(rows.inputs)))
                by_target[task.target][method, part].append(pair)
        for member in model.front if task.fold is None else ():
            for part, rows in parts.items():
                member.metrics[part] = measure_classes(rows.measured, member.probabilities(rows.inputs, task.features))
    final = [model for task, model in zip(tasks, models) if task.fold is None]
    for task, model in zip(tasks, final):
        model.importance = importance_of(model, task, len(final))
        pooled = _pooled(model.target, by_model[model.target, model.group])
        model.chosen.metrics.update(pooled.metrics)
        model.baselines, model.confusion = pooled.baselines, pooled.confusion
    return final, [_pooled(target, outcomes) for target, outcomes in by_target.items()]
