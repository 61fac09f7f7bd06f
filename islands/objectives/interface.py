"""The interface through which a run, its folder and its pages reach an objective."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from islands.config.settings import RunConfig, Settings
from islands.data.dataset import Dataset
from islands.models.model import Model, Overall
from islands.models.model_file import ModelFile, ObjectiveName
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from islands.search.findings import Finished, Job
from islands.search.objective import SearchObjective
from operators.expressions.program import Array

if TYPE_CHECKING:
    from islands.exports.code import Export


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    chosen: int | None = None  # the row to mark


class Account(NamedTuple):
    """What the terminal and the report say of one model."""

    title: str
    equations: Sequence[tuple[str, str]]  # left and right sides, as text
    notes: Sequence[str]  # on how to read them
    verdict: Sequence[str]
    tables: Sequence[Table]  # of a model, the last is its front


class Line(NamedTuple):
    label: str | None
    x: Array
    y: Array
    style: str = "-"  # as Matplotlib spells it


class Chart(NamedTuple):
    name: str  # of its file
    caption: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    is_wide: bool = False


class Objective(SearchObjective, ABC):
    name: ObjectiveName  # in model.json and result.json
    figures: Sequence[str]  # the metrics that tables list, the leading one first
    finishing_module: str  # slow to import, so that is done while the islands search

    def is_log(self, dataset: Dataset, config: RunConfig) -> bool:
        """Say whether the training rows follow each other in time, so that the test rows should be the last."""
        return False

    def tasks(self, dataset: Dataset, config: RunConfig) -> list[Task]:
        """Return one task for each formula to find, and then those of the folds."""
        return tasks_of(dataset, config)

    @abstractmethod
    def with_priors(self, tasks: Sequence[Task], settings: Settings) -> list[Task]:
        """Add what the user knows, and refuse settings that the objective cannot serve."""

    @abstractmethod
    def finish(self, job: Job) -> Finished:
        """Refit the search's finds, judge them on held-out rows, print a front and choose from it."""

    @abstractmethod
    def assess(
        self, tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
    ) -> tuple[list[Model], list[Overall]]:
        """Return the models of all training rows with their errors and baselines, and each target's overall."""

    def accounts(self, models: ModelFile) -> list[Account]:
        """Return what to say of each model, and then of all groups together. Regression has pages of its own."""
        return []

    def charts(self, model: Model, task: Task) -> list[Chart]:
        """Return the report's figures for a model."""
        return []

    def typeset(self, model: Model) -> list[tuple[Any, Any]]:
        """Return the sides of the chosen equations, as `exports.typesetting` takes them."""
        from islands.exports.typesetting import equations

        return equations(model, model.chosen)

    def latex(self, models: ModelFile, front: bool) -> list[str]:
        """Return the chosen equations for a paper, or with `front` the table of the best formula at each size."""
        from islands.objectives.latex import document_part

        return document_part(self, models, front)

    def code(self, export: "Export", language: str) -> list[str]:
        """Return the lines of the chosen formulas in a programming language or for a spreadsheet."""
        from islands.exports.code import WRITERS

        return WRITERS[language](export)
