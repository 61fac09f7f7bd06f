"""The one way from settings and tasks to models, for the estimator and for a recorded run."""

import importlib
import logging
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager

from islands.backends.interface import Backend, Check, never
from islands.backends.opening import open_backend
from islands.config.settings import Settings
from islands.model_selection.standings import review
from islands.models.model import Model
from islands.objectives.registry import objective_of
from islands.problem.task import Task
from islands.search.findings import Job
from islands.search.jobs import each_done, workers_for
from islands.search.loop import run_epochs
from islands.search.state import Search
from islands.workflow.budget import finishing_seconds, least_finishing_seconds, shortfall_remark

log = logging.getLogger("islands")

_HURRIED_FINISH_SECONDS = 0.3
_MOST_HURRIED_SECONDS = 1.0  # after a signal, models that would take longer are left to the resume


def backend_for(
    tasks: Sequence[Task],
    name: str,
    workers: int | None,
    address: str | None = None,
    should_stop: Check = never,
    is_crowded: Check = never,
) -> AbstractContextManager[Backend]:
    return open_backend(name if tasks[0].needs_search else "local", workers, address, should_stop, is_crowded)


def _reserve(search: Search, backend: Backend) -> float:
    return finishing_seconds(search.tasks, search.time_limit, workers_for(search.tasks, backend))


def searching(search: Search, backend: Backend, is_watched: bool, is_interrupted: Check = never) -> Iterator[None]:
    """Run the search, and yield after each epoch."""
    if remark := shortfall_remark(search, backend.worker_count):
        log.warning(remark)
    reviewer = review if is_watched or not search.has_budget else None
    for _ in run_epochs(search, backend, _reserve(search, backend), reviewer, is_interrupted):
        search.search_seconds = search.time_limit - _reserve(search, backend)  # workers come and go
        yield
        # SymPy must delay neither the first epoch, nor the result of a run that is stopped.
        importlib.import_module(objective_of(search.settings).finishing_module)


def _finished_together(search: Search) -> list[list[int]]:
    """The tasks' numbers. Each is by itself, but for the groups or targets that share a form."""
    if not search.settings.shared_form:
        return [[number] for number in range(len(search.tasks))]
    numbers = defaultdict[tuple[str | None, int | None], list[int]](list)
    for number, task in enumerate(search.tasks):
        numbers[None if task.group is None else task.target, task.fold].append(number)
    return list(numbers.values())


def _seconds_to_finish(search: Search, backend: Backend) -> float:
    if search.stopped_by == "time":
        return max(search.time_limit - search.seconds, _reserve(search, backend) / 2)
    if search.stopped_by:
        return math.inf
    if (
        not search.epoch
        or least_finishing_seconds(search.tasks, workers_for(search.tasks, backend)) > _MOST_HURRIED_SECONDS
    ):
        raise KeyboardInterrupt
    return _HURRIED_FINISH_SECONDS


def finished_models(search: Search, backend: Backend) -> tuple[list[Model], float]:
    """Return a model per task, and the seconds that they took apart from the last pass over all rows."""
    finish = objective_of(search.settings).finish
    importlib.import_module(objective_of(search.settings).finishing_module)
    began, together, workers = time.monotonic(), _finished_together(search), workers_for(search.tasks, backend)
    deadline = began + _seconds_to_finish(search, backend)

    def jobs() -> Iterator[Job]:
        """Each gets its share of the time that is left when its turn comes."""
        for done, numbers in enumerate(together):
            seconds = max(deadline - time.monotonic(), 0.0) / math.ceil((len(together) - done) / workers)
            yield Job([search.findings(number, workers) for number in numbers], seconds)

    models, last_pass = dict[int, Model](), 0.0
    for numbers, finished in zip(together, list(each_done(finish, jobs(), search.tasks, backend))):
        models.update(zip(numbers, finished.models))
        last_pass += finished.last_pass_seconds / workers
    return [models[number] for number in sorted(models)], time.monotonic() - began - last_pass


def fit_in_memory(
    tasks: Sequence[Task],
    settings: Settings,
    backend_name: str,
    workers: int,
    watch: Callable[[Search], None] | None = None,
) -> tuple[Search, list[Model]]:
    objective = objective_of(settings)
    search = Search(objective.with_priors(tasks, settings), settings.with_islands_for(workers, len(tasks)), objective)
    return search, go_on(search, backend_name, workers, watch)


def go_on(search: Search, backend_name: str, workers: int, watch: Callable[[Search], None] | None) -> list[Model]:
    """To the end of its budget. The search keeps its islands' states, so that it can be given more."""
    with backend_for(search.tasks, backend_name, workers) as backend:
        before = search.epoch
        for _ in searching(search, backend, is_watched=watch is not None):
            if watch:
                watch(search)
        if search.epoch > before:
            search.states = backend.states(search.epoch)
        return finished_models(search, backend)[0]
