"""A user's own fitness, as an `Objective`."""

import math
from collections.abc import Sequence

import numpy as np

from islands.config import plug_ins
from islands.config.settings import RunConfig, Settings
from islands.data.dataset import Dataset
from islands.data.formulas import named_guess
from islands.errors import IslandsError
from islands.models.model import Model, Overall
from islands.models.model_file import ModelFile
from islands.objectives.breeding.trees import as_tree
from islands.objectives.common import (
    choice_notes,
    figure,
    front_table,
    refuse_settings_of_regression,
    refuse_what_only_kernels_serve,
    symbol_notes,
)
from islands.objectives.interface import Account, Objective
from islands.objectives.own_fitness.fitness import Calls
from islands.problem.forms import read_form
from islands.problem.observations import Observations
from islands.problem.search_problem import Problem, problem_without_rows
from islands.problem.task import Task
from islands.search.findings import Finished, Job
from operators.expressions.program import Nodes
from operators.expressions.typed.pieces import has_pieces

_FAILURES = {"exceptions": "raised an exception", "not_finite": "gave no finite number", "timeouts": "took too long"}


def task_for(name: str, variables: Sequence[str], seed: int) -> Task:
    no_rows = Observations(np.empty((len(variables), 0)), np.empty(0))
    return Task(name, list(variables), no_rows, no_rows, (seed, 0))


def _start_from(guess: str, task: Task, settings: Settings) -> Nodes:
    """Its named constants begin at 1."""
    form = read_form(named_guess(guess)[1], task.features, ())
    if form.holes or has_pieces(form.nodes):
        raise IslandsError(f"the guess {guess[:80]!r} has a hole or a condition, which a search by fitness cannot vary")
    if len(nodes := as_tree(form.composed(np.ones(len(form.names)), None))) > settings.max_size:
        raise IslandsError(f"the guess {guess[:80]!r} has {len(nodes)} nodes. Raise --max-size.")
    return nodes


def _account_of(model: Model) -> Account:
    counts = model.front[-1].metrics["train"]
    verdict = [f"Its value is {figure(model.chosen.metrics['train']['value'], 6)}, after {counts['calls']:.0f} calls."]
    if failed := [f"{counts[name]:.0f} {what}" for name, what in _FAILURES.items() if counts[name]]:
        verdict.append(f"Of those, {', '.join(failed)}; their formulas were rejected.")
    if model.failure:
        verdict.append(f"One exception was: {model.failure.strip().splitlines()[-1][:300]} (see result.json).")
    equation = f"{model.target}({', '.join(model.ranges)})", model.chosen.shown
    table = front_table(model, "value", "value")
    return Account(model.target, [equation], symbol_notes(model), [*verdict, *choice_notes(model)], [table])


class OwnFitness(Objective):
    name, figures, finishing_module = "own fitness", ("value",), "islands.objectives.own_fitness.finishing"
    error_name, error_label, exact_error = "value", "value", -math.inf

    def tasks(self, dataset: Dataset, config: RunConfig) -> list[Task]:
        return [task_for(config.target[0], config.features or [], config.seed)]

    def with_priors(self, tasks: Sequence[Task], settings: Settings) -> list[Task]:
        refuse_settings_of_regression(settings, "a fitness function", ("guess",))
        refuse_what_only_kernels_serve(settings, "a fitness function")
        plug_ins.function_named(str(settings.objective))
        return [
            task.with_priors(seeds=[_start_from(text, task, settings) for text in settings.guess]) for task in tasks
        ]

    def problems(self, task: Task, settings: Settings) -> list[Problem]:
        return [problem_without_rows(task, settings, Calls(settings, task.features))]

    def errors(self, task: Task, by_problem: Sequence[Sequence[float]], scale: float) -> list[float]:
        return list(by_problem[0])

    def finish(self, job: Job) -> Finished:
        from islands.objectives.own_fitness.finishing import finish

        return finish(job)

    def assess(
        self, tasks: Sequence[Task], models: Sequence[Model], learners: Sequence[str]
    ) -> tuple[list[Model], list[Overall]]:
        return list(models), [Overall(target=own.target, metrics=own.chosen.metrics, baselines={}) for own in models]

    def accounts(self, models: ModelFile) -> list[Account]:
        return list(map(_account_of, models.models))
