"""Sharing islands out among workers by the time that they take. An island gives the same result anywhere."""

import heapq
from collections.abc import Iterable, Mapping, Sequence

from islands.backends.host import Place

_FADING = 0.9  # an epoch
_LEAST_GAIN = 0.06  # of an epoch's time: moving islands wastes the epochs that are queued


class Timings:
    def __init__(self) -> None:
        self.seconds: dict[Place, float] = {}

    def record(self, seconds: Mapping[Place, float]) -> None:
        self.seconds |= {place: _FADING * self.seconds.get(place, 0.0) + spent for place, spent in seconds.items()}

    def shares(self, places: Iterable[Place], workers: int) -> list[list[Place]]:
        """The longest first, each to the worker with the least so far. Islands not yet timed are dealt in turn."""
        shares: list[list[Place]] = [[] for _ in range(workers)]
        loads = [(0.0, 0, worker) for worker in range(workers)]
        for place in sorted(places, key=lambda each: -self.seconds.get(each, 0.0)):
            load, count, worker = loads[0]
            shares[worker].append(place)
            heapq.heapreplace(loads, (load + self.seconds.get(place, 0.0), count + 1, worker))
        return shares

    def _longest(self, shares: Sequence[Sequence[Place]]) -> float:
        return max(sum(self.seconds.get(place, 0.0) for place in share) for share in shares)

    def can_better(self, shares: Sequence[Sequence[Place]]) -> bool:
        anew = self.shares([place for share in shares for place in share], len(shares))
        return self._longest(anew) < (1 - _LEAST_GAIN) * self._longest(shares)
