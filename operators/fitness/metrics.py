"""Measures of error. One that is undefined for the data is None."""

import math
from collections.abc import Mapping

import numpy as np

from operators.expressions.program import Array

Metrics = dict[str, float | None]

ERRORS = ("rmse", "mse", "mae", "mape", "percent_error_all_rows")
SCORES = ("r2", "r2_uncentred", "correlation")

_ROUNDING_PERCENT = 2e-13  # about ten of float64's steps
_MOST_DIGITS = 12  # the rest may be rounding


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
    nRMSE and nMBE in percent of the measured mean. `spread_ratio` is the predictions' standard deviation over theirs.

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
            "spread_ratio": spread_prediction / np.sqrt(variance),
            "r2_uncentred": 1 - mse / np.mean(measured**2),
            "correlation": np.clip(
                np.mean(centred * centred_prediction) / np.sqrt(variance) / spread_prediction, -1, 1
            ),
        }
    counts = {"rows": len(measured), "undefined_rows": int((~np.isfinite(predicted)).sum())}
    counts["mape_skipped_rows"] = len(measured) - len(relative)
    return {name: float(value) if np.isfinite(value) else None for name, value in figures.items()} | counts


def _is_exact(metrics: Metrics) -> bool:
    """The errors are a few of float64's last bits, and negligible beside each value and beside their spread."""
    mape, nrmse, r2 = (metrics.get(name) for name in ("mape", "nrmse", "r2"))
    if (mape is not None and mape > 1e-9) or (r2 is not None and r2 < 1 - 1e-9):
        return False
    # nRMSE is no guide for values whose mean is near 0, nor MAPE if it has skipped rows.
    shares = [nrmse, None if metrics.get("mape_skipped_rows") else mape]
    return any(share is not None and share < _ROUNDING_PERCENT for share in shares)


def without_rounding_noise(metrics: Metrics) -> Metrics:
    """For showing: an error that only float64 explains is 0."""
    perfect = dict.fromkeys(("mbe", "nmbe"), 0.0)
    if _is_exact(metrics):
        perfect |= dict.fromkeys((*ERRORS, "nrmse"), 0.0) | dict.fromkeys(("r2", "r2_uncentred"), 1.0)
    elif abs(metrics.get("mbe") or 1) >= 1e-10 * (metrics.get("rmse") or 0):
        return metrics
    return metrics | {name: value for name, value in perfect.items() if metrics.get(name) is not None}


def as_text(value: float, digits: int = 4, style: str = "g") -> str:
    """To so many digits, or to more where an R² or a correlation short of 1 would pass for perfect."""
    longer = (f"{value:.{more}{style}}" for more in range(digits, _MOST_DIGITS + 1))
    return next((text for text in longer if abs(float(text)) < 1), f"{value:.{digits}{style}}")


def range_as_text(low: float, high: float) -> str:
    """With enough digits to show its width, however far from 0 it lies."""
    for digits in range(4, 18):
        ends = [f"{end:.{digits}g}" for end in (low, high)]
        if low == high or max(abs(float(ends[0]) - low), abs(float(ends[1]) - high)) <= 0.01 * (high - low):
            break
    return " to ".join(ends)
