import numpy as np
import pytest
from scipy.optimize import curve_fit

from islands.model_selection.evidence import rows_as_fitted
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
    ((_, error),) = standard_errors(model.chosen.program(task.features), rows_as_fitted(task, model, 400))
    assert error == pytest.approx(3.3 * 0.05 / 20, rel=0.15)
