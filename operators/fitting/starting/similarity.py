"""Dimensional analysis without units: the target as a product of powers times a function of a few such products.

If y = m(x) * g(p(x)), with m and each p a product of powers, then log y is linear in log x but for the directions of
the p's. So the curvature of a quadratic fitted in logarithms spans the p's exponents, and its slope then gives m's.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from operators.expressions.primitives import DIV, MUL, POW, SQRT, SQUARE
from operators.expressions.program import Array, Builder, Nodes

PRIMITIVES = frozenset({"mul", "div", "pow", "square", "sqrt"})  # that products of powers are written with
_MOST_ROWS = 1024
_MOST_INPUTS = 12
_ROWS_PER_COEFFICIENT = 4
_LEAST_INDEPENDENCE = 1e-3  # no exponents can be told where one input is a product of others
_SIGNIFICANCE = 2.0  # over the largest eigenvalue that noise gives
_WEAKEST_GROUP = 0.02  # of the strongest: a quadratic misjudges what is weaker
_PIVOT_SHARE = 0.5  # of the best pivot
_LARGEST_EXPONENT = 8.0
_ROUNDING_SLACK = 0.06


class Similarity(NamedTuple):
    """Exponents have one entry per input."""

    factor: Array
    groups: Array  # a row each
    is_explained: Array  # whether an input acts through these alone


class LogQuadratic(NamedTuple):
    """Over the inputs that are never 0, each in its own standard deviations."""

    inputs: int
    columns: Array
    spreads: Array
    is_signed: Array
    slope: Array
    curvature: Array
    noise: float  # the standard error of the curvature's entries

    def _rounded(self, exponents: Array) -> Array:
        """To halves, or whole numbers where an input takes both signs."""
        steps = np.where(self.is_signed, 1.0, 0.5)
        return (np.round(exponents / steps) * steps).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT)

    def _widened(self, values: Array) -> Array:
        wide = np.zeros((*values.shape[:-1], self.inputs), values.dtype)
        wide[..., self.columns] = values
        return wide

    def power_law(self) -> Array:
        return self._widened(self._rounded(self.slope / self.spreads))

    def draw(self, rng: np.random.Generator) -> Similarity:
        """One of the equivalent ways to write the groups, with a doubtful group in or out."""
        strengths, directions = np.linalg.eigh(self.curvature)
        least = _SIGNIFICANCE * 2 * math.sqrt(len(strengths)) * self.noise + _WEAKEST_GROUP * np.abs(strengths).max()
        basis, pivots = directions.T[np.abs(strengths) > least * math.exp(0.5 * rng.normal())], []
        for row in range(len(basis)):  # Gauss-Jordan elimination
            loadings = np.linalg.norm(basis[row:], axis=0)
            pivots.append(int(rng.choice(np.flatnonzero(loadings >= _PIVOT_SHARE * loadings.max()))))
            best = row + int(np.abs(basis[row:, pivots[-1]]).argmax())
            basis[[row, best]] = basis[[best, row]]
            leading = basis[row] / basis[row, pivots[-1]]
            basis -= np.outer(basis[:, pivots[-1]], leading)
            basis[row] = leading
        groups, exponents = self._rounded(basis / self.spreads * self.spreads[pivots, None]), self.slope / self.spreads
        exponents = exponents - exponents[pivots] @ groups
        factor = self._rounded(exponents)
        is_simple = np.abs(exponents - factor) < _ROUNDING_SLACK + 3 * self.noise / self.spreads
        is_explained = is_simple & ((factor != 0) | groups.any(axis=0))
        return Similarity(self._widened(factor), self._widened(groups), self._widened(is_explained))


def fit_log_quadratic(inputs: Array, target: Array, weights: Array) -> LogQuadratic | None:
    """None without inputs that have logarithms, or with too few rows for them."""
    kept = np.flatnonzero(target)[:_MOST_ROWS]
    magnitudes = np.abs(inputs[:, kept], dtype=float)
    columns = np.array([column for column, row in enumerate(magnitudes) if row.all() and len(np.unique(row)) > 2], int)
    first, second = np.triu_indices(len(columns))
    if not 0 < len(columns) <= _MOST_INPUTS or len(kept) < _ROWS_PER_COEFFICIENT * (1 + len(columns) + len(first)):
        return None
    logs, measured = np.log(magnitudes[columns]), np.log(np.abs(target[kept]))
    spreads = logs.std(axis=1)
    logs = (logs - logs.mean(axis=1, keepdims=True)) / spreads[:, None]
    if np.linalg.eigvalsh(logs @ logs.T)[0] < _LEAST_INDEPENDENCE * len(kept):
        return None
    design = np.vstack([np.ones(len(kept)), logs, logs[first] * logs[second]])
    precision = weights[kept] * target[kept] ** 2  # of the logarithm
    shares = trust = np.fmin(precision / np.quantile(precision, 0.3), 1.0)
    for _ in range(3):  # by Cauchy's weights, since a logarithm has long tails where the target nears 0
        covariance = np.linalg.inv((design * shares) @ design.T + 1e-6 * np.eye(len(design)))
        coefficients = covariance @ (design @ (shares * measured))
        misses = measured - coefficients @ design
        variance = float(shares @ misses**2) / len(kept)
        shares = trust / (1 + misses**2 / (4 * variance + 1e-20))
    curvature = np.zeros((len(columns), len(columns)))
    curvature[first, second] = coefficients[-len(first) :]
    noise = math.sqrt(variance * np.abs(covariance.diagonal()[-len(first) :]).mean()) + 1e-6
    is_signed, slope = (inputs[columns] < 0).any(axis=1), coefficients[1 : 1 + len(columns)]
    return LogQuadratic(len(inputs), columns, spreads, is_signed, slope, curvature + curvature.T, noise)


def product_of_powers(exponents: Array) -> Nodes:
    builder = Builder()

    def power(column: int) -> int:
        base, exponent = builder.variable(column), abs(float(exponents[column]))
        if exponent in (0.5, 2.0):
            return builder.apply(SQRT if exponent < 1 else SQUARE, base)
        return base if exponent == 1 else builder.apply(POW, base, builder.constant(exponent))

    above = [power(column) for column in np.flatnonzero(exponents > 0).tolist()] or [builder.constant(1.0)]
    below = [power(column) for column in np.flatnonzero(exponents < 0).tolist()]
    product = functools.reduce(functools.partial(builder.apply, MUL), above)
    return builder.finish(functools.reduce(functools.partial(builder.apply, DIV), below, product))
