"""Islands in Ray actors.

Populations stay in their actors. The driver keeps the last states that it fetched and the migrants sent
since, so the islands of a lost actor can be replayed anywhere, to the same result.
"""

import logging
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from islands.backends.balancing import Timings
from islands.backends.host import Arrivals, Host, Place, States, load_engines
from islands.engines.state import Report
from islands.errors import RunFailed
from islands.problem.search_problem import Problem

log = logging.getLogger("islands")

_START_SECONDS = 600.0  # a node may have to compile first
_MOST_FAILURES = 4  # in a row, with no epoch finished between them
_MOST_REPLAYED_EPOCHS = 100
_NODE_CHECK_SECONDS = 1.0
_BALANCING_EPOCHS = 20


class IslandActor(Host):
    """Named for Ray's dashboard and the list of processes."""

    def advance_timed(self, epoch: int, arrivals: Arrivals) -> tuple[dict[Place, Report], dict[Place, float]]:
        return self.advance(epoch, arrivals), self.seconds


@dataclass
class _Worker:
    actor: Any
    node: str
    places: list[Place] = field(default_factory=list)
    started: Any = None
    reports: dict[int, Any] = field(default_factory=dict)  # by epoch


class _Lost(Exception):
    def __init__(self, cause: str, workers: Sequence[_Worker]) -> None:
        self.cause, self.workers = cause, workers


def _cores_by_node() -> dict[str, int]:
    return {node["NodeID"]: int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"]}


def _on(node: str) -> Any:
    """A soft preference would let Ray put the work on a busy node without a word."""
    return ray.remote(num_cpus=0, scheduling_strategy=NodeAffinitySchedulingStrategy(node, soft=False))


@contextmanager
def _sent_whole(functions: Iterable[Any]) -> Iterator[None]:
    """A plug-in's code travels with it, since the nodes may not have its module."""
    names = {getattr(function, "__module__", "") for function in functions}
    with ExitStack() as cleanup:
        for module in [sys.modules[name] for name in names & sys.modules.keys() - {"__main__"}]:
            ray.cloudpickle.register_pickle_by_value(module)
            cleanup.callback(ray.cloudpickle.unregister_pickle_by_value, module)
        yield


class RayBackend:
    def __init__(self, workers: int | None, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.most_workers, self.should_stop = workers, should_stop
        self.worker_count = workers or max(1, sum(_cores_by_node().values()))
        self.workers: list[_Worker] = []
        self.ready, self.warming = set(_cores_by_node()), dict[str, Any]()
        self.hang_seconds = float(os.environ.get("ISLANDS_HANG_SECONDS", 30))

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        with _sent_whole(problems[0].plug_ins.values()):
            self.problems = ray.put(problems)
        self.base_epoch, self.base_states, self.collected = epoch, states, epoch
        self.sent: dict[int, Arrivals] = {}
        self.failures, self.slowest_epoch, self.nodes_checked = 0, 0.0, time.monotonic()
        self.timings = Timings()
        self._spawn()
        self._assign()
        self._gather(lambda worker: worker.started)

    def submit(self, epoch: int, arrivals: Arrivals) -> None:
        self.sent[epoch] = arrivals
        for worker in self.workers:
            self._send(worker, epoch)

    def collect(self, epoch: int) -> Mapping[Place, Report]:
        if self._nodes_have_changed():
            self.states(self.collected)
            self._spawn()
            self._assign()
        elif self.collected % _BALANCING_EPOCHS == 0 and self.timings.can_better([own.places for own in self.workers]):
            self.states(self.collected)
            self._assign()
        elif self.collected - self.base_epoch >= _MOST_REPLAYED_EPOCHS:
            self.states(self.collected)
        began = time.monotonic()
        reports = self._gather(lambda worker: worker.reports[epoch])
        if not self.failures:
            self.slowest_epoch = max(self.slowest_epoch, time.monotonic() - began)
        self.collected, self.failures = epoch, 0
        for worker in self.workers:
            del worker.reports[epoch]
        for _, seconds in reports:
            self.timings.record(seconds)
        return {place: report for part, _ in reports for place, report in part.items()}

    def states(self, epoch: int) -> States:
        if epoch != self.base_epoch:
            parts = self._gather(lambda worker: worker.actor.states.remote(epoch))
            self.base_epoch = epoch
            self.base_states = {place: state for part in parts for place, state in part.items()}
            self.sent = {later: arrivals for later, arrivals in self.sent.items() if later > epoch}
        return self.base_states

    def close(self) -> None:
        self._kill(self.workers)

    def _kill(self, workers: Sequence[_Worker]) -> None:
        for worker in workers:
            ray.kill(worker.actor)
        self.workers = [worker for worker in self.workers if not any(worker is other for other in workers)]

    def _nodes_have_changed(self) -> bool:
        """A new node counts once it has its kernels, so that the run does not wait while it compiles."""
        if time.monotonic() < self.nodes_checked + _NODE_CHECK_SECONDS:
            return False
        self.nodes_checked, alive = time.monotonic(), _cores_by_node()
        if min(self.most_workers or math.inf, len(self.base_states)) > len(self.workers):
            for node in {node for node, cores in alive.items() if cores} - self.ready - self.warming.keys():
                self.warming[node] = _on(node)(load_engines).remote()
        ended = {node for node, task in self.warming.items() if ray.wait([task], timeout=0)[0]}
        warm = {node for node in ended if not _failed(self.warming.pop(node))}  # the others are tried again
        self.ready |= warm
        return bool(warm) or any(worker.node not in alive for worker in self.workers)

    def _spawn(self) -> None:
        """An actor per core, nodes taking turns. Actors reserve no CPU, so none can wait for one for ever."""
        alive = _cores_by_node()
        nodes = {node: cores for node, cores in alive.items() if node in self.ready and cores} or alive
        self._kill([worker for worker in self.workers if worker.node not in nodes])
        busy = Counter(worker.node for worker in self.workers)
        seats = sorted((seat, node) for node, cores in nodes.items() for seat in range(busy[node], cores))
        if not seats and not self.workers:
            seats = [(0, ray.get_runtime_context().get_node_id())]
        wanted = min(self.most_workers or len(self.base_states), len(self.base_states)) - len(self.workers)
        self.workers += [_Worker(_on(node)(IslandActor).remote(), node) for _, node in seats[:wanted]]
        nodes_used = len({worker.node for worker in self.workers})
        log.info("%d islands on %d workers, on %d node(s).", len(self.base_states), len(self.workers), nodes_used)

    def _assign(self) -> None:
        """Share the islands out from the last known states, and queue every epoch sent since."""
        for worker, places in zip(self.workers, self.timings.shares(self.base_states, len(self.workers))):
            worker.places = places
            states = {place: self.base_states[place] for place in worker.places}
            worker.started = worker.actor.start.remote(self.problems, self.base_epoch, states)
            worker.reports = {}
            for epoch in self.sent:
                self._send(worker, epoch)

    def _send(self, worker: _Worker, epoch: int) -> None:
        arrivals = {place: self.sent[epoch][place] for place in worker.places}
        worker.reports[epoch] = worker.actor.advance_timed.remote(epoch, arrivals)

    def _gather(self, ask: Callable[[_Worker], Any]) -> list[Any]:
        while True:
            try:
                self._wait_for_replay()
                return self._wait([ask(worker) for worker in self.workers], self._patience())
            except _Lost as lost:
                self.failures += 1
                if self.failures >= _MOST_FAILURES:
                    raise RunFailed(f"epoch {self.collected + 1} failed {self.failures} times: {lost.cause}") from None
                log.warning("A worker was lost (%s). Replaying from epoch %d.", lost.cause, self.base_epoch)
                self._kill(lost.workers)
                self._spawn()
                self._assign()

    def _patience(self) -> float:
        """Doubles with every failure, in case the epoch is merely slow."""
        islands_each = len(self.base_states) / len(self.workers)
        return max(self.hang_seconds, 10 * self.slowest_epoch, 0.5 * islands_each) * 2**self.failures

    def _wait_for_replay(self) -> None:
        if any(worker.started is not None for worker in self.workers) and self.sent:
            self._wait([worker.started for worker in self.workers], _START_SECONDS)
            for epoch in range(self.base_epoch + 1, self.collected + 1):
                self._wait([worker.reports.pop(epoch) for worker in self.workers], self._patience())
            for worker in self.workers:
                worker.started = None

    def _wait(self, references: list[Any], seconds: float) -> list[Any]:
        if not self.sent and self.collected == self.base_epoch:
            seconds = _START_SECONDS
        deadline = time.monotonic() + seconds
        while True:
            try:
                return ray.get(references, timeout=0.5)
            except ray.exceptions.GetTimeoutError:
                if self.should_stop():
                    raise KeyboardInterrupt from None
                if time.monotonic() < deadline:
                    continue
                cause = f"no answer in {seconds:.0f} s"
            except RayTaskError as error:
                raise _Lost(f"{type(error.cause).__name__}: {error.cause}", self.workers) from None
            except RayError as error:
                cause = str(error).splitlines()[0]
                ray.wait(references, num_returns=len(references), timeout=1.0)
            raise _Lost(cause, [worker for worker, reference in zip(self.workers, references) if _failed(reference)])


def _failed(reference: Any) -> bool:
    """Whether a call has raised, or has not answered yet."""
    try:
        ray.get(reference, timeout=0.01)
    except RayError:
        return True
    return False
