"""The finds that are worth keeping: the Pareto fronts of size against cost, and of plainness against cost."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from migration.migrant import Migrant

_POOLED_PER_SIZE = 2
_POOLED_PLAIN_FRONTS = 12
_MOST_RETIRED = 48


def pareto_front(candidates: Iterable[Migrant]) -> list[Migrant]:
    """From smallest to best. Of two equals the first given stays, so a find keeps its finder."""
    front: list[Migrant] = []
    for candidate in sorted(candidates, key=lambda migrant: (migrant.size, migrant.cost)):
        if not front or candidate.cost < front[-1].cost:
            front.append(candidate)
    return front


def plainest(candidates: Iterable[Migrant], count: int = 1) -> list[Migrant]:
    """From plainest to best: those that fewer than `count` others beat in both nats and cost."""
    kept, lowest, seen = list[Migrant](), [math.inf] * count, set[tuple[bytes, int]]()
    for candidate in sorted(candidates, key=lambda migrant: (int(migrant.nats), migrant.cost)):
        if candidate.cost < lowest[-1] and (key := (candidate.structure, int(candidate.nats))) not in seen:
            seen.add(key)
            kept.append(candidate)
            lowest = sorted([*lowest[:-1], candidate.cost])
    return kept


def in_order_of_size(*lists: Iterable[Migrant]) -> list[Migrant]:
    """Each once."""
    return sorted(dict.fromkeys(itertools.chain(*lists)), key=lambda migrant: (migrant.size, migrant.cost))


def knees_of(front: Sequence[Migrant], rows: int) -> list[Migrant]:
    """The members that a high, a fair and a low price per node would choose."""
    prices = (0.05 + 10 / rows, 0.01 + 3 / rows, 1e-3 + 1 / rows)
    return list(dict.fromkeys(min(front, key=lambda member: member.cost + price * member.size) for price in prices))


def best_of_each_size(candidates: Iterable[Migrant], count: int) -> list[Migrant]:
    """Up to `count` of each size that differ in more than their constants."""
    kept: dict[int, dict[bytes, Migrant]] = defaultdict(dict)
    for candidate in sorted(candidates, key=lambda migrant: (migrant.size, migrant.cost)):
        if len(kept[candidate.size]) < count:
            kept[candidate.size].setdefault(candidate.structure, candidate)
    return [candidate for own in kept.values() for candidate in own.values()]


@dataclass
class Archive:
    """An archipelago's finds. Their costs are comparable only on the same rows and under the same noise model."""

    rows: int = 0
    noise_since: int = 0
    front: list[Migrant] = field(default_factory=list)
    pool: list[Migrant] = field(default_factory=list)  # the plainest and the runners-up, which a lucky one would evict
    former_front: list[Migrant] = field(default_factory=list)  # as it was before the rows or weights last changed
    usual_forms: list[Migrant] = field(default_factory=list)  # the leaders of the systematic search
    leaders: list[Sequence[Migrant]] = field(default_factory=list)  # for stacking, from each of the best islands
    retired: list[Sequence[Migrant]] = field(default_factory=list)  # and from the best that have since begun afresh

    def replace_leaders(self, leaders: Sequence[Sequence[Migrant]], retiring: Sequence[Sequence[Migrant]]) -> None:
        self.leaders = list(leaders)
        self.retired = sorted([*self.retired, *retiring], key=lambda own: own[0].cost)[:_MOST_RETIRED]

    def add(self, rows: int, noise_since: int, finds: Sequence[Migrant]) -> None:
        if (rows, noise_since) != (self.rows, self.noise_since):
            self.rows, self.noise_since = rows, noise_since
            self.former_front, self.front, self.pool = self.front, [], []
        self.front, pool = pareto_front([*self.front, *finds]), [*self.pool, *finds]
        self.pool = in_order_of_size(best_of_each_size(pool, _POOLED_PER_SIZE), plainest(pool, _POOLED_PLAIN_FRONTS))
