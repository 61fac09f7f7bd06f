"""A search as the driver holds it: an archipelago per problem, and the history so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from islands.backends.interface import States
from islands.config.settings import DEFAULT_SECONDS, Settings
from islands.problem.noise_model import NoiseModel
from islands.problem.task import Task
from islands.published.named_formula import NamedFormula
from islands.regions.layout import layout_of, lead_of
from islands.regions.messages import Ledger, RegionState
from islands.search.findings import Findings
from islands.search.noise_updates import EXACT, first_noise_model
from islands.search.objective import SearchObjective
from migration.archive import Archive
from migration.coordinator import Route
from migration.migrant import Migrant
from operators.expressions.program import Array, Nodes

LISTED_ISLANDS = 32  # of a problem, in the history; MLflow's store and its charts cannot take thousands
_PUBLISHED_SHARE = 0.1  # of a time budget


class Convergence(IntEnum):
    GAINING = 0
    PLATEAU = 1
    EXACT = 2


@dataclass
class Epoch:
    """A line of a run's history, with one entry per problem in each list."""

    seconds: float  # of searching, since the run began
    evaluations: int
    done: bool  # every island has run all its generations
    costs: list[float]
    sizes: list[int]
    errors: list[list[float]]  # each listed island's lowest, over the target's variance; then that of any others
    scales: list[float]  # the spread under the noise's weights, over the task's own
    convergence: list[int]


class Standing(NamedTuple):
    """What would be chosen now, and the last choice that was clearly better than all before it."""

    size: int
    rmse: float
    leader: Nodes  # in the user's units
    leader_size: int
    since: int  # the epoch in which it took the lead


@dataclass
class Search:
    tasks: Sequence[Task]
    settings: Settings
    objective: SearchObjective = field(default_factory=SearchObjective)
    history: list[Epoch] = field(default_factory=list)
    stopped_by: str | None = None
    least_epochs: int = 1
    search_seconds: float = math.inf  # the time limit, less what is set aside for finishing
    submitted: int = 0  # the last epoch that the backend was given

    def __post_init__(self) -> None:
        by_task = [self.objective.problems(task, self.settings) for task in self.tasks]
        self.problems = [first for first, *_ in by_task]
        self.problems_of = [[number] for number in range(len(self.tasks))]
        for (_, *others), own in zip(by_task, self.problems_of):  # last, so that a task has its first problem's number
            own += range(len(self.problems), len(self.problems) + len(others))
            self.problems += others
        self.islands, self.layout, self.lead = (
            self.settings.islands or 1,
            layout_of(self.settings),
            lead_of(self.settings),
        )
        self.archives = [Archive() for _ in self.problems]
        self.noise_models = [[first_noise_model(problem)] for problem in self.problems]  # the latest last
        self.validations: list[dict[int, Sequence[Migrant]]] = [{} for _ in self.problems]  # fronts, by search
        self.guests: list[dict[int, list[Sequence[Migrant]]]] = [{} for _ in self.problems]  # by epoch, then region
        self.standings: dict[int, Standing] = {}  # by problem
        self.published: dict[int, list[NamedFormula]] = {}  # each task's first fits, once they have been made
        self.states: States = {  # after the last epoch for which they were fetched
            (number, region): RegionState(Ledger(), dict.fromkeys(members.everyone))
            for number in range(len(self.problems))
            for region, members in enumerate(self.layout)
        }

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

    @property
    def has_budget(self) -> bool:
        """Without one, a search stops on a plateau."""
        return bool(self.settings.epochs or self.settings.time or self.settings.generations or self.settings.stop_at)

    def fronts_of(self, number: int) -> list[list[Migrant]]:
        """Those of a task's problems."""
        return [self.archives[own].front for own in self.problems_of[number]]

    def findings(self, number: int, workers: int = 1) -> Findings:
        """What the search has for a task. So many `workers` may be fitting published models side by side."""
        share = _PUBLISHED_SHARE * min(workers / len(self.tasks), 1.0)
        return Findings(
            task=self.tasks[number],
            settings=self.settings,
            problem=self.problems[number],
            archives=[self.archives[own] for own in self.problems_of[number]],
            validations=self.validations[number],
            work=self.islands * sum(map(self.problems[number].work_at, range(1, self.epoch + 1))),
            was_exact_at_once=bool(self.history) and min(self.history[0].errors[number]) < EXACT,
            published=self.published.get(number),
            published_seconds=share * (self.settings.time or math.inf),
            memories=self._memories(number),
        )

    def _memories(self, number: int) -> list[Mapping[str, Array]]:
        regions = range(len(self.layout)) if self.problems[number].fitness else ()
        return [state.own for region in regions for state in self.states[number, region].islands.values() if state]

    def errors_after(self, epoch: int, number: int) -> list[float]:
        """The lowest error of each listed island of a task, in the user's terms."""
        line = self.history[epoch - 1]
        by_problem = [line.errors[own] for own in self.problems_of[number]]
        return self.objective.errors(self.tasks[number], by_problem, line.scales[number])

    def routes(self) -> dict[Route, list[int]]:
        """The migrants that were sent, accepted and improving on each route, over all problems."""
        totals: dict[Route, list[int]] = {}
        for state in self.states.values():
            for route, counts in state.ledger.routes.items():
                totals[route] = [sum(pair) for pair in zip(totals.get(route, (0, 0, 0)), counts)]
        return totals

    def noise_model_at(self, number: int, epoch: int) -> NoiseModel:
        return next(each for each in reversed(self.noise_models[number]) if each.since <= epoch)

    def resting_at(self, epoch: int) -> set[int]:
        """The problems that leave their share of a time budget to those that are further from converging."""
        if self.settings.epochs or self.settings.generations or epoch <= self.lead:
            return set()
        levels = self.history[epoch - self.lead - 1].convergence
        least = min(levels)
        return {number for number, level in enumerate(levels) if level > least}

    def _work_at(self, epoch: int) -> float:
        return self.problems[0].work_at(epoch) * (len(self.problems) - len(self.resting_at(epoch)))

    def next_epoch_seconds(self) -> float:
        """Foreseen from the last few, since workers that run ahead make single epochs uneven."""
        first = max(self.epoch - 3, 0)
        seconds = self.seconds - (self.history[first - 1].seconds if first else 0.0)
        done = sum(map(self._work_at, range(first + 1, self.epoch + 1)))
        return seconds * self._work_at(self.epoch + 1) / (done or 1.0)
