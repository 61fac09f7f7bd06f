"""A model of the noise: how it grows with the value, which rows are gross outliers, and how far errors are correlated.

A row's standard deviation is taken to be proportional to sqrt(value² + knee²). An infinite knee is constant noise, and
a small one proportional noise that still allows for zeros.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.expressions.program import Array, Nodes, columns_used
from operators.expressions.reference import evaluate
from operators.fitting.refitting import Rows, free_constants, refit

_KNEE_QUANTILES = (0.5, 0.25, 0.1, 0.02)  # of the target's magnitudes
_WIDEST_RANGE = 1e-9  # of the knee over the largest value: float32 must hold the weights
_LEAST_GAIN = 0.3  # in log-likelihood per row; milder differences gain less than weights cost an imperfect formula
_FREEDOM = 4
_OUTLIER_SPREADS = 7.0
_MOST_OUTLIERS = 0.1  # more than this share are the noise's own tail
_OUTLIER_WEIGHT = 1e-12  # not 0, so that a formula must still be finite there
_NEIGHBOURS = 5
_MOST_PAIRS = 2**23  # of suspects and possible neighbours
_FITTED_ROWS = 400
_REFITS = 3
_STEPS = 3  # of each refit, under new weights
_FOLLOWED = 2
_SPIKE_LEVERAGE = 0.995
_TYPICAL_LEVERAGES = 4  # times the mean: on a tiny table every row has much to say


class Noise(NamedTuple):
    reference: Nodes  # the formula whose errors these are
    knee: float = math.inf
    weights: Array | None = None  # None if all rows count alike
    outliers: Array = np.empty(0, int)
    correlation_time: float = 1.0  # so many rows in a row are worth one
    is_rounding: bool = False  # if the reference is exact


def _spreads(values: Array, knee: float) -> Array:
    return np.hypot(values / knee, 1.0)


def _robust_spread(errors: Array) -> float:
    """The standard deviation of normal errors, from all but the share that may be outliers."""
    kept = len(errors) - int(_MOST_OUTLIERS * len(errors))
    return 1.52 * float(np.partition(np.abs(errors), kept - 1)[:kept].mean())


def _levelled(values: Array, knee: float) -> Array:
    """On the scale on which the noise is constant (Carroll and Ruppert's transform of both sides)."""
    return values if knee == math.inf else knee * np.arcsinh(values / knee)


def _surprise(measured: Array, predicted: Array, knee: float) -> tuple[float, float]:
    """The negative log-likelihood per row, but for a constant: of the bulk, and what the tails add by Student's t."""
    errors = _levelled(measured, knee) - _levelled(predicted, knee)
    spread = _robust_spread(errors) + 1e-300
    tails = (_FREEDOM + 1) * np.log(np.hypot(errors / (spread * math.sqrt(_FREEDOM)), 1.0))
    return math.log(spread) + float(np.log(_spreads(measured, knee)).mean()), float(tails.mean())


def _robustly_refitted(nodes: Nodes, rows: Rows, knee: float, refits: int, steps: int) -> Nodes:
    scale, free = rows.scale / _spreads(rows.target, knee), free_constants(nodes)
    for _ in range(refits):
        errors = np.nan_to_num(rows._replace(scale=scale).residuals(nodes), nan=0.0).clip(-1e100, 1e100)
        cauchy = np.hypot(errors / (3 * _robust_spread(errors) + 1e-150), 1.0)
        nodes = refit(nodes, rows._replace(scale=scale / cauchy), free, steps)[0]
    return nodes


def _price(nodes: Nodes, rows: int) -> float:
    """Schwarz's, per row, and more where rows are few."""
    return len(nodes) / rows * math.log(rows) / 2 + (len(nodes) / rows) ** 2


def _most_promising(rows: Rows, formulas: Sequence[Nodes], knee: float) -> list[Nodes]:
    """Under weights that they were not found with. A short refit tells."""

    def surprise(nodes: Nodes) -> float:
        bulk = _surprise(rows.target, evaluate(nodes, rows.inputs), knee)[0] + _price(nodes, len(rows.target))
        return bulk if math.isfinite(bulk) else math.inf

    with np.errstate(all="ignore"):
        return sorted((_robustly_refitted(nodes, rows, knee, 1, 2) for nodes in formulas), key=surprise)[:_FOLLOWED]


def fit_noise(rows: Rows, formulas: Sequence[Nodes], others: Sequence[Nodes]) -> tuple[Nodes, float]:
    """The formula and the knee that best explain the rows, which must be in random order."""
    rows = Rows(rows.inputs[:, :_FITTED_ROWS], rows.target[:_FITTED_ROWS], rows.scale[:_FITTED_ROWS])
    count, magnitudes = len(rows.target), np.abs(rows.target[rows.target != 0])
    if not len(magnitudes):
        return formulas[0], math.inf
    knees = np.maximum(np.quantile(magnitudes, _KNEE_QUANTILES), _WIDEST_RANGE * magnitudes.max()).tolist()
    trials = [(formula, [math.inf]) for formula in formulas]
    if np.log(_spreads(rows.target, knees[-1])).std() > _LEAST_GAIN:  # otherwise weights could not matter
        trials += [(formula, knees) for formula in _most_promising(rows, [*formulas, *others], knees[-1])]
    best = {math.inf: (math.inf, 0.0, formulas[0])}  # for each knee, by the bulk alone: fitting outliers earns nothing
    with np.errstate(all="ignore"):
        for formula, family in trials:
            nodes = _robustly_refitted(formula, rows, family[-1], _REFITS, 1 if family[-1] == math.inf else _STEPS)
            predicted = evaluate(nodes, rows.inputs)
            for knee in family if np.isfinite(predicted).all() else ():
                bulk, tails = _surprise(rows.target, predicted, knee)
                bulk += _price(nodes, count)
                if bulk < best.get(knee, (math.inf,))[0]:
                    best[knee] = bulk, tails, nodes
    knee = min(best, key=lambda knee: sum(best[knee][:2]) + (knee < math.inf) * (_LEAST_GAIN + math.log(count) / count))
    return best[knee][2], knee


def _isolated(errors: Array, suspects: Array, inputs: Array) -> Array:
    """Those suspects whose error their neighbours do not share. One that they share is the formula's fault."""
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in inputs], np.float32) / len(errors)
    others = np.arange(0, len(errors), len(suspects) * len(errors) // _MOST_PAIRS + 1)
    places, isolated = ranks[:, others], []
    for some in np.array_split(suspects, len(suspects) * len(others) // 2**22 + 1):
        distances = (places**2).sum(axis=0) - 2 * ranks[:, some].T @ places
        distances[some[:, None] == others] = math.inf
        nearest = others[np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]]
        isolated.append(some[np.abs(errors[some]) > _OUTLIER_SPREADS * np.median(np.abs(errors[nearest]), axis=1)])
    return np.concatenate(isolated)


def _outliers(errors: Array, inputs: Array, floor: float) -> Array:
    suspects = np.flatnonzero(~(np.abs(errors) <= _OUTLIER_SPREADS * max(_robust_spread(errors), floor)))
    if not 0 < len(suspects) <= _MOST_OUTLIERS * len(errors):
        return np.empty(0, int)
    return _isolated(errors, suspects, inputs)


def correlation_time(errors: Array) -> float:
    """One plus twice the sum of the autocorrelations, up to the first that chance explains."""
    count, limit = len(errors), 3 * _robust_spread(errors)
    if not 0 < limit < math.inf:
        return 1.0
    centred = (errors / limit).clip(-1, 1) - (errors / limit).clip(-1, 1).mean()
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * count)) ** 2)[: count // 2 + 1]
    correlations = products[1:] / (products[0] or 1.0)
    if not correlations[0] > 3 / math.sqrt(count):
        return 1.0
    lags = np.argmin([*(correlations > 1 / math.sqrt(count)), False])
    return 1 + 2 * float(correlations[:lags].sum())


def noise_on(rows: Rows, order: Array, reference: Nodes, knee: float, reweighs: bool) -> Noise:
    """`order` puts the rows in sequence. Unless it `reweighs`, the rows keep the weights that they have."""
    with np.errstate(all="ignore"):
        predicted = np.nan_to_num(evaluate(reference, rows.inputs), nan=1e300, posinf=1e300, neginf=-1e300)
        # The formula's value, since weights from noisy measurements would favour the rows that came out low.
        spreads = _spreads(np.maximum(np.abs(predicted), np.abs(rows.target) / 2), knee).clip(max=1 / _WIDEST_RANGE)
        errors = np.nan_to_num((rows.target - predicted) * rows.scale / spreads).clip(-1e100, 1e100)
    rounding = 1e-6 * float(np.sqrt(np.mean((rows.target * rows.scale / spreads) ** 2)))
    is_rounding = _robust_spread(errors) <= rounding
    time = 1.0 if is_rounding else correlation_time(errors[order])
    if not reweighs:
        return Noise(reference, correlation_time=time, is_rounding=is_rounding)
    outliers = _outliers(errors, rows.inputs[columns_used(reference) or [0]], rounding)
    weights = (spreads.min() / spreads) ** 2
    weights[outliers] *= _OUTLIER_WEIGHT
    return Noise(reference, knee, weights if len(outliers) or knee < math.inf else None, outliers, time, is_rounding)


def estimate_noise(
    rows: Rows, order: Array, reweighs: bool, formulas: Sequence[Nodes], others: Sequence[Nodes] = ()
) -> Noise:
    """From formulas of rising size that were fitted to the rows. The others are tried only under growing noise."""
    reference, knee = fit_noise(rows, formulas, others) if reweighs else (formulas[len(formulas) // 2], math.inf)
    return noise_on(rows, order, reference, knee, reweighs)


def has_spike(nodes: Nodes, rows: Rows, free: Array) -> bool:
    """Whether one row alone decides a constant. Rows count relatively, since the largest may well outweigh the rest."""
    if not len(free):
        return False
    with np.errstate(all="ignore"):
        sizes = np.hypot(evaluate(nodes, rows.inputs), np.median(np.abs(rows.target)))
        slopes = rows._replace(scale=1 / np.maximum(sizes, 1e-3 * np.mean(sizes))).jacobian(nodes, free)[0]
    leverages = (np.linalg.solve(slopes @ slopes.T + 1e-9 * np.eye(len(free)), slopes) * slopes).sum(axis=0)
    return bool(leverages.max() > max(_SPIKE_LEVERAGE, _TYPICAL_LEVERAGES * len(free) / len(leverages)))
