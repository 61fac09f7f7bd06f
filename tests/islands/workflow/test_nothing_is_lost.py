"""A resume that fails or is stopped costs neither the run's results nor MLflow's agreement with them."""

import errno
import json
import os
import shutil
import signal
import threading
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pytest
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

from islands import storage
from islands.runs import results
from islands.workflow import runner
from tests.support import FIT, islands, mlflow_run, result_of

SMALL = f"{FIT} --islands 2"
RESULTS = ("front.csv", "model.json", "result.json", "report.html", "figures/front.svg")


@contextmanager
def held_open(path):
    """As Excel holds a file. Only Windows minds, so elsewhere its refusal is imitated."""
    replace = os.replace

    def refuse(source, destination):
        if not file.closed and Path(path) in (Path(source), Path(destination)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, destination)

    with open(path, "rb") as file, mock.patch("os.replace", replace if os.name == "nt" else refuse):
        yield file


def contents(run="run", names=RESULTS):
    return {name: Path(run, name).read_bytes() for name in names}


def artifacts(run="run"):
    return Path(LocalArtifactRepository(mlflow_run(run)[0].info.artifact_uri).artifact_dir)


def ctrl_c_at(epoch):
    def append(folder, search, append=results.append_history):
        append(folder, search)
        if search.epoch == epoch:
            signal.raise_signal(signal.SIGINT)

    return mock.patch.object(results, "append_history", append)


@pytest.fixture
def finished(workplace, monkeypatch):
    """A run of 2 epochs. Its report is a stand-in, since drawing one takes seconds."""
    monkeypatch.setattr(storage, "_LOCKED_SECONDS", 0.2)

    def make():
        islands(f"{SMALL} --epochs 2 --out run")
        Path("run/figures").mkdir()
        for name in RESULTS[-2:]:
            Path("run", name).write_text("after 2 epochs")
        return contents()

    return make


def test_a_locked_file_leaves_all_results_as_they_were(untracked, finished):
    before = finished()
    for name in RESULTS[:-1]:
        with held_open(f"run/{name}"):
            errors = islands("resume run --epochs 4", code=1).err
        assert f"cannot write {Path('run', name)}" in errors and "open in another program" in errors
        assert "islands resume run" in errors and contents() == before
        assert not [*Path("run").glob(".*.partial"), *Path("run").glob(".*.previous")]
    assert json.loads(Path("run/resume.json").read_text())["status"] == "failed"
    islands("resume run")
    assert (result_of("run")["status"], result_of("run")["epochs"]) == ("finished", 4)
    assert not any(Path("run", name).exists() for name in ("resume.json", "report.html", "figures"))


def test_a_locked_file_is_waited_for(untracked, finished, monkeypatch):
    finished()
    monkeypatch.setattr(storage, "_LOCKED_SECONDS", 60)
    monkeypatch.setattr(storage, "_QUIET_SECONDS", 0.1)
    with held_open("run/front.csv") as file, mock.patch.object(storage.log, "warning") as warning:
        warning.side_effect = lambda *_: threading.Timer(0.2, file.close).start()
        islands("resume run --epochs 3")
    assert warning.call_count == 1 and result_of("run")["epochs"] == 3


def test_a_disk_that_fills_at_any_write_leaves_the_results_as_they_were(untracked, finished):
    before = finished()
    for room in range(100):  # for so many files
        shutil.copytree("run", run := f"run{room}")
        with mock.patch("os.fsync", side_effect=[None] * room + [OSError(errno.ENOSPC, "No space left")] * 9):
            try:
                runner.resume(Path(run), {"epochs": 3})
                break
            except runner.RunFailed as error:
                assert "No space left" in str(error)
        assert contents(run) == before and Path(run, "history.jsonl").read_text().count("\n") >= 2
    assert room >= 8 and result_of(run)["epochs"] == 3


def test_ctrl_c_before_a_new_epoch_changes_nothing(untracked, finished):
    before = finished()
    with mock.patch.object(runner.Mirror, "start", lambda _: signal.raise_signal(signal.SIGINT)):
        assert "islands resume run" in islands("resume run --epochs 4", code=130).err
    assert contents() == before
    islands("resume run")
    assert result_of("run")["epochs"] == 4


def test_a_locked_summary_leaves_a_sweep_as_it_was(untracked, finished):
    Path("sweep.yaml").write_text(
        "data: data.csv\ntarget: y\nepochs: 1\nislands: 1\nbackend: local\nreport: false\nsweep: {seed: [0]}\n"
    )
    islands("run sweep.yaml --out sweep")
    before = contents("sweep", names := ("summary.csv", "result.json"))
    with held_open("sweep/summary.csv"):
        assert "summary.csv" in islands("resume sweep", code=1).err
    assert contents("sweep", names) == before
    islands("resume sweep")
    assert contents("sweep", names) == before and not Path("sweep/resume.json").exists()


def test_mlflow_keeps_a_report_only_while_it_is_true(copied_here, finished):
    before = finished()
    with held_open("run/front.csv"):
        islands("resume run --epochs 3", code=1)
    assert contents(artifacts(), RESULTS[:-1]).items() <= before.items() and contents() == before
    assert mlflow_run("run")[0].info.status == "FAILED"

    with ctrl_c_at(4):
        islands("resume run --epochs 50", code=130)
    assert not Path("run/report.html").exists() and not (artifacts() / "report.html").exists()
    islands("report run")
    assert (artifacts() / "report.html").read_bytes() == Path("run/report.html").read_bytes()
    assert mlflow_run("run")[0].info.status == "KILLED"

    with ctrl_c_at(5), mock.patch.object(LocalArtifactRepository, "delete_artifacts", side_effect=MlflowException("")):
        islands("resume run", code=130)
    assert "newer results" in (artifacts() / "report.html").read_text()


def test_new_results_at_the_same_epoch_replace_the_old_in_mlflow(copied_here, workplace):
    islands(f"{SMALL} --epochs 2 --out run")
    true, result = contents(names=RESULTS[1:3]), result_of("run")
    errors = dict(result["overall"][0]["metrics"]["test"])
    result["overall"][0]["metrics"]["test"] |= {"rmse": 1e9, "r2": None}
    Path("run/result.json").write_text(json.dumps(result))
    Path("run/model.json").write_bytes(true["model.json"] + b"\n")
    islands("sync run")
    shown = mlflow_run("run")[0].data.metrics
    assert shown["test_rmse"] == 1e9 and shown["test_r2"] != shown["test_r2"]
    for name, content in true.items():
        Path("run", name).write_bytes(content)
    for _ in range(2):
        islands("sync run")
    run = mlflow_run("run")[0]
    assert (run.data.metrics["test_rmse"], run.data.metrics["test_r2"]) == (errors["rmse"], errors["r2"])
    assert (artifacts() / "model/data/model.json").read_bytes() == true["model.json"]
    client = MlflowClient(f"sqlite:///{workplace}/mlflow.db")
    assert len(client.get_metric_history(run.info.run_id, "test_rmse")) == 3
