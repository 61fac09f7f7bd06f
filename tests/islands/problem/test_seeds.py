import numpy as np
import pytest

from islands import IslandRegressor
from islands.problem.knowledge.seeds import made_of
from operators.expressions.parsing import parse


@pytest.mark.parametrize(
    ("formula", "enough", "too_few"),
    [
        ("2 - x**2/3 + x**5*sin(x)", ["sin"], ["cos", "pow"]),
        ("1/x", ["inv"], ["sqrt"]),
        ("x**-4", ["div"], ["mul"]),
        ("x**(3/2)", ["sqrt"], ["cbrt"]),
        ("x**1.37", ["pow"], ["sqrt", "cbrt", "root5", "div"]),
        ("2**x", ["pow"], ["sqrt"]),
        ("0.434*log(x)", ["log10"], ["exp"]),
        ("sign(x)*Abs(x)**(1/3)", ["cbrt"], ["sign", "abs"]),
    ],
)
def test_a_seed_is_judged_by_what_could_have_made_its_printed_form(formula, enough, too_few):
    seeds = [parse(formula, ["x"])]
    assert made_of(enough, seeds) and not made_of(too_few, seeds)


def test_a_warm_start_drops_the_primitives_that_are_no_longer_allowed():
    X = np.random.default_rng(0).uniform(1, 4, (100, 2))
    y = 3 * np.sin(X[:, 0]) * X[:, 1]
    model = IslandRegressor(max_epochs=1, n_islands=1, guess="3*sin(x0)*x1", warm_start=True).fit(X, y)
    assert "sin" in model.formula_
    model.set_params(guess=None, primitives=["add", "mul", "div"]).fit(X, y)
    assert not model.front_.formula.str.contains("sin|cos|exp|log|tanh|sqrt").any()
