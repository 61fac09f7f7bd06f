"""Jobs other than epochs, such as finishing the models, on the workers side by side."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError

from islands.backends.interface import Answer, Check, Item
from islands.backends.on_ray.actor_pool import Worker
from islands.backends.on_ray.waiting import POLL_SECONDS, hang_seconds


class _Running(NamedTuple):
    number: int
    item: Any
    worker: Worker
    began: float


def side_by_side(
    workers: Sequence[Worker], job: Callable[[Item], Answer], items: Iterable[Item], should_stop: Check
) -> Iterator[Answer]:
    """The answers, in order. A job that fails or hangs is done here instead, where an error is the caller's own."""
    idle, waiting, slowest, given = list(workers), enumerate(items), 0.0, 0
    running, done = dict[Any, _Running](), dict[int, Answer]()
    while True:
        while idle and (drawn := next(waiting, None)):
            worker = idle.pop()
            running[worker.actor.run.remote(job, drawn[1])] = _Running(*drawn, worker, time.monotonic())
        if not running:
            break
        ready = ray.wait(list(running), timeout=POLL_SECONDS)[0]
        if should_stop():
            raise KeyboardInterrupt
        overdue = time.monotonic() - max(hang_seconds(), 10 * slowest)
        for call in ready or [call for call, own in running.items() if own.began < overdue]:
            own = running.pop(call)
            try:
                done[own.number] = ray.get(call, timeout=10 * POLL_SECONDS)
            except RayError:
                done[own.number] = job(own.item)
            else:
                idle, slowest = [*idle, own.worker], max(slowest, time.monotonic() - own.began)
        while given in done:
            yield done.pop(given)
            given += 1
    yield from (job(item) for _, item in waiting)  # if no worker is left
