import numpy as np
from scipy.optimize import curve_fit

from islands.model_selection.uncertainty import standard_errors
from operators.expressions.parsing import parse
from tests.support import task_for

RNG = np.random.default_rng(0)


def test_standard_errors_match_scipy():
    x = RNG.uniform(0, 3, 80)
    y = 2 * np.exp(-0.7 * x) + x ** (1 / 3) + RNG.normal(0, 0.05, 80)
    (a, b), covariance = curve_fit(lambda x, a, b: a * np.exp(b * x) + x ** (1 / 3), x, y, [2, -0.7])
    rows = task_for(x, y).rows(80)
    found = standard_errors(parse(f"{a}*exp({b}*x) + x**(1/3)", "x"), rows)
    np.testing.assert_allclose([error for _, error in found], np.sqrt(np.diag(covariance)), rtol=1e-4)
    assert [error for _, error in standard_errors(parse("2.0*x*3.5", "x"), rows)] == [None, None]
