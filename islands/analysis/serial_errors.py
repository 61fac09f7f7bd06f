"""Whether a table is a log, in which a row's error resembles the last one's. Random test rows flatter its formulas."""

import numpy as np

from islands.analysis.pilot import pilot_search
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset
from islands.problem.noise_model import noise_of
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from operators.expressions.program import Array

_MOST_PILOTS = 4
_MOST_LEVELS = 20
_MOST_VISITS = 4  # to one combination of levels; a log of coarse readings keeps coming back
_MOST_REPLICATES = 10  # on average; a log of a few settings has many rows of each
_LEAST_NOISE = 1e-5  # of the variance; less is a smooth function's misfit, which is always correlated


def _is_designed(inputs: Array) -> bool:
    """Whether the inputs are an experiment's factors: each has a few levels, and the rows try new combinations."""
    rows = inputs.shape[1]
    factors = [values for values in inputs if len(np.unique(values)) <= min(_MOST_LEVELS, rows / 2)]
    if len(factors) < max(2, 0.75 * len(inputs)):  # the rest may be other responses
        return False
    combinations = np.unique(factors, axis=1, return_inverse=True)[1].ravel()
    visits = np.bincount(combinations[np.diff(combinations, prepend=-1) != 0])  # replicates in a row are one visit
    return bool(visits.max() <= _MOST_VISITS and rows <= _MOST_REPLICATES * len(visits))


def could_be_log(task: Task) -> bool:
    """Sorting by the target, or by an experiment's factors, makes errors correlated, but makes no log."""
    if task.train.times is not None:
        return True
    steps = np.diff(task.train.measured)
    return bool((steps < 0).any() and (steps > 0).any()) and not _is_designed(task.train.inputs)


def has_serial_errors(dataset: Dataset, config: RunConfig) -> bool:
    """For at least half of the largest tasks. The run's seed and functions play no part, so that runs compare."""
    tasks = tasks_of(dataset, config.model_copy(update={"folds": None, "leave_out": None, "seed": 0}))
    tasks = sorted(tasks, key=lambda task: -len(task.train))[:_MOST_PILOTS]
    suspects = list(filter(could_be_log, tasks))
    if 2 * len(suspects) < len(tasks):
        return False
    search = pilot_search(suspects, islands=2)
    logs = [
        problem
        for problem, archive in zip(search.problems, search.archives)
        if archive.front
        and archive.front[-1].error > _LEAST_NOISE
        and noise_of(problem, [*archive.front, *archive.pool]).is_correlated
    ]
    return 2 * len(logs) >= len(tasks)
