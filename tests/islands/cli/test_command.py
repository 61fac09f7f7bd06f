import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy
from mlflow import MlflowClient

from tests.support import FIT, islands, models_of, result_of, retyped, spawn


def test_the_main_job(workplace):
    table = pd.read_csv("data.csv")
    table[:90].to_parquet("train.parquet")
    table[90:].to_csv("test.csv", index=False)
    ended = islands("fit train.parquet --target y --test test.csv --epochs 6 --backend local --out run")
    result = result_of("run")
    (model,) = result["models"]
    assert (result["status"], result["epochs"], model["variables"]["dT"]) == ("finished", 6, "dT (°C)")
    assert f"y = {model['formula']}" in ended.out and "epoch 6 of 6" in ended.err
    assert model["formula"] in islands("show run").out
    assert model["size"] == len(list(sympy.preorder_traversal(sympy.sympify(model["formula"]))))
    for part, rows in (("train", table[:90]), ("test", table[90:])):
        rmse = np.sqrt(np.mean((retyped(model, rows) - rows.y) ** 2))
        assert model["metrics"][part]["rmse"] == pytest.approx(rmse, rel=1e-9) and rmse < 0.1
    for source in ("run", "run/model.json"):
        predicted = pd.read_csv(io.StringIO(islands(f"predict {source} data.csv").out))
        np.testing.assert_allclose(predicted["y_predicted"], retyped(model, table), rtol=1e-12)
    assert sum(route["accepted"] for route in result["migration"]) > 0

    client = MlflowClient("sqlite:///" + str(workplace / "mlflow.db"))
    run = client.get_run(result["mlflow_run_id"])
    assert run.info.status == "FINISHED" and run.data.tags["formula"] == model["formula"]
    assert {"seed", "data_digest", "gep.rates.mutation", "islands"} <= run.data.params.keys()
    for part in ("train", "test"):
        for name in ("rmse", "mse", "mae", "mbe", "mape", "r2", "correlation"):
            assert run.data.metrics[f"{part}_{name}"] == pytest.approx(model["metrics"][part][name])
    for key in ("best_rmse", "island_0_gp_rmse"):
        assert [point.step for point in client.get_metric_history(run.info.run_id, key)] == [1, 2, 3, 4, 5, 6]
    assert "front.csv" in [artifact.path for artifact in client.list_artifacts(run.info.run_id)]


def test_test_rows_decide_nothing(untracked, workplace):
    table = pd.read_csv("data.csv")
    (table * 1000).to_csv("other.csv", index=False)
    islands(f"{FIT} --epochs 3 --test other.csv --out one")
    islands(f"{FIT} --epochs 3 --test-size 0 --out two")
    one, two = (models_of(run)[0] for run in ("one", "two"))
    assert [member["formula"] for member in one["front"]] == [member["formula"] for member in two["front"]]
    assert one["choice"] == two["choice"] and two["front"][0]["metrics"]["test"] == {}


def test_a_resumed_run_is_the_unbroken_run(copied_here, workplace):
    islands(f"{FIT} --epochs 7 --out whole")
    islands(f"{FIT} --epochs 4 --out halves --checkpoint-every 1")
    first_id = result_of("halves")["mlflow_run_id"]
    assert len(list(Path("halves/checkpoints").iterdir())) == 3
    islands("resume halves --epochs 7")
    assert models_of("halves") == models_of("whole")
    assert result_of("halves")["migration"] == result_of("whole")["migration"]
    assert result_of("halves")["mlflow_run_id"] == first_id
    client = MlflowClient("sqlite:///" + str(workplace / "mlflow.db"))
    assert [point.step for point in client.get_metric_history(first_id, "best_rmse")] == list(range(1, 8))
    assert "already done 7 epochs" in islands("resume halves --epochs 5", code=2).err
    islands("resume halves --time 0.5")
    assert result_of("halves")["epochs"] > 7


def test_yaml_with_overrides_and_a_gmdh_network(untracked, workplace):
    Path("study").mkdir()
    Path("study/it.yaml").write_text("data: ../data.csv\ntarget: y\nkinds: [gmdh]\nepochs: 50\nmax-size: 200\n")
    ended = islands("run study/it.yaml --epochs 3 --backend local --out run --set gmdh.usual_forms=0")
    (model,) = result_of("run")["models"]
    assert result_of("run")["epochs"] == 3 and "As a GMDH network" in ended.out
    steps = {}
    for name, definition in model["lines"]:
        steps[sympy.Symbol(name)] = sympy.sympify(definition).subs(steps)
    table = pd.read_csv("data.csv")
    np.testing.assert_allclose(
        retyped(model | {"formula": str(steps[sympy.Symbol("y")])}, table), retyped(model, table)
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit data.csv --target Y", "no column 'Y'. Did you mean 'y'?"),
        ("fit data.csv --target y --features a,dt", "Did you mean 'dT (°C)'?"),
        ("fit data.csv --target y --features a,y", "both a feature and a target"),
        ("fit data.csv --target y --kinds gpp", "Did you mean 'gp'?"),
        ("fit data.csv --target y --topology rnig", "Did you mean 'ring'?"),
        ("fit data.csv --target y --set max_sise=3", "Did you mean 'max_size'?"),
        ("fit data.csv --target y --test-size 1", "test_size: input should be less than 1"),
        ("fit data.csv --target y --time nan", "time: "),
        ("fit data.csv --target y --tracking-uri some/folder", "not a tracking URI"),
        ("fit data.csv --target y --out .", "already exists"),
        ("fit data.csv", "target: this setting is required"),
        ("fit absent.csv --target y", "no file absent.csv"),
        ("run absent.yaml", "absent.yaml"),
        ("resume .", "not a run folder"),
        ("show .", "not a run folder"),
        ("predict data.csv data.csv", "not valid JSON"),
    ],
)
def test_a_mistake_gets_one_message(workplace, command, message):
    ended = islands(command, code=2)
    assert message in ended.err and ended.err.count("\n") == 1 and not ended.out
    assert not Path("runs").exists()


def test_output_is_utf_8_in_any_locale(workplace):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "dT (°C)" in spawn("inspect data.csv", env=ascii_only, encoding="utf-8").communicate()[0]


def test_help_imports_nothing_heavy():
    script = "import sys, islands.cli.main; print({'numpy', 'pydantic', 'ray', 'mlflow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
