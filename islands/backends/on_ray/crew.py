"""The workers that run the islands of some regions.

Populations stay in their actors. The crew keeps the last states that it fetched and the orders sent since,
so the islands of a lost worker can be replayed on another, to the same result, while all others go on.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import ray

from islands.backends.interface import Abandoned, Check, NoWorkers, never
from islands.backends.island_host import IslandStates, pasts_from
from islands.backends.on_ray.actor_pool import Worker
from islands.backends.on_ray.balancing import Timings
from islands.backends.on_ray.waiting import MOST_FAILURES, Lost, answers, hang_seconds
from islands.engines.state import Report
from islands.errors import RunFailed
from islands.regions.layout import MOST_LEAD, Place
from islands.regions.messages import IslandOrders, NoiseModels

BALANCING_EPOCHS = 8
_FETCHING_EPOCHS = 25  # about the most that a lost island is replayed for
_LOST_IN_TRANSIT = "islands were lost on their way from one worker to another"


class Loss(NamedTuple):
    workers: Sequence[int]  # their numbers
    cause: str
    islands: int
    replayed_from: int


@dataclass(eq=False)
class _Member:
    worker: Worker
    places: list[Place] = field(default_factory=list)
    noise_models: set[tuple[int, int]] = field(default_factory=set)  # that it has been sent


class _Call(NamedTuple):
    member: _Member
    answer: Any  # a reference to it
    places: Sequence[Place] = ()  # that it reports on


_Calls = list[_Call]


class _Transfer(NamedTuple):
    giver: _Member
    taker: _Member
    pasts: Any  # a reference to those of the islands that move

    def is_pending(self) -> bool:
        return not ray.wait([self.pasts], timeout=0, fetch_local=False)[0]


class RayCrew:
    def __init__(
        self, problems: Any, epoch: int, states: IslandStates, should_stop: Check, longest_epoch: float = 0.5
    ) -> None:
        """Takes over islands that have finished `epoch`. `problems` is a reference into Ray's object store.

        `longest_epoch` is the seconds that one island's epoch may take on a healthy worker.
        """
        self.longest_epoch = longest_epoch
        self.problems, self.should_stop, self.timings = problems, should_stop, Timings()
        self.base_epoch, self.base_states, self.collected = epoch, states, epoch
        self.losses: list[Loss] = []  # that the driver has yet to hear of
        self._members: list[_Member] = []
        self._homeless = list(states)
        self._sent: dict[int, Mapping[Place, IslandOrders]] = {}
        self._noise_models: NoiseModels = {}
        self._calls: dict[int, _Calls] = defaultdict(list)  # by epoch
        self._transfers: list[_Transfer] = []  # of the latest balancing
        self._fetching: tuple[int, _Calls] | None = None
        self._failures: Counter[Place] = Counter()  # since an epoch was last finished
        self._slowest_epoch, self._replayed_epochs = 0.0, 0

    def add(self, workers: Iterable[Worker]) -> None:
        for worker in workers:
            worker.actor.start.remote(self.problems)
            self._members.append(_Member(worker))
        self._rehome()
        self._balance()

    def submit(self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels) -> None:
        self._sent[epoch], self._noise_models = orders, noise_models
        for member in self._members:
            self._send(member, epoch, member.places)
        if epoch - self.base_epoch >= _FETCHING_EPOCHS and not (self._fetching or self._homeless):
            self._fetching = epoch, self._ask_for_states(epoch)

    def collect(self, epoch: int, gives_up: Check) -> Mapping[Place, Report]:
        began = time.monotonic()
        while True:
            parts = self._gather(lambda: self._calls[epoch], gives_up)
            if None in parts:
                raise Abandoned
            reports = {place: report for part in parts for place, report in part.reports.items()}
            if not (missing := self._sent[epoch].keys() - reports.keys()):
                break
            self._replay(missing, _LOST_IN_TRANSIT)
        if not self._failures:
            self._slowest_epoch = max(self._slowest_epoch, time.monotonic() - began)
        del self._calls[epoch]
        self.collected, self._failures, self._replayed_epochs = epoch, Counter(), 0
        self.timings.record({place: seconds for part in parts for place, seconds in part.seconds.items()})
        self._take_fetched_states()
        if epoch % BALANCING_EPOCHS == 2:
            self._balance()
        return reports

    def states(self, epoch: int) -> IslandStates:
        while epoch != self.base_epoch:
            self._rebase(epoch, self._gather(lambda: self._ask_for_states(epoch), never))
        return self.base_states

    def _ask_for_states(self, epoch: int) -> _Calls:
        return [_Call(member, member.worker.actor.states.remote(epoch)) for member in self._members]

    def _take_fetched_states(self) -> None:
        """Not before the driver has passed their epoch, since it may ask for no state before the base."""
        if self._fetching and self._fetching[0] <= self.collected - MOST_LEAD:
            (epoch, calls), self._fetching = self._fetching, None
            with suppress(Lost):  # the next epoch will miss that worker too
                self._rebase(epoch, answers([call.answer for call in calls], self._patience(), self.should_stop))

    def _rebase(self, epoch: int, parts: Iterable[IslandStates]) -> None:
        """Make these states the start of future replays. If any is missing, replay its island instead."""
        states = {place: state for part in parts for place, state in part.items()}
        if missing := self.base_states.keys() - states.keys():
            self._replay(missing, _LOST_IN_TRANSIT)
            return
        self.base_epoch, self.base_states = epoch, states
        self._sent = {later: orders for later, orders in self._sent.items() if later > epoch}
        self._fetching = None

    def _send(self, member: _Member, epoch: int, places: Iterable[Place]) -> None:
        sent = self._sent[epoch]
        if not (orders := {place: sent[place] for place in places if place in sent}):
            return
        needed = {(number, own.noise_since) for (number, _), own in orders.items()} & self._noise_models.keys()
        new = {key: self._noise_models[key] for key in needed - member.noise_models}
        member.noise_models |= needed
        answer = member.worker.actor.advance.remote(epoch, orders, new)
        if epoch > self.collected:
            self._calls[epoch].append(_Call(member, answer, list(orders)))

    def _rehome(self) -> None:
        """Give the islands that have no worker to the least busy ones, and replay them there."""
        if not (self._homeless and self._members):
            return
        shares = [member.places for member in self._members]
        for member, places in zip(self._members, self.timings.homes_for(self._homeless, shares)):
            if places:
                member.places += places
                states = {place: self.base_states[place] for place in places}
                member.worker.actor.adopt.remote(pasts_from(self.base_epoch, states))
                for epoch in self._sent:
                    self._send(member, epoch, places)
        self._homeless, self._replayed_epochs = [], len(self._sent)

    def _balance(self) -> None:
        """Islands go straight from worker to worker once their queued epochs are done, so no work is lost."""
        if not self._members:
            return
        owners = {place: member for member in self._members for place in member.places}
        moves = defaultdict[tuple[_Member, _Member], list[Place]](list)
        for member, share in zip(self._members, self.timings.balanced([each.places for each in self._members])):
            member.places = list(share)
            for place in share:
                if owners[place] is not member:
                    moves[owners[place], member].append(place)
        # All releases are queued first, so that two workers which swap islands do not wait for each other.
        self._transfers = [
            _Transfer(giver, taker, giver.worker.actor.release.remote(places))
            for (giver, taker), places in moves.items()
        ]
        for transfer in self._transfers:
            transfer.taker.worker.actor.adopt.remote(transfer.pasts)

    def _patience(self) -> float:
        """Doubles with every failure, in case the epoch is merely slow."""
        islands_each = len(self.base_states) / len(self._members)
        expected = (10 + self._replayed_epochs) * self._slowest_epoch
        return max(hang_seconds(), expected, self.longest_epoch * islands_each) * 2 ** max(
            self._failures.values(), default=0
        )

    def _gather(self, ask: Callable[[], _Calls], gives_up: Check) -> list[Any]:
        while self._members:
            calls = ask()
            try:
                return answers([call.answer for call in calls], self._patience(), self.should_stop, gives_up)
            except Lost as lost:
                self._lose(self._at_fault({calls[place].member for place in lost.failed}), lost.cause)
        raise NoWorkers

    def _at_fault(self, silent: set[_Member]) -> set[_Member]:
        """Of the workers that gave no answer, all but those that only wait for islands from one of the others."""
        stalled = [transfer for transfer in self._transfers if transfer.giver in silent and transfer.is_pending()]
        waiting = {transfer.taker for transfer in stalled} - {transfer.giver for transfer in stalled}
        return silent - waiting

    def _lose(self, gone: set[_Member], cause: str) -> None:
        """Their islands are replayed, and so are any that they have just given away but not yet reported on."""
        owed = {
            place for calls in self._calls.values() for call in calls if call.member in gone for place in call.places
        }
        places = owed.union(*(member.places for member in gone))
        for member in gone:
            ray.kill(member.worker.actor)  # at once: if it hangs, so do the workers that wait for islands from it
        self._members = [member for member in self._members if member not in gone]
        for calls in self._calls.values():
            calls[:] = [call for call in calls if call.member not in gone]
        self.losses.append(Loss([member.worker.number for member in gone], cause, len(places), self.base_epoch))
        self._replay(places, cause)

    def _replay(self, places: Collection[Place], cause: str) -> None:
        """Run these islands again from the last fetched states, wherever they are now."""
        self._failures.update(places)
        if max(self._failures.values(), default=0) >= MOST_FAILURES:
            raise RunFailed(f"epoch {self.collected + 1} failed {MOST_FAILURES} times: {cause}")
        for member in self._members:
            if leaving := [place for place in member.places if place in places]:
                member.worker.actor.release.remote(leaving)
                member.places = [place for place in member.places if place not in leaving]
        self._homeless, self._fetching = [*self._homeless, *sorted(places)], None
        self._rehome()
