"""The islands of one process, and the interface through which a search reaches them."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from islands.engines.state import Report, State
from islands.errors import RunFailed
from islands.problem.noise_model import NoiseModel
from islands.problem.search_problem import Problem
from migration.coordinator import DELAY
from migration.migrant import Migrant


class Orders(NamedTuple):
    """What an island gets for an epoch."""

    immigrants: Sequence[Migrant]
    noise_model: NoiseModel
    effort: float  # its work, in even shares; for a validation island, the share of the rounds in which it works


Place = tuple[int, int]  # problem, island; the validation islands come after the others
Arrivals = Mapping[Place, Orders]
States = Mapping[Place, State | None]


class Backend(Protocol):
    worker_count: int

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        """Take over islands that have finished `epoch`."""

    def submit(self, epoch: int, arrivals: Arrivals) -> None:
        """Queue the next epoch."""

    def collect(self, epoch: int) -> Mapping[Place, Report]:
        """Wait for the oldest queued epoch."""

    def states(self, epoch: int) -> States:
        """The islands as they were after the epoch last collected."""


def load_engines(announce: Callable[[], None] = lambda: None) -> None:
    import islands.engines.island  # noqa: F401
    from operators.compiled.jit import load_kernels

    load_kernels(announce)


class Host:
    """Keeps a few epochs of states, since islands run ahead of the coordinator."""

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        load_engines()
        self.problems, self.by_epoch = problems, {epoch: states}

    def advance(self, epoch: int, arrivals: Arrivals) -> dict[Place, Report]:
        return dict(self._advance_each(epoch, arrivals))

    def _advance_each(self, epoch: int, arrivals: Arrivals) -> Iterator[tuple[Place, Report]]:
        from islands.engines.island import advance
        from islands.engines.validation import advance_validation

        states = {}
        self.seconds: dict[Place, float] = {}  # that each island took
        for place, state in self.by_epoch[epoch - 1].items():
            problem, island, orders = self.problems[place[0]], place[1], arrivals[place]
            began = time.perf_counter()
            if (validator := island - (problem.settings.islands or 1)) < 0:
                states[place], report = advance(problem, island, epoch, state, *orders)
            else:
                states[place], report = advance_validation(problem, validator, epoch, state, orders.effort)
            self.seconds[place] = time.perf_counter() - began
            yield place, report
        self.by_epoch[epoch] = states
        self.by_epoch.pop(epoch - DELAY - 1, None)

    def states(self, epoch: int) -> States:
        return self.by_epoch[epoch]


class LocalBackend(Host):
    """Runs an epoch in this process, once it is asked for."""

    worker_count = 1

    def __init__(self) -> None:
        self.queued: dict[int, Arrivals] = {}

    def submit(self, epoch: int, arrivals: Arrivals) -> None:
        self.queued[epoch] = arrivals

    def collect(self, epoch: int) -> Mapping[Place, Report]:
        return dict(self.each_report(epoch))

    def each_report(self, epoch: int) -> Iterator[tuple[Place, Report]]:
        """An epoch that is left half done stays queued."""
        try:
            yield from self._advance_each(epoch, self.queued[epoch])
        except Exception as error:  # an epoch is a pure function, so it would fail the same way again
            raise RunFailed(f"epoch {epoch} failed: {type(error).__name__}: {error}") from error
        del self.queued[epoch]
