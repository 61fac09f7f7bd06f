"""How busy a cluster's cores would be: a model of who waits for whom, fed with measured costs."""

from typing import NamedTuple

import numpy as np

from experiments.benchmarks.recordings import Recording
from islands.backends.on_ray.balancing import Timings
from islands.backends.on_ray.crew import BALANCING_EPOCHS
from islands.backends.on_ray.regions import LEAST_CREW, in_parts
from islands.config.settings import Settings
from islands.problem.folds import ends_round
from islands.regions.layout import Place, layout_of, lead_of
from migration.coordinator import DELAY


class Costs(NamedTuple):
    """In seconds."""

    call: float  # for a coordinator to send a worker its orders and read the reports, and for the worker to
    coordinating: float  # an island for an epoch
    driving: float  # a region for an epoch, its two calls aside
    review: float
    checkpoint: float  # for each island: fetching its state and writing it
    latency: float = 1e-3  # of the network, one way


class Stragglers(NamedTuple):
    spread: float = 0.0  # of the logarithm of the cores' speeds
    stall_chance: float = 0.0  # for a core in an epoch
    stall: float = 0.0  # seconds


class Outcome(NamedTuple):
    busy: float  # the share of the cores' time that goes into islands
    epoch_seconds: float


class _Crew:
    """A coordinator and its workers, by the moments at which they are done."""

    def __init__(self, places: list[Place], slowness: np.ndarray) -> None:
        self.timings, self.slowness, self.islands = Timings(), slowness, len(places)
        self.shares = self.timings.balanced(self.timings.homes_for(places, [[]] * len(slowness)))
        self.free, self.collected = np.zeros(len(slowness)), [0.0] * DELAY

    def run(
        self, ordered: float, seconds: dict[Place, float], stalls: np.ndarray, costs: Costs, balances: bool
    ) -> float:
        """Run an epoch whose orders left the driver at that moment. Returns the time spent on islands."""
        own = [{place: seconds[place] * slow for place in share} for share, slow in zip(self.shares, self.slowness)]
        loads, calls = np.array([sum(each.values()) for each in own]), costs.call * len(own)
        sent = max(ordered + costs.latency, self.collected[-DELAY]) + calls / 2
        self.free = np.maximum(self.free, sent + costs.latency) + loads + stalls + costs.call
        heard = max(self.free.max() + costs.latency, self.collected[-1])
        self.collected.append(heard + calls / 2 + costs.coordinating * self.islands)
        self.timings.record({place: spent for each in own for place, spent in each.items()})
        if balances:
            before, self.shares = self.shares, self.timings.balanced(self.shares)
            giver = {place: self.free[worker] for worker, share in enumerate(before) for place in share}
            self.free = np.maximum(self.free, [max(map(giver.__getitem__, share), default=0) for share in self.shares])
        return float(loads.sum())


def simulate(
    recording: Recording,
    costs: Costs,
    cores: int,
    islands: int,
    stragglers: Stragglers,
    epochs: int = 400,
    checkpoints: bool = True,
) -> Outcome:
    """Every round of validation ends in a review, as in a run without a budget."""
    rng, layout, lead = np.random.default_rng(0), layout_of(own := Settings(islands=islands)), lead_of(own)
    groups = in_parts(layout, [1] * max(min(cores // LEAST_CREW, len(layout)), 1))
    speeds = in_parts(np.exp(stragglers.spread * rng.normal(size=cores)).tolist(), list(map(len, groups)))
    places = [[(0, island) for members in group for island in members.everyone] for group in groups]
    crews = [_Crew(own, np.array(slowness)) for own, slowness in zip(places, speeds)]
    saving = costs.checkpoint * sum(map(len, places))
    driven, work, due = [0.0] * lead, 0.0, 3.0  # when the driver was done with each epoch
    for epoch in range(1, epochs + 1):
        for crew, members in zip(crews, places):
            seconds = {place: recording.seconds(place, epoch, islands) for place in members}
            stalls = stragglers.stall * (rng.random(len(crew.free)) < stragglers.stall_chance)
            work += crew.run(driven[-lead], seconds, stalls, costs, epoch % BALANCING_EPOCHS == 2)
        moment = max(driven[-1], *(crew.collected[-1] + costs.latency for crew in crews))
        moment += costs.driving * len(layout) + 2 * costs.call * len(crews) + costs.review * ends_round(epoch)
        if checkpoints and moment >= due:  # states are fetched once the queued epochs are done
            moment += (lead - 1) * moment / epoch + saving
            due = moment + max(3.0, saving / 0.02)
        driven.append(moment)
    return Outcome(work / cores / driven[-1], driven[-1] / epochs)
