"""An actor per core, on nodes as they come and go. Nothing here waits for an actor unless asked to."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import ray
import threadpoolctl
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from islands.backends.host import Arrivals, Host, Place, load_engines
from islands.engines.state import Report
from operators.compiled.cache import discard_temporary_cache, processor

log = logging.getLogger("islands")

_START_SECONDS = 600.0  # a node may have to compile first
_MOST_FAILED_STARTS = 3  # on one node, in a row
_POLL_SECONDS = 0.25


def blas_kernel() -> str:
    """The one that the linear algebra of NumPy and SciPy runs on. Rounding differs between kernels."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded is listed)

    libraries = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
    names = {f"{each['internal_api']} {each.get('architecture') or ''}".strip() for each in libraries}
    return " and ".join(sorted(names)) or "unknown"


def _arithmetic() -> dict[str, str]:
    """What decides how this process rounds, under the names that a warning gives it."""
    return {"kind of processor": processor(), "BLAS kernel": blas_kernel()}


class IslandActor(Host):
    """Named for Ray's dashboard and the list of processes."""

    def warm_up(self) -> dict[str, str]:
        load_engines()
        discard_temporary_cache()  # an actor is killed, so it cannot at its exit
        return _arithmetic()

    def advance_timed(self, epoch: int, arrivals: Arrivals) -> tuple[dict[Place, Report], dict[Place, float]]:
        return self.advance(epoch, arrivals), self.seconds


@dataclass(eq=False)
class Worker:
    actor: Any
    node: str
    started: Any = None  # its answer to `warm_up`, then to `start`
    places: list[Place] = field(default_factory=list)
    reports: dict[int, Any] = field(default_factory=dict)  # by epoch


class NoWorkers(Exception):
    """No node can take an actor now."""


def cores_by_node() -> dict[str, int]:
    """Of the nodes that have any."""
    cores = {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}
    return {node: count for node, count in cores.items() if count}


def _name_of(node: str) -> str:
    return next(each["NodeManagerAddress"] for each in ray.nodes() if each["NodeID"] == node)


def cause_of(error: RayError) -> str:
    if isinstance(error, RayTaskError):
        return f"{type(error.cause).__name__}: {error.cause}"
    return str(error).strip().splitlines()[0]


class ActorPool:
    def __init__(self, wanted: int) -> None:
        self.wanted = wanted
        self.workers: list[Worker] = []  # those that have islands
        self._ready: list[Worker] = []
        self._starting: dict[Worker, float] = {}  # with their deadlines
        self._failed_starts: Counter[str] = Counter()
        self._arithmetic = _arithmetic()
        self._warned_of: set[tuple[str, str]] = set()
        self._polled = -math.inf

    def has_news(self) -> bool:
        """Whether actors are ready to be enlisted, or a worker's node has gone."""
        if time.monotonic() < self._polled + _POLL_SECONDS:
            return False
        cores, self._polled = cores_by_node(), time.monotonic()
        self.kill([worker for worker in (*self._starting, *self._ready) if worker.node not in cores])
        for node in {worker.node for worker in self._starting}:
            self._check_start(node)
        self._spawn(cores)
        return bool(self._ready) or any(worker.node not in cores for worker in self.workers)

    def wait_for_one(self, should_stop: Callable[[], bool]) -> None:
        self._polled = -math.inf
        while not (self.has_news() or self.workers):
            if should_stop():
                raise KeyboardInterrupt
            if not self._starting:
                raise NoWorkers
            time.sleep(_POLL_SECONDS)

    def enlist(self) -> None:
        self.workers, self._ready = self.workers + self._ready, []

    def kill(self, workers: Sequence[Worker]) -> None:
        for worker in (gone := set(workers)):
            ray.kill(worker.actor)
            self._starting.pop(worker, None)
        self.workers = [worker for worker in self.workers if worker not in gone]
        self._ready = [worker for worker in self._ready if worker not in gone]

    def close(self) -> None:
        self.kill([*self.workers, *self._ready, *self._starting])

    def _spawn(self, cores: dict[str, int]) -> None:
        """Nodes take turns. Actors reserve no CPU, so none can wait for one for ever."""
        taken = Counter(worker.node for worker in (*self.workers, *self._ready, *self._starting))
        usable = [node for node in cores if self._failed_starts[node] < _MOST_FAILED_STARTS]
        seats = sorted((seat, node) for node in usable for seat in range(taken[node], cores[node]))
        for _, node in seats[: self.wanted - taken.total()]:
            there = NodeAffinitySchedulingStrategy(node, soft=False)  # or Ray may pick a busy node without a word
            actor = ray.remote(num_cpus=0, scheduling_strategy=there)(IslandActor).remote()
            self._starting[Worker(actor, node, actor.warm_up.remote())] = time.monotonic() + _START_SECONDS

    def _check_start(self, node: str) -> None:
        """A node's actors become ready together, since every change deals the islands out again."""
        own = [worker for worker in self._starting if worker.node == node]
        answers = [worker.started for worker in own]
        if ray.wait(answers, num_returns=len(own), timeout=0)[1] and time.monotonic() < self._starting[own[0]]:
            return
        try:
            arithmetic = ray.get(answers, timeout=1)[0]
        except RayError as error:
            self.kill(own)
            self._failed_starts[node] += 1
            if self._failed_starts[node] == _MOST_FAILED_STARTS:
                log.warning("Node %s cannot run islands, and is left out (%s).", _name_of(node), cause_of(error))
            return
        self._ready += own
        self._starting = {worker: deadline for worker, deadline in self._starting.items() if worker.node != node}
        self._failed_starts[node] = 0
        self._warn_if_it_rounds_otherwise(node, arithmetic)

    def _warn_if_it_rounds_otherwise(self, node: str, arithmetic: dict[str, str]) -> None:
        for part, theirs in arithmetic.items():
            if theirs != self._arithmetic[part] and (part, theirs) not in self._warned_of:
                self._warned_of.add((part, theirs))
                log.warning(
                    "Node %s has another %s (%s; here %s), so the same seed may not give the same formula.",
                    *(_name_of(node), part, theirs, self._arithmetic[part]),
                )
