"""Budget allocation: work goes to the kinds of island that are finding things. It is counted, so that runs repeat."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.config.settings import Settings
from migration.migrant import Migrant

MEMORY = 16  # epochs
_CLEAR_GAIN = 0.005  # in cost
_PRIOR = 0.3  # finds an epoch that every kind is credited with, so that a few do not decide
_LEAST, _MOST = 0.3, 1.8  # of an even share; a worker may have only one island
_LEAST_FOR_RESTARTS = 0.6  # they find seldom, but much
_CLEAN = 1e-4  # an error, over the target's variance, at which only an exact law is still a gain


class Harvest(NamedTuple):
    """What a region's islands achieved in one epoch."""

    epoch: int
    lowest_error: float
    yields: Sequence[float]  # each island's clear finds, per even share of the work


def count_finds(front: Sequence[Migrant], finds: Sequence[Migrant]) -> int:
    """Count those that clearly better the front."""
    sizes = [member.size for member in front]
    places = (bisect.bisect_right(sizes, find.size) for find in finds)
    return sum(place > 0 and find.cost < front[place - 1].cost - _CLEAR_GAIN for find, place in zip(finds, places))


def efforts_of(islands: range, settings: Settings, harvests: Sequence[Harvest]) -> list[float]:
    """Return each island's budget multiplier (1 is average), given the harvests of recent epochs."""
    if not (harvests and settings.allocates_budget):
        return [1.0] * len(islands)
    restarts = np.array([settings.is_restart_island(island) for island in islands])
    _, kinds = np.unique(np.where(restarts, "restart", list(map(settings.kind_of, islands))), return_inverse=True)
    yields = np.mean([harvest.yields for harvest in harvests], axis=0)
    efforts = (np.bincount(kinds, yields) / np.bincount(kinds))[kinds] + _PRIOR
    if harvests[-1].lowest_error < _CLEAN:
        efforts = np.where(restarts, 4 * efforts.max(), efforts)
    least = np.where(restarts & (settings.prefer == "plain"), _LEAST_FOR_RESTARTS, _LEAST)
    for _ in range(4):  # towards a mean of 1 within the limits
        efforts = (efforts / efforts.mean()).clip(least, _MOST)
    return efforts.round(2).tolist()
