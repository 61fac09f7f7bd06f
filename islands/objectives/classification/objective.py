"""Classification, as an `Objective`."""

import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.analysis.serial_errors import could_be_log
from islands.config.settings import RunConfig, Settings
from islands.data.classes import stratified_folds
from islands.data.dataset import Dataset
from islands.data.recipes.clock_notes import listing
from islands.data.splits import CHRONOLOGICAL, fold_numbers
from islands.errors import IslandsError
from islands.models.model import Model, Overall
from islands.models.model_file import ModelFile
from islands.objectives.classification import account, assessment
from islands.objectives.classification.surrogate import problems_for
from islands.objectives.common import refuse_settings_of_regression
from islands.objectives.interface import Account, Chart, Objective
from islands.problem.knowledge.priors_from_settings import with_priors
from islands.problem.search_problem import Problem
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from islands.search.findings import Finished, Job
from operators.expressions.program import Array

if TYPE_CHECKING:
    from islands.exports.code import Export

log = logging.getLogger("islands")

_LOG_CORRELATION, _LOG_SCORE = 0.2, 4.0  # between neighbours' errors, and in its standard errors
_MOST_WARNINGS = 5


def _is_log(task: Task, count: int) -> bool:
    """Whether the rows have dates, or logistic regression errs alike on rows that follow each other."""
    classes = task.train.measured
    if task.train.times is not None:
        return True
    if np.count_nonzero(np.diff(classes)) < 2 * count or not could_be_log(task):  # sorted by class, or by design
        return False
    misses = (classes == np.arange(count)[:, None]) - assessment.logistic_regression(task, count)(task.train.inputs)
    least = max(_LOG_CORRELATION, _LOG_SCORE / math.sqrt(len(classes)))
    return bool(np.sum(misses[:, 1:] * misses[:, :-1]) > least * np.sum(misses**2))


def _warn_of_absent_classes(tasks: Sequence[Task], settings: Settings) -> None:
    warnings = []
    for task in tasks:
        present = set(np.unique(task.train.measured))
        if absent := [label for number, label in enumerate(settings.classes[task.target]) if number not in present]:
            where = task.title + ("" if task.fold is None else f", in fold {task.fold + 1},")
            warnings.append(f"{where} has no training row of {listing(absent)}, and will hardly ever predict it.")
    for warning in warnings[:_MOST_WARNINGS]:
        log.warning(warning)
    if len(warnings) > _MOST_WARNINGS:
        log.warning("%d more models lack a class.", len(warnings) - _MOST_WARNINGS)


class Classification(Objective):
    name, figures = "classification", ("log_loss", "balanced_accuracy", "auc")
    finishing_module = "islands.objectives.classification.finishing"
    error_name, error_label, exact_error = "log_loss", "log loss", 0.0

    def is_log(self, dataset: Dataset, config: RunConfig) -> bool:
        tasks = tasks_of(dataset, config.model_copy(update={"folds": None, "leave_out": None, "seed": 0}))
        task = max(tasks, key=lambda task: len(task.train))
        return _is_log(task, len(config.classes[task.target]))

    def tasks(self, dataset: Dataset, config: RunConfig) -> list[Task]:
        if {*config.learners} - {"boosting"}:
            raise IslandsError("of the optional baselines, classification has only boosting")

        def folds_of(task: Task) -> Array:
            count, classes = int(fold_numbers(len(task.train), config).max()) + 1, task.train.measured
            if config.split == CHRONOLOGICAL or (
                config.split == "auto" and _is_log(task, len(config.classes[task.target]))
            ):
                return stratified_folds(classes, task.train.places, count, in_blocks=True)
            return stratified_folds(classes, np.random.default_rng(config.seed).random(len(classes)), count, False)

        return tasks_of(dataset, config, folds_of)

    def with_priors(self, tasks: Sequence[Task], settings: Settings) -> list[Task]:
        refuse_settings_of_regression(settings, "classification", ("require", "forbid", "rising", "falling"))
        if not settings.weights_terms:
            raise IslandsError("classification needs weights on the terms, so term_weights cannot be switched off")
        if (settings.rising or settings.falling) and any(len(own) > 2 for own in settings.classes.values()):
            raise IslandsError("--rising and --falling are for one log-odds, so they need a target of two classes")
        _warn_of_absent_classes(tasks, settings)
        return with_priors(tasks, settings)

    def problems(self, task: Task, settings: Settings) -> list[Problem]:
        return problems_for(task, settings)

    def errors(self, task: Task, by_problem: Sequence[Sequence[float]], scale: float) -> list[float]:
        """With more than two classes, it is the mean over those of telling each from the others."""
        return np.mean(by_problem, axis=0).tolist()

    def finish(self, job: Job) -> Finished:
        from islands.objectives.classification.finishing import finish

        return finish(job)

    def assess(
        self, tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
    ) -> tuple[list[Model], list[Overall]]:
        return assessment.assess(tasks, models, learners)

    def accounts(self, models: ModelFile) -> list[Account]:
        classes = {model.target: model.classes for model in models.models if model.group is not None}
        pooled = [
            account.account_of_groups(own, classes[own.target]) for own in models.overall if own.target in classes
        ]
        return [*map(account.account_of, models.models), *pooled]

    def charts(self, model: Model, task: Task) -> list[Chart]:
        return account.charts_of(model, task)

    def typeset(self, model: Model) -> list[tuple[Any, Any]]:
        from islands.objectives.classification.exports import typeset

        return typeset(model)

    def code(self, export: "Export", language: str) -> list[str]:
        from islands.exports.code import Export
        from islands.objectives.classification.exports import probability_models

        models = [own for model in export.models for own in probability_models(model)]
        return super().code(Export(models, export.routing, export.recipe, heading="{}"), language)
