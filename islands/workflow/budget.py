"""How a time budget is divided between searching and finishing, and the least that a run needs."""

import functools
import math
import timeit
from collections.abc import Sequence

from islands.problem.task import MOST_ROWS, REFIT_ROWS, Task
from islands.search.state import Search

_FINISHING_SHARE = 0.04
_AMPLE_SECONDS = 10.0  # for a task: more than judging and printing every candidate takes
# On one core of a machine whose `slowness` is 1:
_PROBE_SECONDS = 0.75e-3
_LEAST_FINISH_SECONDS, _FINISH_SECONDS_A_ROW = 0.12, 5e-5  # for a task, however hurried
_FIRST_EPOCH_SECONDS = 0.025  # for an island
_RAY_START_SECONDS = 8.0  # in which the driver searches alone
_TOLERANCE_SECONDS = 1.0


@functools.cache
def slowness() -> float:
    """Return how many times longer than the seconds above this machine takes, by a probe of a few milliseconds."""
    probes = timeit.repeat(lambda: sorted(str(number) for number in range(5000)), number=1, repeat=5)
    return max(min(probes) / _PROBE_SECONDS, 1.0)


def least_finishing_seconds(tasks: Sequence[Task], workers: int) -> float:
    each = [_LEAST_FINISH_SECONDS + _FINISH_SECONDS_A_ROW * min(len(task.train), MOST_ROWS) for task in tasks]
    return max(sum(each) / workers, *each)


def finishing_seconds(tasks: Sequence[Task], time_limit: float, workers: int = 1) -> float:
    """Return the part of a time budget that is set aside for finishing the tasks on so many workers."""
    turns = math.ceil(len(tasks) / workers)
    wanted = turns * max(1.5 + _FINISH_SECONDS_A_ROW * min(len(task.train), REFIT_ROWS // 2) for task in tasks)
    wanted = max(wanted, min(_FINISHING_SHARE * time_limit, _AMPLE_SECONDS * turns))
    affordable = 0.17 * time_limit + 0.13 * min(time_limit, 1.0)
    least = slowness() * least_finishing_seconds(tasks, workers) if len(tasks) > 1 else 0.0
    return max(min(wanted, affordable), least)


def shortfall_remark(search: Search, workers: int) -> str | None:
    """Say what a run needs, if one epoch and the quickest finish would already overrun its time."""
    if search.settings.time is None:
        return None
    islands = len(search.problems) * (search.islands + search.settings.validators)
    alone = _FIRST_EPOCH_SECONDS * islands * search.tasks[0].needs_search + least_finishing_seconds(search.tasks, 1)
    needed = slowness() * (alone if workers == 1 else min(alone, _RAY_START_SECONDS + alone / workers))
    left = search.settings.time - search.seconds
    if needed <= left + _TOLERANCE_SECONDS:
        return None
    models = f"{len(search.tasks)} models" if len(search.tasks) > 1 else "the model"
    return (
        f"{left:.3g} s is too short: one epoch of {islands:,} islands and finishing {models} need about "
        f"{needed:.0f} s on {workers} worker{'s' * (workers > 1)}. The run goes on, and may take that long. "
        "For a real search give several times as long, or more workers."
    )
