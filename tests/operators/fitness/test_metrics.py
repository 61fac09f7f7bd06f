import numpy as np
import pytest
from scipy.stats import pearsonr
from sklearn import metrics

from operators.fitness.metrics import as_text, measure, range_as_text, without_rounding_noise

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


@pytest.mark.parametrize(
    ("measured", "predicted"),
    [
        ([0, 0, 1, 1], [0, 1, 1, 1]),  # wrong only where MAPE does not look
        ([-1, 0, 1], [-1, 1e-9, 1]),
        (1e12 + A, 1e12 + A + 0.1 * B),
        (1e12 * (1 + A), 1e12 * (1 + A) + 0.1 * B),
        (1e15 + 10 * A, 1e15 + 10 * A + B),
        ([1e-3, 1, 1e17], [2e-3, 2, 1e17]),
    ],
)
def test_a_real_error_is_never_shown_as_0(measured, predicted):
    figures = measure(np.array(measured, float), np.array(predicted, float))
    assert without_rounding_noise(figures)["rmse"] == figures["rmse"] > 0


@pytest.mark.parametrize("measured", [A, A - A.mean(), 1e-30 * A, 1e9 + A, np.append(A, 0), np.full(5, 0.1)])
def test_an_error_in_the_last_bit_is_shown_as_0(measured):
    figures = without_rounding_noise(measure(measured, measured * (1 + 2e-16)))
    assert figures["rmse"] == figures["mape"] == figures["mbe"] == 0 and figures["r2"] in (1, None)


def test_rounding_hides_neither_a_gap_to_1_nor_a_ranges_width():
    values = [0.99996, -0.9999996, 0.98765, 1, 1 - 2e-16, 1.00001, 12345.6]
    assert list(map(as_text, values)) == ["0.99996", "-0.9999996", "0.9877", "1", "1", "1", "1.235e+04"]
    assert [as_text(value, 3, "f") for value in (0.9996, 0.95, 1)] == ["0.9996", "0.950", "1.000"]
    assert range_as_text(2020.25, 2020.75) == "2020.25 to 2020.75" and range_as_text(0.123456, 9) == "0.1235 to 9"
