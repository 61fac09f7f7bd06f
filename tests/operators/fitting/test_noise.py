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
