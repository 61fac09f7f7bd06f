import numpy as np
import pytest
from scipy.stats import pearsonr
from sklearn import metrics

from operators.fitness.metrics import measure

A, B, C = INPUTS = np.random.default_rng(0).uniform(0.3, 0.9, (3, 200))


def test_metrics_match_scikit_learn_and_scipy():
    expected = {
        "rmse": metrics.root_mean_squared_error(A, B),
        "mse": metrics.mean_squared_error(A, B),
        "mae": metrics.mean_absolute_error(A, B),
        "mbe": np.mean(B - A),
        "mape": 100 * metrics.mean_absolute_percentage_error(A, B),
        "r2": metrics.r2_score(A, B),
        "correlation": pearsonr(A, B)[0],
    }
    assert {name: measure(A, B)[name] for name in expected} == pytest.approx(expected)
    assert measure(np.ones(3), np.ones(3))["r2"] is None
