"""The backend that runs everything in this process."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from islands.backends.interface import Abandoned, Answer, Check, Item, Orders, Reports, States
from islands.backends.island_host import IslandHost, IslandStates, pasts_from
from islands.backends.region_host import RegionHost, islands_in
from islands.engines.state import Report
from islands.errors import RunFailed
from islands.problem.search_problem import Problem
from islands.regions.layout import Place
from islands.regions.messages import IslandOrders, NoiseModels


class _LocalCrew:
    """Runs an epoch once it is asked for."""

    def __init__(self, problems: Sequence[Problem], epoch: int, states: IslandStates) -> None:
        self.host = IslandHost(problems, lead=1)
        self.host.adopt(pasts_from(epoch, states))
        self.queued: dict[int, tuple[Mapping[Place, IslandOrders], NoiseModels]] = {}

    def submit(self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels) -> None:
        self.queued[epoch] = orders, noise_models

    def collect(self, epoch: int, gives_up: Check) -> Mapping[Place, Report]:
        try:
            return self.host.advance(epoch, *self.queued.pop(epoch), gives_up).reports
        except Abandoned:
            raise
        except Exception as error:  # an epoch is a pure function, so it would fail the same way again
            raise RunFailed(f"epoch {epoch} failed: {type(error).__name__}: {error}") from error

    def states(self, epoch: int) -> IslandStates:
        return self.host.states(epoch)


class LocalBackend:
    worker_count = working = 1

    def __init__(self) -> None:
        self.queued: dict[int, tuple[Orders, NoiseModels]] = {}

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        self._regions = RegionHost(problems, epoch, states, _LocalCrew(problems, epoch, islands_in(states)))

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        self.queued[epoch] = orders, noise_models
        self._regions.submit(epoch, orders, noise_models)

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        reports = self._regions.collect(epoch, gives_up)
        self.queued = {later: queued for later, queued in self.queued.items() if later > epoch}
        return reports

    def halt(self, epoch: int) -> None:
        """Nothing runs here unless it is waited for."""

    def states(self, epoch: int) -> States:
        return self._regions.states(epoch)

    def map(self, job: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        return map(job, items)
