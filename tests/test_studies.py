import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from islands import IslandRegressor
from islands.data.dataset import prepare
from islands.engines.island import advance
from islands.errors import IslandsError
from islands.models.baselines import fit_baselines
from islands.models.model import Formula, Model
from islands.models.optimisation import optimise
from islands.models.seasons import find_seasons
from islands.runs.config import RunConfig
from islands.runs.validation import read_yaml, validated
from operators.letters import read_chromosome, write_chromosome
from operators.metrics import measure
from tests.support import FIT, ROOT, STUDY_DATA, islands, result_of, retyped, settings, spawn, task_for, wait_until

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 3, (300, 4))
A, B, C, D = X.T
PLAIN = {"weighting": False, "fit_constants": False, "choice": "best"}


def test_our_metrics_give_the_tube_collector_papers_figures():
    rows = pd.read_csv(STUDY_DATA / "etsc_published.csv")
    for part, published in (("train", (0.0130, 0.0099, 0.989)), ("test", (0.0380, 0.030, 0.996))):
        figures = measure(*rows[rows.part == part][["efficiency", "published"]].to_numpy().T)
        assert (figures["rmse"], figures["mae"]) == pytest.approx(published[:2], rel=0.015)
        assert figures["correlation"] == pytest.approx(published[2], abs=6e-4)


@pytest.mark.parametrize(
    ("output", "percent", "mape", "rmse", "zeros"),
    [
        ("irradiance", 12.97, 14.05, 63.8, 1),
        ("flat_panel", 14.59, 21.07, 50.6, 4),
        ("concentrator", 9.25, 12.02, 52.3, 3),
    ],
)
def test_our_metrics_give_the_collector_day_papers_figures(output, percent, mape, rmse, zeros):
    measured, predicted = (
        pd.read_csv(STUDY_DATA / "collector_day_published.csv")[[output, f"{output}_published"]].to_numpy().T
    )
    figures = measure(measured, predicted)
    assert (figures["percent_error_all_rows"], figures["mape"]) == pytest.approx((percent, mape), abs=0.011)
    assert figures["rmse"] == pytest.approx(rmse, abs=0.05) and figures["mape_skipped_rows"] == zeros
    assert figures["r2_uncentred"] == pytest.approx(1 - np.sum((measured - predicted) ** 2) / np.sum(measured**2))


@pytest.mark.parametrize("path", sorted((ROOT / "experiments/studies").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_study_is_valid_and_evolves(path):
    values = {key: value for key, value in read_yaml(path).items() if key != "sweep"}
    config, dataset = prepare(validated(RunConfig, values).with_islands_for(1))
    assert advance(dataset.tasks(config)[0].problem(config), 0, 1, None, [])[1].error < np.inf


def test_targets_groups_folds_and_routing(untracked, workplace):
    table = pd.DataFrame({"site": ["=north", "south"] * 30, "a": A[:60], "b": B[:60]})
    table["y"] = np.where(table.site == "south", 2 * A[:60] * B[:60], A[:60] + 5) + RNG.normal(0, 0.01, 60)
    table["z"] = 3 * table.a / table.b
    table.to_csv("data.csv", index=False)
    islands(f"{FIT} --target z --group site --folds 3 --epochs 2 --islands 2 --boosting --out run")
    result = result_of("run")
    assert [(model["target"], model["group"]) for model in result["models"]] == [
        ("y", "=north"), ("z", "=north"), ("y", "south"), ("z", "south"),
    ]  # fmt: skip
    predicted = pd.read_csv(io.StringIO(islands("predict run data.csv").out))
    for model in result["models"]:
        rows = table.site == model["group"]
        np.testing.assert_allclose(predicted[f"{model['target']}_predicted"][rows], retyped(model, table[rows]))
    overall = result["overall"][0]
    assert overall["metrics"]["train"]["rmse"] == pytest.approx(
        np.sqrt(np.mean((predicted.y_predicted - table.y) ** 2))
    )
    assert overall["metrics"]["cross_validation"]["rows"] == 60 and overall["metrics"]["cross_validation"]["rmse"] < 0.1
    assert list(overall["baselines"]) == ["linear", "quadratic", "logarithmic", "boosting"]
    table.assign(site="east").to_csv("other.csv", index=False)
    assert "'east', a group that was not in the training rows" in islands("predict run other.csv", code=2).err
    best = islands("optimize run --maximize --target y --group south --fix a=2 --bound b=1:9").out
    assert float(best.splitlines()[0].split()[-1]) == pytest.approx(36, rel=0.02) and "extrapolation: b = 9" in best


def year(effect):
    days = pd.date_range("2021-01-01", periods=730)
    a, rng = 2 + np.sin(2 * np.pi * days.day_of_year / 365), np.random.default_rng(1)
    table = pd.DataFrame({"day": days, "a": a + rng.uniform(0, 1, 730), "b": rng.uniform(1, 2, 730)})
    return table.assign(
        y=np.exp(table.a) / table.b + effect * days.month.isin([5, 6, 7, 8]) * table.b + rng.normal(0, 0.1, 730)
    )


def prepared(table, **values):
    return prepare(validated(RunConfig, {"data": "table", "target": "y", "date": "day"} | values), table)


@pytest.mark.parametrize(("effect", "starts"), [(0, ["01-01"]), (3, ["05-01", "09-01"])])
def test_seasons_are_found_only_where_there_are_some(effect, starts):
    config, dataset = prepared(year(effect))
    assert find_seasons(dataset.train, config) == starts


def test_dates_choose_the_seasons_model(untracked, workplace):
    table = year(3)
    table.to_csv("data.csv", index=False)
    islands(f"{FIT} --date day --seasons 09-01,05-01 --test-from 2022-01-01 --epochs 3 --out run")
    models = result_of("run")["models"]
    assert [model["group"] for model in models] == ["May-Aug", "Sep-Apr"]
    assert [model["metrics"]["test"]["rows"] for model in models] == [123, 242]
    predicted = pd.read_csv(io.StringIO(islands("predict run data.csv").out))
    assert np.std(predicted.y_predicted - table.y) < 0.2
    assert "Seasons: May-Aug, Sep-Apr." in islands(f"{FIT} --date day --seasons auto --epochs 1 --islands 1").err


def test_splits():
    shuffled = year(0).sample(frac=1, random_state=0)
    dataset = prepared(shuffled, split="chronological", test_size=0.2)[1]
    assert len(dataset.test) == 146 and dataset.train.day.max() < dataset.test.day.min()
    config, dataset = prepared(shuffled, seasons="two-monthly")
    assert [task.group for task in dataset.tasks(config)][:2] == ["Jan-Feb", "Mar-Apr"]
    assert dataset.test.equals(prepared(shuffled)[1].test)
    config, dataset = prepared(shuffled[:9], folds="loo")
    whole, *folds = dataset.tasks(config)
    assert sorted(fold.test_measured.item() for fold in folds) == sorted(whole.measured)
    assert all(fold.test_measured[0] not in fold.measured and len(fold.measured) == 8 for fold in folds)
    with pytest.raises(IslandsError, match="leaves one side empty"):
        prepared(shuffled, test_from="2030-01-01")


def test_baselines_match_scikit_learn():
    y = np.sin(A * B) + C
    fitted = fit_baselines(task_for(X[:200].T, y[:200]), False)
    for name, terms in (
        ("linear", FunctionTransformer()),
        ("quadratic", PolynomialFeatures(2)),
        ("logarithmic", FunctionTransformer(np.log)),
    ):
        expected = make_pipeline(terms, LinearRegression()).fit(X[:200], y[:200]).predict(X[200:])
        np.testing.assert_allclose(fitted[name](X[200:].T), expected, rtol=1e-8)


def test_gplabs_adaptations():
    rates = dict.fromkeys(
        ["point_mutation", "hoist_mutation", "constant_mutation", "insertion", "term_addition", "term_crossover"], 0
    )
    gp = {"population": 200, "survival": "generational", "min_depth": 2, "start_depth": 2, "max_depth": 6}
    gp |= {"rising_depth": True, "adaptive_rates": True, "resizing": True}
    gp["rates"] = rates | {"crossover": 0.4, "subtree_mutation": 0.2, "reproduction": 0.4}
    problem = task_for(X.T, A * B * C + D * D * A).problem(settings(kinds="gp", generations=40, gp=gp, **PLAIN))
    state, report = advance(problem, 0, 1, None, [])
    for epoch in range(2, 6):
        state, report = advance(problem, 0, epoch, state, [])
    assert report.done and report.generations == 40
    assert 2 < state["plan_depth_limit"] <= 6 and state["plan_size"] == len(state["population_figures"]) < 200
    assert state["plan_rates"][5] < 0.1 and state["plan_rates"][2] == 0  # a copy never beats its parent


def test_constants_come_from_the_pool():
    problem = task_for(X.T, 7.7 * A + 0.31).problem(settings(kinds="gep", constants={"pool": 3}, **PLAIN))
    nodes = advance(problem, 0, 1, None, [])[0]["population_nodes"]
    assert len(set(nodes["value"].tolist()) - {0.0}) <= 3


def test_letter_chromosomes():
    assert read_chromosome("abbcadad") == (((0, 1), (1, 2)), (0, 3))
    assert write_chromosome(((3, 0), ((0, 1), (1, 2)))) == "abbcadad"
    with pytest.raises(ValueError, match="2, 4, 8"):
        read_chromosome("abc")


def classic(y, **gmdh):
    return IslandRegressor(kinds=["gmdh"], n_islands=1, max_size=5000, settings=PLAIN | {"gmdh": gmdh}).fit(X, y)


def test_classic_gmdh():
    y = 3 * A * B - 2 * C**2 + 1
    combi = classic(y, method="combi")
    assert str(combi.sympy().evalf(5)) == "3.0*x0*x1 - 2.0*x2**2 + 1.0" and combi.n_epochs_ == 1
    layered = classic(y + D, method="multilayer")
    assert layered.score(X, y + D) > 0.97 and len(layered._model.chosen.lines) >= 3
    wired = classic(y + D, chromosome="abbcadad")._model.chosen
    assert wired.chromosome == "abbcadad" and len(wired.lines) == 5


def test_a_search_stops_at_a_threshold_and_the_model_meets_it():
    y = A * np.sin(B) + C + RNG.normal(0, 0.05, 300)
    model = IslandRegressor(max_epochs=50, settings={"stop_at.r2": 0.95}).fit(X, y)
    assert model.n_epochs_ < 5 and model.score(X, y) >= 0.95


def test_an_optimum_stays_near_the_data_unless_told_otherwise():
    rows = pd.DataFrame({"a": A, "b": A + RNG.uniform(-0.1, 0.1, 300), "c": C})
    ranges = {name: (column.min(), column.max()) for name, column in rows.items()}

    def optimum(text, maximise=True, anywhere=False):
        formula = Formula(size=1, formula=text, variables={"a": "a", "b": "b"}, pole_free=True)
        return optimise(Model(target="y", front=[formula], choice=0, ranges=ranges), rows, maximise, {}, anywhere)

    inside = optimum("(a - 2)**2 + (b - 2.05)**2", maximise=False)
    assert inside.inputs == pytest.approx({"a": 2, "b": 2.05}, abs=1e-4) and not inside.warnings
    assert "no effect" in inside.remarks["c"]
    assert optimum("a - b").value < 0.5
    far = optimum("a - b", anywhere=True)
    assert far.value > 1.9 and "extrapolation" in far.warnings[0]


def test_a_sweep_resumes_and_its_runs_are_children_of_one(workplace):
    Path("sweep.yaml").write_text(
        "data: data.csv\ntarget: y\nepochs: 4\nbackend: local\nreport: false\n"
        "sweep:\n  gp.selection: [roulette, tournament]\n  seed: [0, 1]\n"
    )
    driver = spawn("run sweep.yaml --out sweep")
    wait_until(Path("sweep/runs/002/config.json").exists)
    driver.terminate()
    assert "islands resume sweep" in driver.communicate()[1]
    Path("data.csv").unlink()
    assert "roulette" in islands("resume sweep").out
    result, children = result_of("sweep"), [result_of(f"sweep/runs/00{number}") for number in (1, 2, 3, 4)]
    errors = [child["overall"][0]["metrics"]["test"]["rmse"] for child in children]
    assert [row["test_rmse_median"] for row in result["sweep"]] == pytest.approx(
        [np.mean(errors[:2]), np.mean(errors[2:])]
    )
    client = MlflowClient(f"sqlite:///{workplace}/mlflow.db")
    assert client.get_run(result["mlflow_run_id"]).info.status == "FINISHED"
    assert {client.get_run(child["mlflow_run_id"]).data.tags["mlflow.parentRunId"] for child in children} == {
        result["mlflow_run_id"]
    }
