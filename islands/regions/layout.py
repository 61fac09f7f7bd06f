"""Which islands of a problem belong to which region."""

from typing import NamedTuple

from islands.config.settings import Settings
from migration.coordinator import DELAY
from migration.regions import regions_of
from migration.topologies import TOPOLOGIES

MOST_LEAD = 6  # epochs

Place = tuple[int, int]  # problem, island; the validation islands come after the others
RegionKey = tuple[int, int]  # problem, region


class Members(NamedTuple):
    islands: range
    validators: range

    @property
    def everyone(self) -> list[int]:
        return [*self.islands, *self.validators]


def layout_of(settings: Settings) -> list[Members]:
    """A user's own topology may count on the number of islands, so it gets them all as one region."""
    islands = settings.islands or 1
    regions = regions_of(islands) if settings.topology in TOPOLOGIES else [range(islands)]
    validators = range(islands, islands + settings.validators)
    return [Members(own, validators[number :: len(regions)]) for number, own in enumerate(regions)]


def lead_of(settings: Settings) -> int:
    """How many epochs the driver's decisions take to reach the islands.

    So far may a region run ahead of the driver, and of the slowest region, and still give the same result.
    """
    return DELAY if len(layout_of(settings)) == 1 else MOST_LEAD
