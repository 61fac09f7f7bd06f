import json
import os
import shutil
import sqlite3
import sys
import time
import urllib.request
from contextlib import closing, contextmanager
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import sqlalchemy.orm
from mlflow import MlflowClient

from islands import load_model
from tests.support import FIT, free_port, islands, mlflow_run, posix_only, result_of, serving

pytestmark = pytest.mark.usefixtures("copied_here")


def client():
    return MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db")


def test_a_run_has_its_data_its_model_and_what_decides_first():
    islands(f"{FIT} --epochs 1 --seed 3 --out run")
    islands("sync run")
    run, (model,) = mlflow_run("run")[0], result_of("run")["models"]
    assert client().get_experiment(run.info.experiment_id).tags["mlflow.experimentKind"] == "custom_model_development"
    leading = [run.data.metrics[key] for key in sorted(run.data.metrics)[:4]]
    test, train = (model["metrics"][part]["rmse"] for part in ("test", "train"))
    assert leading == [pytest.approx(test, rel=5e-3), test, model["size"], train]
    task, changed = (run.data.params[key] for key in sorted(run.data.params)[:2])
    assert task == "y from a,b,dT (°C) in data.csv" and "seed=3" in changed and "None" not in changed
    rows = {each.tags[0].value: json.loads(each.dataset.profile)["num_rows"] for each in run.inputs.dataset_inputs}
    assert rows == {"training": model["metrics"]["train"]["rows"], "testing": model["metrics"]["test"]["rows"]}
    (output,) = run.outputs.model_outputs
    logged = client().get_logged_model(output.model_id)
    assert logged.status == "READY" and {point.key: point.value for point in logged.metrics}["size"] == model["size"]
    assert len(client().get_metric_history(run.info.run_id, "test_rmse")) == 1
    islands("resume run --epochs 3")
    assert len(mlflow_run("run")[0].outputs.model_outputs) == 2


@pytest.mark.servers
def test_the_model_takes_whole_numbers_and_is_served():
    islands(f"{FIT} --epochs 2 --out run")
    run, table = mlflow_run("run")[0], pd.DataFrame({"a": [2, 3], "b": [1, 2.5], "dT (°C)": [3, 2]})
    expected = load_model("run").predict(table.astype(float))["y_predicted"]
    model = mlflow.pyfunc.load_model(client().get_logged_model(run.outputs.model_outputs[0].model_id).artifact_location)
    assert {"a", "b"} <= set(model.metadata.signature.inputs.input_names())
    np.testing.assert_array_equal(model.predict(table)["y_predicted"], expected)
    port, environment = free_port(), os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    command = f"mlflow models serve -m runs:/{run.info.run_id}/model --env-manager local --port {port}"
    with serving(command.split(), url := f"http://127.0.0.1:{port}", env=environment):
        records = json.dumps({"dataframe_records": table.to_dict("records")}).encode()
        request = urllib.request.Request(f"{url}/invocations", records, {"Content-Type": "application/json"})
        answer = json.load(urllib.request.urlopen(request))
    np.testing.assert_allclose([row["y_predicted"] for row in answer["predictions"]], expected)


def test_the_duration_is_the_runs_own_whenever_it_is_copied():
    began = time.time()
    islands(f"{FIT} --epochs 1 --out run --tracking-uri sqlite:///mlflow.db")
    ended = time.time()
    client().delete_run(result_of("run")["mlflow_run_id"])
    for _ in range(2):
        islands("sync run")
        info = mlflow_run("run")[0].info
        assert info.lifecycle_stage == "active" and began - 0.01 < info.start_time / 1000 < ended
        assert (info.end_time - info.start_time) / 1000 == pytest.approx(
            sum(result_of("run")["seconds"].values()), abs=0.01
        )


# Windows would not move a store that this process has open.
@pytest.mark.parametrize("transfer", [pytest.param(shutil.move, marks=posix_only), shutil.copytree])
def test_a_store_that_moves_keeps_its_artifacts_and_leaves_its_old_place_alone(workplace, transfer):
    old, new = workplace / "old", workplace / ("My%20Data ?" if os.name == "posix" else "My Data")
    old.mkdir()
    for name in ("mlflow.db", "data.csv"):
        shutil.move(name, old)
    os.chdir(old)
    islands(f"{FIT} --epochs 1 --out first")
    transfer(old, new)
    before = {path: path.is_file() and path.read_bytes() for path in old.rglob("*")}
    os.chdir(new)
    islands(f"{FIT} --epochs 1 --out second")
    islands("resume first --epochs 2")
    assert {path: path.is_file() and path.read_bytes() for path in old.rglob("*")} == before
    assert {path.name for path in workplace.iterdir()} <= {old.name, new.name}
    link = new
    if os.name == "posix":  # this test's own client needs a plainer name
        (link := workplace / "link").symlink_to(new)
    os.chdir(workplace)
    shutil.rmtree(old, ignore_errors=True)
    store = MlflowClient(f"sqlite:///{link}/mlflow.db")
    for name in ("first", "second"):
        run = store.get_run(result_of(new / name)["mlflow_run_id"])
        stored = mlflow.artifacts.load_text(f"{run.info.artifact_uri}/model.json")
        assert stored == (new / name / "model.json").read_text(encoding="utf-8")
        for output in run.outputs.model_outputs:
            (copy := workplace / output.model_id).mkdir()  # MLflow cannot load a model in place under such a name
            location = store.get_logged_model(output.model_id).artifact_location
            assert mlflow.pyfunc.load_model(location, dst_path=str(copy))


def test_a_run_fetched_without_its_store_goes_to_the_one_here(workplace):
    shutil.copy("mlflow.db", (far := workplace / "far.db"))
    islands(f"{FIT} --epochs 1 --out run --tracking-uri sqlite:///{far}")
    far.unlink()
    islands("sync run")
    assert mlflow_run("run")[1] == [1] and not far.exists()


def test_a_deleted_experiment_gives_up_its_name():
    islands(f"{FIT} --epochs 1 --out first")
    client().delete_experiment(deleted := mlflow_run("first")[0].info.experiment_id)
    islands(f"{FIT} --epochs 1 --out second")
    runs = client().search_runs([client().get_experiment_by_name("islands").experiment_id])
    assert [run.info.run_name for run in runs] == ["second"]
    assert client().get_experiment(deleted).lifecycle_stage == "deleted"


@contextmanager
def listening(target, event, listener):
    sqlalchemy.event.listen(target, event, listener)
    try:
        yield
    finally:
        sqlalchemy.event.remove(target, event, listener)


def test_a_run_shares_a_dataset_that_another_logs_at_the_same_moment(workplace):
    rivals = []

    def get_in_first(session, *_):
        for row in [row for row in session.new if row.__tablename__ == "datasets"]:
            rivals.append(f"rival-{row.digest}")
            with closing(sqlite3.connect(workplace / "mlflow.db")) as store, store:
                columns = "dataset_uuid, experiment_id, name, digest, dataset_source_type, dataset_source"
                values = rivals[-1], row.experiment_id, row.name, row.digest, "local", row.dataset_source
                store.execute(f"INSERT INTO datasets ({columns}) VALUES (?, ?, ?, ?, ?, ?)", values)

    with listening(sqlalchemy.orm.Session, "before_flush", get_in_first):
        islands(f"{FIT} --epochs 1 --out run")
    run, steps = mlflow_run("run")
    assert len(rivals) == len(run.inputs.dataset_inputs) == 2 and steps == [1] and run.info.status == "FINISHED"


def test_a_new_store_that_was_cut_short_is_made_again(workplace):
    def die_among_the_migrations(connection, cursor, statement, *_):
        if statement.startswith("ALTER TABLE _alembic_tmp"):
            raise SystemExit(9)

    Path("mlflow.db").unlink()
    with listening(sqlalchemy.Engine, "before_cursor_execute", die_among_the_migrations):
        islands(f"{FIT} --epochs 1 --out run", code=9)
    islands("sync run")
    assert mlflow_run("run")[0].info.status == "FINISHED" and not list(workplace.glob(".*"))


def test_a_sweeps_row_shows_its_winner_and_its_runs_say_what_was_swept():
    Path("sweep.yaml").write_text(
        "data: data.csv\ntarget: y\nepochs: 1\nbackend: local\nreport: false\nsweep: {max_size: [3, 15]}"
    )
    assert "Best: max_size = 15. Its median run is 002" in islands("run sweep.yaml --out sweep").out
    parent, child = (mlflow_run(folder)[0].data for folder in ("sweep", "sweep/runs/002"))
    assert parent.tags["swept"] == "best: max_size=15" and child.tags["mlflow.runName"] == "002 max_size=15"
    assert parent.tags["formula"] == child.tags["formula"] == result_of("sweep/runs/002")["models"][0]["formula"]
    assert all(parent.metrics[key] == child.metrics[key] for key in ("0_error", "size"))
