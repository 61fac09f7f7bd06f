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
from operators.fitting.rare_events import events_in
from operators.fitting.refitting import Rows, free_constants, refit

_KNEE_QUANTILES = (0.5, 0.25, 0.1, 0.02)  # of the target's magnitudes
_WIDEST_RANGE = 1e-9  # of the knee over the largest value: float32 must hold the weights
_LEAST_GAIN = 0.3  # in log-likelihood per row; milder differences gain less than weights cost an imperfect formula
_LEAST_GAIN_IF_CLOSE = 0.18  # where the formula is so close to the rows that it has little imperfection
_CLOSE = 0.05  # of the value
_LEAST_VISIBLE_GAIN = 0.01  # that is worth a mention, however many rows prove it
_FREEDOM = 4
_OUTLIER_SPREADS = 7.0
_MOST_OUTLIERS = 0.1  # more than this share are the noise's own tail
_OUTLIER_WEIGHT = 1e-12  # not 0, so that a formula must still be finite there
_CORRELATION_SCORE = 3.0  # in standard errors, at a lag of one row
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
    is_correlated: bool = False  # the errors may be so at no cost in rows, if every input changes from row to row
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


def _negative_log_likelihood(measured: Array, predicted: Array, knee: float) -> tuple[float, float]:
    """Per row, but for a constant: of the bulk, and what the tails add by Student's t."""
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

    def bulk_of(nodes: Nodes) -> float:
        bulk = _negative_log_likelihood(rows.target, evaluate(nodes, rows.inputs), knee)[0]
        bulk += _price(nodes, len(rows.target))
        return bulk if math.isfinite(bulk) else math.inf

    with np.errstate(all="ignore"):
        return sorted((_robustly_refitted(nodes, rows, knee, 1, 2) for nodes in formulas), key=bulk_of)[:_FOLLOWED]


def _knees(target: Array) -> list[float]:
    """Those worth trying, from the highest down."""
    if not len(magnitudes := np.abs(target[target != 0])):
        return []
    return np.maximum(np.quantile(magnitudes, _KNEE_QUANTILES), _WIDEST_RANGE * magnitudes.max()).tolist()


def _price_of_knee(knee: float, knees: Sequence[float], rows: float) -> float:
    """Per row. The lowest knee stands for noise in proportion, and any other is one more thing to be fitted."""
    return (math.log(rows) + 2 * (knee > knees[-1])) / rows


def _fit_noise(rows: Rows, formulas: Sequence[Nodes], others: Sequence[Nodes], refits: int) -> tuple[Nodes, float]:
    """The formula and the knee that best explain the rows, which must be in random order."""
    count = min(len(rows.target), _FITTED_ROWS)
    rows = Rows(rows.inputs[:, :count], rows.target[:count], rows.scale[:count], limits=rows.limits)
    if not (knees := _knees(rows.target)):
        return formulas[0], math.inf
    trials = [(formula, [math.inf]) for formula in formulas]
    if np.log(_spreads(rows.target, knees[-1])).std() > _LEAST_GAIN:  # otherwise weights could not matter
        trials += [(formula, knees) for formula in _most_promising(rows, [*formulas, *others], knees[-1])]
    best = {math.inf: (math.inf, 0.0, formulas[0])}  # for each knee, by the bulk alone: fitting outliers earns nothing
    with np.errstate(all="ignore"):
        for formula, family in trials:
            nodes = _robustly_refitted(formula, rows, family[-1], refits, 1 if family[-1] == math.inf else _STEPS)
            predicted = evaluate(nodes, rows.inputs)
            for knee in family if np.isfinite(predicted).all() else ():
                bulk, tails = _negative_log_likelihood(rows.target, predicted, knee)
                bulk += _price(nodes, count)
                if bulk < best.get(knee, (math.inf,))[0]:
                    best[knee] = bulk, tails, nodes
    constant = best.pop(math.inf)
    if not best:
        return constant[2], math.inf
    gains = {knee: sum(constant[:2]) - sum(own[:2]) - _price_of_knee(knee, knees, count) for knee, own in best.items()}
    knee = max(gains, key=lambda knee: gains[knee])
    with np.errstate(all="ignore"):
        errors = _levelled(rows.target, knee) - _levelled(evaluate(best[knee][2], rows.inputs), knee)
        least_gain = _LEAST_GAIN_IF_CLOSE if (errors / knee).std() < _CLOSE else _LEAST_GAIN
    return (best[knee][2], knee) if gains[knee] > least_gain else (constant[2], math.inf)


def likeliest_knee(rows: Rows, noise: Noise) -> float:
    """The knee that the rows prove, even where the noise grows too mildly for a search to gain by weights."""
    kept = np.delete(np.arange(len(rows.target)), noise.outliers)
    target, predicted = rows.target[kept], _finite_values(noise.reference, rows)[kept]
    events = events_in(target, rows.inputs[:, kept])
    if noise.is_rounding or (events is not None and events.pass_for_growth(predicted)):
        return noise.knee
    knees, independent = _knees(target), len(target) / noise.correlation_time
    if knees and (target.min() > 0 or target.max() < 0):  # no zero needs allowing for
        knees.append(max(float(np.abs(target).min()) / 4, _WIDEST_RANGE * float(np.abs(target).max())))

    def priced(knee: float) -> float:
        price = 0.0 if knee == math.inf else _LEAST_VISIBLE_GAIN + _price_of_knee(knee, knees, max(independent, 3))
        return sum(_negative_log_likelihood(target, predicted, knee)) + price

    with np.errstate(all="ignore"):
        return min([math.inf, *knees], key=priced)


def _neighbours(chosen: Array, inputs: Array) -> Array:
    """For each chosen row, the few others that are nearest in the inputs' ranks."""
    count = inputs.shape[1]
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in inputs], np.float32) / count
    others = np.arange(0, count, len(chosen) * count // _MOST_PAIRS + 1)
    places, nearest = ranks[:, others], []
    for some in np.array_split(chosen, len(chosen) * len(others) // 2**22 + 1):
        distances = (places**2).sum(axis=0) - 2 * ranks[:, some].T @ places
        distances[some[:, None] == others] = math.inf
        nearest.append(others[np.argpartition(distances, _NEIGHBOURS, axis=1)[:, :_NEIGHBOURS]])
    return np.concatenate(nearest)


def without_odd_rows(rows: Rows, knee: float) -> Rows:
    """Weighted for the knee, and without the rows that are least like their neighbours. This needs no formula."""
    count, scale = len(rows.target), rows.scale / _spreads(rows.target, knee)
    if odd := int(_MOST_OUTLIERS * count):
        levelled = _levelled(rows.target, knee)
        distances = np.abs(levelled - np.median(levelled[_neighbours(np.arange(count), rows.inputs)], axis=1))
        scale[np.argsort(distances)[-odd:]] *= math.sqrt(_OUTLIER_WEIGHT)
    return rows._replace(scale=scale)


def _outliers(errors: Array, inputs: Array, spread: float) -> Array:
    """The rows with a gross error that their neighbours do not share. One that they share is the formula's fault."""
    sizes = np.abs(errors)
    suspects = np.flatnonzero(~(sizes <= _OUTLIER_SPREADS * spread))
    if not 0 < len(suspects) <= _MOST_OUTLIERS * len(errors):
        return np.empty(0, int)
    return suspects[sizes[suspects] > _OUTLIER_SPREADS * np.median(sizes[_neighbours(suspects, inputs)], axis=1)]


def _autocorrelations(series: Array) -> Array:
    """Of each row of `series`, from lag 1 to half of its length."""
    count = series.shape[-1]
    spectra = np.fft.rfft(series - series.mean(axis=-1, keepdims=True), 1 << (2 * count - 1).bit_length())
    products = np.fft.irfft(np.abs(spectra) ** 2)[..., : count // 2 + 1]
    return products[..., 1:] / np.maximum(products[..., :1], 1e-300)


def _serial_correlations(errors: Sequence[Array]) -> Array:
    """The median autocorrelations of several formulas' errors, up to the first that chance explains."""
    clipped = [(own / limit).clip(-1, 1) for own in errors if 0 < (limit := 3 * _robust_spread(own)) < math.inf]
    if not clipped:
        return np.empty(0)
    correlations, chance = np.median(_autocorrelations(np.array(clipped)), axis=0), 1 / math.sqrt(len(clipped[0]))
    if not (correlations[:1] > _CORRELATION_SCORE * chance).any():
        return np.empty(0)
    return correlations[: np.argmin([*(correlations > chance), False])]


def correlation_time(errors: Array) -> float:
    """How many rows in a row are worth one, for their mean: one plus twice the sum of the autocorrelations."""
    return 1 + 2 * float(_serial_correlations([errors]).sum())


def _correlation_time_for_terms(correlations: Array, inputs: Array) -> float:
    """The same for a formula's terms, by Bartlett's formula: a lag counts as far as any input persists over it.

    Errors that drift can pass for the effect of an input that drifts, but not of one that is swept again and again.
    """
    if not len(correlations):
        return 1.0
    persistence = np.zeros(len(correlations))
    for column in inputs:
        ranks = np.searchsorted(np.sort(column), column)
        persistence = np.maximum(persistence, _autocorrelations(ranks)[: len(correlations)])
    # It sets in gradually beyond what chance explains, or else a table near that limit would jump from seed to seed.
    proof = min((float(correlations[0]) * math.sqrt(inputs.shape[1]) - _CORRELATION_SCORE) / 2, 1.0)
    return 1 + 2 * proof * float(correlations @ persistence)


def _finite_values(nodes: Nodes, rows: Rows) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(evaluate(nodes, rows.inputs), nan=1e300, posinf=1e300, neginf=-1e300)


def _row_spreads(rows: Rows, predicted: Array, knee: float) -> Array:
    """By the formula's value, since weights from noisy measurements would favour the rows that came out low."""
    with np.errstate(all="ignore"):
        return _spreads(np.maximum(np.abs(predicted), np.abs(rows.target) / 2), knee).clip(max=1 / _WIDEST_RANGE)


def _errors(rows: Rows, predicted: Array, spreads: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num((rows.target - predicted) * rows.scale / spreads).clip(-1e100, 1e100)


def noise_on(
    rows: Rows, order: Array, reference: Nodes, knee: float, reweighs: bool, peers: Sequence[Nodes] = ()
) -> Noise:
    """The noise of these rows, given the reference and the knee. `order` puts the rows in sequence.

    Unless it `reweighs`, the rows keep the weights that they have. Serial correlation is taken from the `peers`, if
    there are any: several good formulas, so that it does not hang on the misfit of one.
    """
    predicted = _finite_values(reference, rows)
    events = events_in(rows.target, rows.inputs) if reweighs else None
    if events is not None and events.are_rare and events.are_missed_by(predicted):
        # A robust fit has given them up, so the best plain fit is the better reference.
        plain = noise_on(rows, order, peers[0] if peers else reference, math.inf, False, peers)
        return plain._replace(is_rounding=False)
    if events is not None and events.pass_for_growth(predicted):
        knee = math.inf
    spreads = _row_spreads(rows, predicted, knee)
    errors = _errors(rows, predicted, spreads)
    rounding = 1e-6 * float(np.sqrt(np.mean((rows.target * rows.scale / spreads) ** 2)))
    # Rows that rest at a baseline are easy to fit, and say nothing of the others' noise.
    spread = max(_robust_spread(errors), 0.0 if events is None else _robust_spread(errors[events.rows]))
    noise = Noise(reference, is_rounding=spread <= rounding)
    if not noise.is_rounding:
        of_peers = [_errors(rows, _finite_values(peer, rows), spreads)[order] for peer in peers]
        correlations = _serial_correlations(of_peers or [errors[order]])
        time = _correlation_time_for_terms(correlations, rows.inputs[:, order])
        noise = noise._replace(correlation_time=time, is_correlated=bool(len(correlations)))
    if not reweighs:
        return noise
    if events is not None and events.are_rare and events.have_exact_baseline:  # a formula may fit most by chance
        spread = max(spread, float(np.median(events.heights * rows.scale[events.rows])))
    outliers = _outliers(errors, rows.inputs[columns_used(reference) or [0]], max(spread, rounding))
    weights = (spreads.min() / spreads) ** 2
    weights[outliers] *= _OUTLIER_WEIGHT
    return noise._replace(knee=knee, weights=weights if len(outliers) or knee < math.inf else None, outliers=outliers)


def estimate_noise(
    rows: Rows,
    order: Array,
    reweighs: bool,
    formulas: Sequence[Nodes],
    others: Sequence[Nodes] = (),
    peers: Sequence[Nodes] = (),
    *,
    refits: int = _REFITS,
) -> Noise:
    """From formulas that were fitted to the rows, the best first. The others are tried only under growing noise."""
    reference, knee = _fit_noise(rows, formulas, others, refits) if reweighs else (formulas[0], math.inf)
    return noise_on(rows, order, reference, knee, reweighs, peers)


def size_of_noise(rows: Rows, nodes: Nodes, knee: float, outliers: Array) -> tuple[float, float]:
    """The standard deviation of a formula's errors: at a value of 0, and as a share of a typical row's value."""
    predicted = _finite_values(nodes, rows)
    spreads = _row_spreads(rows, predicted, knee)
    with np.errstate(all="ignore"):
        errors = np.delete((rows.target - predicted) / spreads, outliers)
        deviation = float(np.hypot.reduce(errors)) / math.sqrt(max(len(errors) - len(free_constants(nodes)), 1))
        return deviation, deviation * float(np.median(spreads / np.abs(predicted)))


def has_spike(nodes: Nodes, rows: Rows, free: Array) -> bool:
    """Whether one row alone decides a constant. Rows count relatively, since the largest may well outweigh the rest."""
    if not len(free):
        return False
    with np.errstate(all="ignore"):
        sizes = np.hypot(evaluate(nodes, rows.inputs), np.median(np.abs(rows.target)))
        slopes = rows._replace(scale=1 / np.maximum(sizes, 1e-3 * np.mean(sizes))).jacobian(nodes, free)[0]
    leverages = (np.linalg.solve(slopes @ slopes.T + 1e-9 * np.eye(len(free)), slopes) * slopes).sum(axis=0)
    return bool(leverages.max() > max(_SPIKE_LEVERAGE, _TYPICAL_LEVERAGES * len(free) / len(leverages)))
