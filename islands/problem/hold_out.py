"""The training rows that `prefer: accurate` keeps from the search, to choose the formula on."""

import numpy as np

from islands.config.settings import Settings
from islands.problem.task import MOST_ROWS, Task
from operators.expressions.program import Array

AMPLE_ROWS = 2000  # with fewer, the search would miss them, and they would tell formulas apart too roughly
_SHARE = 0.15
_LOG_CORRELATION = 0.3  # between neighbours' errors


def _is_log(task: Task) -> bool:
    """Whether the rows have times, or a linear fit errs alike on rows that follow each other."""
    if task.train.times is not None:
        return True
    rows = task.train.at(slice(MOST_ROWS))
    design, target = task.scaling.of_inputs(rows.inputs), task.scaling.of_target(rows.measured)
    design, target = design.T - design.mean(axis=1), target - target.mean()
    errors = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    return bool(errors[1:] @ errors[:-1] > _LOG_CORRELATION * (errors @ errors))


def held_out_rows(task: Task, settings: Settings) -> Array:
    """Return a mask: whole labels if the rows have any, the last block of a log, or else rows drawn at random."""
    count, mask = len(task.train), np.zeros(len(task.train), bool)
    if settings.prefer != "accurate" or settings.form is not None or count < AMPLE_ROWS:
        return mask
    if task.train.labels is not None:
        numbers = np.unique(task.train.labels, return_inverse=True)[1]
        shares = np.cumsum(np.bincount(numbers)[::-1])[::-1] / count  # of each label and all later ones
        first = np.abs(shares - _SHARE).argmin()
        return numbers >= first if shares[first] <= 0.5 else mask
    if _is_log(task):
        return task.train.places >= (1 - _SHARE) * count
    mask[task.shuffled[-int(_SHARE * count) :]] = True
    return mask


def searched_rows(task: Task, settings: Settings) -> Array:
    """All others, in the search's order."""
    return task.shuffled[~held_out_rows(task, settings)[task.shuffled]]
