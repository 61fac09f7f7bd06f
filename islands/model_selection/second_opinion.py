"""Plain regressions for the choice of model to lean on. Unlike a search's finds, they cannot be lucky."""

import math

import numpy as np

from operators.expressions.primitives import ADD, MUL
from operators.expressions.program import Array, Builder, Nodes
from operators.fitting.refitting import Rows

_MOST_LINEAR_TERMS = 12
_KERNELS = ((1.0, 0.0), (8.0, 0.9), (2.0, 0.5), (0.5, 0.5))  # squared length scale, and the share that is not linear


def _frame(inputs: Array) -> tuple[Array, Array]:
    """Each input's centre and spread, found without squaring its magnitude."""
    unit = np.abs(inputs).max(axis=1, keepdims=True, initial=1e-300)
    spread = (inputs / unit).std(axis=1, keepdims=True)
    return (inputs / unit).mean(axis=1, keepdims=True) * unit, np.where(spread > 1e-13, spread, 1.0) * unit


def linear_formulas(rows: Rows) -> list[Nodes]:
    """Least squares on 1, 2, 3... inputs, chosen by forward selection."""
    (centre, spread), weights = _frame(rows.inputs), rows.scale / rows.scale.max()
    design = np.vstack([np.ones(len(weights)), (rows.inputs - centre) / spread]) * weights
    rest, chosen, formulas = design.copy(), [0], []
    for _ in range(min(len(centre), _MOST_LINEAR_TERMS, len(weights) // 4)):
        rest -= np.outer(rest @ rest[chosen[-1]], rest[chosen[-1]]) / (rest[chosen[-1]] @ rest[chosen[-1]])
        lengths = np.einsum("ij,ij->i", rest, rest)
        gains = np.where(lengths > 1e-8, (rest @ (rows.target * rows.scale)) ** 2 / (lengths + 1e-8), 0)
        if not gains.max() > 0:
            break
        chosen.append(int(gains.argmax()))
        intercept, *slopes = np.linalg.lstsq(design[chosen].T, rows.target * weights)[0]
        columns, builder = np.array(chosen[1:]) - 1, Builder()
        coefficients = slopes / spread[columns, 0]
        total = builder.constant(intercept - coefficients @ centre[columns, 0])
        for column, coefficient in zip(columns.tolist(), coefficients):
            total = builder.apply(
                ADD, total, builder.apply(MUL, builder.constant(coefficient), builder.variable(column))
            )
        formulas.append(builder.finish(total))
    return formulas


def smooth_prediction(inputs: Array, target: Array, probes: Array) -> tuple[Array, float]:
    """The likeliest Gaussian process of a few: its values at the probes, and its mean squared leave-one-out error."""
    (centre, spread), mean = _frame(inputs), target.mean()
    known, wanted = (((each - centre) / spread).T / math.sqrt(len(inputs)) for each in (inputs, probes))

    def kernel(points: Array, length: float, share: float) -> Array:
        products = points @ known.T
        distances = (points**2).sum(axis=1)[:, None] + (known**2).sum(axis=1) - 2 * products
        return (1 - share) * products + share * np.exp(-distances / length)

    fits = []
    for shape in _KERNELS:
        strengths, axes = np.linalg.eigh(kernel(known, *shape))
        along = axes.T @ (target - mean)
        for noise in np.logspace(-4, 1, 11):
            inverse = 1 / (strengths.clip(0) + noise)
            weights = axes @ (along * inverse)
            surprise = len(target) * math.log(along**2 @ inverse + 1e-300) - np.log(inverse).sum()
            fits.append((surprise, float(np.mean((weights / (axes**2 @ inverse)) ** 2)), shape, weights))
    _, error, shape, weights = min(fits, key=lambda fit: fit[0])
    return kernel(wanted, *shape) @ weights + mean, error
