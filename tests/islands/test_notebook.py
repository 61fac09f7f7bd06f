import ast
import json
import pickle

import numpy as np
import pandas as pd
import polars
import pytest
from scipy.optimize import minimize
from sklearn.linear_model import QuantileRegressor

from islands import IslandRegressor, IslandsError
from tests.support import ROOT, islands, result_of

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.uniform(1, 4, (200, 2)), columns=["<b>G</b>", "v"])
G, V = X.to_numpy().T
Y = G * np.sin(V) + np.sqrt(G) + RNG.normal(0, 0.05, 200)


def asymmetric(y, predicted):
    return np.where(y > predicted, 9, 1) * (y - predicted) ** 2


def test_the_example_notebook_runs(capsys):
    names, shown = {}, []
    for cell in json.loads((ROOT / "docs/example.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), "cell", "eval"), names))
    assert "<math" in shown[1]._repr_mimebundle_()["text/html"] and len(shown[2].axes) == 2
    assert "epoch" in capsys.readouterr().err and 0.8 < shown[3] < 1


def test_a_warm_start_is_the_unbroken_search_and_survives_other_rows():
    whole = IslandRegressor(max_epochs=4, n_islands=2).fit(X, Y)
    warm = IslandRegressor(max_epochs=2, n_islands=2, warm_start=True).fit(X, Y).fit(X, Y)
    assert warm.front_.equals(whole.front_) and warm.history_["epoch"].tolist() == [1, 2, 3, 4]
    again = pickle.loads(pickle.dumps(warm)).set_params(max_epochs=1).fit(X[:150], Y[:150])
    assert again.n_epochs_ == 1 and again.score(X, Y) > whole.score(X, Y) - 0.002
    small = whole.front_.query("size <= 6").iloc[-1]
    assert np.sqrt(np.mean((whole.predict(X, size=6) - Y) ** 2)) == pytest.approx(small["rmse"])
    assert "<b>" not in whole._repr_html_() and "IslandRegressor" in IslandRegressor()._repr_html_()


def test_a_warm_start_extends_its_run_folder(untracked, workplace):
    model = IslandRegressor(max_epochs=1, n_islands=1, warm_start=True, out="run", settings={"report": False})
    assert model.fit(X, Y).fit(X, Y).n_epochs_ == result_of("run")["epochs"] == 2
    with pytest.raises(IslandsError, match="other rows"):
        model.fit(X, -Y)


def test_several_targets_from_polars_and_a_warning_for_what_is_not_finite():
    table, targets = polars.DataFrame({"G": G, "v": V}), polars.DataFrame({"p": 2 * G * V, "q": np.log(G)})
    model = IslandRegressor(max_epochs=2).fit(table, targets)
    assert model.formula_ == ["2*G*v", "log(G)"] and set(model.front_.index.get_level_values("target")) == {"p", "q"}
    np.testing.assert_allclose(model.predict(table), targets.to_numpy(), atol=1e-12)
    with pytest.warns(RuntimeWarning, match="1 of 2 predictions"):
        model.predict(polars.DataFrame({"G": [-1.0, 1.0], "v": [1.0, 1.0]}))


def test_a_forms_constants_minimise_the_users_loss():
    y = 1e7 * (2 * G + 1 + np.random.default_rng(1).normal(0, 0.5, 200))
    own = IslandRegressor(form="a*x0 + b", loss=lambda y, p: asymmetric(y, p)).fit(G[:, None], y)
    best = minimize(lambda c: asymmetric(y / 1e7, c[0] * G + c[1]).mean(), [1, 1]).x
    np.testing.assert_allclose(own.constants_["value"] / 1e7, best, rtol=2e-3)
    upper = IslandRegressor(form="a*x0 + b", loss="quantile", settings={"quantile": 0.9}).fit(G[:, None], y)
    exact = QuantileRegressor(quantile=0.9, alpha=0).fit(G[:, None], y / 1e7)
    np.testing.assert_allclose(upper.predict(G[:, None]) / 1e7, exact.predict(G[:, None]), atol=0.02)


def test_the_quantile_loss_steers_the_search():
    """The upper quantile depends on an input that the mean does not."""
    rng = np.random.default_rng(2)
    inputs = rng.uniform(1, 4, (600, 2))
    y = 3 * inputs[:, 0] + inputs[:, 1] * rng.normal(size=600)
    model = IslandRegressor(max_epochs=4, loss="quantile", settings={"quantile": 0.9}).fit(inputs, y)
    assert np.mean(y <= model.predict(inputs)) == pytest.approx(0.9, abs=0.02)
    assert np.abs(model.predict(inputs) - inputs @ [3, 1.2816]).mean() < 0.6  # the mean would be off by 3.2


def test_a_loss_by_name_steers_the_command_and_a_bad_one_is_named(untracked, workplace):
    fit = "fit data.csv --target y --backend local --no-report --islands 2 --loss"
    islands(f"{fit} {__name__}:asymmetric --epochs 2 --out whole")
    (model,) = result_of("whole")["models"]
    assert model["metrics"]["train"]["mbe"] > 0.01
    assert "for each row" in islands(f"{fit} numpy:dot", code=2).err
    assert "numpy:subtract does not grow" in islands(f"{fit} numpy:subtract", code=2).err
    head, first, *_ = islands("predict whole data.csv --interval 0.9").out.splitlines()
    predicted, low, high = map(float, first.split(","))
    assert head == "y_predicted,y_low,y_high" and low < predicted < high


def test_a_lazy_frame_serves_wherever_a_frame_does():
    lazy = polars.LazyFrame({"G": G, "v": V, "p": 2 * G * V})
    table, target = lazy.drop("p"), lazy.select("p")
    model = IslandRegressor(form="a*G*v").fit(table, target)
    assert model.formula_ == "2*G*v" and model.score(table, target) == pytest.approx(1)
    np.testing.assert_allclose(model.predict(table), 2 * G * V)
    assert len(model.plot(table, target).axes) == 2


@pytest.mark.parametrize(
    ("loss", "side"),
    [
        (np.subtract, "high"),
        (lambda y, p: (p - y) ** 3, "low"),
        (lambda y, p: (y - p) / y, "high"),
        (lambda y, p: -((y - p) ** 2), "high"),
        (lambda y, p: np.maximum(y - p, 0), "high"),
        (lambda y, p: np.ones(len(y)), "high"),
    ],
)
def test_a_loss_that_does_not_grow_to_either_side_is_refused(loss, side):
    with pytest.raises(IslandsError, match=f"does not grow when predictions are too {side}"):
        IslandRegressor(form="a*v", loss=loss).fit(X, Y)


@pytest.mark.parametrize(
    "loss",
    [
        lambda y, p: p - y * np.log(p),  # Poisson's, which is negative at its least
        lambda y, p: np.maximum(np.abs(y - p) - 0.01, 0),
        lambda y, p: 0.9 * (y - p) + 0.001 * np.logaddexp(0, (p - y) / 0.001),  # a smoothed pinball
    ],
)
def test_a_loss_need_not_be_0_at_its_least(loss):
    fitted = IslandRegressor(form="a*v", loss=loss).fit(X, 3 * V)
    assert fitted.constants_["value"].item() == pytest.approx(3, rel=0.01)
