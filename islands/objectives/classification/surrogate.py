"""The log loss on the least-squares kernels, by iteratively reweighted least squares: one step an epoch."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from islands.config.settings import Settings
from islands.problem.folds import Folds
from islands.problem.search_problem import Problem, problem_for
from islands.problem.task import Task
from migration.migrant import Migrant
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate

_MOST_ROWS = 4096
_SUREST = 30.0  # log-odds
_LEAST_WEIGHT = 1e-4
_LONGEST_STEP = 4.0  # in log-odds, that one row may ask for
_CALIBRATION_STEPS = 3
_NAT_PRICE = 0.3  # in nats of the rows' loss. It is lower than in the choice, so that the front reaches beyond that.
_REFERENCE_PRICES = (0.3, 0.6, 0.15, 1.0)  # by island, so that they refine formulas of different lengths
_LEAST_LOSS = 1e-3  # below it, a shorter formula is worth more than a surer one


def balanced_sample(task: Task, most: int) -> tuple[Array, Array]:
    """Return at most so many rows, shuffled, and weights with a mean of 1 that restore the classes' shares.

    A rare class keeps all its rows.
    """
    order, weights = task.shuffled, task.train.shares[task.shuffled]
    if len(order) > most:
        classes, kept = task.train.measured[order].astype(int), np.zeros(len(order), bool)
        counts = np.bincount(classes)
        for done, number in enumerate(np.argsort(counts)):
            members = np.flatnonzero(classes == number)
            taken = members[: (most - kept.sum()) // (len(counts) - done)]
            kept[taken], weights[taken] = True, weights[taken] * len(members) / max(len(taken), 1)
        order, weights = order[kept], weights[kept]
    return order, weights / weights.mean()


def _logistic(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _losses(log_odds: Array, problem: Problem) -> Array:
    margins = log_odds * (1 - 2 * problem.target)
    return (np.maximum(margins, 0) + np.log1p(np.exp(-np.abs(margins)))) @ problem.weights / len(problem.target)


def _calibrated(values: Array, problem: Problem) -> tuple[Array, Array]:
    """Give each row of values the slope and offset that lower its log loss. Return those log-odds and losses."""
    log_odds, losses = values, _losses(values, problem)
    for _ in range(_CALIBRATION_STEPS):
        chances = _logistic(log_odds)
        curvature, misses = chances * (1 - chances) * problem.weights, (problem.target - chances) * problem.weights
        total = curvature.sum(axis=1, keepdims=True) + 1e-9
        centred = log_odds - (curvature * log_odds).sum(axis=1, keepdims=True) / total
        slope = (misses * centred).sum(axis=1) / ((curvature * centred**2).sum(axis=1) + 1.0)
        offset = (misses.sum(axis=1, keepdims=True) / total).clip(-1, 1)
        trial = log_odds + slope.clip(-0.5, 1)[:, None] * centred + offset
        is_better = (trial_losses := _losses(trial, problem)) < losses
        log_odds, losses = np.where(is_better[:, None], trial, log_odds), np.where(is_better, trial_losses, losses)
    return log_odds, losses


def _values(formulas: Sequence[Nodes], problem: Problem) -> Array:
    """A row where a formula has no value counts as one that it gets wrong."""
    inputs = problem.inputs.astype(float)
    values = np.array([evaluate(nodes, inputs) for nodes in formulas]).clip(-1e6, 1e6)
    return np.where(np.isnan(values), _SUREST * (1 - 2 * problem.target), values)


@dataclasses.dataclass(frozen=True)
class LogLoss:
    """The log loss of a target of 0 and 1, as a `Surrogate`."""

    rows: int

    def approximated(self, problem: Problem, rows: int, reference: Nodes | None) -> Problem:
        if reference is None:
            share = (problem.target @ problem.weights + 0.5) / (rows + 1)
            log_odds = np.full(rows, math.log(share / (1 - share)))
        else:
            log_odds = _calibrated(_values([reference], problem), problem)[0][0].clip(-_SUREST, _SUREST)
        chances = _logistic(log_odds)
        misses = problem.target - chances
        curvature = np.maximum(np.maximum(chances * (1 - chances), np.abs(misses) / _LONGEST_STEP), _LEAST_WEIGHT)
        weights, steps = curvature * problem.weights, misses / curvature
        return dataclasses.replace(
            problem,
            target=log_odds + steps,
            weights=weights / weights.mean(),
            effective_rows=max(float(weights @ steps**2), 1.0),  # a squared error of 2 is a nat of log loss
        )

    def rescored(self, problem: Problem, working: Problem, rows: int, finds: Sequence[Migrant]) -> list[Migrant]:
        losses = _calibrated(_values([find.nodes for find in finds], problem), problem)[1].tolist() if finds else []
        return [
            find._replace(error=loss, cost=math.log(loss + _NAT_PRICE * find.nats / rows + _LEAST_LOSS))
            for find, loss in zip(finds, losses)
        ]

    def reference(self, island: int, front: Sequence[Migrant]) -> Nodes:
        price = _REFERENCE_PRICES[island % len(_REFERENCE_PRICES)] / self.rows
        return min(front, key=lambda member: member.error + price * member.nats).nodes


def problems_for(task: Task, settings: Settings) -> list[Problem]:
    """Return one problem for two classes. With more, each class is told from all the others in a problem of its own."""
    whole, (chosen, weights) = problem_for(task, settings), balanced_sample(task, _MOST_ROWS)
    inputs, classes = task.scaling.of_inputs(task.train.inputs[:, chosen]), task.train.measured[chosen]
    count, folds = len(settings.classes[task.target]), Folds.of(inputs, classes, task.train.places[chosen])
    common = dataclasses.replace(
        whole, inputs=inputs.astype(np.float32), weights=weights, folds=folds, surrogate=LogLoss(len(chosen))
    )
    return [
        dataclasses.replace(common, target=(classes == number).astype(float), seed=(*task.seed, number))
        for number in (range(count) if count > 2 else [1])
    ]
