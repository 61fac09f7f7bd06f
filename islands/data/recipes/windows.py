"""Lags and running means. They look backwards only, and never beyond the start of an unbroken stretch of rows."""

import math
from typing import NamedTuple

import numpy as np

from islands.data.recipes.clock import Clock
from operators.expressions.program import Array

_LONGEST_STEP = 1.5  # in usual ones; a longer one is a gap


class Span(NamedTuple):
    length: float
    is_time: bool  # in seconds, or else in rows


class Windows:
    def __init__(self, groups: Array, clock: Clock | None) -> None:
        """Without a clock, rows follow each other in the table's order."""
        self.clock, self.order = clock, clock.order if clock else np.argsort(groups, kind="stable")
        if clock:
            goes_on = (clock.steps > 0) & (clock.steps <= _LONGEST_STEP * clock.step)
        else:
            goes_on = np.diff(groups[self.order], prepend=-2) == 0
        self.places = np.arange(len(groups))
        self.starts = np.maximum.accumulate(np.where(goes_on & (groups[self.order] >= 0), 0, self.places))

    def _axis(self, span: Span) -> tuple[Array, float]:
        """Each row's position, rising across all stretches, and the usual step."""
        if not span.is_time:
            return self.places.astype(float), 1.0
        if self.clock is None:
            raise TypeError("a duration needs the rows' times. Give --date COL, or a number of rows")
        return np.cumsum(np.where(self.starts < self.places, self.clock.steps, self.clock.step)), self.clock.step

    def _in_table_order(self, values: Array, is_known: Array | bool = True) -> Array:
        result = np.empty(len(values))
        result[self.order] = np.where(is_known, values, np.nan)
        return result

    def lag(self, values: Array, span: Span) -> Array:
        axis, step = self._axis(span)
        if abs(span.length / step - max(round(span.length / step), 1)) > 0.1:
            raise TypeError(f"the lag is not a whole number of the rows' steps, which are {step:g} s")
        earlier = np.searchsorted(axis, axis - span.length - step / 2)
        is_known = (earlier >= self.starts) & (axis[earlier] < axis - span.length + step / 2)
        return self._in_table_order(values[self.order][earlier], is_known)

    def diff(self, values: Array, span: Span) -> Array:
        return values - self.lag(values, span)

    def moving_mean(self, values: Array, span: Span) -> Array:
        """Over a window that ends with the row itself, and that must be full."""
        (axis, step), values = self._axis(span), values[self.order]
        first = np.minimum(np.searchsorted(axis, axis - span.length + step / 100), self.places)
        is_gap = ~np.isfinite(values)
        sums = np.concatenate([[0], np.cumsum(np.where(is_gap, 0, values), dtype=np.longdouble)])
        gaps = np.concatenate([[0], np.cumsum(is_gap)])
        is_full = (first >= self.starts) & (axis - axis[self.starts] >= span.length - 1.01 * step)
        means = ((sums[1:] - sums[first]) / (self.places + 1 - first)).astype(float)
        return self._in_table_order(means, is_full & (gaps[1:] == gaps[first]))

    def exponential_mean(self, values: Array, span: Span) -> Array:
        """A first-order lag with this time constant. It starts afresh after a gap."""
        memories = np.exp(-np.diff(self._axis(span)[0], prepend=0) / span.length) * (self.starts < self.places)
        means, mean = [], math.nan
        for value, memory in zip(values[self.order].tolist(), memories.tolist()):
            mean = value + memory * (mean - value) if memory and math.isfinite(mean) else value
            means.append(mean)
        return self._in_table_order(np.array(means))
