import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.optimize import curve_fit

from islands import IslandRegressor, IslandsError
from islands.problem.knowledge.priors_from_settings import with_priors
from operators.expressions.reference import evaluate
from tests.support import FIT, islands, models_of, searched, settings, task_for

RNG = np.random.default_rng(0)
X = pd.DataFrame({"t": RNG.uniform(3, 25, 80), "z": RNG.uniform(20, 60, 80)})
NOISE = RNG.normal(0, 1, 80)
DRYING = 0.12 + 0.88 * np.exp(-0.05 * X.t**1.3) + 0.002 * NOISE
T, Z = sympy.symbols("t z")


def fitted(y, anchors, epochs=3, **parameters):
    return IslandRegressor(max_epochs=epochs, settings={"anchor": anchors}, **parameters).fit(X, y)


def value_at(formula, t):
    """By SymPy, in exact arithmetic, for two values of the other input."""
    exact = sympy.sympify(formula, rational=True)
    return [float(sympy.limit(exact.subs(Z, z), T, t)) for z in (25, 55)]


def test_a_drying_curve_starts_at_one_and_levels_off_though_the_data_do_neither():
    model = fitted(DRYING, ["t=0: 1", "t=inf: finite"])
    assert value_at(model.formula_, 0) == pytest.approx([1, 1], abs=1e-11)
    assert value_at(model.formula_, sympy.oo) == pytest.approx([0.12, 0.12], abs=0.1)
    assert np.std(model.predict(X) - DRYING) < 0.003
    for formula in model.front_["formula"]:
        function = sympy.lambdify((T, Z), sympy.sympify(formula), "mpmath")
        assert function(sympy.Float("1e-300"), 30) == pytest.approx(1, abs=1e-11)


def test_power_is_zero_without_sun_whatever_the_temperature():
    model = fitted(X.t * (0.21 - 0.0008 * X.z) + 0.01 * NOISE, ["t=0: 0"])
    assert all(value_at(formula, 0) == pytest.approx([0, 0], abs=1e-11) for formula in model.front_["formula"])
    assert np.abs(model.predict(X) - X.t * (0.21 - 0.0008 * X.z)).max() < 0.02


@pytest.mark.parametrize(
    ("anchor", "t", "low", "high"), [("x0=0: 5", 0, 4.5, 5.5), ("x0=inf: finite", 1e30, -1e6, 1e6)]
)
def test_the_islands_themselves_follow_an_anchor(anchor, t, low, high):
    task = task_for(X.t.to_numpy(), X.t.to_numpy() / 10 + 0.01 * NOISE)
    (task,) = with_priors([task], settings(anchor=anchor))
    search = searched(task, epochs=2, islands=3, validation_islands=0)
    best = search.archives[0].front[-1].nodes
    assert low < evaluate(best, np.array([[float(t)]]))[0] < high
    reported = min(search.history[-1].errors[0]) ** 0.5 * task.spread
    assert reported == pytest.approx(
        np.sqrt(np.mean((evaluate(best, task.train.inputs) - task.train.measured) ** 2)), 0.3
    )


def test_a_forms_constants_are_fitted_subject_to_the_anchors():
    model = fitted(DRYING, ["t=0: 1", "t=inf: finite"], form="c + a*exp(-k*t^n) + b*t")
    (c, k, n), covariance = curve_fit(lambda t, c, k, n: c + (1 - c) * np.exp(-k * t**n), X.t, DRYING, (0.1, 0.05, 1.3))
    np.testing.assert_allclose(model.constants_["value"], [c, 1 - c, k, n, 0], 1e-4)
    errors = np.sqrt(np.diag(covariance))
    np.testing.assert_allclose(model.constants_["standard_error"], [errors[0], *errors, 0], 1e-2)
    assert value_at(model.formula_, 0) == [1, 1]


def test_a_hole_is_filled_subject_to_the_anchors():
    y = 2 + X.z * X.t / (X.t + 6) / 10 + 0.01 * NOISE
    model = fitted(y, ["t=0: 2", "t=inf: finite"], form="a + z*f(t)")
    assert value_at(model.formula_, 0) == pytest.approx([2, 2], abs=1e-10)
    assert np.isfinite(value_at(model.formula_, sympy.oo)).all() and np.std(model.predict(X) - y) < 0.02


def test_groups_that_share_a_form_each_meet_the_anchors(untracked, workplace):
    table = X.assign(g=np.arange(80) % 2)
    table.assign(y=0.2 + 0.8 * np.exp(-(0.1 + 0.1 * table.g) * X.t) + 0.002 * NOISE).to_csv("data.csv", index=False)
    islands([*FIT.split(), *"--group g --shared-form --form c+a*exp(-k*t) --out run --anchor".split(), "t=0: 1"])
    for model in models_of("run"):
        assert value_at(model["front"][0]["formula"], 0) == [1, 1]


@pytest.mark.parametrize(
    ("anchors", "more", "message"),
    [
        (["t=0"], {}, "give INPUT=VALUE: RESULT"),
        (["tt=0: 1"], {}, "'tt' is not an input. Did you mean 't'"),
        (["t=0, z=1: 1"], {}, "sets one input"),
        (["t=nan: 1"], {}, "must be a number, inf or -inf"),
        (["t=0: inf"], {}, "the result must be a number"),
        (["t=0: finite"], {}, "goes with inf"),
        (["t=inf: 1", "t=inf: 2"], {}, "both 1 as t goes to inf and 2"),
        (["t=0: 1", "z=0: 0"], {}, "whatever the other input"),
        (["t=5: 2"], {"bounds": "0:1"}, "outside the bounds"),
        (["t=5: 1", "t=9: 2"], {"falling": "t"}, "that falls cannot give"),
        (["t=0: 1"], {"guess": "0.9*exp(-0.1*t)"}, "gives 0.9 at t = 0, and not 1"),
        (["t=inf: finite"], {"guess": "1 - 0.03*t"}, "does not level off as t goes to inf"),
        (["t=0: 1"], {"form": "a*t"}, "the fitted form gives 0 at t = 0"),
    ],
)
def test_anchors_that_cannot_hold_are_refused(anchors, more, message):
    with pytest.raises(IslandsError, match=message):
        IslandRegressor(max_epochs=1, settings={"anchor": anchors, **more}).fit(X, DRYING)
