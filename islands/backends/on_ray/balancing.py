"""Sharing islands out among workers by the time that they take. An island gives the same result anywhere."""

import heapq
import itertools
from collections.abc import Iterable, Mapping, Sequence

from islands.regions.layout import Place

_FADING = 0.85  # an epoch
_LEAST_GAIN = 0.03  # of an epoch's time
_MOST_FOR_SWAPS = 16  # islands on a worker; with more, there is always a small one to move
_UNTIMED = 1e-3  # seconds

Shares = Sequence[Sequence[Place]]  # by worker


class Timings:
    def __init__(self) -> None:
        self.seconds: dict[Place, float] = {}

    def record(self, seconds: Mapping[Place, float]) -> None:
        """Those of one epoch. An island that is missing from them has rested."""
        places = self.seconds.keys() | seconds.keys()
        self.seconds = {place: _FADING * self.seconds.get(place, 0.0) + seconds.get(place, 0.0) for place in places}

    def _load(self, places: Iterable[Place]) -> float:
        return sum(self.seconds.get(place, _UNTIMED) for place in places)

    def homes_for(self, places: Iterable[Place], shares: Shares) -> list[list[Place]]:
        """Return the further islands of each worker: the longest first, each to the worker with the least so far."""
        added: list[list[Place]] = [[] for _ in shares]
        loads = sorted((self._load(share), worker) for worker, share in enumerate(shares))
        for place in sorted(places, key=lambda each: -self._load([each])):
            load, worker = loads[0]
            added[worker].append(place)
            heapq.heapreplace(loads, (load + self._load([place]), worker))
        return added

    def _trade(self, busy: Sequence[Place], idle: Sequence[Place], gap: float) -> tuple[list[Place], list[Place]]:
        """The island to give and the one to take back, if any, that come closest to closing the gap."""
        returned = [[], *([place] for place in idle if len(busy) <= _MOST_FOR_SWAPS)]
        trades = [([], []), *itertools.product(([place] for place in busy), returned)]
        return min(trades, key=lambda trade: round(abs(gap - 2 * (self._load(trade[0]) - self._load(trade[1]))), 9))

    def balanced(self, shares: Shares) -> Shares:
        """Return shares with a few islands moved from the busiest workers, or the same ones if that gains little."""
        new, loads = [list(share) for share in shares], [self._load(share) for share in shares]
        longest = max(loads)
        while True:
            busy, *others = sorted(range(len(new)), key=lambda worker: -loads[worker])
            trades = ((idle, *self._trade(new[busy], new[idle], loads[busy] - loads[idle])) for idle in others[::-1])
            if (trade := next((each for each in trades if each[1]), None)) is None:
                break
            idle, given, taken = trade
            for worker, leaving, coming in ((busy, given, taken), (idle, taken, given)):
                new[worker] = [place for place in new[worker] if place not in leaving] + coming
                loads[worker] = self._load(new[worker])
        return new if max(loads) < (1 - _LEAST_GAIN) * longest or not all(shares) else shares
