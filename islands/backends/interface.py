"""How a search reaches its regions, wherever they run."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

from islands.problem.search_problem import Problem
from islands.regions.layout import RegionKey
from islands.regions.messages import NoiseModels, RegionOrders, RegionReport, RegionState

Item = TypeVar("Item")
Answer = TypeVar("Answer")

Orders = Mapping[RegionKey, RegionOrders | None]  # None lets a region rest
Reports = Mapping[RegionKey, RegionReport]
States = Mapping[RegionKey, RegionState]
Check = Callable[[], bool]


def never() -> bool:
    return False


class Abandoned(Exception):
    """An epoch was given up before its end. The islands are as the one before left them."""


class NoWorkers(Exception):
    """No actor is left to run islands."""


class Backend(Protocol):
    worker_count: int  # that it expects to have

    @property
    def working(self) -> int:
        """How many processes run islands now."""

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        """Take over regions that have finished `epoch`."""

    def submit(self, epoch: int, orders: Orders, noise_models: NoiseModels) -> None:
        """Queue the next epoch."""

    def collect(self, epoch: int, gives_up: Check) -> Reports:
        """Wait for the oldest queued epoch. Raises Abandoned as soon as `gives_up`."""

    def halt(self, epoch: int) -> None:
        """Drop the queued epochs after this one, which frees the workers."""

    def states(self, epoch: int) -> States:
        """The regions as they were after the epoch last collected."""

    def map(self, job: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """Like the built-in one, but on the workers side by side. An item is drawn when a worker is free for it."""
