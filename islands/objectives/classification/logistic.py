"""Multinomial logistic regression with a ridge penalty, and its held-out loss without a refit for each fold."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.models.classes import log_probabilities, probabilities
from operators.expressions.program import Array

_INTERCEPT_PENALTY = 1e-3  # keeps the intercept of a class without rows finite
_LEAST_PENALTY, _MOST_PENALTY = 1e-3, 1e3  # the first keeps the weights finite where classes are separable
_PENALTY_SHARE = 0.7  # of the evidence's, which errs on the strong side where classes are all but separable
_SHARPENINGS, _SHARPENING_NATS = (1.3, 1.7, 2.2, 3.0), 0.5
_MOST_STEPS = 40
_MOST_WEIGHTS = 600


class Sample(NamedTuple):
    truth: Array  # a row of 0 and 1 for each class
    weights: Array

    @classmethod
    def of(cls, classes: Array, count: int, weights: Array) -> "Sample":
        return cls((classes == np.arange(count)[:, None]).astype(float), weights)

    def at(self, rows: Array) -> "Sample":
        return Sample(self.truth[:, rows], self.weights[rows])

    def loss(self, log_odds: Array) -> float:
        """In nats, over all rows."""
        return -float((self.truth * log_probabilities(log_odds)).sum(axis=0) @ self.weights)


class Fit(NamedTuple):
    weights: Array  # a row for each class but the first: its intercept, and then a weight for each term
    penalty: float


def standardised(values: Array) -> tuple[Array, Array, Array]:
    """Return rows with a mean of 0 and a spread of 1, and the means and spreads that they had. A constant row is 0."""
    units = np.abs(values).max(axis=1, keepdims=True, initial=1e-300)
    values = values / units
    means, spreads = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
    spreads[spreads < 1e-12] = np.inf
    return (values - means) / spreads, (means * units)[:, 0], (spreads * units)[:, 0]


def with_intercept(terms: Array) -> Array:
    return np.vstack([np.ones(terms.shape[1]), terms])


def telling_inputs(inputs: Array, sample: Sample) -> Array:
    """Return the inputs that vary. Of too many for one fit, return those whose means differ most between classes."""
    values, _, spreads = standardised(inputs)
    differences = np.abs(values @ sample.truth.T).sum(axis=1)
    columns = np.argsort(-differences, kind="stable")[: _MOST_WEIGHTS // (len(sample.truth) - 1)]
    return np.sort(columns[spreads[columns] < np.inf])


def _penalty_matrix(fit: Fit) -> Array:
    """It charges for how far the classes' weights are from their mean, so the choice of reference plays no part."""
    classes, terms = fit.weights.shape
    return np.kron(np.eye(classes) - 1 / (classes + 1), np.diag([_INTERCEPT_PENALTY, *[fit.penalty] * (terms - 1)]))


def _derivatives(design: Array, sample: Sample, weights: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian of the loss."""
    chances, size = probabilities(weights @ design)[1:], len(design)
    gradient = (((chances - sample.truth[1:]) * sample.weights) @ design.T).ravel()
    if len(chances) == 1:
        return gradient, (design * (chances * (1 - chances) * sample.weights)) @ design.T
    spread = (chances[:, None] * design).reshape(-1, design.shape[1])
    weighted = spread * sample.weights
    hessian = -weighted @ spread.T
    for start in range(0, len(hessian), size):
        hessian[start : start + size, start : start + size] += weighted[start : start + size] @ design.T
    return gradient, hessian


def _penalty_by_evidence(fit: Fit, covariance: Array) -> float:
    """MacKay's (1992) update: the number of weights that the data determine, over their squared length."""
    unit = _penalty_matrix(fit._replace(penalty=1.0)) - _penalty_matrix(fit._replace(penalty=0.0))
    flat = fit.weights.ravel()
    determined = fit.weights[:, 1:].size - fit.penalty * float(np.sum(covariance * unit))
    wanted = _PENALTY_SHARE * max(determined, 1e-3) / max(flat @ unit @ flat, 1e-9)
    return float(np.clip(wanted, max(fit.penalty / 10, _LEAST_PENALTY), min(10 * fit.penalty, _MOST_PENALTY)))


def fitted(design: Array, sample: Sample, start: Fit | None = None, keeps_penalty: bool = False) -> Fit:
    """Fit by Newton's method. The design's first row is 1, and the others are standardised."""
    fit = start or Fit(np.zeros((len(sample.truth) - 1, len(design))), 1.0)
    for _ in range(_MOST_STEPS):
        (gradient, hessian), penalty, flat = (
            _derivatives(design, sample, fit.weights),
            _penalty_matrix(fit),
            fit[0].ravel(),
        )
        covariance = np.linalg.inv(hessian + penalty)
        step = covariance @ (gradient := gradient + penalty @ flat)
        gain, before = float(step @ gradient) / 2, sample.loss(fit.weights @ design) + flat @ penalty @ flat / 2
        for share in 0.5 ** np.arange(20):
            trial = (flat - share * step).reshape(fit.weights.shape)
            if sample.loss(trial @ design) + trial.ravel() @ penalty @ trial.ravel() / 2 <= before:
                fit = fit._replace(weights=trial)
                break
        is_open = not keeps_penalty and len(design) > 1 and gain < 1 + 0.05 * before
        wanted = _penalty_by_evidence(fit, covariance) if is_open else fit.penalty
        if gain < 0.01 and 0.8 < wanted / fit.penalty < 1.25:
            break
        fit = fit._replace(penalty=wanted)
    return fit


def held_out_log_odds(design: Array, sample: Sample, fit: Fit, folds: Sequence[Array]) -> Array:
    """Return those of each fold's rows after one Newton step to the fit without them."""
    parts = [_derivatives(design[:, rows], sample.at(rows), fit.weights) for rows in folds]
    whole, log_odds = sum(hessian for _, hessian in parts) + _penalty_matrix(fit), fit.weights @ design
    for rows, (gradient, hessian) in zip(folds, parts):
        log_odds[:, rows] += np.linalg.solve(whole - hessian, gradient).reshape(fit.weights.shape) @ design[:, rows]
    return log_odds


def sharpening(log_odds: Array, sample: Sample) -> tuple[float, float]:
    """Return the factor for held-out log-odds that lowers their loss most, and that loss.

    Where classes are all but separable, the penalty that suits the direction of the weights leaves them too small.
    """
    factor, loss = 1.0, sample.loss(log_odds)
    for trial in _SHARPENINGS:
        if (own := sample.loss(trial * log_odds) + _SHARPENING_NATS * math.log(trial) ** 2) >= loss:
            break
        factor, loss = trial, own
    return factor, loss


def gains_of(terms: Array, design: Array, sample: Sample, fit: Fit) -> Array:
    """Return about how far each further term would lower the loss: Rao's score test, class by class."""
    gains, count = np.zeros(len(terms)), len(sample.truth)
    chances = probabilities(fit.weights @ design)
    for own, truth in list(zip(chances, sample.truth))[count == 2 :]:
        curvature = own * (1 - own) * sample.weights
        weighted = design * curvature
        overlaps = terms @ weighted.T
        inverse = np.linalg.inv(weighted @ design.T + fit.penalty / 2 * np.eye(len(design)))
        novelty = np.maximum(terms**2 @ curvature - ((overlaps @ inverse) * overlaps).sum(axis=1), 0)
        gains += (terms @ ((truth - own) * sample.weights)) ** 2 / (novelty + fit.penalty / 2)
    return gains / 2 * (1 if count == 2 else 1 - 1 / count)
