"""Measures of error. One that is undefined for the data is None."""

import math
from collections.abc import Mapping

import numpy as np

from operators.expressions.program import Array

Metrics = dict[str, float | None]

ERRORS = ("rmse", "mse", "mae", "mape", "percent_error_all_rows")
SCORES = ("r2", "r2_uncentred", "correlation")


def meets(metrics: Metrics, thresholds: Mapping[str, float]) -> bool:
    return all(
        (value := metrics[name]) is not None and (value >= threshold if name in SCORES else value <= threshold)
        for name, threshold in thresholds.items()
    )


def magnitude(values: Array) -> float:
    """A power of two near the largest value: dividing by it is exact and keeps squares in range."""
    largest = float(np.abs(values).max(initial=0.0))
    return math.ldexp(1.0, math.frexp(largest)[1] - 1) if 0 < largest < math.inf else 1.0


def measure(measured: Array, predicted: Array) -> Metrics:
    """MBE is predicted minus measured. MAPE is in percent, over the rows whose measured value is not 0, and
    nRMSE and nMBE in percent of the measured mean.

    Two are definitions from papers: `percent_error_all_rows` skips those rows too, yet divides by all, and
    `r2_uncentred` is 1 - SSE / sum(y²).
    """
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
            "nrmse": 100 * np.sqrt(mse) / np.abs(measured.mean()),
            "nmbe": 100 * residual.mean() / np.abs(measured.mean()),
            "mape": 100 * relative.sum() / np.float64(len(relative)),
            "percent_error_all_rows": 100 * relative.sum() / len(measured),
            "r2": 1 - mse / variance,
            "r2_uncentred": 1 - mse / np.mean(measured**2),
            "correlation": np.clip(
                np.mean(centred * centred_prediction) / np.sqrt(variance) / spread_prediction, -1, 1
            ),
        }
    counts = {"rows": len(measured), "undefined_rows": int((~np.isfinite(predicted)).sum())}
    counts["mape_skipped_rows"] = len(measured) - len(relative)
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()} | counts


def without_rounding_noise(metrics: Metrics) -> Metrics:
    """For showing: an error that only float64 explains is 0."""
    shares = [share for name in ("mape", "nrmse") if (share := metrics.get(name)) is not None]
    noise = ["mbe", "nmbe"] if abs(metrics.get("mbe") or 1) < 1e-10 * (metrics.get("rmse") or 0) else []
    noise += [*ERRORS, "nrmse", "mbe", "nmbe"] if min(shares, default=1) < 1e-11 else []
    return metrics | {name: 0.0 for name in noise if metrics.get(name) is not None}
