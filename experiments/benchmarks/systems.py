"""Ten simulated systems with known equations. SciPy integrates them, with the inputs held between rows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from operators.expressions.program import Array


class Known(NamedTuple):
    rates: Callable[..., Sequence[float]]  # of the states and the inputs
    start: Sequence[float]
    inputs: dict[str, tuple[float, float, int]]  # lowest, highest, and the mean number of rows between changes
    step: float
    constants: int
    output: Callable[..., Any] = lambda x, *inputs: x[0]
    delay: int = 0  # of the inputs, in rows


def _root(level: float) -> float:
    return max(level, 0.0) ** 0.5


_AIR, _SUN = (0, 25, 120), (0, 1000, 25)
SYSTEMS = {
    "room": Known(lambda x, Ta, P: [(Ta - x[0]) / 1800 + 4e-6 * P], [18], {"Ta": _AIR, "P": (0, 3000, 50)}, 60, 2),
    "collector": Known(
        lambda x, Ta, G, flow, Tin: [(Ta - x[0]) / 1500 + 1e-4 * G - 0.05 * flow * (x[0] - Tin)],
        [30],
        {"Ta": _AIR, "G": _SUN, "flow": (0, 0.1, 40), "Tin": (20, 60, 70)},
        30,
        3,
    ),
    "module": Known(
        lambda x, Ta, G, wind: [8e-5 * G - (1 / 500 + 6e-4 * wind) * (x[0] - Ta)],
        [20],
        {"Ta": _AIR, "G": _SUN, "wind": (0, 8, 15)},
        30,
        3,
    ),
    "tank": Known(lambda x, q: [0.02 * q - 0.03 * _root(x[0])], [1], {"q": (0.2, 3, 60)}, 5, 2),
    "vehicle": Known(lambda x, F: [F / 1200 - 1e-3 * x[0] ** 2], [10], {"F": (0, 1500, 50)}, 1, 2),
    "dead time": Known(lambda x, u: [(2 * u - x[0]) / 25], [0], {"u": (-1, 1, 20)}, 1, 3, delay=7),
    "two nodes": Known(
        lambda x, Ta, P: [(x[1] - x[0]) / 900 + 3e-6 * P, (x[0] - x[1]) / 6000 + (Ta - x[1]) / 9000],
        [18, 15],
        {"Ta": _AIR, "P": (0, 3000, 40)},
        180,
        4,
    ),
    "battery": Known(
        lambda x, current: [(3.7 - 0.03 * current - x[0]) / 40],
        [3.7],
        {"current": (-5, 10, 30)},
        2,
        4,
        lambda x, current: x[0] - 0.05 * current,
    ),
    "spring": Known(lambda x, F: [x[1], 2 * F - 4 * x[0] - 0.5 * x[1]], [0, 0], {"F": (-1, 1, 15)}, 0.1, 3),
    "Duffing": Known(
        lambda x, F: [x[1], 3 * F - 4 * x[0] - 0.8 * x[1] - 2 * x[0] ** 3], [0, 0], {"F": (-1, 1, 15)}, 0.1, 4
    ),
}


def log_of(system: Known, rows: int, seed: int) -> tuple[pd.DataFrame, Array]:
    """Return inputs that jump at random, and the output without noise."""
    rng, columns = np.random.default_rng(seed), {}
    for name, (low, high, length) in system.inputs.items():
        columns[name] = rng.uniform(low, high, rows + 1)[np.cumsum(rng.random(rows) < 1 / length)]
    inputs, states = np.array(list(columns.values())).T, [np.array(system.start, float)]
    held = inputs[np.maximum(np.arange(rows) - system.delay, 0)]
    changes = [0, *np.flatnonzero(np.diff(held, axis=0).any(axis=1)) + 1, rows]
    for first, end in zip(changes, changes[1:]):
        times = system.step * np.arange(1, end - first + 1)
        rates = lambda t, x, own=held[first]: system.rates(x, *own)  # noqa: E731
        states += list(solve_ivp(rates, (0, times[-1]), states[-1], t_eval=times, rtol=1e-9, atol=1e-11).y.T)
    return pd.DataFrame(columns), system.output(np.array(states[:rows]).T, *inputs.T)
