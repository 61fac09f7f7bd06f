"""A worker: the process that runs some islands, and now and then another job."""

import importlib
import math
from collections.abc import Callable, Mapping, Sequence

import ray
import threadpoolctl

from islands.backends.interface import Abandoned, Answer, Item
from islands.backends.island_host import Advanced, IslandHost, IslandStates, Pasts, load_engines
from islands.problem.search_problem import Problem
from islands.regions.layout import Place, lead_of
from islands.regions.messages import IslandOrders, NoiseModels
from operators.compiled.cache import discard_temporary_cache, processor

URGENT = "urgent"  # the calls that do not wait for their turn


def blas_kernel() -> str:
    """The one that the linear algebra of NumPy and SciPy runs on. Rounding differs between kernels."""
    import scipy.linalg  # noqa: F401  (only a library that is loaded is listed)

    libraries = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
    names = {f"{each['internal_api']} {each.get('architecture') or ''}".strip() for each in libraries}
    return " and ".join(sorted(names)) or "unknown"


def arithmetic() -> dict[str, str]:
    """What decides how this process rounds, under the names that a warning gives it."""
    return {"kind of processor": processor(), "BLAS kernel": blas_kernel()}


class IslandActor:
    """Runs the islands that it has adopted. Named for Ray's dashboard and the list of processes.

    It passes over islands that never arrived because their giver died. The crew misses those, and replays them.
    """

    def __init__(self) -> None:
        self.last_epoch = math.inf

    def warm_up(self, expects_jobs: bool) -> dict[str, str]:
        load_engines()
        discard_temporary_cache()  # an actor is killed, so it cannot at its exit
        if expects_jobs:
            importlib.import_module("sympy")
        return arithmetic()

    def start(self, problems: Sequence[Problem]) -> None:
        self.host = IslandHost(problems, lead_of(problems[0].settings))

    def adopt(self, pasts: Pasts) -> None:
        self.host.adopt(pasts)

    def release(self, places: Sequence[Place]) -> Pasts:
        return self.host.release(filter(self.host.holds, places))

    def states(self, epoch: int) -> IslandStates:
        return self.host.states(epoch)

    def advance(self, epoch: int, orders: Mapping[Place, IslandOrders], noise_models: NoiseModels) -> Advanced | None:
        """None if the search has ended before this epoch."""
        held = {place: own for place, own in orders.items() if self.host.holds(place)}
        try:
            return self.host.advance(epoch, held, noise_models, lambda: epoch > self.last_epoch)
        except Abandoned:
            return None

    def run(self, job: Callable[[Item], Answer], item: Item) -> Answer:
        return job(item)

    @ray.method(concurrency_group=URGENT)
    def halt(self, epoch: int) -> None:
        self.last_epoch = epoch
