"""Work goes to the kinds of island that are finding things. It is dealt by counts, so that runs repeat."""

import bisect
from collections.abc import Sequence

import numpy as np

from islands.engines.state import Report
from islands.search.state import Search
from migration.coordinator import DELAY
from migration.migrant import Migrant

_CLEAR_GAIN = 0.005  # in cost
_MEMORY = 16  # epochs
_PRIOR = 0.3  # finds an epoch that every kind is credited with, so that a few do not decide
_LEAST, _MOST = 0.3, 1.8  # of an even share; a worker may have only one island
_LEAST_FOR_SCOUTS = 0.6  # they find seldom, but much
_CLEAN = 1e-4  # an error, over the target's variance, at which only an exact law is still a gain


def count_finds(front: Sequence[Migrant], report: Report) -> int:
    """Those that clearly better the archipelago's front."""
    sizes = [member.size for member in front]
    places = (bisect.bisect_right(sizes, find.size) for find in report.finds)
    return sum(
        place > 0 and find.cost < front[place - 1].cost - _CLEAR_GAIN for find, place in zip(report.finds, places)
    )


def efforts_at(search: Search, number: int, epoch: int) -> list[float]:
    """Each island's work, in even shares. It follows from epochs that were over when its migrants left."""
    settings, known = search.settings, search.history[max(epoch - DELAY - _MEMORY, 0) : max(epoch - DELAY, 0)]
    if not (known and settings.weighting) or settings.generations:
        return [1.0] * search.islands
    is_scout = np.array([settings.is_scout(island) for island in range(search.islands)])
    labels = np.where(is_scout, "scout", list(map(settings.kind_of, range(search.islands))))
    _, kinds = np.unique(labels, return_inverse=True)
    yields = np.mean([line.yields[number] for line in known], axis=0)
    merits = (np.bincount(kinds, yields) / np.bincount(kinds))[kinds] + _PRIOR
    if min(known[-1].errors[number]) < _CLEAN:
        merits = np.where(is_scout, 4 * merits.max(), merits)
    efforts = merits
    for _ in range(4):  # towards a mean of 1 within the limits
        efforts = (efforts / efforts.mean()).clip(np.where(is_scout, _LEAST_FOR_SCOUTS, _LEAST), _MOST)
    return efforts.round(2).tolist()
