"""Finding how many seasons a year has, and their borders, from the training rows.

Within each candidate season, a regression on the inputs and the terms of a quickly found all-year formula is
judged by its leave-one-out error. With those terms, a relation that is merely curved gives no reason to split.
"""

import math

import numpy as np
import pandas as pd
import scipy.linalg

from islands.analysis.pilot import pilot_search
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset
from islands.data.routing import Routing, season_numbers
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from migration.archive import Archive
from operators.expressions.primitives import MUL
from operators.expressions.program import SPINE, Array
from operators.expressions.reference import node_values

_BORDERS = [f"{month:02}-{day:02}" for month in range(1, 13) for day in (1, 16)]
_MOST_ROWS = 4000
_MOST_SEASONS = 12
_LEAST_ROWS = 24
_SHORT = 12  # nodes
_LEAST_NEW = 0.002  # of a regressor's spread
_SEASON_PRICE = 3.0  # times log(rows): for the border, and for having looked at so many
_LEAST_GAIN = 0.05  # of the squared error, per season


def _terms(archive: Archive, inputs: Array) -> list[Array]:
    """Of the largest formula, and of the shortest ones, which have not yet bent to make up for the seasons."""
    terms = []
    for member in [archive.front[-1], *(each for each in archive.pool if each.size <= _SHORT)]:
        nodes = member.nodes
        values = node_values(nodes, inputs)
        weighted = np.flatnonzero((nodes["role"] == SPINE) & (nodes["op"] == MUL))
        terms += [values[nodes["right"][index]] for index in weighted]
    return terms


def _independent(columns: Array) -> Array:
    """Standardised columns, without those that the others all but make."""
    _, triangle, order = scipy.linalg.qr(columns, mode="economic", pivoting=True)
    kept = np.abs(np.diag(triangle)) > _LEAST_NEW * math.sqrt(len(columns))
    return columns[:, order[: len(kept)][kept]]


def _regressors(tasks: list[Task], config: RunConfig) -> list[Array]:
    """Per task: 1, the all-year formula's terms and the inputs, standardised, one column each."""
    search = pilot_search(tasks, max_size=25, primitives=config.primitives, seed=config.seed, choice="best")
    designs = []
    for task, problem, archive in zip(tasks, search.problems, search.archives):
        inputs = problem.inputs.astype(float)
        columns = np.nan_to_num([*_terms(archive, inputs), *inputs], posinf=0, neginf=0).T
        columns = (columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-30)
        designs.append(np.column_stack([np.ones(len(columns)), _independent(columns)])[np.argsort(task.shuffled)])
    return designs


def _left_out_error(design: Array, target: Array) -> float:
    if len(target) < max(_LEAST_ROWS, 3 * design.shape[1]):
        return math.inf
    solved = np.linalg.solve(design.T @ design + 1e-8 * np.eye(design.shape[1]), design.T)
    leverage = np.einsum("ij,ji->i", design, solved)
    return float(np.sum(((target - design @ (solved @ target)) / np.maximum(1 - leverage, 0.05)) ** 2))


def _best_divisions(errors: Array) -> dict[int, tuple[float, list[int]]]:
    """For each number of seasons, the least error and its first half-months. errors[first, length] is a season's."""
    count, best = len(errors), {1: (float(errors[0, -1]), [0])}
    for origin in range(count):
        paths: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}  # by half-months covered
        for seasons in range(1, _MOST_SEASONS + 1):
            paths = {
                end: min(
                    (error + errors[(origin + start) % count, end - start], [*starts, (origin + start) % count])
                    for start, (error, starts) in paths.items()
                    if start < end
                )
                for end in range(seasons, count + 1)
            }
            if seasons > 1:
                best[seasons] = min(best.get(seasons, paths[count]), paths[count])
    return best


def find_seasons(train: pd.DataFrame, config: RunConfig) -> list[str]:
    """The first day of each season; just one where splitting does not help."""
    rows = train.sample(min(len(train), _MOST_ROWS), random_state=0)
    sample, plain = Dataset(rows, rows[:0]), config.model_copy(update=dict.fromkeys(("seasons", "folds", "leave_out")))
    tasks, groups = tasks_of(sample, plain), sample.groups(Routing(group=config.group))
    count, errors = len(_BORDERS), np.zeros((len(_BORDERS), len(_BORDERS) + 1))
    for task, design in zip(tasks, _regressors(tasks, config)):
        halves = season_numbers(groups[task.group].train[config.date], _BORDERS)
        target = (task.train.measured - task.train.measured.mean()) / (task.spread or 1.0)
        for first, length in np.ndindex(count, count + 1):
            inside = (halves - first) % count < length
            errors[first, length] += _left_out_error(design[inside], target[inside])
    total = sum(len(task.train) for task in tasks)
    price = max(_SEASON_PRICE * math.log(total) / total, _LEAST_GAIN)
    divisions = _best_divisions(errors)
    seasons = min(divisions, key=lambda number: math.log(divisions[number][0] + 1e-9 * total) + price * number)
    return sorted(_BORDERS[first] for first in divisions[seasons][1])
