import os
import shutil
from pathlib import Path
from unittest import mock

import pytest
from mlflow import MlflowClient

from tests.support import COMMAND, FIT, free_port, islands, mlflow_run, result_of, serving

pytestmark = pytest.mark.usefixtures("copied_here")

FIRST = f"{FIT} --islands 2 --epochs 1 --out run"


def id_of(run):
    return result_of(run)["mlflow_run_id"]


def assert_mirrored(*runs, uri=None):
    """Each in an MLflow run of its own."""
    assert len(set(map(id_of, runs))) == len(runs)
    for run in runs:
        (logged, steps), result = mlflow_run(run, uri), result_of(run)
        (model,) = result["models"]
        assert steps == list(range(1, result["epochs"] + 1)) and logged.data.tags["formula"] == model["formula"]
        assert logged.data.metrics["test_rmse"] == model["metrics"]["test"]["rmse"]


def test_a_copy_makes_its_own_run_and_a_moved_folder_keeps_its_own():
    islands(FIRST)
    original = id_of("run")
    shutil.copytree("run", "copy")
    islands("resume copy --epochs 3")
    assert_mirrored("run", "copy")
    assert mlflow_run("copy")[0].data.tags["islands.copy_of"] == original
    copied = id_of("copy")
    shutil.move("run", "moved")
    shutil.move("copy", "moved-copy")
    islands("resume moved --epochs 2")
    islands("sync moved-copy")
    assert_mirrored("moved", "moved-copy")
    assert (id_of("moved"), id_of("moved-copy")) == (original, copied)


def test_a_backup_that_is_put_back_leaves_the_later_run_alone():
    islands(FIRST)
    shutil.copytree("run", "backup")
    islands("resume run --epochs 3")
    shutil.move("run", "later")
    shutil.move("backup", "run")
    islands("resume run --epochs 2")
    assert_mirrored("run", "later")


def test_a_copied_project_keeps_its_runs_and_its_copies_apart(workplace):
    Path("old").mkdir()
    for name in ("mlflow.db", "data.csv"):
        shutil.move(name, "old")
    os.chdir("old")
    islands(FIRST)
    original = id_of("run")
    shutil.copytree("run", "copy")
    os.chdir(shutil.copytree(workplace / "old", workplace / "new"))
    islands("resume copy --epochs 3")
    islands("resume run --epochs 2")
    assert_mirrored("run", "copy")
    assert id_of("run") == original


def test_a_copied_sweep_has_its_own_parent():
    Path("sweep.yaml").write_text(
        "data: data.csv\ntarget: y\nepochs: 1\nislands: 1\nbackend: local\nreport: false\nsweep: {seed: [0]}\n"
    )
    islands("run sweep.yaml --out sweep")
    shutil.copytree("sweep", "copy")
    shutil.copytree("sweep/runs/001", "taken/out/001")
    islands("resume copy/runs/001 --epochs 2")
    islands("sync copy")
    islands("sync taken/out/001")
    assert_mirrored("sweep/runs/001", "copy/runs/001", "taken/out/001")
    parents = [mlflow_run(f"{sweep}/runs/001")[0].data.tags["mlflow.parentRunId"] for sweep in ("sweep", "copy")]
    assert parents == [id_of("sweep"), id_of("copy")] and len(set(parents)) == 2


@pytest.mark.servers
def test_on_a_server_a_copy_on_another_machine_makes_its_own_run_and_a_stale_report_goes(monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_TCP_KEEPALIVE", "false")  # Wine lacks its socket options
    port = free_port()
    with serving([*COMMAND, "ui", "--port", str(port)], uri := f"http://127.0.0.1:{port}"):
        client = MlflowClient(uri)
        client.create_experiment("served", "mlflow-artifacts:/served")
        islands(f"{FIRST} --tracking-uri {uri} --experiment served")
        Path("run/report.html").write_text("after 1 epoch")
        for command, has_report in (("sync run", True), ("resume run --epochs 2", False)):
            islands(command)
            assert ("report.html" in [each.path for each in client.list_artifacts(id_of("run"))]) == has_report
        shutil.copytree("run", "copy")
        shutil.move("run", "out-of-sight")
        with mock.patch("socket.gethostname", return_value="a colleague's laptop"):
            islands("resume copy --epochs 3")
        assert_mirrored("out-of-sight", "copy", uri=uri)
