"""Fitting a system's constants to its free run, and what the fit would be worth on rows that it has not seen."""

import functools
import math

import numpy as np

from operators.expressions.program import Array
from operators.simulation.series import START_ROWS, Series
from operators.simulation.system import ROUGH, FreeRun, Precision, System

BLOCKS = 5
_MEMORY = 0.03  # the share of a held-out block's information that stays, for a term that only acts there
_ALIKE = 0.7  # the logarithm of a ratio of scales that is not worth another run
_OVERHEAD = 1000  # of a simulation, in rows


def normalised(jacobian: Array) -> tuple[Array, Array]:
    """Return columns of length 1, and the lengths that they had."""
    lengths = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
    lengths[~(lengths > 0)] = 1.0
    return jacobian / lengths, lengths


def block_borders(series: Series, count: int = BLOCKS) -> Array:
    """Return the first row of each block and the end. No block is so short that its start would be most of it."""
    count = max(min(count, len(series) // (2 * START_ROWS)), 2)
    return np.linspace(0, len(series), count + 1).astype(int)


class Fitter:
    """It counts its work in simulated rows."""

    def __init__(self, series: Series, precision: Precision = ROUGH, limits: Array | None = None) -> None:
        """`limits` are the lowest and highest value of each of the first constants."""
        self.series, self.precision, self.limits, self.work = series, precision, limits, 0.0

    def run(self, system: System, series: Series | None = None) -> FreeRun:
        run = system.run(self.series if series is None else series, self.precision)
        self.work += _OVERHEAD + run.substeps * system.states
        return run

    @functools.cached_property
    def _in_blocks(self) -> Series:
        return self.series.at(np.arange(len(self.series)), block_borders(self.series)[1:])

    def _ends(self, system: System) -> Array:
        ends = np.tile([-math.inf, math.inf], (len(system.constants), 1))
        ends[len(ends) - np.count_nonzero(system.delays) :] = 1e-6 * self.series.step, self.series.duration / 4
        if self.limits is not None:
            ends[: len(self.limits)] = self.limits
        return ends.T

    def fitted(self, run: FreeRun, steps: int, least_gain: float = 3e-3, to_beat: float = math.inf) -> FreeRun:
        """Levenberg-Marquardt. It gives up early on a fit that is too slow to get below the error `to_beat`."""
        (low, high), damping = self._ends(run.system), 1e-6
        for done in range(steps if len(low) and run.error < math.inf else 0):
            (slopes, lengths), values, before = normalised(run.jacobian), run.system.constants, run.error
            self.work += _OVERHEAD + len(self.series) * len(values) / 5
            gradient = run.residuals @ slopes
            is_free = ~np.where(gradient > 0, values >= high, values <= low)
            curvature, axes = np.linalg.eigh((slopes.T @ slopes) * np.outer(is_free, is_free))
            along = axes.T @ (gradient * is_free)
            if along**2 @ (1 / (np.abs(curvature) + 1e-10)) < least_gain * (run.residuals @ run.residuals):
                break
            for _ in range(7 if done < 2 or least_gain < 1e-3 else 4):
                moved = values + axes @ (along / (np.abs(curvature) + damping)) / lengths
                if (trial := self.run(run.system.with_constants(moved.clip(low, high)))).error < run.error:
                    run, damping = trial, max(damping / 10, 1e-11)
                    break
                damping = max(damping, curvature[0], 1e-7) * 25
            gain = math.log(before / max(run.error, 1e-300))
            if gain < least_gain / 3 or (done and run.error * math.exp(-6 * gain - 0.03) > to_beat):
                break
        return run

    def settled(self, run: FreeRun, steps: int, least_gain: float = 3e-3, to_beat: float = math.inf) -> FreeRun:
        """Fit it, and then give it the scales that it has shown, if those differ."""
        run = self.fitted(run, steps, least_gain, to_beat)
        if run.error == math.inf or run.error > 2 * to_beat or not np.isfinite(run.states).all():
            return run
        new, old = run.rescaled(), run.system
        ratios = np.append(new.scales[1:] / old.scales[1:], new.noise / old.noise)
        is_alike = (
            np.abs(np.log(ratios)).max() < _ALIKE and (np.abs(new.scales[0] - old.scales[0]) < new.scales[1]).all()
        )
        return run if is_alike else self.fitted(self.run(new), 1, 10 * least_gain)

    def held_out_error(self, run: FreeRun) -> float:
        """Estimate the error of each block after a fit without it, by one Gauss-Newton step.

        Whatever it costs to start each block afresh is added, since new rows come without the states' past.
        """
        series, borders, slopes, total = self.series, block_borders(self.series), normalised(run.jacobian)[0], 0.0
        whole, gradient = slopes.T @ slopes + 1e-9 * np.eye(slopes.shape[1]), run.residuals @ slopes
        for first, end in zip(borders, borders[1:]):
            own, misses = slopes[first:end], run.residuals[first:end]
            shift = np.linalg.solve(whole - (1 - _MEMORY) * own.T @ own, gradient - (1 - _MEMORY) * misses @ own)
            total += float(np.sum((misses - own @ shift) ** 2))
        error = total / series.measurements / series.spread**2
        if run.system.states == 1:
            return error
        return error + max(self.run(run.system, self._in_blocks).error - run.error, 0.0)
