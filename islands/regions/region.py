"""One region's part in the search: it turns the driver's orders into its islands', and their reports into one."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from islands.engines.state import Report
from islands.errors import RunFailed
from islands.problem.search_problem import Problem
from islands.regions.allocation import MEMORY, Harvest, count_finds, efforts_of
from islands.regions.layout import layout_of
from islands.regions.messages import IslandOrders, Ledger, RegionOrders, RegionReport
from migration.archive import in_order_of_size, pareto_front, plainest
from migration.coordinator import DELAY, Coordinator, TopologyError
from migration.migrant import Migrant
from migration.policies import spread
from migration.regions import EXCHANGE_INTERVAL
from migration.topologies import TOPOLOGIES

_LEADING_ISLANDS = 64  # of all regions together, whose leaders go to the driver


class Region:
    """Its course depends on its orders and its islands' reports alone, so it can be replayed from any ledger."""

    def __init__(self, problem: Problem, number: int, ledger: Ledger) -> None:
        self.settings, layout = problem.settings, layout_of(problem.settings)
        self.members, self.regions = layout[number], len(layout)
        self.seed = (*problem.seed, 0, number) if number else problem.seed
        topology = problem.plug_ins.get(self.settings.topology) or TOPOLOGIES[self.settings.topology]
        self.coordinator = Coordinator(
            self.members.islands, topology, self.seed, dict(ledger.in_transit), dict(ledger.routes)
        )
        self.rows, self.noise_since, self.front, self.harvests = ledger[:4]
        self._efforts: dict[int, list[float]] = {}  # by epoch, while it runs
        self._guests: dict[int, Sequence[Migrant]] = {}
        self._breeders = [island for island in self.members.islands if not self.settings.is_restart_island(island)]

    @property
    def ledger(self) -> Ledger:
        in_transit, routes = dict(self.coordinator.in_transit), dict(self.coordinator.routes)
        return Ledger(self.rows, self.noise_since, self.front, self.harvests, in_transit, routes)

    def orders(self, epoch: int, given: RegionOrders | None) -> dict[int, IslandOrders]:
        """Epochs that may still be running play no part in them, so that timing cannot change the result."""
        if given is None:  # a validation island drops its search, or it might go on with it in another fold's round
            return dict.fromkeys(self.members.validators, IslandOrders((), 0, 0.0))
        known = [each for each in self.harvests if epoch - DELAY - MEMORY < each.epoch <= epoch - DELAY]
        efforts = self._efforts[epoch] = efforts_of(self.members.islands, self.settings, known)
        self._guests[epoch], orders = given.guests, {}
        for island, effort in zip(self.members.islands, efforts):
            takes_seeds = island in self._breeders and self.settings.kind_of(island) == "gp"  # GP holds any formula
            seeds = [Migrant(code, 0, math.inf, math.inf, island) for code in given.seeds if takes_seeds]
            guests = given.guests if given.guests and island == self._breeders[0] else ()
            immigrants = [*seeds, *self.coordinator.arrivals(epoch, island), *guests]
            orders[island] = IslandOrders(immigrants, given.noise_since, effort)
        return orders | dict.fromkeys(self.members.validators, IslandOrders((), 0, given.validation_effort))

    def rest(self, epoch: int) -> None:
        self.coordinator.in_transit.pop(epoch, None)

    def receive(self, epoch: int, reports: Mapping[int, Report]) -> RegionReport:
        own = {island: reports[island] for island in self.members.islands}
        if guests := self._guests.pop(epoch):
            self.coordinator.admit(epoch, self._breeders[0], guests)
        try:
            self.coordinator.receive(epoch, own)
        except TopologyError as error:
            raise RunFailed(str(error)) from error
        finds = self._harvest(epoch, list(own.values()))
        retiring = [island for island in own if self.settings.begins_afresh(island, epoch + 1)]
        first_validator = self.settings.islands or 1
        return RegionReport(
            rows=self.rows,
            noise_since=self.noise_since,
            finds=finds,
            usual_forms=[form for report in own.values() for form in report.usual_forms],
            leaders=self._best_of(own[island].leaders for island in own if island not in retiring),
            retiring=self._best_of(own[island].leaders for island in retiring),
            emigrants=self._emigrants(epoch),
            validations={island - first_validator: reports[island].finds for island in self.members.validators},
            errors=[report.error for report in own.values()],
            evaluations=sum(report.evaluations for report in reports.values()),
            done=all(report.done for report in own.values()),
        )

    def _harvest(self, epoch: int, reports: Sequence[Report]) -> list[Migrant]:
        """Update the front, and return the finds that the driver should hear of."""
        if (reports[0].rows, reports[0].noise_since) != (self.rows, self.noise_since):
            self.rows, self.noise_since, self.front = reports[0].rows, reports[0].noise_since, ()
        yields = [count_finds(self.front, each.finds) / share for each, share in zip(reports, self._efforts.pop(epoch))]
        harvest = Harvest(epoch, min(report.error for report in reports), yields)
        self.harvests = [*self.harvests[1 - MEMORY - DELAY :], harvest]
        finds, before = [find for report in reports for find in report.finds], dict.fromkeys(self.front)
        self.front = pareto_front([*self.front, *finds])
        if self.regions == 1:
            return finds
        # The driver's runners-up are then the best of other regions.
        return [find for find in in_order_of_size(self.front, plainest([*before, *finds])) if find not in before]

    def _best_of(self, leaders: Iterable[Sequence[Migrant]]) -> list[Sequence[Migrant]]:
        return sorted(filter(None, leaders), key=lambda own: own[0].cost)[: max(_LEADING_ISLANDS // self.regions, 1)]

    def _emigrants(self, epoch: int) -> list[Migrant]:
        """They travel under the name of the region's first island, which keeps the routes few."""
        interval = EXCHANGE_INTERVAL * self.settings.migration_interval
        if self.regions == 1 or self.settings.topology == "none" or epoch % interval:
            return []
        leaving = spread(self.front, self.settings.migrants, np.random.default_rng([*self.seed, epoch, 1]))
        return [migrant._replace(island=self.members.islands[0]) for migrant in leaving]
