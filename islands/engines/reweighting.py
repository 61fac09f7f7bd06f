"""Robust losses on least-squares kernels: each epoch weights the rows by the errors of the island's best formula."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from islands.problem.search_problem import Problem
from migration.migrant import Migrant
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.losses import RobustLoss
from operators.fitting.sample import ERROR_FLOOR, known_basis


def _residuals(problem: Problem, predicted: Array, fitted_under: Array) -> Array:
    """On the leading rows, scaled for the loss. Known terms take their share first."""
    rows = len(predicted)
    target, shares = problem.target[:rows], problem.weights[:rows] / problem.weights[:rows].sum()
    with np.errstate(all="ignore"):
        misses = target - predicted
        if problem.known_terms is not None:
            basis = known_basis(problem.known_terms[:, :rows], fitted_under[:rows], problem.has_intercept)
            root = np.sqrt(fitted_under[:rows] / fitted_under[:rows].sum())
            misses = misses - basis @ (misses * root) @ basis / root
        return misses * np.sqrt(shares) / problem.loss_spread


@dataclasses.dataclass(frozen=True)
class Reweighting:
    """A robust loss as a `Surrogate`."""

    loss: RobustLoss

    def approximated(self, problem: Problem, rows: int, reference: Nodes | None) -> Problem:
        predicted = np.full(rows, np.median(problem.target[:rows]))
        if reference is not None:
            values = evaluate(reference, problem.inputs[:, :rows].astype(float))
            predicted = np.where(np.abs(values) < 1e30, values, predicted)
        weights = problem.weights.copy()
        for _ in range(1 if problem.known_terms is None else 5):
            factors = self.loss.reweighting(_residuals(problem, predicted, weights), gentle=True)
            weights[:rows] = problem.weights[:rows] * np.maximum(factors, 1e-12)
        return dataclasses.replace(problem, weights=weights)

    def rescored(self, problem: Problem, working: Problem, rows: int, finds: Sequence[Migrant]) -> list[Migrant]:
        inputs, members = problem.inputs[:, :rows].astype(float), []
        for member in finds:
            error = self.loss.error(_residuals(problem, evaluate(member.nodes, inputs), working.weights))
            shift = math.log(max(error, ERROR_FLOOR) / max(member.error, ERROR_FLOOR))
            if math.isfinite(error):
                members.append(member._replace(error=error, cost=member.cost + shift))
        return members

    def reference(self, island: int, front: Sequence[Migrant]) -> Nodes:
        return front[-1].nodes
