"""Indices of agreement between measurements y and predictions p, as papers on GEP and GMDH report them."""

import numpy as np

from operators.expressions.program import Array
from operators.fitness.metrics import Metrics, magnitude

# Each one's name, definition, and the values that its source accepts.
DEFINITIONS = {
    "d": ("Willmott's d", "1 − Σ(p − y)² / Σ(|p − mean y| + |y − mean y|)²", "near 1"),
    "u95": ("U95", "1.96·√(SD² + RMSE²), where SD is the standard deviation of p − y", "small"),
    "a20": ("a20 index", "the share of rows with y/p from 0.8 to 1.2", "near 1"),
    "k": ("k", "Σ(y·p) / Σp², the slope of y against p through the origin", "0.85 to 1.15"),
    "k_prime": ("k′", "Σ(y·p) / Σy², the slope of p against y through the origin", "0.85 to 1.15"),
    "rm": ("Rm", "r²·(1 − √|r² − r₀²|), with r₀² = 1 − Σ(y − k·p)² / Σ(y − mean y)²", "above 0.5"),
}
SOURCES = "d: Willmott (1981). U95: Gueymard (2014). k and k′: Golbraikh and Tropsha (2002). Rm: Roy and Roy (2008)."


def agreement(measured: Array, predicted: Array) -> Metrics:
    """Return the indices of `DEFINITIONS`. One that is undefined for these rows is None."""
    unit = magnitude(measured)
    with np.errstate(all="ignore"):
        y, p = measured / unit, predicted / unit
        errors, centred, k = p - y, y - y.mean(), (y @ p) / (p @ p)
        squared_correlation = (centred @ (p - p.mean())) ** 2 / (centred @ centred) / (len(p) * p.var())
        through_origin = 1 - np.sum((y - k * p) ** 2) / (centred @ centred)
        figures = {
            "d": 1 - (errors @ errors) / np.sum((np.abs(p - y.mean()) + np.abs(centred)) ** 2),
            "u95": 1.96 * np.sqrt(errors.var() + np.mean(errors**2)) * unit,
            "a20": np.mean((y == p) | ((y / p >= 0.8) & (y / p <= 1.2))),
            "k": k,
            "k_prime": (y @ p) / (y @ y),
            "rm": squared_correlation * (1 - np.sqrt(np.abs(squared_correlation - through_origin))),
        }
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()}
