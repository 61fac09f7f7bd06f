"""All that a search has found for one task. It is what the choice of model needs, and can be sent to a worker."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from islands.config.settings import Settings
from islands.models.model import Model
from islands.problem.search_problem import Problem
from islands.problem.task import Task
from islands.published.first_fits import first_fits
from islands.published.named_formula import NamedFormula
from migration.archive import Archive
from migration.migrant import Migrant
from operators.expressions.program import Array


class Findings(NamedTuple):
    task: Task
    settings: Settings
    problem: Problem
    archives: Sequence[Archive]  # one for each of the task's problems
    validations: Mapping[int, Sequence[Migrant]]  # the validation islands' fronts, by the number of their search
    work: float  # that the islands have done
    was_exact_at_once: bool
    published: list[NamedFormula] | None  # the first fits of published models, if they have been made
    published_seconds: float  # that those may take
    memories: Sequence[Mapping[str, Array]] = ()  # those of a fitness, by island


class Job(NamedTuple):
    findings: Sequence[Findings]  # of one task, or of the groups that share a form
    seconds: float


class Finished(NamedTuple):
    models: list[Model]
    last_pass_seconds: float  # that measuring on all rows took


def published_fits(findings: Findings) -> list[NamedFormula]:
    task, settings = findings.task, findings.settings
    if findings.published is not None:
        return findings.published
    if not (settings.fits_published and task.spread):
        return []
    # A curve in one input has nothing to say beside an exact law in several.
    with_curves = not findings.was_exact_at_once or len(task.features) == 1
    return first_fits(task, settings, findings.published_seconds, with_curves)
