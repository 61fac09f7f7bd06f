"""Whether a system stays bounded on any inputs within their ranges, tested by driving it as hard as they allow."""

import functools
import itertools

import numpy as np

from operators.expressions.program import Array, columns_used
from operators.simulation.series import Series
from operators.simulation.system import ROUGH, FreeRun, Precision, System

_FARTHEST = 30.0  # that the output may go beyond its measured range, in widths of that
_LONGEST = 30.0  # that an input is held, in durations of the series
_GROWTH = 2.0  # of the steps while it is
_QUICK_LEVELS, _THOROUGH_LEVELS = 16, 256
_QUICK, _THOROUGH = Precision(5 * ROUGH.tolerance, 30, 30), Precision(ROUGH.tolerance, 300, 300)


def integrating_states(system: System) -> list[int]:
    """Return the states that no rate depends on, so that nothing draws them back."""
    used = {column - len(system.delays) for nodes in system.equations[:-1] for column in columns_used(nodes)}
    return [state for state in range(system.states) if state not in used]


@functools.lru_cache(maxsize=64)
def _schedule(inputs: int, count: int, doublings: int) -> tuple[Array, Array]:
    """Each row's inputs, from 0 to 1, and step. Corners are held until all has settled, and then switched quickly."""
    rng = np.random.default_rng(0)
    corners = (
        rng.integers(2, size=(count, inputs)) if 2**inputs > count else [*itertools.product((0, 1), repeat=inputs)]
    )
    levels = [
        *rng.permutation(np.reshape(corners, (-1, inputs)) if inputs else np.empty((1, 0))),
        *rng.random((count // 8, inputs)),
    ]
    holds = [doublings] * len(levels) + rng.integers(1, max(doublings - 5, 2), count).tolist()
    levels += list(rng.integers(2, size=(count, inputs)))
    steps = np.concatenate([_GROWTH ** np.arange(hold) for hold in holds])
    return np.repeat(np.reshape(levels, (len(holds), inputs)), holds, axis=0).T, steps


def stress_run(system: System, series: Series, ranges: Array, is_thorough: bool) -> FreeRun:
    used = sorted({column for nodes in system.equations for column in columns_used(nodes) if column < len(ranges)})
    longest = series.duration * (1.0 if integrating_states(system) else _LONGEST)
    doublings = int(np.log(longest / series.step) / np.log(_GROWTH)) + 1
    levels, steps = _schedule(len(used), _THOROUGH_LEVELS if is_thorough else _QUICK_LEVELS, doublings)
    inputs = np.repeat(ranges[:, :1], len(steps), axis=1)
    inputs[used] += levels * np.diff(ranges[used])
    start = np.full(len(steps), np.nan)
    start[0] = np.nanmax(series.measured)
    driven = Series.ending_at(inputs, start, steps * series.step, np.array([len(steps)]))
    return system.replaced(hold=0.0, delays=0 * system.delays).run(driven, _THOROUGH if is_thorough else _QUICK)


def stays_bounded(stressed: FreeRun, series: Series) -> bool:
    """An integrator's output grows for as long as its input lasts, so it need only be finite."""
    low, high = np.nanmin(series.measured), np.nanmax(series.measured)
    if integrating_states(stressed.system):
        return bool(np.isfinite(stressed.output).all())
    return bool((np.abs(stressed.output - (low + high) / 2) <= _FARTHEST * (high - low or 1.0)).all())
