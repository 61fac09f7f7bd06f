"""The islands of one process."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from islands.backends.interface import Abandoned, Check
from islands.engines.state import IslandState, Report
from islands.problem.noise_model import NoiseModel
from islands.problem.search_problem import Problem
from islands.regions.layout import Place
from islands.regions.messages import IslandOrders, NoiseModels

IslandStates = Mapping[Place, IslandState | None]
Pasts = Mapping[Place, Sequence[tuple[int, IslandState | None]]]  # the states after some epochs, the latest last


class Advanced(NamedTuple):
    reports: dict[Place, Report]
    seconds: dict[Place, float]  # that each island took


def load_engines(announce: Callable[[], None] = lambda: None) -> None:
    import islands.engines.island  # noqa: F401
    from operators.compiled.jit import load_kernels

    load_kernels(announce)


def pasts_from(epoch: int, states: IslandStates) -> Pasts:
    return {place: [(epoch, state)] for place, state in states.items()}


class IslandHost:
    def __init__(self, problems: Sequence[Problem], lead: int) -> None:
        """Islands may run `lead` epochs beyond the one whose states are asked for."""
        load_engines()
        self.problems, self.lead = problems, lead
        self.noise_models: dict[tuple[int, int], NoiseModel] = {}
        self._pasts: dict[Place, deque[tuple[int, IslandState | None]]] = {}

    def holds(self, place: Place) -> bool:
        return place in self._pasts

    def adopt(self, pasts: Pasts) -> None:
        self._pasts |= {place: deque(past, self.lead + 1) for place, past in pasts.items()}

    def release(self, places: Iterable[Place]) -> Pasts:
        return {place: list(self._pasts.pop(place)) for place in places}

    def _state(self, place: Place, epoch: int) -> IslandState | None:
        """An island that has rested since an earlier epoch is still as that left it."""
        return [state for after, state in self._pasts[place] if after <= epoch][-1]

    def states(self, epoch: int) -> IslandStates:
        return {place: self._state(place, epoch) for place in self._pasts}

    def advance(
        self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels, gives_up: Check
    ) -> Advanced:
        from islands.engines.island import advance
        from islands.engines.validation import advance_validation
        from islands.engines.whole_formulas import advance_whole

        def heed() -> None:
            if gives_up():
                raise Abandoned

        self.noise_models.update(noise_models)
        advanced = Advanced({}, {})
        for place, (immigrants, since, effort) in orders.items():
            heed()
            (number, island), state, began = place, self._state(place, epoch - 1), time.perf_counter()
            problem = self.problems[number]
            if problem.fitness:
                state, report = advance_whole(problem, problem.fitness, island, epoch, state, immigrants, heed)
            elif (validator := island - (problem.settings.islands or 1)) < 0:
                noise_model = self.noise_models[number, since]
                state, report = advance(problem, island, epoch, state, immigrants, noise_model, effort)
            else:
                state, report = advance_validation(problem, validator, epoch, state, effort)
            self._pasts[place].append((epoch, state))
            advanced.reports[place], advanced.seconds[place] = report, time.perf_counter() - began
        return advanced
