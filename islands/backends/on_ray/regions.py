"""The driver's side of a search on Ray: which coordinator has which regions and workers, and what if one is lost."""

import itertools
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import ray

from islands.backends.interface import Answer, Check, Item, NoWorkers, Orders, Reports, States
from islands.backends.on_ray.actor_pool import ActorPool, Worker
from islands.backends.on_ray.jobs import side_by_side
from islands.backends.on_ray.region_actor import CrewedRegions, RemoteRegions
from islands.backends.on_ray.waiting import MOST_FAILURES, Lost
from islands.errors import IslandsError, RunFailed
from islands.problem.search_problem import Problem
from islands.regions.layout import RegionKey
from islands.regions.messages import NoiseModels

log = logging.getLogger("islands")

LEAST_CREW = 32  # workers, for a coordinator to be worth a process
_MOST_REPLAYED_EPOCHS = 200


@contextmanager
def _sent_whole(functions: Iterable[Any]) -> Iterator[None]:
    """A plug-in's code travels with it, since the nodes may not have its module."""
    names = {getattr(function, "__module__", "") for function in functions}
    with ExitStack() as cleanup:
        for module in [sys.modules[name] for name in names & sys.modules.keys() - {"__main__"}]:
            ray.cloudpickle.register_pickle_by_value(module)
            cleanup.callback(ray.cloudpickle.unregister_pickle_by_value, module)
        yield


def _refuse_what_cannot_travel(plug_ins: Mapping[str, Any]) -> None:
    for name, function in plug_ins.items():
        try:
            ray.cloudpickle.dumps(function)
        except Exception as error:  # the user's objects may raise anything
            raise IslandsError(
                f"{name} cannot be sent to Ray's workers ({type(error).__name__}: {error}). Open files, locks and "
                "connections inside the function, or search in one process with --backend local or n_jobs=1."
            ) from None


def in_parts(things: Sequence[Item], weights: Sequence[int]) -> list[list[Item]]:
    """Consecutive parts, in proportion to the weights."""
    borders = [round(len(things) * weight / sum(weights)) for weight in itertools.accumulate(weights, initial=0)]
    return [list(things[start:end]) for start, end in itertools.pairwise(borders)]


@dataclass(eq=False)
class _Group:
    keys: list[RegionKey]
    islands: int
    workers: list[Worker]
    host: CrewedRegions | RemoteRegions


class RayRegions:
    """Takes over regions that have finished `epoch`. Raises NoWorkers once the pool has lost its last node."""

    def __init__(
        self, pool: ActorPool, problems: Sequence[Problem], epoch: int, states: States, should_stop: Check
    ) -> None:
        self.pool, self.should_stop, self.plug_ins = pool, should_stop, list(problems[0].plug_ins.values())
        with _sent_whole(self.plug_ins):
            _refuse_what_cannot_travel(problems[0].plug_ins)
            self.stored = [ray.put(problems)]
        self.base_epoch, self.base_states, self.collected = epoch, states, epoch
        self.sent: dict[int, tuple[Orders, NoiseModels]] = {}
        self._groups: list[_Group] = []
        self._failures = 0
        self._regroup()

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        self.sent[epoch] = orders, noise_models
        for group in self._groups:
            self._send(group, epoch)

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        if self.pool.has_news():
            self._enlist()
        if self.collected - self.base_epoch >= _MOST_REPLAYED_EPOCHS:
            self.states(self.collected)
        reports = self._gather(lambda group: group.host.collect(epoch, gives_up))
        self.collected, self._failures = epoch, 0
        return reports

    def halt(self, epoch: int) -> None:
        for worker in self.pool.workers:
            worker.actor.halt.remote(epoch)

    def states(self, epoch: int) -> States:
        if epoch != self.base_epoch:
            self.base_states, self.base_epoch = self._gather(lambda group: group.host.states(epoch)), epoch
            self.sent = {later: sent for later, sent in self.sent.items() if later > epoch}
        return self.base_states

    def map(self, job: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        with _sent_whole(self.plug_ins):
            yield from side_by_side(self.pool.workers, job, items, self.should_stop)

    def close(self) -> None:
        for group in self._groups:
            group.host.close()

    def _send(self, group: _Group, epoch: int) -> None:
        orders, noise_models = self.sent[epoch]
        problems = {number for number, _ in group.keys}
        needed = {key: model for key, model in noise_models.items() if key[0] in problems}
        group.host.submit(epoch, {key: orders[key] for key in group.keys}, needed)

    def _started(self, keys: list[RegionKey], workers: list[Worker], is_remote: bool) -> _Group:
        """From the last known states, with every epoch sent since."""
        states = {key: self.base_states[key] for key in keys}
        host: CrewedRegions | RemoteRegions
        if is_remote:
            host = RemoteRegions(
                workers[0].node, self.stored, self.base_epoch, states, self.collected, self.should_stop
            )
        else:
            host = CrewedRegions(self.stored, self.base_epoch, states, self.should_stop)
        host.add(workers)
        group = _Group(keys, sum(len(state.islands) for state in states.values()), workers, host)
        for epoch in self.sent:
            self._send(group, epoch)
        return group

    def _wanted_groups(self) -> int:
        return max(min(len(self.pool.workers) // LEAST_CREW, len(self.base_states)), 1)

    def _regroup(self) -> None:
        """Share all regions and workers out anew. A group's workers are on as few nodes as can be."""
        self.close()
        self.pool.enlist()
        regions = in_parts(list(self.base_states), [1] * self._wanted_groups())
        crews = in_parts(sorted(self.pool.workers, key=lambda worker: worker.node), list(map(len, regions)))
        self._groups = [self._started(keys, crew, len(regions) > 1) for keys, crew in zip(regions, crews)]
        self._announce()

    def _announce(self) -> None:
        workers, islands = self.pool.workers, sum(group.islands for group in self._groups)
        led = f", under {len(self._groups)} coordinators" if len(self._groups) > 1 else ""
        log.info(
            "%d islands on %d workers, on %d node(s)%s.", islands, len(workers), len({w.node for w in workers}), led
        )

    def _enlist(self) -> None:
        """New workers join the busiest groups. Only a cluster that has doubled gets more coordinators."""
        new = self.pool.enlist()
        if self._wanted_groups() >= 2 * len(self._groups):
            self.states(self.collected)
            self._regroup()
            return
        before = {group: len(group.workers) for group in self._groups}
        for worker in new:
            min(self._groups, key=lambda group: len(group.workers) / group.islands).workers.append(worker)
        for group, count in before.items():
            if group.workers[count:]:
                group.host.add(group.workers[count:])
        self._announce()

    def _bury(self, group: _Group) -> None:
        """End the workers that the group has lost, so that the pool replaces them."""
        for loss in group.host.take_losses():
            log.warning(
                "A worker was lost (%s). Replaying %d islands from epoch %d.",
                *(loss.cause, loss.islands, loss.replayed_from),
            )
            self.pool.kill(worker for worker in group.workers if worker.number in loss.workers)
            group.workers = [worker for worker in group.workers if worker.number not in loss.workers]

    def _replace(self, group: _Group, lost: Lost) -> None:
        """Give a coordinator's regions a new one, with the workers that are left to it."""
        self._failures += 1
        if isinstance(lost.error, RunFailed):
            raise RunFailed(str(lost.error))
        if self._failures >= MOST_FAILURES * len(self._groups):
            raise RunFailed(f"epoch {self.collected + 1} failed {self._failures} times: {lost.cause}")
        log.warning("A coordinator was lost (%s). Replaying its islands from epoch %d.", lost.cause, self.base_epoch)
        group.host.close()
        self.pool.kill(group.workers if isinstance(lost.error, NoWorkers) else self.pool.stranded(group.workers))
        if workers := [worker for worker in group.workers if worker in self.pool.workers]:
            self._groups[self._groups.index(group)] = self._started(group.keys, workers, is_remote=True)
        else:
            self.pool.wait_for_one(self.should_stop)
            self._regroup()

    def _gather(self, ask: Callable[[_Group], Any]) -> dict[RegionKey, Any]:
        parts: dict[_Group, Any] = {}
        while group := next((each for each in self._groups if each not in parts), None):
            try:
                parts[group] = ask(group)
            except NoWorkers:
                self._bury(group)
                self.pool.wait_for_one(self.should_stop)
                self._enlist()
            except Lost as lost:
                self._replace(group, lost)
            else:
                self._bury(group)
        return {key: own for group in self._groups for key, own in parts[group].items()}
