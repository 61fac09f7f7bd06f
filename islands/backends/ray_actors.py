"""Islands in Ray actors.

Populations stay in their actors. The driver keeps the last states that it fetched and the migrants sent
since, so the islands of a lost actor can be replayed anywhere, to the same result.
"""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from islands.backends.actor_pool import ActorPool, Worker, cause_of
from islands.backends.balancing import Timings
from islands.backends.host import Arrivals, Place, States
from islands.engines.state import Report
from islands.errors import RunFailed
from islands.problem.search_problem import Problem

log = logging.getLogger("islands")

_MOST_FAILURES = 4  # in a row, with no epoch finished between them
_MOST_REPLAYED_EPOCHS = 100
_BALANCING_EPOCHS = 20


class _Lost(Exception):
    def __init__(self, cause: str, workers: Sequence[Worker]) -> None:
        self.cause, self.workers = cause, workers


@contextmanager
def _sent_whole(functions: Iterable[Any]) -> Iterator[None]:
    """A plug-in's code travels with it, since the nodes may not have its module."""
    names = {getattr(function, "__module__", "") for function in functions}
    with ExitStack() as cleanup:
        for module in [sys.modules[name] for name in names & sys.modules.keys() - {"__main__"}]:
            ray.cloudpickle.register_pickle_by_value(module)
            cleanup.callback(ray.cloudpickle.unregister_pickle_by_value, module)
        yield


class RayIslands:
    """Takes over islands that have finished `epoch`. Raises NoWorkers once the pool has lost its last node."""

    def __init__(
        self, pool: ActorPool, problems: Sequence[Problem], epoch: int, states: States, should_stop: Callable[[], bool]
    ) -> None:
        self.pool, self.should_stop = pool, should_stop
        with _sent_whole(problems[0].plug_ins.values()):
            self.problems = ray.put(problems)
        self.base_epoch, self.base_states, self.collected = epoch, states, epoch
        self.sent: dict[int, Arrivals] = {}
        self.failures, self.slowest_epoch, self.timings = 0, 0.0, Timings()
        self.hang_seconds = float(os.environ.get("ISLANDS_HANG_SECONDS", 30))
        self._enlist()

    @property
    def workers(self) -> list[Worker]:
        return self.pool.workers

    def submit(self, epoch: int, arrivals: Arrivals) -> None:
        self.sent[epoch] = arrivals
        for worker in self.workers:
            self._send(worker, epoch)

    def collect(self, epoch: int) -> Mapping[Place, Report]:
        if self.pool.has_news():
            self.states(self.collected)
            self._enlist()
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

    def _enlist(self) -> None:
        self.pool.enlist()
        nodes = len({worker.node for worker in self.workers})
        log.info("%d islands on %d workers, on %d node(s).", len(self.base_states), len(self.workers), nodes)
        self._assign()

    def _assign(self) -> None:
        """Share the islands out from the last known states, and queue every epoch sent since."""
        for worker, places in zip(self.workers, self.timings.shares(self.base_states, len(self.workers))):
            worker.places = places
            states = {place: self.base_states[place] for place in worker.places}
            worker.started = worker.actor.start.remote(self.problems, self.base_epoch, states)
            worker.reports = {}
            for epoch in self.sent:
                self._send(worker, epoch)

    def _send(self, worker: Worker, epoch: int) -> None:
        arrivals = {place: self.sent[epoch][place] for place in worker.places}
        worker.reports[epoch] = worker.actor.advance_timed.remote(epoch, arrivals)

    def _gather(self, ask: Callable[[Worker], Any]) -> list[Any]:
        while True:
            try:
                self._wait_for_replay()
                return self._wait([ask(worker) for worker in self.workers], self._patience())
            except _Lost as lost:
                self.failures += 1
                if self.failures >= _MOST_FAILURES:
                    raise RunFailed(f"epoch {self.collected + 1} failed {self.failures} times: {lost.cause}") from None
                log.warning("A worker was lost (%s). Replaying from epoch %d.", lost.cause, self.base_epoch)
                self.pool.kill(lost.workers)
                self.pool.wait_for_one(self.should_stop)
                self._enlist()

    def _patience(self) -> float:
        """Doubles with every failure, in case the epoch is merely slow."""
        islands_each = len(self.base_states) / len(self.workers)
        return max(self.hang_seconds, 10 * self.slowest_epoch, 0.5 * islands_each) * 2**self.failures

    def _wait_for_replay(self) -> None:
        if any(worker.started is not None for worker in self.workers):
            self._wait([worker.started for worker in self.workers], self._patience())
            for epoch in range(self.base_epoch + 1, self.collected + 1):
                self._wait([worker.reports.pop(epoch) for worker in self.workers], self._patience())
            for worker in self.workers:
                worker.started = None

    def _wait(self, references: list[Any], seconds: float) -> list[Any]:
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
                raise _Lost(cause_of(error), self.workers) from None
            except RayError as error:
                cause = cause_of(error)
                ray.wait(references, num_returns=len(references), timeout=1.0)
            raise _Lost(cause, [worker for worker, reference in zip(self.workers, references) if _failed(reference)])


def _failed(reference: Any) -> bool:
    """Whether a call has raised, or has not answered yet."""
    try:
        ray.get(reference, timeout=0.01)
    except RayError:
        return True
    return False
