"""Tells rare events from outliers.

An outlier spoils a relation that the other rows show. Where the other rows only rest at a baseline, as in a record of
rain or of failures, there is no such relation, and the rows that leave the baseline are all there is to explain.
"""

import math
from typing import NamedTuple

import numpy as np

from operators.expressions.program import Array

_LEAST_RESTING = 0.25  # the share of rows that must have one value for it to be a baseline
_QUIET_DEVIATIONS = 10.0  # median absolute ones, which is about 7 standard deviations
_LEAST_QUIET_ROWS = 40  # with fewer, a relation may go unseen
_LEAST_EVENTS = 3  # on a noisy baseline; one or two are as likely to be faults
_BINS = 4
_RARE = 0.25  # the share of rows up to which events might be taken for outliers


class Events(NamedTuple):
    target: Array
    rows: Array  # a mask of those that leave the baseline

    @property
    def are_rare(self) -> bool:
        return bool(self.rows.mean() <= _RARE)

    @property
    def have_exact_baseline(self) -> bool:
        return not np.ptp(self.target[~self.rows])

    @property
    def heights(self) -> Array:
        return np.abs(self.target[self.rows] - np.median(self.target[~self.rows]))

    def are_missed_by(self, predicted: Array) -> bool:
        """Whether a formula is off the typical event by more than half of its height."""
        with np.errstate(all="ignore"):
            return not np.median(np.abs(self.target - predicted)[self.rows] / self.heights) < 0.5

    def pass_for_growth(self, predicted: Array) -> bool:
        """Whether errors that grow with the value would only be the events themselves."""
        return (self.are_rare and self.have_exact_baseline) or self.are_missed_by(predicted)


def _depends_on(values: Array, inputs: Array) -> bool:
    """Whether the values, or their distances from the median, follow any input. Chance gives that about once in 100.

    Kruskal and Wallis's test finds a broad trend, and the correlation of neighbours finds a fine pattern.
    """
    count = len(values)
    ranks = np.argsort(np.argsort([values, np.abs(values - np.median(values))]))
    scores = (ranks - ranks.mean()) / ranks.std()
    critical = 11.3 + 2.2 * math.log(2 * len(inputs))  # of chi-squared with 3 degrees of freedom, over all the tests
    for column in inputs:
        ordered = scores[:, np.argsort(column, kind="stable")]
        trend = sum(part.sum(axis=1) ** 2 / part.shape[1] for part in np.array_split(ordered, _BINS, axis=1))
        pattern = (ordered[:, 1:] * ordered[:, :-1]).sum(axis=1) / math.sqrt(count)
        if np.max(trend) > critical or pattern.max() > math.sqrt(critical):
            return True
    return False


def events_in(target: Array, inputs: Array) -> Events | None:
    """The rows that leave the target's baseline, if it has one: a value, or noise that no input explains."""
    values, counts = np.unique(target, return_counts=True)
    if len(values) > 1 and counts.max() >= max(_LEAST_RESTING * len(target), _LEAST_EVENTS):
        return Events(target, target != values[counts.argmax()])
    deviations = np.abs(target - np.median(target))
    events = deviations > _QUIET_DEVIATIONS * np.median(deviations)
    if events.sum() < _LEAST_EVENTS or (~events).sum() < _LEAST_QUIET_ROWS:
        return None
    return None if _depends_on(target[~events], inputs[:, ~events]) else Events(target, events)
