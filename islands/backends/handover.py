"""The Ray backend. A search begins in this process, and moves to the actors once there are any.

An epoch is a pure function, so the formula does not depend on when that is.
"""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from islands.backends.interface import Abandoned, Answer, Check, Item, NoWorkers, Orders, Reports, States, never
from islands.backends.local import LocalBackend
from islands.backends.ray_session import Session, available_cores
from islands.config.settings import MANY_WORKERS, default_islands
from islands.problem.search_problem import Problem
from islands.regions.layout import layout_of
from islands.regions.messages import NoiseModels

if TYPE_CHECKING:  # importing Ray takes a second, which a short search is spared
    from islands.backends.on_ray.actor_pool import ActorPool
    from islands.backends.on_ray.regions import RayRegions

log = logging.getLogger("islands")


class RayBackend:
    def __init__(self, session: Session, workers: int | None, should_stop: Check, is_crowded: Check) -> None:
        self.session, self.most_workers, self.should_stop, self.is_crowded = session, workers, should_stop, is_crowded
        self.worker_count = workers or (available_cores() if session.private_cores else max(1, self._cluster_cores()))
        self.local, self.cleanup = LocalBackend(), ExitStack()
        self.pool: ActorPool | None = None
        self.remote: RayRegions | None = None
        self.fixed_epoch = int(os.environ.get("ISLANDS_HANDOVER_EPOCH", 0))
        self._start_head_on_spare_core()

    @property
    def working(self) -> int:
        return max(len(self.remote.pool.workers), 1) if self.remote else 1

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        self.local.start(problems, epoch, states)
        islands = sum(len(state.islands) for state in states.values())
        self.problems, self.wanted = problems, min(self.most_workers or islands, islands)
        if not self.session.private_cores:
            self._request(min(self.wanted, self.most_workers or self._cores_for(problems)))

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        (self.remote or self.local).submit(epoch, orders, noise_models)

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        if not self.remote:
            if (reports := self._collect_here(epoch, gives_up)) is not None:
                return reports
            self._hand_over(epoch - 1)
        return self._ask(lambda regions: regions.collect(epoch, gives_up))

    def halt(self, epoch: int) -> None:
        (self.remote or self.local).halt(epoch)

    def states(self, epoch: int) -> States:
        return self._ask(lambda regions: regions.states(epoch))

    def map(self, job: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        return (self.remote or self.local).map(job, items)

    def close(self) -> None:
        self.cleanup.close()

    def _start_head_on_spare_core(self) -> None:
        """Without one, its start would only slow the search, which may end before it needs Ray."""
        if self.session.private_cores and not self.session.head and (self.fixed_epoch or not self.is_crowded()):
            self.session.start_head()

    def _cluster_cores(self) -> int:
        from islands.backends.on_ray.actor_pool import cores_by_node

        return sum(cores_by_node().values())

    def _cores_for(self, problems: Sequence[Problem]) -> int:
        """One for each of a model's islands, unless their number was made to suit the cores that there are."""
        islands = problems[0].settings.islands or 1
        is_suited = self.worker_count > MANY_WORKERS and islands == default_islands(self.worker_count, len(problems))
        return self.worker_count if is_suited else islands

    def _request(self, cores: int) -> None:
        """Actors reserve no CPU, so an autoscaler would not hear of them."""
        from ray.autoscaler.sdk import request_resources

        request_resources(num_cpus=cores)
        self.cleanup.callback(request_resources, num_cpus=0)
        if (present := self._cluster_cores()) < cores:
            log.info("The cluster has %d CPUs. Asked for %d; islands move onto nodes as they come.", present, cores)

    def _collect_here(self, epoch: int, gives_up: Check) -> Reports | None:
        """None if actors became ready meanwhile: with many islands, they redo an epoch sooner than it ends here."""
        if self.fixed_epoch and epoch >= self.fixed_epoch and self._wait_for_actors():
            return None

        def has_actors() -> bool:
            return epoch >= self.fixed_epoch and (pool := self._pool()) is not None and pool.has_news()

        if (
            self.problems[0].fitness and len(layout_of(self.problems[0].settings)) == 1
        ):  # evaluations are too dear to redo
            return None if has_actors() else self.local.collect(epoch, gives_up)
        try:
            return self.local.collect(epoch, lambda: gives_up() or has_actors())
        except Abandoned:
            if gives_up():
                raise
            return None

    def _pool(self) -> "ActorPool | None":
        self._start_head_on_spare_core()
        if self.pool is None and self.session.is_up():
            from islands.backends.on_ray.actor_pool import ActorPool

            self.pool = ActorPool(self.wanted, expects_jobs=len(self.problems) > 1)
            self.cleanup.callback(self.pool.close)
        return self.pool

    def _wait_for_actors(self) -> bool:
        while not (pool := self._pool()):
            if self.session.has_failed or self.should_stop():
                return False
            time.sleep(0.05)
        with suppress(NoWorkers):
            pool.wait_for_one(self.should_stop)
            return True
        return False

    def _hand_over(self, epoch: int) -> None:
        from islands.backends.on_ray.regions import RayRegions

        assert self.pool is not None
        self.remote = RayRegions(self.pool, self.problems, epoch, self.local.states(epoch), self.should_stop)
        self.cleanup.callback(self.remote.close)
        for later, queued in self.local.queued.items():
            self.remote.submit(later, *queued)
        self.local = LocalBackend()

    def _ask(self, question: Callable[["LocalBackend | RayRegions"], Answer]) -> Answer:
        if self.remote:
            with suppress(NoWorkers):
                return question(self.remote)
            self._take_back(self.remote)
        return question(self.local)

    def _take_back(self, remote: "RayRegions") -> None:
        log.warning("No node is left. The search goes on in this process until one comes.")
        self.remote = None
        remote.close()
        self.local.start(self.problems, remote.base_epoch, remote.base_states)
        for epoch, sent in remote.sent.items():
            self.local.submit(epoch, *sent)
        self.local.collect(remote.collected, never)
