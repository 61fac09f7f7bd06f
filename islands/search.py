"""The driver's loop: an archipelago per problem, all advancing in step."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from islands.backends.host import Arrivals, Backend, States
from islands.data.tasks import Task
from islands.engines.problem import MOST_ROWS, Report
from islands.errors import RunFailed
from islands.models.candidates import best_of
from islands.runs.config import DEFAULT_SECONDS, Settings
from migration.coordinator import DELAY, Coordinator, TopologyError
from migration.topologies import TOPOLOGIES
from operators.metrics import measure, meets
from operators.reference import evaluate

_EXACT = 5e-13
_EXACT_PATIENCE = 6  # epochs to find a shorter exact formula
_PLATEAU_PATIENCE = 30
_PLATEAU_GAIN = 0.005  # of the squared error


@dataclass
class Epoch:
    """A line of a run's history, with one entry per problem in each list."""

    seconds: float  # of searching, since the run began
    evaluations: int
    done: bool  # every island has run all its generations
    costs: list[float]
    sizes: list[int]
    errors: list[list[float]]  # each island's lowest, over the target's variance


@dataclass
class Search:
    tasks: Sequence[Task]
    settings: Settings
    history: list[Epoch] = field(default_factory=list)
    states: States = field(default_factory=dict)  # after the last epoch for which they were fetched
    stopped_by: str | None = None
    least_epochs: int = 1

    def __post_init__(self) -> None:
        self.problems = [task.problem(self.settings) for task in self.tasks]
        self.islands = self.settings.islands or 1
        topology = self.problems[0].plug_ins.get(self.settings.topology) or TOPOLOGIES[self.settings.topology]
        self.coordinators = [Coordinator(self.islands, topology, problem.seed) for problem in self.problems]
        self.places = [(number, island) for number in range(len(self.problems)) for island in range(self.islands)]
        self.states = self.states or dict.fromkeys(self.places)

    @property
    def epoch(self) -> int:
        return len(self.history)

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds if self.history else 0.0

    @property
    def time_limit(self) -> float:
        return self.settings.time or (
            math.inf if self.settings.epochs or self.settings.generations else DEFAULT_SECONDS
        )

    def run(self, backend: Backend, finishing_seconds: float) -> Iterator[None]:
        """Yields after each epoch, when the caller may fetch states or stop."""
        self._search_seconds = self.time_limit - finishing_seconds
        self.stopped_by = self._reason_to_stop()
        if self.stopped_by:
            return
        backend.start(self.problems, self.epoch, self.states)
        began, self._submitted = time.monotonic() - self.seconds, self.epoch
        while not self.stopped_by:
            self.keep_busy(backend)
            reports = backend.collect(self.epoch + 1)
            self._receive([reports[place] for place in self.places], time.monotonic() - began)
            self.stopped_by = self._reason_to_stop()
            yield

    def keep_busy(self, backend: Backend) -> None:
        """Queue the epochs whose immigrants are known, but none that the time is unlikely to allow."""
        ahead = DELAY if self.seconds + 1.5 * self._next_epoch_seconds() < self._search_seconds else 1
        while not self.stopped_by and self._submitted < min(self.epoch + ahead, self.settings.epochs or math.inf):
            self._submitted += 1
            backend.submit(self._submitted, self._arrivals(self._submitted))

    def _next_epoch_seconds(self) -> float:
        """Foreseen from the last few, since workers that run ahead make single epochs uneven."""
        first, work = max(self.epoch - 3, 0), self.problems[0].work_at
        seconds = self.seconds - (self.history[first - 1].seconds if first else 0.0)
        return seconds * work(self.epoch + 1) / (sum(map(work, range(first + 1, self.epoch + 1))) or 1.0)

    def _arrivals(self, epoch: int) -> Arrivals:
        by_problem = [coordinator.arrivals(epoch) for coordinator in self.coordinators]
        return {(number, island): by_problem[number][island] for number, island in self.places}

    def _receive(self, reports: list[Report], seconds: float) -> None:
        line = Epoch(
            seconds, sum(report.evaluations for report in reports), all(report.done for report in reports), [], [], []
        )
        for number, coordinator in enumerate(self.coordinators):
            own = reports[number * self.islands : (number + 1) * self.islands]
            try:
                coordinator.receive(self.epoch + 1, own)
            except TopologyError as error:
                raise RunFailed(str(error)) from error
            line.costs.append(coordinator.front[-1].cost if coordinator.front else math.inf)
            line.sizes.append(coordinator.front[-1].size if coordinator.front else 0)
            line.errors.append([report.error for report in own])
        self.history.append(line)

    def _reason_to_stop(self) -> str | None:
        if not self.tasks[0].needs_search:
            return "form"
        if self.epoch < self.least_epochs:
            return None
        if self.epoch >= (self.settings.epochs or math.inf):
            return "epochs"
        if self.history[-1].done:
            return "generations"
        if self.settings.stop_at and all(map(self._meets_threshold, self.tasks, self.coordinators)):
            return "threshold"
        if self.seconds + self._next_epoch_seconds() / 2 >= self._search_seconds:
            return "time"
        numbers = range(len(self.problems))
        if self.settings.epochs is None and all(map(self._is_exact, numbers)):
            return "exact fit"
        if not (self.settings.epochs or self.settings.time or self.settings.generations or self.settings.stop_at):
            if all(self._is_exact(number) or self._is_on_plateau(number) for number in numbers):
                return "plateau"
        return None

    def _meets_threshold(self, task: Task, coordinator: Coordinator) -> bool:
        if not coordinator.front:
            return False
        rows = task.rows(MOST_ROWS)
        best = best_of(task, self.settings, coordinator.front, rows)
        return meets(measure(rows.target, evaluate(best, rows.inputs)), self.settings.stop_at)

    def _is_exact(self, number: int) -> bool:
        recent = self.history[-_EXACT_PATIENCE:]
        settled = len(recent) == _EXACT_PATIENCE and recent[0].sizes[number] == recent[-1].sizes[number]
        is_evidence = recent[-1].sizes[number] <= 2 * len(self.problems[number].target)  # or it just interpolates
        return settled and is_evidence and all(min(line.errors[number]) < _EXACT for line in recent)

    def _is_on_plateau(self, number: int) -> bool:
        """No real gain in the second half of the search so far, on the same rows."""
        since, problem = self.epoch - max(_PLATEAU_PATIENCE, self.epoch // 2), self.problems[number]
        if since < 1 or problem.rows_at(since) != problem.rows_at(self.epoch):
            return False
        return not self.history[since - 1].costs[number] - self.history[-1].costs[number] > _PLATEAU_GAIN
