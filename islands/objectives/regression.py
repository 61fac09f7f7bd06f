"""Regression: least squares or another loss over rows. It is the case that the kernels were made for."""

from collections.abc import Sequence

from islands.analysis.assessment import assess
from islands.analysis.serial_errors import has_serial_errors
from islands.config.settings import RunConfig, Settings
from islands.data.dataset import Dataset
from islands.models.model import Model, Overall
from islands.models.model_file import ModelFile
from islands.objectives.interface import Objective
from islands.problem.knowledge.priors_from_settings import with_priors
from islands.problem.task import Task
from islands.search.findings import Finished, Job


class Regression(Objective):
    name, figures, finishing_module = "regression", ("rmse", "mae", "r2"), "islands.model_selection.finishing"

    def is_log(self, dataset: Dataset, config: RunConfig) -> bool:
        return has_serial_errors(dataset, config)

    def with_priors(self, tasks: Sequence[Task], settings: Settings) -> list[Task]:
        return with_priors(tasks, settings)

    def finish(self, job: Job) -> Finished:
        from islands.model_selection.finishing import finish

        return finish(job)

    def assess(
        self, tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
    ) -> tuple[list[Model], list[Overall]]:
        return assess(tasks, models, learners)

    def latex(self, models: ModelFile, front: bool) -> list[str]:
        from islands.exports.typesetting import latex_document_part

        return latex_document_part(models.models, front, models.recipe_lines())
