"""Standard errors of a formula's constants."""

import math

import numpy as np

from operators.expressions.primitives import DIV, POW
from operators.expressions.program import PARAMETER, Array, Nodes
from operators.fitting.noise import correlation_time
from operators.fitting.refitting import Rows, free_constants


def fitted_constants(nodes: Nodes) -> Array:
    """The free ones, without the numbers that only spell a fraction."""
    exponents = set(nodes["right"][nodes["op"] == POW].tolist())
    fractions = [index for index in exponents if nodes["op"][index] == DIV]  # such as the 1 and 3 of x**(1/3)
    exact = {operand for index in fractions for operand in (nodes["left"][index], nodes["right"][index])}
    exact |= {index for index in nodes["left"][nodes["op"] == DIV].tolist() if nodes["value"][index] == 1}
    return np.array(
        [index for index in free_constants(nodes) if index not in exact or nodes["role"][index] == PARAMETER], int
    )


def standard_errors(nodes: Nodes, rows: Rows) -> list[tuple[float, float | None]]:
    """Each fitted constant with its error, given this form and errors whose variances the weights describe.

    Serially correlated rows count as the fewer that they are worth. The error is None where the data cannot tell
    the constant from others.
    """
    free = fitted_constants(nodes)
    if not len(free):
        return []
    slopes, lengths = rows.jacobian(nodes, free)
    axes, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
    known = strengths > 1e-9 * strengths[0]
    freedom = len(rows.target) - int(known.sum())
    noise = rows.loss.noise(rows.residuals(nodes)) if rows.loss else rows.error(nodes)
    noise *= 1.0 if rows.order is None else correlation_time(rows.residuals(nodes)[rows.order])
    variance = noise / freedom if freedom > 0 else math.nan
    errors = np.sqrt(variance * ((axes[:, known] / strengths[known]) ** 2).sum(axis=1)) / lengths
    determined = ((axes[:, known] ** 2).sum(axis=1) > 1 - 1e-8) & np.isfinite(errors)
    return [
        (value, error if is_known else None)
        for value, error, is_known in zip(nodes["value"][free].tolist(), errors.tolist(), determined)
    ]
