import pickle

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.special import erf
from sklearn.utils.estimator_checks import parametrize_with_checks

from islands import IslandRegressor, IslandsError
from tests.support import result_of

X = pd.DataFrame(np.random.default_rng(0).uniform(1, 4, (200, 3)), columns=["G (W/m²)", "I", "v"])
G, CURRENT, V = X.to_numpy().T


@parametrize_with_checks(
    [IslandRegressor(max_epochs=1, n_islands=1, max_size=15)],
    expected_failed_checks=lambda estimator: {
        "check_sample_weight_equivalence_on_dense_data": "a random search takes another course"
    },
)
def test_scikit_learn_accepts_the_estimator(estimator, check):
    check(estimator)


def test_it_recovers_a_law_in_the_users_names_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = IslandRegressor(max_epochs=6).fit(X, 2.5 * CURRENT * V / G)
    g, current, v = map(sympy.Symbol, X.columns)
    assert model.sympy() == 2.5 * current * v / g
    assert model.front_.query("chosen").formula.item() == model.formula_
    assert model.front_["size"].is_monotonic_increasing and model.front_.rmse.is_monotonic_decreasing
    assert r"\frac" in model.latex()
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), 2.5 * CURRENT * V / G)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["gep", "gp", "gmdh"])
@pytest.mark.parametrize("breeding", [{}, {"selection": "roulette", "survival": "generational", "elites": 2}])
def test_each_kind_learns_alone(kind, breeding):
    y = G * CURRENT + V**2
    model = IslandRegressor(max_epochs=5, n_islands=2, kinds=[kind], max_size=40, settings={kind: breeding})
    assert model.fit(X, y).score(X, y) > 0.99
    assert model.front_["size"].max() <= 40


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e40, 0), (1, 1.7e9)])
def test_magnitudes_and_offsets_do_not_matter(scale, offset):
    inputs, y = X * scale + offset, (G * CURRENT + V) * scale + offset
    assert IslandRegressor(max_epochs=5).fit(inputs, y).score(inputs, y) > 0.9999


def test_a_constant_target_gives_the_constant():
    assert IslandRegressor(max_epochs=1).fit(X, np.full(200, 0.1)).formula_ == "0.1"


def test_a_mistyped_setting_is_named():
    with pytest.raises(IslandsError, match="gp: there is no setting 'populaton'. Did you mean 'population'"):
        IslandRegressor(settings={"gp.populaton": 5}).fit(X, G)


def test_asked_for_a_run_folder_it_finds_the_same_formula(untracked, workplace):
    y = np.sin(G * V) + CURRENT
    recorded = IslandRegressor(max_epochs=3, out="run").fit(X, y)
    assert recorded.formula_ == IslandRegressor(max_epochs=3).fit(X, y).formula_
    assert result_of("run")["models"][0]["formula"] == recorded.formula_


def test_a_formula_that_merely_interpolates_is_neither_chosen_nor_printed():
    x = np.arange(1.0, 9.0)
    model = IslandRegressor(max_epochs=8).fit(x[:, None], 3 * x + np.random.default_rng(0).normal(0, 0.5, 8))
    assert model.front_.rmse.min() > 1e-3 and model.front_.query("chosen")["size"].item() <= 9


def test_deeply_nested_tanh_is_simplified_and_handed_over_as_sympys_own():
    deep = IslandRegressor(form="a*" + "tanh(exp(" * 12 + "v" + ")/v)" * 12).fit(X, V)
    assert deep.formula_.count("tanh") == 12  # SymPy's own takes seconds over this
    assert IslandRegressor(form="tanh(v)").fit(X, V).sympy() == sympy.tanh(sympy.Symbol("v"))


@pytest.mark.parametrize(("name", "function"), [("erf", erf), ("sinh", np.sinh), ("cosh", np.cosh)])
def test_special_functions_serve_in_forms_and_searches(name, function):
    y = 3 * function(0.4 * V)
    assert IslandRegressor(form=f"a*{name}(b*v)").fit(X, y).constants_["value"].abs().tolist() == pytest.approx(
        [3, 0.4]
    )
    found = IslandRegressor(max_epochs=5, primitives=["add", "mul", name]).fit(X, y)
    assert found.sympy() == 3 * getattr(sympy, name)(0.4 * sympy.Symbol("v"))
