"""The search rows' target and weights, as least squares needs them."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported
from operators.compiled.memory import COLUMN_TYPE, Columns, Record, as_array, column_at, new_columns, new_record, record
from operators.compiled.vector_loops import add_scaled, centre, dot, multiply
from operators.compiled.work import count_passes, new_meter
from operators.expressions.program import MAX_PARAMETERS, Array

ERROR_FLOOR = 3e-13  # float32 cannot tell smaller errors apart, so below it size alone decides
# A sample's columns. Weights add up to 1 and are 0 on the rows that pad the length. The known terms are those
# that a form supplies: every other column is made orthogonal to them.
WEIGHT, ROOT_WEIGHT, RAW_TARGET, TARGET, FIRST_KNOWN = range(5)
_LEAST_VARIATION = 1e-4  # of a term's mean; below it, float32 rounding would be fitted
_SUMMARY = record(
    rows="i8",
    intercept="?",
    known_terms="i8",
    unexplained="f8",  # the share of the target's variance that they leave; errors are relative to it
    target_mean="f8",
    target_spread="f8",
)


class Sample(NamedTuple):
    columns: Columns
    summary: Record
    meter: Record


def new_sample(rows: int, meter: Record) -> Sample:
    return Sample(new_columns(FIRST_KNOWN + MAX_PARAMETERS, rows), new_record(_SUMMARY), meter)


SAMPLE_TYPE = numba.typeof(new_sample(1, new_meter(1)))


def known_basis(known_terms: Array, weights: Array, intercept: bool) -> Array:
    """Orthonormal rows that span the terms, once those are centred and weighted."""
    shares = weights / weights.sum()
    terms = (known_terms - (known_terms @ shares)[:, None] if intercept else known_terms) * np.sqrt(shares)
    _, strengths, basis = np.linalg.svd(terms / np.abs(terms).max(axis=1, keepdims=True, initial=1e-300), False)
    return basis[strengths > 1e-6 * strengths[0]]


def load_sample(sample: Sample, target: Array, weights: Array, known_terms: Array | None, intercept: bool) -> None:
    rows, columns, summary = len(target), as_array(sample.columns), sample.summary
    weights = weights / weights.sum()
    mean = float((weights * target).sum()) if intercept else 0.0
    whole_spread = float(np.sqrt((weights * (target - mean) ** 2).sum())) or 1.0
    summary["intercept"], summary["known_terms"], columns[:, rows:] = intercept, 0, 0
    if known_terms is not None:
        basis = known_basis(known_terms, weights, intercept)
        target = target - basis @ ((target - mean) * np.sqrt(weights)) @ basis / np.sqrt(weights)
        summary["known_terms"], columns[FIRST_KNOWN : FIRST_KNOWN + len(basis), :rows] = len(basis), basis
    spread = float(np.sqrt((weights * (target - mean) ** 2).sum())) or 1.0
    summary["unexplained"] = (spread / whole_spread) ** 2
    summary["rows"], summary["target_mean"], summary["target_spread"] = rows, mean, spread
    columns[WEIGHT, :rows], columns[ROOT_WEIGHT, :rows] = weights, np.sqrt(weights)
    columns[RAW_TARGET, :rows] = target
    columns[TARGET, :rows] = (target - mean) / spread * np.sqrt(weights)


@exported(types.UniTuple(types.float64, 2), SAMPLE_TYPE, COLUMN_TYPE)
def standardise(sample: Sample, values: Array) -> tuple[float, float]:
    """Centre and weight `values` in place and scale them to length 1. The spread is 0 if that fails."""
    count_passes(sample.meter, 3.0)
    columns, known_terms = sample.columns, sample.summary.known_terms
    mean = dot(values, column_at(columns, WEIGHT)) if sample.summary.intercept else 0.0
    spread = math.sqrt(centre(values, mean, column_at(columns, ROOT_WEIGHT)))
    least = _LEAST_VARIATION * abs(mean)
    if known_terms:
        for known in range(FIRST_KNOWN, FIRST_KNOWN + known_terms):
            add_scaled(values, -dot(values, column_at(columns, known)), column_at(columns, known))
        count_passes(sample.meter, 2.3 * known_terms + 1.0)
        least, spread = max(least, _LEAST_VARIATION * spread), math.sqrt(dot(values, values))
    if not max(least, 1e-17) < spread < math.inf:
        return mean, 0.0
    multiply(values, values, 1.0 / spread)
    return mean, spread
