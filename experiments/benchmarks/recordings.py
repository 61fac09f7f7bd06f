"""Islands that play back what real ones did, so that a large cluster's other parts can be run on a small machine."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from islands.backends.interface import Check, never
from islands.backends.island_host import Advanced, IslandHost, IslandStates, Pasts
from islands.backends.local import LocalBackend
from islands.backends.on_ray.island_actor import IslandActor, arithmetic
from islands.config.settings import Settings
from islands.engines.state import Report
from islands.problem.search_problem import Problem
from islands.problem.task import Task
from islands.regions.layout import Place
from islands.regions.messages import IslandOrders, NoiseModels
from islands.search.loop import run_epochs
from islands.search.state import Search

ISLANDS, EPOCHS = 12, 48  # that are recorded, with as many validation islands
FIRST_FULL_EPOCH = 25  # from which epochs have their final length


class Recording(NamedTuple):
    epochs: list[Advanced]
    states: IslandStates

    def source(self, place: Place, epoch: int, islands: int) -> tuple[Advanced, Place]:
        """The recorded epoch and island that stand for one of a larger archipelago. Each dozen is out of step."""
        cycle, own = divmod(place[1] if place[1] < islands else place[1] - islands, ISLANDS)
        full = self.epochs[FIRST_FULL_EPOCH - 1 :]
        return full[(epoch + 5 * cycle) % len(full)], (0, own + ISLANDS * (place[1] >= islands))

    def seconds(self, place: Place, epoch: int, islands: int) -> float:
        advanced, source = self.source(place, epoch, islands)
        return advanced.seconds[source]

    def levelled(self) -> "Recording":
        """Scale each full epoch to the fastest one. All do the same work, so the rest is this machine's drift."""
        full = self.epochs[FIRST_FULL_EPOCH - 1 :]
        totals = [sum(own.seconds[0, island] for island in range(ISLANDS)) for own in full]
        scaled = [
            own._replace(seconds={place: spent * min(totals) / total for place, spent in own.seconds.items()})
            for own, total in zip(full, totals)
        ]
        return self._replace(epochs=[*self.epochs[: FIRST_FULL_EPOCH - 1], *scaled])

    def report(self, place: Place, epoch: int, islands: int) -> Report:
        advanced, source = self.source(place, epoch, islands)
        report, common = advanced.reports[source], self.epochs[-1].reports[0, 0]
        return report._replace(
            finds=[find._replace(cost=find.cost - 1e-3 * epoch) for find in report.finds],  # so that they stay news
            rows=common.rows,
            noise_since=common.noise_since,
            emigrants=[migrant._replace(island=place[1]) for migrant in report.emigrants],
            usual_forms=report.usual_forms if place[1] < ISLANDS else (),
        )


def record(task: Task) -> tuple[Recording, Search]:
    """Run a real search here."""
    search, backend = Search([task], Settings(islands=ISLANDS, epochs=EPOCHS)), LocalBackend()
    epochs, advance = list[Advanced](), IslandHost.advance

    def advance_and_keep(host: IslandHost, *arguments: Any) -> Advanced:
        epochs.append(advance(host, *arguments))
        return epochs[-1]

    IslandHost.advance = advance_and_keep  # type: ignore[assignment]
    try:
        list(run_epochs(search, backend, 0.0))
    finally:
        IslandHost.advance = advance  # type: ignore[method-assign]
    states = backend.states(EPOCHS)[0, 0].islands
    return Recording(epochs, {(0, island): state for island, state in states.items()}).levelled(), search


class Playback:
    """An IslandHost, and a crew too, that computes nothing. It may sleep for as long as the islands took."""

    def __init__(self, recording: Recording, islands: int, places: Sequence[Place] = (), sleeps: bool = False) -> None:
        self.recording, self.islands, self.places, self.sleeps = recording, islands, set(places), sleeps

    def adopt(self, pasts: Pasts) -> None:
        self.places |= pasts.keys()

    def release(self, places: Sequence[Place]) -> Pasts:
        states = self.states(0)
        self.places -= set(places)
        return {place: [(0, states[place])] for place in places}

    def states(self, epoch: int) -> IslandStates:
        return {own: self.recording.states[self.recording.source(own, 0, self.islands)[1]] for own in self.places}

    def advance(self, epoch: int, orders: Mapping[Place, IslandOrders], *_: Any) -> Advanced:
        seconds = {place: self.recording.seconds(place, epoch, self.islands) for place in orders}
        time.sleep(self.sleeps * sum(seconds.values()))
        return Advanced({place: self.recording.report(place, epoch, self.islands) for place in orders}, seconds)

    def submit(self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels) -> None:
        self.orders = orders

    def collect(self, epoch: int, gives_up: Check = never) -> Mapping[Place, Report]:
        return self.advance(epoch, self.orders).reports


def playing_actor(stored: Any, sleeps: bool) -> type:
    """Return a kind of worker that plays back the recording in Ray's object store."""
    import ray

    class PlayingActor(IslandActor):
        def warm_up(self, expects_jobs: bool) -> dict[str, str]:
            self.recording = ray.get(stored)
            return arithmetic()

        def start(self, problems: Sequence[Problem]) -> None:
            self.host = Playback(self.recording, problems[0].settings.islands or 1, sleeps=sleeps)  # type: ignore[assignment]

    return PlayingActor
