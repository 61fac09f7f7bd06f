"""Dynamic models, as an `Objective`. Its modules that need numba or SymPy are imported when they are used."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.config.settings import RunConfig, Settings
from islands.data.dataset import Dataset
from islands.data.series.timing import LEAST_ROWS, SECONDS, UNITS, step_column, unit_for
from islands.data.splits import fold_numbers
from islands.errors import IslandsError
from islands.models.model import Model, Overall
from islands.models.model_file import ModelFile
from islands.objectives.common import refuse_settings_of_regression, refuse_what_only_kernels_serve
from islands.objectives.dynamic.reporting import account
from islands.objectives.dynamic.rows import searched_series, series_of
from islands.objectives.interface import Account, Chart, Objective
from islands.problem.knowledge.quantities import quantities_of
from islands.problem.observations import Observations
from islands.problem.search_problem import Problem, problem_without_rows
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from islands.search.findings import Finished, Job
from operators.expressions.quantities import Quantities
from operators.simulation.series import usual_step

if TYPE_CHECKING:
    from islands.exports.code import Export


def in_time_unit(task: Task, unit: str | None, is_seconds: bool) -> Task:
    def converted(rows: Observations) -> Observations:
        assert rows.clock is not None
        return dataclasses.replace(rows, clock=rows.clock / [[1], [UNITS[unit] if unit and is_seconds else 1]])

    return dataclasses.replace(task, train=converted(task.train), test=converted(task.test), time_unit=unit)


class Dynamic(Objective):
    name, figures, finishing_module = "dynamic", ("rmse", "mae", "r2"), "islands.objectives.dynamic.finishing"

    def tasks(self, dataset: Dataset, config: RunConfig) -> list[Task]:
        """Folds are blocks of time."""
        tasks = tasks_of(dataset, config, lambda task: np.sort(fold_numbers(len(task.train), config)))
        assert tasks[0].train.clock is not None
        is_seconds = SECONDS in dataset.train
        unit = unit_for(usual_step(*tasks[0].train.clock), is_seconds, step_column(config.step))
        return [in_time_unit(task, unit, is_seconds) for task in tasks]

    def with_priors(self, tasks: Sequence[Task], settings: Settings) -> list[Task]:
        refuse_settings_of_regression(settings, "--dynamic", ("form", "start", "limit", "model", "catalogue"))
        if settings.form is None:
            refuse_what_only_kernels_serve(settings, "--dynamic")
        for task in tasks:
            series = series_of(task.train, task)
            if (count := np.count_nonzero(series.is_judged)) < LEAST_ROWS or not np.nanstd(series.measured):
                raise IslandsError(
                    f"a dynamic model needs a target that varies, and {LEAST_ROWS} measured training rows beside those "
                    f"that start a run. {task.title} has {count}, in {len(series.runs)} runs between gaps."
                )
        return list(tasks)

    def problems(self, task: Task, settings: Settings) -> list[Problem]:
        from islands.backends.island_host import load_engines
        from islands.objectives.dynamic.forms import read_dynamic_form
        from islands.objectives.dynamic.search.fitness import FreeRuns

        form = None if settings.form is None else read_dynamic_form(settings, task.features, task.target)
        load_engines()  # now, or compiling the simulator would come out of the search's time
        named = quantities_of(task, {})
        series, quantities = searched_series(series_of(task.train, task)), Quantities((*named.units, named.of_target))
        fitness = FreeRuns(series, task.train.ranges, task.box, quantities, form)
        return [problem_without_rows(task, settings, fitness)]

    def errors(self, task: Task, by_problem: Sequence[Sequence[float]], scale: float) -> list[float]:
        return (np.sqrt(by_problem[0]) * np.nanstd(task.train.measured)).tolist()

    def finish(self, job: Job) -> Finished:
        from islands.objectives.dynamic.finishing import finish

        return finish(job)

    def assess(
        self, tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
    ) -> tuple[list[Model], list[Overall]]:
        from islands.objectives.dynamic.reporting.assessment import assess

        return assess(tasks, models)

    def accounts(self, models: ModelFile) -> list[Account]:
        pooled = models.overall if models.models[0].group is not None else []
        return [*map(account.account_of, models.models), *map(account.account_of_groups, pooled)]

    def charts(self, model: Model, task: Task) -> list[Chart]:
        from islands.objectives.dynamic.reporting.charts import charts_of

        return charts_of(model, task)

    def typeset(self, model: Model) -> list[tuple[Any, Any]]:
        from islands.exports.stepping import typeset

        return typeset(model.chosen)

    def code(self, export: "Export", language: str) -> list[str]:
        from islands.exports.stepping import stepping_code

        return stepping_code(export, language)
