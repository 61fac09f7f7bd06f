"""The Ray backend. A search begins in this process, and moves to the actors once there are any.

An epoch is a pure function, so the formula does not depend on when that is.
"""

import logging
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, TypeVar

from islands.backends.host import Arrivals, LocalBackend, Place, States
from islands.backends.ray_session import Session, available_cores
from islands.engines.state import Report
from islands.problem.search_problem import Problem

if TYPE_CHECKING:  # importing Ray takes a second, which a short search is spared
    from islands.backends.actor_pool import ActorPool
    from islands.backends.ray_actors import RayIslands

log = logging.getLogger("islands")

Answer = TypeVar("Answer")


class RayBackend:
    def __init__(
        self, session: Session, workers: int | None, should_stop: Callable[[], bool], is_crowded: Callable[[], bool]
    ) -> None:
        self.session, self.most_workers, self.should_stop, self.is_crowded = session, workers, should_stop, is_crowded
        self.worker_count = workers or (available_cores() if session.private_cores else max(1, self._cluster_cores()))
        self.local, self.cleanup = LocalBackend(), ExitStack()
        self.pool: ActorPool | None = None
        self.remote: RayIslands | None = None
        self.fixed_epoch = int(os.environ.get("ISLANDS_HANDOVER_EPOCH", 0))
        self._start_head_on_spare_core()

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        self.local.start(problems, epoch, states)
        self.problems, self.wanted = problems, min(self.most_workers or len(states), len(states))
        if not self.session.private_cores:
            self._request(min(self.wanted, self.most_workers or problems[0].settings.islands or 1))

    def submit(self, epoch: int, arrivals: Arrivals) -> None:
        (self.remote or self.local).submit(epoch, arrivals)

    def collect(self, epoch: int) -> Mapping[Place, Report]:
        if not self.remote:
            if (reports := self._collect_here(epoch)) is not None:
                return reports
            self._hand_over(epoch - 1)
        return self._ask(lambda islands: islands.collect(epoch))

    def states(self, epoch: int) -> States:
        return self._ask(lambda islands: islands.states(epoch))

    def close(self) -> None:
        self.cleanup.close()

    def _start_head_on_spare_core(self) -> None:
        """Without one, its start would only slow the search, which may end before it needs Ray."""
        if self.session.private_cores and not self.session.head and (self.fixed_epoch or not self.is_crowded()):
            self.session.start_head()

    def _cluster_cores(self) -> int:
        from islands.backends.actor_pool import cores_by_node

        return sum(cores_by_node().values())

    def _request(self, cores: int) -> None:
        """Actors reserve no CPU, so an autoscaler would not hear of them."""
        from ray.autoscaler.sdk import request_resources

        request_resources(num_cpus=cores)
        self.cleanup.callback(request_resources, num_cpus=0)
        if (present := self._cluster_cores()) < cores:
            log.info("The cluster has %d CPUs. Asked for %d; islands move onto nodes as they come.", present, cores)

    def _collect_here(self, epoch: int) -> Mapping[Place, Report] | None:
        """None if actors became ready meanwhile: with many islands, they redo an epoch sooner than it ends here."""
        if self.fixed_epoch and epoch >= self.fixed_epoch and self._wait_for_actors():
            return None
        reports = {}
        for place, report in self.local.each_report(epoch):
            reports[place] = report
            if self.should_stop():
                raise KeyboardInterrupt
            if epoch >= self.fixed_epoch and (pool := self._pool()) and pool.has_news():
                return None
        return reports

    def _pool(self) -> "ActorPool | None":
        self._start_head_on_spare_core()
        if self.pool is None and self.session.is_up():
            from islands.backends.actor_pool import ActorPool

            self.pool = ActorPool(self.wanted)
            self.cleanup.callback(self.pool.close)
        return self.pool

    def _wait_for_actors(self) -> bool:
        from islands.backends.actor_pool import NoWorkers

        while not (pool := self._pool()):
            if self.session.has_failed or self.should_stop():
                return False
            time.sleep(0.05)
        with suppress(NoWorkers):
            pool.wait_for_one(self.should_stop)
            return True
        return False

    def _hand_over(self, epoch: int) -> None:
        from islands.backends.ray_actors import RayIslands

        assert self.pool is not None
        self.remote = RayIslands(self.pool, self.problems, epoch, self.local.states(epoch), self.should_stop)
        for queued in self.local.queued.items():
            self.remote.submit(*queued)
        self.local = LocalBackend()

    def _ask(self, question: Callable[["LocalBackend | RayIslands"], Answer]) -> Answer:
        if self.remote:
            from islands.backends.actor_pool import NoWorkers

            with suppress(NoWorkers):
                return question(self.remote)
            self._take_back(self.remote)
        return question(self.local)

    def _take_back(self, remote: "RayIslands") -> None:
        log.warning("No node is left. The search goes on in this process until one comes.")
        self.remote = None
        self.local.start(self.problems, remote.base_epoch, remote.base_states)
        self.local.queued = dict(remote.sent)
        for epoch in range(remote.base_epoch + 1, remote.collected + 1):
            self.local.collect(epoch)
