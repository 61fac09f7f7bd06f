import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from mlflow import MlflowClient

from islands import IslandRegressor
from tests.support import FIT, islands, result_of, retyped, spawn, wait_until

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 3, (300, 4))
A, B, C, D = X.T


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


def test_a_search_stops_at_a_threshold_and_the_model_meets_it():
    y = A * np.sin(B) + C + RNG.normal(0, 0.05, 300)
    model = IslandRegressor(max_epochs=50, settings={"stop_at.r2": 0.95}).fit(X, y)
    assert model.n_epochs_ < 5 and model.score(X, y) >= 0.95


def test_a_sweep_resumes_and_its_runs_are_children_of_one(copied_here, workplace):
    Path("sweep.yaml").write_text(
        "data: data.csv\ntarget: y\nepochs: 4\nislands: 2\nbackend: local\nreport: false\n"
        "sweep:\n  gp.selection: [roulette, tournament]\n  seed: [0, 1]\n"
    )
    driver = spawn("run sweep.yaml --out sweep")
    wait_until(Path("sweep/runs/002/config.json").exists)
    driver.terminate()
    assert "islands resume sweep" in driver.communicate()[1] or os.name == "nt"  # there it is killed outright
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
