import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from islands import IslandRegressor
from islands.analysis.remarks import sureness_remarks
from islands.workflow.fitting import fit_in_memory
from operators.expressions.parsing import parse
from operators.fitting.uncertainty import standard_errors
from tests.support import settings, task_for

RNG = np.random.default_rng(0)


def test_standard_errors_match_scipy():
    x = RNG.uniform(0, 3, 80)
    y = 2 * np.exp(-0.7 * x) + x ** (1 / 3) + RNG.normal(0, 0.05, 80)
    (a, b), covariance = curve_fit(lambda x, a, b: a * np.exp(b * x) + x ** (1 / 3), x, y, [2, -0.7])
    rows = task_for(x, y).rows(80)
    found = standard_errors(parse(f"{a}*exp({b}*x) + x**(1/3)", "x"), rows)
    np.testing.assert_allclose([error for _, error in found], np.sqrt(np.diag(covariance)), rtol=1e-4)
    assert [error for _, error in standard_errors(parse("2.0*x*3.5", "x"), rows)] == [None, None]


def test_standard_errors_follow_the_noise_that_was_found():
    x = 10 ** np.random.default_rng(1).uniform(-2, 2, 400)
    task = task_for(x, 3.3 * x * np.random.default_rng(2).normal(1, 0.05, 400))
    (model,) = fit_in_memory([task], settings(epochs=2, islands=1), "local", 1)[1]
    (constant,) = model.fitted_constants
    assert constant.name == "c*x0" and constant.standard_error == pytest.approx(3.3 * 0.05 / 20, rel=0.15)


def test_standard_errors_allow_for_serial_correlation():
    rng, x = np.random.default_rng(3), np.linspace(0, 1, 2000)
    fits, errors = [], []
    for _ in range(40):
        y = 2 * x + 1 + lfilter([0.1], [1, -0.9], rng.normal(size=2000))
        slope, intercept = np.polyfit(x, y, 1)
        fits.append(slope)
        errors.append(standard_errors(parse(f"{slope}*x + {intercept}", "x"), task_for(x, y).rows())[0][1])
    assert np.median(errors) == pytest.approx(np.std(fits), rel=0.3)


def test_a_constant_that_may_be_zero_is_flagged():
    x = np.random.default_rng(4).uniform(1, 2, (50, 1))
    model = IslandRegressor(form="a*x0 + b").fit(x, 5 * x[:, 0] + np.random.default_rng(5).normal(0, 1, 50))._model
    (remark,) = sureness_remarks(model)
    assert "(b) from 0" in remark


@pytest.mark.parametrize("is_proportional", [False, True])
def test_intervals_cover_as_they_say_and_the_searches_agree(is_proportional):
    rng = np.random.default_rng(6)
    X = 10 ** rng.uniform(-1, 1, (4500, 3))
    clean = 3 * X[:, 0] * X[:, 1]
    y = clean + rng.normal(0, 0.05, 4500) * (clean if is_proportional else 10)
    model = IslandRegressor(max_epochs=4).fit(X[:500], y[:500])
    for level in (0.5, 0.9):
        low, high = model.predict_interval(X[500:], level)
        is_inside, is_small = (low <= y[500:]) & (y[500:] <= high), clean[500:] < 3
        assert [is_inside[is_small].mean(), is_inside[~is_small].mean()] == pytest.approx([level] * 2, abs=0.06)
    agreement = model._model.agreement
    assert agreement.searches == 6 and agreement.inputs == {"x0": 6, "x1": 6} and min(agreement.terms.values()) >= 5
