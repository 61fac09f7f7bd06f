import hashlib
import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from islands.problem.tasks_from_data import tasks_of
from islands.runs.checkpoints import restore_newest
from islands.runs.folder import RunFolder
from islands.search.state import Search
from islands.storage import FORMAT
from tests.support import (
    ROOT,
    islands,
    mlflow_run,
    models_of,
    result_of,
    retyped,
    spawn,
)  # fmt: skip


def checkpoints(run="run"):
    return sorted(Path(run).glob("checkpoints/epoch-*"))


@pytest.fixture
def format_1(workplace):
    return shutil.copytree(ROOT / "tests/fixtures/format-1", "run")


def rewrite_newest_checkpoint(change):
    """With a right checksum, as another version of the program might have written it."""
    path, content = checkpoints()[-1], io.BytesIO()
    pq.write_table(change(pq.read_table(io.BytesIO(path.read_bytes()))), content)
    path.unlink()
    checksum = hashlib.sha256(content.getvalue()).hexdigest()[:16]
    path.with_name(f"{path.name[:13]}{checksum}.parquet").write_bytes(content.getvalue())


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_run_folder_of_each_format_predicts_and_resumes(untracked, workplace, version):
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}", "run")
    table = pd.read_parquet("run/data/train.parquet")
    predicted = pd.read_csv(io.StringIO(islands("predict run run/data/train.parquet").out))
    (model,) = result_of("run")["models"]
    np.testing.assert_allclose(predicted[f"{model['target']}_predicted"], retyped(model, table))
    before = Path("run/history.jsonl").read_text().splitlines()
    islands("resume run --epochs 6")
    after = [json.loads(line) for line in Path("run/history.jsonl").read_text().splitlines()]
    # The errors are scaled anew, and the last digit of that depends on the processor.
    assert after[: len(before)] == [pytest.approx(json.loads(line), rel=1e-12) for line in before] and len(after) == 6
    assert after[-1]["best_rmse"] <= after[len(before) - 1]["best_rmse"] * 1.2
    assert json.loads(Path("run/config.json").read_text())["format"] == FORMAT


@pytest.mark.parametrize("objective", ["classification", "dynamic", "own-fitness"])
def test_a_stored_run_of_each_objective_predicts_and_resumes(untracked, workplace, objective):
    shutil.copytree(ROOT / f"tests/fixtures/format-3-{objective}", "run")
    predicted = pd.read_csv(io.StringIO(islands("predict run run/inputs.csv").out))
    pd.testing.assert_frame_equal(predicted, pd.read_csv("run/predictions.csv"), rtol=1e-6)
    assert "epoch 1 of" not in islands("resume run --epochs 3").err and result_of("run")["epochs"] == 3


def test_a_run_of_format_2_with_44_islands_goes_on_in_regions_with_fewer_validation_islands(untracked, workplace):
    shutil.copytree(ROOT / "tests/fixtures/format-2-many-islands", "run")
    before = Path("run/history.jsonl").read_text().splitlines()
    for epochs in (3, 4):
        islands(f"resume run --epochs {epochs}")
    after = [json.loads(line) for line in Path("run/history.jsonl").read_text().splitlines()]
    assert after[:2] == [pytest.approx(json.loads(line), rel=1e-12) for line in before] and len(after) == 4
    routes = [(route["from"], route["to"]) for route in result_of("run")["migration"]]
    assert any((one < 22) != (other < 22) for one, other in routes)  # those that were on their way
    assert result_of("run")["models"][0]["agreement"]["searches"] == 42


def test_a_checkpoint_of_format_1_keeps_its_front(untracked, format_1):
    best = min(member["metrics"]["train"]["rmse"] for member in models_of("run")[0]["front"])
    folder = RunFolder(Path("run"))
    record = folder.read_record()
    search = Search(tasks_of(folder.read_data(record), record.config), record.config)
    assert restore_newest(folder.checkpoints, search) and search.epoch == 3
    assert search.archives[0].front[-1].error ** 0.5 * search.tasks[0].spread == pytest.approx(best, rel=0.05)


def test_newer_formats_and_edited_settings_are_refused(untracked, format_1):
    config = Path("run/config.json").read_text()
    Path("run/config.json").write_text(config.replace('"head": 8', '"head": 9'))
    assert "Undo the changes" in islands("resume run --epochs 5", code=2).err
    Path("run/config.json").write_text(config)
    rewrite_newest_checkpoint(lambda table: table.replace_schema_metadata({"islands": '{"format": 99}'}))
    Path("run/model.json").write_text(Path("run/model.json").read_text().replace('"format": 1', '"format": 99'))
    for command in ("resume run --epochs 5", "show run"):
        assert f"in format 99, but this version of Islands reads up to format {FORMAT}" in islands(command, code=2).err


@pytest.mark.parametrize("backend", ["local", pytest.param("ray", marks=pytest.mark.servers)])
def test_an_epoch_that_always_fails_stops_the_run_with_its_cause(format_1, backend):
    def without_the_first_islands_nodes(table):
        rows = table.to_pylist()
        (nodes,) = (row for row in rows if row["name"] == "0/island/0/population_nodes")
        nodes.update(data=b"", shape=[0])
        return table.from_pylist(rows, table.schema)

    rewrite_newest_checkpoint(without_the_first_islands_nodes)
    driver = spawn(f"resume run --epochs 5 --backend {backend} --workers 1", tracked=backend == "local")
    errors = driver.communicate()[1]
    assert (
        driver.returncode == 1 and "epoch 4 failed" in errors and "ValueError" in errors and "Traceback" not in errors
    )
    assert json.loads(Path("run/resume.json").read_text())["status"] == "failed"
    assert (result_of("run")["status"], result_of("run")["epochs"]) == ("finished", 3)
    assert backend == "ray" or mlflow_run("run")[0].info.status == "FAILED"
