"""The driver's loop: all archipelagos advance in step."""

import math
import time
from collections.abc import Iterator

from islands.backends.host import Arrivals, Backend
from islands.engines.state import Report
from islands.errors import RunFailed
from islands.search.state import Epoch, Search
from islands.search.stopping import reason_to_stop
from migration.coordinator import DELAY, TopologyError


def run_epochs(search: Search, backend: Backend, finishing_seconds: float) -> Iterator[None]:
    """Yields after each epoch, when the caller may fetch states or stop."""
    search.search_seconds = search.time_limit - finishing_seconds
    search.stopped_by = reason_to_stop(search)
    if search.stopped_by:
        return
    backend.start(search.problems, search.epoch, search.states)
    began, search.submitted = time.monotonic() - search.seconds, search.epoch
    while not search.stopped_by:
        keep_busy(search, backend)
        reports = backend.collect(search.epoch + 1)
        _receive(search, [reports[place] for place in search.places], time.monotonic() - began)
        search.stopped_by = reason_to_stop(search)
        yield


def keep_busy(search: Search, backend: Backend) -> None:
    """Queue the epochs whose immigrants are known, but none that the time is unlikely to allow."""
    ahead = DELAY if search.seconds + 1.5 * search.next_epoch_seconds() < search.search_seconds else 1
    while not search.stopped_by and search.submitted < min(search.epoch + ahead, search.settings.epochs or math.inf):
        search.submitted += 1
        backend.submit(search.submitted, _arrivals(search, search.submitted))


def _arrivals(search: Search, epoch: int) -> Arrivals:
    by_problem = [coordinator.arrivals(epoch) for coordinator in search.coordinators]
    return {(number, island): by_problem[number][island] for number, island in search.places}


def _receive(search: Search, reports: list[Report], seconds: float) -> None:
    line = Epoch(
        seconds, sum(report.evaluations for report in reports), all(report.done for report in reports), [], [], []
    )
    for number, coordinator in enumerate(search.coordinators):
        own = reports[number * search.islands : (number + 1) * search.islands]
        try:
            coordinator.receive(search.epoch + 1, own)
        except TopologyError as error:
            raise RunFailed(str(error)) from error
        line.costs.append(coordinator.front[-1].cost if coordinator.front else math.inf)
        line.sizes.append(coordinator.front[-1].size if coordinator.front else 0)
        line.errors.append([report.error for report in own])
    search.history.append(line)
