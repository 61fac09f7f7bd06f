"""An explicit friction factor for turbulent flow in a pipe, from Colebrook's implicit equation alone.

    islands evolve experiments.examples.colebrook:residual --variables Re,roughness --time 20

The formula is x = 1/sqrt(friction factor), as a function of the Reynolds number and the relative roughness.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Formula = Callable[[Array, Array], Array]

REYNOLDS, ROUGHNESS = (each.ravel() for each in np.meshgrid(np.geomspace(4e3, 1e8, 25), np.geomspace(1e-6, 0.05, 20)))


def _right_side(x: Array) -> Array:
    return -2 * np.log10(ROUGHNESS / 3.7 + 2.51 * x / REYNOLDS)


def residual(formula: Formula) -> float:
    """Return the root mean square by which the two sides of Colebrook's equation differ."""
    x = formula(REYNOLDS, ROUGHNESS)
    return float(np.sqrt(np.mean((x - _right_side(x)) ** 2)))


def friction_error(formula: Formula) -> float:
    """Return the mean relative error of the friction factor, against the equation's solution by iteration."""
    x = np.full(len(REYNOLDS), 7.0)
    for _ in range(50):
        x = _right_side(x)
    return float(np.mean(np.abs((x / formula(REYNOLDS, ROUGHNESS)) ** 2 - 1)))


def haaland(reynolds: Array, roughness: Array) -> Array:
    """Haaland's (1983) approximation, for comparison."""
    return -1.8 * np.log10((roughness / 3.7) ** 1.11 + 6.9 / reynolds)
