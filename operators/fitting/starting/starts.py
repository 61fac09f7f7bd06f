"""Starting values drawn from the data, by the part that each constant plays: a centre, a scale or a frequency."""

from typing import NamedTuple

import numpy as np

from operators.expressions.primitives import (
    ADD,
    CONSTANT,
    COSINE,
    DEGREE,
    DIV,
    MAX,
    MIN,
    MONOTONICITY,
    MUL,
    POW,
    SINE,
    SUB,
)
from operators.expressions.program import Array
from operators.expressions.reference import node_values
from operators.fitting.starting.periodogram import strongest_frequencies
from operators.fitting.starting.variable_projection import Batch

_BLIND_SHARE = 0.15  # of the draws ignore the constant's part, in case it is misjudged
_PEAKS = 8
_JOINS = (ADD, SUB, MIN, MAX)


class _Use(NamedTuple):
    """The largest part of the program that is proportional to a power of a constant."""

    top: int
    place: int  # among the free constants
    power: float
    parent: int | None


def _uses(batch: Batch, parents: list[list[int]], place: int, index: int, power: float = 1.0) -> list[_Use]:
    nodes, uses = batch.nodes, [] if parents[index] else [_Use(index, place, power, None)]
    for parent in parents[index]:
        op, _, left, right, _, _ = nodes[parent].tolist()
        if op in (MUL, DIV):
            degree = (index == left) + (index == right) * (1.0 if op == MUL else -1.0)
        elif op == POW:
            degree = float(nodes["value"][right]) if nodes["op"][right] == CONSTANT else 0.0
        else:
            degree = float(np.nan_to_num(DEGREE[op])) if left == right else 0.0
        uses += _uses(batch, parents, place, parent, power * degree) if degree else [_Use(index, place, power, parent)]
    return uses


class Drawer:
    def __init__(self, batch: Batch, drawn: Array, rng: np.random.Generator) -> None:
        """`drawn` masks the free constants that get starts."""
        self.batch, self.rng, self.drawn = batch, rng, drawn & ~batch.is_linear
        self.parents: list[list[int]] = [[] for _ in batch.nodes]
        for index, operands in enumerate(batch.nodes[["left", "right"]].tolist()):
            for operand in set(operands) - {index}:
                self.parents[operand].append(index)
        self.uses: list[_Use] = []
        for place in np.flatnonzero(self.drawn).tolist():
            uses = _uses(batch, self.parents, place, int(batch.free[place]))
            self.uses.append(next((use for use in uses if self._consumer(use) is not None), uses[0]))
        self.uses.sort(key=lambda use: (len(batch.nodes) if use.parent is None else use.parent, -use.top))

    def _consumer(self, use: _Use) -> int | None:
        """The first node above that is no sum."""
        parent = use.parent
        while parent is not None and self.batch.nodes["op"][parent] in (ADD, SUB):
            parent = next(iter(self.parents[parent]), None)
        return parent

    def _spread(self, count: int) -> Array:
        return np.exp(0.5 + 1.5 * self.rng.normal(size=count))

    def _frequencies(self, positions: Array, residuals: Array) -> Array:
        """Factors that give the positions one of the periods of the target, or of what the best fit leaves."""
        signals = (self.batch.rows.target, residuals)
        peaks = [peak for signal in signals for peak in strongest_frequencies(positions[0], signal, _PEAKS)]
        if not peaks:
            return np.full(len(positions), np.nan)
        frequencies, _, shares = np.array(peaks).T
        return self.rng.choice(frequencies, len(positions), p=np.sqrt(shares) / np.sqrt(shares).sum())

    def _factors(self, use: _Use, values: list[Array], residuals: Array) -> Array:
        """What the part should be multiplied by."""
        nodes, part, rng, count = self.batch.nodes, values[use.top], self.rng, len(values[use.top])
        other, op = np.ones_like(part), None if use.parent is None else nodes["op"][use.parent]
        if op in _JOINS:
            other = values[int(nodes["left"][use.parent]) + int(nodes["right"][use.parent]) - use.top]
        elif op is None:
            other = other * self.batch.rows.target
        varies, other_varies = np.ptp(part, axis=1) > 0, np.ptp(other, axis=1) > 0
        size = np.where(varies & (rng.random(count) < 0.5), part.std(axis=1), np.abs(part).mean(axis=1))
        factors = self._spread(count) * np.abs(other).mean(axis=1) / size * rng.choice([1, 1, -1], count)
        on_a_row = (other / part)[np.arange(count), rng.integers(part.shape[1], size=count)]
        is_centre = ~varies & other_varies & (rng.random(count) < 0.7)
        factors = np.where(is_centre, -on_a_row if op == ADD else on_a_row, factors)
        if (consumer := self._consumer(use)) is not None and MONOTONICITY[nodes["op"][consumer]] in (SINE, COSINE):
            waves = self._frequencies(part, residuals) if varies[0] else rng.uniform(-np.pi, np.pi, count) / part[:, 0]
            return np.where(np.isfinite(waves) & (rng.random(count) < 0.8), waves, factors)
        return factors

    def _blind(self, count: int) -> Array:
        """Near 1, or near a column's magnitude or its inverse."""
        rows = self.batch.rows
        magnitudes = [float(np.median(np.abs(column))) or 1.0 for column in (*rows.inputs, rows.target)]
        scales = np.array([1.0] * len(magnitudes) + magnitudes + [1 / each for each in magnitudes])
        return self.rng.choice(scales, count) * self._spread(count) * self.rng.choice([1, 1, -1], count)

    def _within_limits(self, place: int, values: Array) -> Array:
        low, high = self.batch.low[place], self.batch.high[place]
        if np.isfinite(high - low):
            inside = self.rng.uniform(low, high, len(values))
        else:
            inside = low + np.abs(values) if np.isfinite(low) else high - np.abs(values)
        return np.where((low <= values) & (values <= high), values, inside)

    def draw(self, base: Array, is_redrawn: Array, residuals: Array) -> Array:
        """A start per row of the mask, which keeps the values of `base` elsewhere. Inner parts come first."""
        count = len(is_redrawn)
        starts = np.where(is_redrawn & self.drawn, 1.0, base)
        with np.errstate(all="ignore"):
            for use in self.uses:
                if len(chosen := np.flatnonzero(is_redrawn[:, use.place])):
                    inputs = [*self.batch.rows.inputs, *starts[chosen].T[:, :, None]]
                    shape = len(chosen), len(residuals)
                    values = [np.broadcast_to(each, shape) for each in node_values(self.batch.nodes, inputs)]
                    factors = self._factors(use, values, residuals)
                    drawn = np.sign(factors) ** (use.power % 2 == 1) * np.abs(factors) ** (1 / use.power)
                    is_blind = ~np.isfinite(drawn) | (
                        self.rng.random(len(chosen)) < _BLIND_SHARE / len(self.uses) ** 0.5
                    )
                    drawn = np.where(is_blind, self._blind(count)[chosen], drawn)
                    starts[chosen, use.place] = self._within_limits(use.place, drawn)
        return starts
