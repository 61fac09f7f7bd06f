"""An actor per core, on nodes as they come and go. Nothing here waits for an actor unless asked to."""

import itertools
import logging
import math
import os
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from islands.backends.interface import Check, NoWorkers
from islands.backends.on_ray.island_actor import URGENT, IslandActor, arithmetic
from islands.backends.on_ray.waiting import cause_of

log = logging.getLogger("islands")

_START_SECONDS = 600.0  # a node may have to compile first
_MOST_FAILED_STARTS = 3  # on one node, in a row
_POLL_SECONDS, _IDLE_POLL_SECONDS = 0.25, 1.0


class Worker(NamedTuple):
    number: int
    actor: Any
    node: str


def actor_on(node: str, kind: type, **options: Any) -> Any:
    """Actors reserve no CPU, so none can wait for one for ever."""
    there = NodeAffinitySchedulingStrategy(node, soft=False)  # or Ray may pick a busy node without a word
    return ray.remote(num_cpus=0, scheduling_strategy=there, **options)(kind)


def cores_by_node() -> dict[str, int]:
    """Of the nodes that have any."""
    cores = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}
    return {node: count for node, count in cores.items() if count}


def _name_of(node: str) -> str:
    return next(each["NodeManagerAddress"] for each in ray.nodes() if each["NodeID"] == node)


class ActorPool:
    def __init__(self, wanted: int, expects_jobs: bool) -> None:
        self.wanted, self.expects_jobs = wanted, expects_jobs
        self.workers: list[Worker] = []  # those that have been enlisted
        self._ready: list[Worker] = []
        self._starting: dict[Worker, tuple[Any, float]] = {}  # with the answer to `warm_up`, and its deadline
        self._failed_starts: Counter[str] = Counter()
        self._arithmetic, self._numbers = arithmetic(), itertools.count()
        self._warned_of: set[tuple[str, str]] = set()
        self._polled = -math.inf

    def has_news(self) -> bool:
        """Whether actors are ready to be enlisted."""
        is_due = time.monotonic() >= self._polled + (_POLL_SECONDS if self._starting else _IDLE_POLL_SECONDS)
        if is_due and len(self.workers) < self.wanted:
            cores, self._polled = cores_by_node(), time.monotonic()
            self.kill([worker for worker in (*self._starting, *self._ready) if worker.node not in cores])
            for node in {worker.node for worker in self._starting}:
                self._check_start(node)
            self._spawn(cores)
        return bool(self._ready)

    def wait_for_one(self, should_stop: Check) -> None:
        self._polled = -math.inf
        while not (self.has_news() or self.workers):
            if should_stop():
                raise KeyboardInterrupt
            if not self._starting:
                raise NoWorkers
            time.sleep(_POLL_SECONDS)
            self._polled = -math.inf

    def enlist(self) -> list[Worker]:
        """Return the actors that have become ready."""
        new, self._ready = self._ready, []
        self.workers += new
        return new

    def stranded(self, workers: Iterable[Worker]) -> list[Worker]:
        """Those whose node has gone."""
        nodes = cores_by_node()
        return [worker for worker in workers if worker.node not in nodes]

    def kill(self, workers: Iterable[Worker]) -> None:
        for worker in (gone := set(workers)):
            ray.kill(worker.actor)
            self._starting.pop(worker, None)
        self.workers = [worker for worker in self.workers if worker not in gone]
        self._ready = [worker for worker in self._ready if worker not in gone]

    def close(self) -> None:
        self.kill([*self.workers, *self._ready, *self._starting])

    def _spawn(self, cores: dict[str, int]) -> None:
        """Nodes take turns, in an order of this driver's own, so that runs side by side spread over them."""
        taken = Counter(worker.node for worker in (*self.workers, *self._ready, *self._starting))
        usable = [node for node in cores if self._failed_starts[node] < _MOST_FAILED_STARTS]
        usable.sort(key=lambda node: hash((node, os.getpid())))
        seats = sorted((seat, turn) for turn, node in enumerate(usable) for seat in range(taken[node], cores[node]))
        for _, turn in seats[: self.wanted - taken.total()]:
            actor = actor_on(usable[turn], IslandActor, concurrency_groups={URGENT: 1}).remote()
            worker = Worker(next(self._numbers), actor, usable[turn])
            self._starting[worker] = actor.warm_up.remote(self.expects_jobs), time.monotonic() + _START_SECONDS

    def _check_start(self, node: str) -> None:
        """A node's actors become ready together, so that islands are moved to them once."""
        own = [worker for worker in self._starting if worker.node == node]
        answers, deadline = [self._starting[worker][0] for worker in own], self._starting[own[0]][1]
        if ray.wait(answers, num_returns=len(own), timeout=0)[1] and time.monotonic() < deadline:
            return
        try:
            theirs = ray.get(answers, timeout=1)[0]
        except RayError as error:
            self.kill(own)
            self._failed_starts[node] += 1
            if self._failed_starts[node] == _MOST_FAILED_STARTS:
                log.warning("Node %s cannot run islands, and is left out (%s).", _name_of(node), cause_of(error))
            return
        self._ready += own
        self._starting = {worker: start for worker, start in self._starting.items() if worker.node != node}
        self._failed_starts[node] = 0
        self._warn_if_it_rounds_otherwise(node, theirs)

    def _warn_if_it_rounds_otherwise(self, node: str, parts: dict[str, str]) -> None:
        for part, theirs in parts.items():
            if theirs != self._arithmetic[part] and (part, theirs) not in self._warned_of:
                self._warned_of.add((part, theirs))
                log.warning(
                    "Node %s has another %s (%s; here %s), so the same seed may not give the same formula.",
                    *(_name_of(node), part, theirs, self._arithmetic[part]),
                )
