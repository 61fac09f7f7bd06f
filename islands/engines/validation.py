"""Validation islands: each searches afresh, round after round, without one block of the training rows.

Nothing that has seen the block reaches the island: it takes no immigrants, and models the noise by itself.
"""

import dataclasses
import math

import numpy as np

from islands.config.settings import LEAST_DEFAULT_ISLANDS, Settings
from islands.engines.island import advance
from islands.engines.state import IslandState, Report
from islands.problem.folds import round_at
from islands.problem.noise_model import NoiseModel, noise_of
from islands.problem.search_problem import Problem

_WORK_SHARE = 0.4  # of an ordinary island's
_MOST_ROWS = 2048


def _view(problem: Problem, number: int, first_epoch: int) -> Problem:
    """The problem as the search with this number sees it."""
    kept = np.flatnonzero(~problem.folds.held_out(number))[: min(problem.rows_at(first_epoch), _MOST_ROWS)]
    settings = problem.settings.model_copy(update={"topology": "none", "generations": None})
    return dataclasses.replace(problem.at(kept), settings=settings, seed=(*problem.seed, number, 1))


def _role(settings: Settings, number: int) -> int:
    """The ordinary island that a search takes after.

    In turn they search the usual forms, search freely, and restart, which gives products that temper the others' sums.
    """
    restart_island = next(filter(settings.is_restart_island, range(LEAST_DEFAULT_ISLANDS)), 0)
    return (settings.systematic_island or 0, 0, restart_island)[number % 3]


def advance_validation(
    problem: Problem, island: int, epoch: int, state: IslandState | None, effort: float
) -> tuple[IslandState | None, Report]:
    """`island` counts the validation islands from 0. The report's finds are its whole front.

    `effort` is the share of the rounds in which it works, beginning with the first.
    """
    round_number, first_epoch = round_at(epoch)
    if math.ceil(effort * (round_number + 1)) == math.ceil(effort * round_number):
        return None, Report(0, [], [], [], math.inf, 0, 0)
    number = round_number * problem.settings.validators + island
    view, role = _view(problem, number, first_epoch), _role(problem.settings, number)
    state = None if epoch == first_epoch else state
    noise_model = (state and state.noise_model) or NoiseModel()
    new_state, report = advance(view, role, epoch, state, [], noise_model, _WORK_SHARE, whole_front=True)
    if state is None:
        noise = noise_of(view, report.finds) if report.finds else None
        noise_model = NoiseModel(1, noise.weights, noise.correlation_time) if noise else NoiseModel(1)
    return new_state._replace(noise_model=noise_model), report
