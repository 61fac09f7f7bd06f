import math

import numpy as np
import pytest
from scipy.signal import lfilter

from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from operators.fitting.noise import correlation_time, estimate_noise, noise_on
from tests.support import task_for


def noise_of(x, y, formula="2.1*x**2", reweighs=True):
    return estimate_noise(task_for(x, y).rows(), np.arange(len(y)), reweighs, [parse(formula, "x")])


@pytest.mark.parametrize("seed", range(3))
def test_constant_noise_leaves_the_rows_alike(seed):
    rng = np.random.default_rng(seed)
    x = 10 ** rng.uniform(-1, 1.5, 400)
    noise = noise_of(x, 2 * x**2 + rng.normal(0, 3, 400))
    assert (noise.knee, noise.weights, noise.correlation_time) == (math.inf, None, 1)


@pytest.mark.parametrize("floor", [0.0, 0.5])
def test_weights_follow_noise_that_grows_with_the_value_and_allow_zeros(floor):
    rng = np.random.default_rng(0)
    x = np.append(10 ** rng.uniform(-1, 2, 600), [0, 0])
    spread = np.hypot(0.02 * 2 * x**2, floor)
    noise = noise_of(x, 2 * x**2 + rng.normal(0, spread))
    standardised = (spread * np.sqrt(noise.weights))[(x > 0.2) & (noise.weights > 1e-11)]
    assert np.isfinite(noise.weights).all() and standardised.max() / standardised.min() < 4


def test_isolated_outliers_are_set_aside_but_a_misfit_is_not():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, 300)
    y = 2 * x**2 + rng.normal(0, 0.1, 300) + 5 * (np.abs(x - 2) < 0.05)
    spoilt = np.flatnonzero(np.abs(x - 2) > 0.2)[:4]
    y[spoilt] += [9, -7, 30, 4]
    assert set(spoilt) <= set(outliers := noise_of(x, y).outliers) and len(outliers) <= 5
    assert noise_of(x, y, reweighs=False).weights is None


@pytest.mark.parametrize("formula", ["2*x**2 + log(x)", "2*x**2 + 1/(x + 1)", "2*x**2 + exp(-999*x)"])
@pytest.mark.parametrize("growth", [0, 2])
def test_a_row_without_a_finite_value_is_an_outlier_and_spoils_no_other_weight(formula, growth):
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(1, 30, 500), -1.0)
    reference = parse(formula, "x")
    y = np.append(evaluate(reference, x[None, :-1]), 2.0) + rng.normal(0, 0.01 * x**growth)
    y[7] += 500
    noise = noise_on(task_for(x, y).rows(), np.arange(501), reference, 2.0 if growth else math.inf, True)
    assert list(noise.outliers) == [7, 500] and np.isfinite(noise.weights).all() and noise.weights.max() == 1


@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_the_correlation_time_is_that_of_an_autoregression(memory):
    errors = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=20_000))
    assert correlation_time(errors) == pytest.approx((1 + memory) / (1 - memory), rel=0.2)


def test_a_drift_costs_rows_only_as_far_as_an_input_drifts_too():
    rng = np.random.default_rng(0)
    drift = lfilter([0.1], [1, -0.9], rng.normal(size=2000))
    slow, swept = np.linspace(1, 3, 2000), np.tile([1.0, 2, 3, 1.5, 2.5], 400)
    of_slow, of_swept = (noise_of(x, 2 * x**2 + drift) for x in (slow, swept))
    assert of_slow.is_correlated and of_swept.is_correlated
    assert of_slow.correlation_time > 12 and of_swept.correlation_time < 6


def test_the_misfit_of_one_formula_is_no_serial_correlation():
    x = np.linspace(1, 3, 300)
    rows = task_for(x, 2 * x**2 + np.random.default_rng(0).normal(0, 0.1, 300)).rows()
    peers = [parse(text, "x") for text in ("8*x - 7.3", "2*x**2", "2.001*x**2")]
    assert noise_on(rows, np.arange(300), peers[0], math.inf, True).is_correlated
    assert not noise_on(rows, np.arange(300), peers[0], math.inf, True, peers).is_correlated


@pytest.mark.parametrize("share", [0.03, 0.09, 0.15, 0.4])
@pytest.mark.parametrize(("baseline", "scatter"), [(0, 0), (7, 0), (0, 0.01), (20, 0.01)])
def test_events_on_a_baseline_are_neither_outliers_nor_growing_noise(baseline, scatter, share):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, 400)
    y = baseline + rng.normal(0, scatter, 400) + (rng.random(400) < share) * x * rng.lognormal(1, 0.5, 400)
    assert noise_of(x, y, f"{y.mean():.3f} + 0.01*x").weights is None


def test_a_spike_is_an_outlier_beside_nights_of_zeros_and_beside_a_weak_trend():
    rng = np.random.default_rng(0)
    x, spikes = rng.uniform(0, 3, 400), 999 * (np.arange(400) < 4)
    by_day = x * (np.arange(400) % 5 < 2)
    assert list(noise_of(by_day, by_day * rng.normal(2, 0.1, 400) + spikes, "2.1*x").outliers) == [0, 1, 2, 3]
    assert list(noise_of(x, 0.5 * x + rng.normal(0, 1, 400) + spikes, "10.1").outliers) == [0, 1, 2, 3]
