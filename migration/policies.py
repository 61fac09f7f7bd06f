"""Who leaves an island, and whose place a newcomer takes."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from migration.migrant import Migrant


class EmigrantPolicy(Protocol):
    def __call__(self, front: Sequence[Migrant], count: int, rng: np.random.Generator, /) -> Sequence[Migrant]:
        """Up to `count` members of the island's front, which runs from smallest to best."""


class ReplacementPolicy(Protocol):
    def __call__(self, costs: Sequence[float], newcomer: float, rng: np.random.Generator, /) -> int | None:
        """The place that a newcomer of this cost takes among residents in order of standing, or None."""


def best(front: Sequence[Migrant], count: int, rng: np.random.Generator) -> Sequence[Migrant]:
    return front[::-1][:count]


def at_random(front: Sequence[Migrant], count: int, rng: np.random.Generator) -> Sequence[Migrant]:
    return [front[index] for index in rng.permutation(len(front))[:count]]


def spread(front: Sequence[Migrant], count: int, rng: np.random.Generator) -> Sequence[Migrant]:
    """The best, and smaller ones at random."""
    return [*front[-1:], *at_random(front[:-1], count - 1, rng)]


def replace_worst(costs: Sequence[float], newcomer: float, rng: np.random.Generator) -> int | None:
    return len(costs) - 1


def replace_if_better(costs: Sequence[float], newcomer: float, rng: np.random.Generator) -> int | None:
    worst = int(np.argmax(costs))
    return worst if newcomer < costs[worst] else None


def replace_at_random(costs: Sequence[float], newcomer: float, rng: np.random.Generator) -> int | None:
    return int(rng.integers(1, len(costs)))  # never the best


EMIGRANT_POLICIES: dict[str, EmigrantPolicy] = {"spread": spread, "best": best, "random": at_random}
REPLACEMENT_POLICIES: dict[str, ReplacementPolicy] = {
    "worst": replace_worst,
    "if_better": replace_if_better,
    "random": replace_at_random,
}
