import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from experiments.benchmarks.forms import NIST, measure
from islands import IslandRegressor, IslandsError
from tests.support import CASES, FIT, islands, result_of

X = pd.DataFrame({"x": np.linspace(0, 10, 80)})
Y = 2 + 5 * np.exp(-0.7 * X.x) + np.random.default_rng(0).normal(0, 0.05, 80)
DECAY = "c + a*exp(-k*x)"


@pytest.mark.parametrize("name", pd.read_csv(NIST / "index.csv")["name"])
def test_nists_certified_sums_are_reached_with_no_starting_values(name):
    assert measure(name, 0)["reached"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("case", "form", "values"),
    [
        ("form_gauss", "c + a*exp(-(x-m)^2/(2*s^2))", (12, 85, 656.3, 1.2)),
        ("form_sine", "c + a*sin(w*t + p)", (1.5, 3.2, 314.16, 0.7)),
    ],
)
def test_a_narrow_peak_and_a_fast_wave_come_out_as_usually_written(case, form, values, seed):
    table = pd.read_csv(CASES / f"{case}.csv")
    model = IslandRegressor(form=form, random_state=seed).fit(table.iloc[:, :1], table.iloc[:, 1])
    np.testing.assert_allclose(model.constants_["value"], values, 0.02)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("k", 0.1, 0.5), ("a", 6, np.inf), ("c", 0, 9), ("c", -np.inf, 1.234567)]
)
def test_limits_give_scipys_bounded_optimum(name, low, high):
    bounds = np.array([(low, high) if each == name else (-np.inf, np.inf) for each in "cak"])
    expected = curve_fit(
        lambda x, c, a, k: c + a * np.exp(-k * x), X.x, Y, np.clip([2, 5, 0.7], *bounds.T), bounds=bounds.T
    )[0]
    values = IslandRegressor(form=DECAY, settings={"limit": {name: [low, high]}}).fit(X, Y).constants_["value"]
    np.testing.assert_allclose(values, expected, 1e-3)
    assert low <= values[name] <= high


def test_limits_hold_beside_a_hole():
    model = IslandRegressor(max_epochs=2, form="a*x + f(x)*exp(-x)", settings={"limit": {"a": "0.5:1"}}).fit(X, Y)
    assert 0.5 <= model.constants_["value"]["a"] < 0.51


@pytest.mark.parametrize("form", ["a*x**2*f(z)", "a*x**2/f(z)"])
def test_a_hole_that_adds_nothing_is_left_out(form):
    rng = np.random.default_rng(0)
    inputs = pd.DataFrame(rng.uniform(1, 3, (80, 2)), columns=["x", "z"])
    target = 2.5 * inputs.x**2 + rng.normal(0, 0.1, 80)
    model = IslandRegressor(max_epochs=2, form=form).fit(inputs, target)
    (a,) = model.constants_["value"]
    assert model.formula_ == f"{a}*x**2" and a == pytest.approx(target @ inputs.x**2 / (inputs.x**4).sum(), 1e-3)


def test_a_start_decides_between_equal_fits():
    y = 3 * np.exp(-0.2 * X.x) + np.exp(-2 * X.x)
    for fast, slow in ("km", "mk"):
        model = IslandRegressor(form="a*exp(-k*x) + b*exp(-m*x)", settings={"start": {fast: 3, slow: 0.1}}).fit(X, y)
        np.testing.assert_allclose(model.constants_["value"][[fast, slow]], [2, 0.2], 1e-6)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"start": {"q": 1}}, "'q' is not a named constant"),
        ({"limit": {"a": "5:0"}}, "must not be above"),
        ({"limit": {"a": "5"}}, "LOW:HIGH"),
        ({"limit": {"a": "0:5"}, "start": {"a": 7}}, "outside its limits"),
        ({"start": {"a": "nan"}}, "finite"),
        ({"start": {"a": 1}, "form": None}, "constants of a form"),
    ],
)
def test_bad_starts_and_limits_are_refused(given, message):
    with pytest.raises(IslandsError, match=message):
        IslandRegressor(settings={"form": DECAY} | given).fit(X, Y)


def test_the_command_takes_limits_and_warns_of_a_form_far_worse_than_a_baseline(workplace, untracked):
    X.assign(y=3 * X.x + Y).to_csv("data.csv", index=False)
    poor = islands(f"{FIT} --form a*x+b --start a=0.5 --limit a=:1 --out run")
    assert "far worse than the" in poor.out and "far worse" not in islands(f"{FIT} --form a*x+b+c*exp(-k*x)").out
    assert result_of("run")["models"][0]["constants"][0]["value"] == 1


def test_a_fit_that_starts_do_not_agree_on_says_so(caplog):
    noise = np.random.default_rng(0).normal(size=80)
    IslandRegressor(form=DECAY).fit(X, Y)
    assert "may not be the best" not in caplog.text
    IslandRegressor(form="a*sin(b*x**3 + c*x**2 + d*x + g*exp(x))").fit(X, noise)
    assert "may not be the best" in caplog.text
