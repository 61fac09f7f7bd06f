"""Work that is done once for each of many tasks."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from islands.backends.interface import Answer, Backend, Item
from islands.problem.task import Task

_MOST_SENT_BYTES = 50e6


def workers_for(tasks: Sequence[Task], backend: Backend) -> int:
    """How many of them can be worked on at once. A tall table stays in the driver: workers have no memory for it."""
    largest = max(task.train.inputs.nbytes + task.test.inputs.nbytes for task in tasks)
    return min(backend.working, len(tasks)) if largest < _MOST_SENT_BYTES else 1


def each_done(
    job: Callable[[Item], Answer], items: Iterable[Item], tasks: Sequence[Task], backend: Backend
) -> Iterator[Answer]:
    """Return the job's answers in order, from the workers if several of the tasks can be worked on at once."""
    return backend.map(job, items) if workers_for(tasks, backend) > 1 else map(job, items)
