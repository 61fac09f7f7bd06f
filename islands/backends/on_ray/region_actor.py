"""Some regions with their crew of workers: in the driver while workers are few, and otherwise in an actor."""

import time
from collections.abc import Sequence
from typing import Any

import ray

from islands.backends.interface import Abandoned, Check, Orders, Reports, States, never
from islands.backends.on_ray.actor_pool import Worker, actor_on
from islands.backends.on_ray.crew import Loss, RayCrew
from islands.backends.on_ray.waiting import MOST_FAILURES, answers, hang_seconds
from islands.backends.region_host import RegionHost, islands_in
from islands.regions.messages import NoiseModels

_LEAST_PATIENCE = 60.0  # seconds, in which an actor can start


class CrewedRegions(RegionHost):
    """Its `collect` and `states` raise NoWorkers once all are lost, and may be called again after `add`."""

    def __init__(self, stored: list[Any], epoch: int, states: States, should_stop: Check = never) -> None:
        """`stored` holds the reference to the problems: Ray would resolve one that was not in a list."""
        problems = ray.get(stored[0])
        longest = {"longest_epoch": problems[0].fitness.longest_epoch} if problems[0].fitness else {}
        self._workers = RayCrew(stored[0], epoch, islands_in(states), should_stop, **longest)
        super().__init__(problems, epoch, states, self._workers)

    def add(self, workers: Sequence[Worker]) -> None:
        self._workers.add(workers)

    def take_losses(self) -> list[Loss]:
        losses, self._workers.losses = self._workers.losses, []
        return losses

    def close(self) -> None:
        """There is no process to end."""


class RegionActor(CrewedRegions):
    """Named for Ray's dashboard and the list of processes."""

    def report(self, epoch: int) -> tuple[Reports, list[Loss]] | None:
        """None if the search has ended before this epoch."""
        try:
            return self.collect(epoch, never), self.take_losses()
        except Abandoned:
            return None


class RemoteRegions:
    """The driver's end of a RegionActor. It asks for reports ahead, so the actor never waits for the driver."""

    def __init__(
        self, node: str, stored: list[Any], epoch: int, states: States, collected: int, should_stop: Check
    ) -> None:
        """Epochs up to `collected` are a replay."""
        self.actor = actor_on(node, RegionActor).remote(stored, epoch, states)
        self.should_stop, self._asked, self._slowest = should_stop, collected, 0.0
        self._reports: dict[int, Any] = {}  # by epoch
        self._noise_models: set[tuple[int, int]] = set()  # that it has been sent
        self._losses: list[Loss] = []

    def add(self, workers: Sequence[Worker]) -> None:
        self.actor.add.remote(workers)

    def take_losses(self) -> list[Loss]:
        losses, self._losses = self._losses, []
        return losses

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        new = {key: model for key, model in noise_models.items() if key not in self._noise_models}
        self._noise_models.update(new)
        self.actor.submit.remote(epoch, orders, new)
        self._ask(epoch - 1)  # not yet for this one, or the next would reach the workers too late

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        self._ask(epoch)
        reports, losses = self._answer(self._reports[epoch], gives_up)
        del self._reports[epoch]
        self._losses += losses
        return reports

    def states(self, epoch: int) -> States:
        return self._answer(self.actor.states.remote(epoch), never)

    def close(self) -> None:
        ray.kill(self.actor)

    def _ask(self, epoch: int) -> None:
        if epoch > self._asked:
            self._asked, self._reports[epoch] = epoch, self.actor.report.remote(epoch)

    def _answer(self, call: Any, gives_up: Check) -> Any:
        """The actor gets the time to find out by itself that workers hang."""
        began, patience = time.monotonic(), max(hang_seconds(), 10 * self._slowest) * 2**MOST_FAILURES
        (answer,) = answers([call], max(patience, _LEAST_PATIENCE), self.should_stop, gives_up)
        self._slowest = max(self._slowest, time.monotonic() - began)
        return answer
