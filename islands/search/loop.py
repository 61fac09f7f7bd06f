"""The driver's loop: it gives the regions their orders, and keeps what they find."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence

from islands.backends.interface import Abandoned, Backend, Check, Orders, Reports, never
from islands.config.settings import MOST_VALIDATIONS
from islands.problem.folds import round_at
from islands.published.first_fits import seeds_from
from islands.regions.messages import NoiseModels, RegionOrders, RegionReport
from islands.search.findings import published_fits
from islands.search.jobs import each_done, workers_for
from islands.search.noise_updates import revised
from islands.search.state import LISTED_ISLANDS, Epoch, Search
from islands.search.stopping import convergence_of, is_overdue, reason_to_stop
from migration.migrant import Migrant
from migration.regions import EXCHANGE_INTERVAL, sending_region


def run_epochs(
    search: Search,
    backend: Backend,
    finishing_seconds: float,
    review: Callable[[Search, Backend, Check], None] | None = None,
    is_interrupted: Check = never,
) -> Iterator[None]:
    """Yields after each epoch, when the caller may fetch states. `review` keeps the standings.

    An epoch that would overrun the time is given up, and so is one that is under way once `is_interrupted`.
    """
    search.search_seconds = search.time_limit - finishing_seconds
    search.stopped_by = reason_to_stop(search)
    if search.stopped_by:
        return
    backend.start(search.problems, search.epoch, search.states)
    began, search.submitted = time.monotonic() - search.seconds, search.epoch

    def gives_up() -> bool:
        return is_interrupted() or is_overdue(search, time.monotonic() - began)

    while not (search.stopped_by or is_interrupted()):
        keep_busy(search, backend, gives_up)
        try:
            reports = backend.collect(search.epoch + 1, gives_up)
        except Abandoned:
            if not is_interrupted():
                search.stopped_by, search.history[-1].seconds = "time", time.monotonic() - began
            break
        _receive(search, reports, time.monotonic() - began)
        if review:
            review(search, backend, gives_up)
        search.history[-1].seconds, search.history[-1].convergence = time.monotonic() - began, convergence_of(search)
        search.stopped_by = reason_to_stop(search)
        if search.stopped_by:
            backend.halt(search.epoch)
        yield
    backend.halt(search.epoch)


def keep_busy(search: Search, backend: Backend, gives_up: Check) -> None:
    """Queue the epochs whose orders are known."""
    last = min(search.epoch + search.lead, search.settings.epochs or math.inf)
    while not search.stopped_by and search.submitted < last:
        search.submitted += 1
        is_seeded = search.submitted == 1 + search.lead  # the first that is queued after the first progress line
        seeds = _seeds(search, backend, gives_up) if is_seeded and search.settings.published_compete else {}
        backend.submit(search.submitted, *_orders(search, search.submitted, seeds))


def _seeds(search: Search, backend: Backend, gives_up: Check) -> dict[int, list[bytes]]:
    """The best published models of each task, as programs."""
    workers, seeds = workers_for(search.tasks, backend), {}
    findings = (search.findings(number, workers) for number in range(len(search.tasks)) if not gives_up())
    for number, fits in enumerate(each_done(published_fits, findings, search.tasks, backend)):
        search.published[number] = fits
        seeds[number] = [nodes.tobytes() for nodes in seeds_from(fits, search.tasks[number], search.settings)]
    return seeds


def _orders(search: Search, epoch: int, seeds: Mapping[int, Sequence[bytes]]) -> tuple[Orders, NoiseModels]:
    orders, noise_models, resting = dict[tuple[int, int], RegionOrders | None](), {}, search.resting_at(epoch)
    for number in range(len(search.problems)):
        noise = search.noise_model_at(number, epoch)
        noise_models[number, noise.since] = noise
        for region, guests in enumerate(search.guests[number].get(epoch) or [()] * len(search.layout)):
            own = RegionOrders(noise.since, noise.validation_effort, guests, seeds.get(number, ()))
            orders[number, region] = None if number in resting else own
    return orders, noise_models


def _keep_validations(search: Search, number: int, epoch: int, reports: Sequence[RegionReport]) -> None:
    fronts, first = search.validations[number], round_at(epoch)[0] * search.settings.validators
    fronts.update({first + own: front for report in reports for own, front in report.validations.items() if front})
    for old in sorted(fronts)[:-MOST_VALIDATIONS]:
        del fronts[old]


def _exchange(search: Search, number: int, epoch: int, emigrants: Sequence[Sequence[Migrant]]) -> None:
    """Send each region's emigrants on their way to another."""
    if any(emigrants):
        exchange, regions = epoch // (EXCHANGE_INTERVAL * search.settings.migration_interval), len(emigrants)
        senders = (sending_region(region, regions, exchange) for region in range(regions))
        search.guests[number][epoch + search.lead] = [emigrants[sender] for sender in senders]


def _keep(search: Search, number: int, epoch: int, reports: Sequence[RegionReport]) -> None:
    archive, problem = search.archives[number], search.problems[number]
    archive.add(reports[0].rows, reports[0].noise_since, [find for report in reports for find in report.finds])
    archive.usual_forms = [form for report in reports for form in report.usual_forms]
    archive.replace_leaders(
        [own for report in reports for own in report.leaders], [own for report in reports for own in report.retiring]
    )
    _keep_validations(search, number, epoch, reports)
    _exchange(search, number, epoch, [report.emigrants for report in reports])
    if new := revised(problem, archive, search.noise_models[number][-1], epoch, search.lead):
        search.noise_models[number] = [*search.noise_models[number][-search.lead :], new]


def _figures(search: Search, number: int, reports: Sequence[RegionReport]) -> tuple[float, int, list[float], float]:
    """A problem's cost, size, errors and scale for the history."""
    if not reports:
        last = search.history[-1]
        return last.costs[number], last.sizes[number], last.errors[number], last.scales[number]
    front, problem = search.archives[number].front, search.problems[number]
    errors = [error for report in reports for error in report.errors]
    errors[LISTED_ISLANDS:] = sorted(errors[LISTED_ISLANDS:])[:1]
    noise = search.noise_model_at(number, search.epoch + 1)
    scale = problem.under(noise).spread / problem.spread if noise.weights is not None and problem.spread else 1.0
    return front[-1].cost if front else math.inf, front[-1].size if front else 0, errors, scale


def _receive(search: Search, reports: Reports, seconds: float) -> None:
    epoch, figures = search.epoch + 1, []
    for number in range(len(search.problems)):
        search.guests[number].pop(epoch, None)
        own = [reports[number, region] for region in range(len(search.layout)) if (number, region) in reports]
        if own:
            _keep(search, number, epoch, own)
        figures.append(_figures(search, number, own))
    costs, sizes, errors, scales = map(list, zip(*figures))
    evaluations, done = sum(own.evaluations for own in reports.values()), all(own.done for own in reports.values())
    search.history.append(Epoch(seconds, evaluations, done, costs, sizes, errors, scales, []))
