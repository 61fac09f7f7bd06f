import numpy as np
import pytest
import sympy

from experiments.benchmarks.problems import Split
from experiments.benchmarks.recovery import is_recovered


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("2.49*x0*exp(-0.31*x1)", True), ("2.5*x0/(1 + 0.36*x1)", False), ("2.5*x0*exp(-0.3*x1) + 1e-30*x0*x1**2", False)],
)
def test_only_the_law_itself_counts_as_recovered(formula, expected):
    X = np.random.default_rng(0).uniform(1, 2, (1000, 2))
    y = 2.5 * X[:, 0] * np.exp(-0.3 * X[:, 1])
    assert is_recovered(sympy.sympify(formula), Split("law", X, y, X, y, 7)) == expected
