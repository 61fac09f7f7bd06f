"""What passes between the driver, the regions and their islands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from islands.engines.state import IslandState
from islands.problem.noise_model import NoiseModel
from islands.regions.allocation import Harvest
from migration.coordinator import Arrivals, Route
from migration.migrant import Migrant

# By problem, and by the epoch since which each holds. Orders only name one, so that its weights travel once.
NoiseModels = Mapping[tuple[int, int], NoiseModel]


class IslandOrders(NamedTuple):
    """What an island gets for an epoch."""

    immigrants: Sequence[Migrant]
    noise_since: int
    effort: float  # its work, in even shares; for a validation island, the share of the rounds in which it works


class RegionOrders(NamedTuple):
    """What a region gets for an epoch, unless it rests."""

    noise_since: int
    validation_effort: float
    guests: Sequence[Migrant] = ()  # from another region
    seeds: Sequence[bytes] = ()  # programs for each GP island


class RegionReport(NamedTuple):
    rows: int
    noise_since: int
    finds: Sequence[Migrant]
    usual_forms: Sequence[Migrant]
    leaders: Sequence[Sequence[Migrant]]  # of its best islands
    retiring: Sequence[Sequence[Migrant]]  # those of the islands that begin afresh in the next epoch
    emigrants: Sequence[Migrant]  # for another region
    validations: Mapping[int, Sequence[Migrant]]  # the fronts of its validation islands, which are counted from 0
    errors: Sequence[float]  # each island's lowest
    evaluations: int
    done: bool  # every island has run all its generations


class Ledger(NamedTuple):
    """What a region's coordinator knows after an epoch."""

    rows: int = 0
    noise_since: int = 0
    front: Sequence[Migrant] = ()
    harvests: Sequence[Harvest] = ()
    in_transit: Mapping[int, Arrivals] = {}
    routes: Mapping[Route, tuple[int, int, int]] = {}


class RegionState(NamedTuple):
    ledger: Ledger
    islands: Mapping[int, IslandState | None]  # None before its first epoch, and for an idle validation island
