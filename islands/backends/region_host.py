"""The coordinators of some regions, in one process. Their islands run on a crew."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Protocol

from islands.backends.interface import Check, Orders, Reports, States, never
from islands.backends.island_host import IslandStates
from islands.engines.state import Report
from islands.problem.noise_model import NoiseModel
from islands.problem.search_problem import Problem
from islands.regions.layout import MOST_LEAD, Place
from islands.regions.messages import IslandOrders, NoiseModels, RegionState
from islands.regions.region import Region
from migration.coordinator import DELAY


class Crew(Protocol):
    """Whatever runs the islands. Its methods are those of a Backend, for islands in place of regions."""

    def submit(self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels) -> None: ...
    def collect(self, epoch: int, gives_up: Check) -> Mapping[Place, Report]: ...
    def states(self, epoch: int) -> IslandStates: ...


def islands_in(states: States) -> IslandStates:
    return {(number, island): own for (number, _), state in states.items() for island, own in state.islands.items()}


class RegionHost:
    def __init__(self, problems: Sequence[Problem], epoch: int, states: States, crew: Crew) -> None:
        self.regions = {key: Region(problems[key[0]], key[1], state.ledger) for key, state in states.items()}
        self.crew, self.collected, self._dispatched = crew, epoch, epoch
        self._ledgers = {epoch: {key: state.ledger for key, state in states.items()}}
        self._queued: dict[int, Orders] = {}
        self._noise_models: dict[tuple[int, int], NoiseModel] = {}

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        self._queued[epoch] = orders
        self._noise_models.update(noise_models)
        self._dispatch()

    def _dispatch(self) -> None:
        """Give the crew the epochs whose immigrants are known."""
        while (epoch := self._dispatched + 1) in self._queued and epoch <= self.collected + DELAY:
            orders = {
                (key[0], island): own
                for key, region in self.regions.items()
                for island, own in region.orders(epoch, self._queued[epoch][key]).items()
            }
            self.crew.submit(epoch, orders, self._noise_models)
            self._dispatched = epoch

    def _collect_next(self, gives_up: Check) -> Reports:
        epoch, by_problem, reports = self.collected + 1, defaultdict[int, dict[int, Report]](dict), {}
        for (number, island), report in self.crew.collect(epoch, gives_up).items():
            by_problem[number][island] = report
        for key, region in self.regions.items():
            if self._queued[epoch][key] is None:
                region.rest(epoch)
            else:
                reports[key] = region.receive(epoch, by_problem[key[0]])
        del self._queued[epoch]
        self.collected, self._ledgers[epoch] = epoch, {key: region.ledger for key, region in self.regions.items()}
        self._ledgers.pop(epoch - MOST_LEAD - 1, None)
        self._dispatch()
        return reports

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        """Any earlier epochs that are queued are a replay, whose reports are known."""
        reports: Reports = {}
        while self.collected < epoch:
            reports = self._collect_next(gives_up)
        return reports

    def states(self, epoch: int) -> States:
        self.collect(epoch, never)
        islands = self.crew.states(epoch)
        return {
            key: RegionState(self._ledgers[epoch][key], {own: islands[key[0], own] for own in region.members.everyone})
            for key, region in self.regions.items()
        }
