"""Measures of error. One that is undefined for the data is None."""

import math

import numpy as np

from operators.program import Array

Metrics = dict[str, float | None]


def magnitude(values: Array) -> float:
    """A power of two near the largest value: dividing by it is exact and keeps squares in range."""
    largest = float(np.abs(values).max(initial=0.0))
    return math.ldexp(1.0, math.frexp(largest)[1] - 1) if 0 < largest < math.inf else 1.0


def measure(measured: Array, predicted: Array) -> Metrics:
    """MBE is predicted minus measured. MAPE is in percent, over the rows whose measured value is not 0."""
    if not len(measured):
        return {}
    unit = magnitude(measured)
    with np.errstate(all="ignore"):
        measured, predicted = measured / unit, predicted / unit
        residual = predicted - measured
        mse = np.mean(residual**2)
        centred, centred_prediction = measured - measured.mean(), predicted - predicted.mean()
        variance = np.mean(centred**2) if np.ptp(measured) else np.nan
        spread_prediction = np.sqrt(np.mean(centred_prediction**2)) if np.ptp(predicted) else np.nan
        relative = np.abs(residual[measured != 0] / measured[measured != 0])
        figures = {
            "rmse": np.sqrt(mse) * unit,
            "mse": mse * unit * unit,
            "mae": np.abs(residual).mean() * unit,
            "mbe": residual.mean() * unit,
            "mape": 100 * relative.sum() / np.float64(len(relative)),
            "r2": 1 - mse / variance,
            "correlation": np.clip(
                np.mean(centred * centred_prediction) / np.sqrt(variance) / spread_prediction, -1, 1
            ),
        }
    counts = {"rows": len(measured), "undefined_rows": int((~np.isfinite(predicted)).sum())}
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()} | counts
