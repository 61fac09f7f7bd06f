"""A sweep's runs side by side, in real processes."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from mlflow import MlflowClient

from islands.errors import IslandsError, RunFailed
from islands.workflow import lane, lane_pool
from islands.workflow.interruption import Interruption
from operators.compiled.cache import cache_home
from tests.support import (
    ROOT,
    epochs_done,
    islands,
    isolated,
    mlflow_run,
    models_of,
    posix_only,
    result_of,
    spawn,
    still_running,
    wait_until,
)

two_lanes = pytest.mark.skipif(len(lane_pool.lane_shares(2, 2, 0, True)) < 2, reason="needs two cores and 2 GB")

SMALL = "data: data.csv\ntarget: y\nreport: false\nsplit: random\npublished: false\nvalidation_islands: 0\n"
# While the file `hold` exists, a run waits after a few epochs until it is asked to stop.
PLUG_IN = """
import itertools, os, pathlib, signal, time, warnings

calls = itertools.count()

def ring(island, islands, rng):
    warnings.warn("a plug-in's warning")
    print("a plug-in's print")
    if next(calls) >= 3 * islands:
        while os.path.exists("hold") and not signal.getsignal(signal.SIGINT).__self__.signal:
            time.sleep(0.02)
    return [(island + 1) % islands]

def mark(island, islands, rng):
    pathlib.Path("pid.partial").write_text(str(os.getpid()))
    os.replace("pid.partial", "pid")
    return ring(island, islands, rng)
"""


def write_sweep(grid, more="epochs: 8\nislands: 2\nkinds: gp\ngp: {population: 40}\n"):
    Path("swept.py").write_text(PLUG_IN)
    Path("sweep.yaml").write_text(f"{SMALL}{more}sweep: {grid}\n")


def settings_of(run):
    return json.loads(Path(run, "config.json").read_text(encoding="utf-8"))["config"]


def runs_of(sweep):
    return sorted(Path(sweep, "runs").iterdir())


def statuses(sweep):
    return [result_of(run)["status"] for run in runs_of(sweep)]


def assert_same(sweep, other):
    assert list(map(models_of, runs_of(sweep))) == list(map(models_of, runs_of(other)))
    assert Path(sweep, "summary.csv").read_text() == Path(other, "summary.csv").read_text()


def assert_one_family_in_mlflow(sweep):
    client, parent = MlflowClient(f"sqlite:///{Path.cwd()}/mlflow.db"), mlflow_run(sweep)[0]
    assert len(client.search_runs([parent.info.experiment_id])) == 1 + len(runs_of(sweep))
    assert parent.info.status == "FINISHED"
    for folder in runs_of(sweep):
        run, steps = mlflow_run(folder)
        assert (run.info.status, run.data.tags["mlflow.parentRunId"]) == ("FINISHED", parent.info.run_id)
        assert steps == list(range(1, result_of(folder)["epochs"] + 1)) and len(run.inputs.dataset_inputs) == 2


def held_sweep(grid, **options):
    """A sweep whose first two runs are under way, and its processes."""
    write_sweep(grid)
    Path("hold").touch()
    driver = spawn("run sweep.yaml --out sweep --workers 2", **options)
    wait_until(lambda: epochs_done("sweep/runs/001") and epochs_done("sweep/runs/002") or driver.poll() is not None)
    assert driver.poll() is None, driver.communicate()[1]
    return driver, psutil.Process(driver.pid).children(recursive=True)


def lanes_among(processes):
    return [process for process in processes if "islands.workflow.lane" in process.cmdline()]


@pytest.mark.parametrize(
    ("workers", "runs", "cores", "gigabytes", "table", "equal", "shares"),
    [
        (4, 20, 4, 64, 0, False, [1, 1, 1, 1]),
        (8, 3, 8, 64, 0, False, [3, 3, 2]),
        (8, 3, 8, 64, 0, True, [2, 2, 2]),
        (64, 20, 2, 64, 0, False, [32, 32]),
        (8, 20, 8, 2, 0, False, [4, 4]),
        (8, 20, 8, 20, 2**30, False, [4, 4]),
        (8, 20, 8, 0, 0, True, [8]),
        (8, 1, 8, 64, 0, True, [8]),
        (8, 0, 8, 64, 0, True, [8]),
        (1, 20, 8, 64, 0, True, [1]),
    ],
)
def test_lanes_are_bounded_by_runs_workers_cores_and_memory(
    workers, runs, cores, gigabytes, table, equal, shares, monkeypatch
):
    monkeypatch.setattr(lane_pool, "available_cores", lambda: cores)
    monkeypatch.setattr(lane_pool, "_free_memory", lambda: gigabytes * 2**30)
    assert lane_pool.lane_shares(workers, runs, table, equal) == shares


@pytest.mark.parametrize(
    "error",
    [
        IslandsError("a mistake"),
        RunFailed("a fault"),
        FileNotFoundError(2, "No such file", "data.csv"),
        PermissionError(13, "Denied"),
        OSError("no number"),
    ],
)
def test_an_error_comes_out_of_a_lane_as_it_went_in(error):
    rebuilt = lane.error_from(*json.loads(json.dumps(lane._described(error))))
    assert (type(rebuilt), str(rebuilt)) == (type(error), str(error))


def test_a_signal_that_comes_while_a_run_is_prepared_stops_that_run():
    with Interruption():
        signal.raise_signal(signal.SIGINT)
        with Interruption() as of_the_run:
            assert of_the_run.signal == signal.SIGINT


def test_the_number_of_islands_is_settled_once(untracked, workplace, monkeypatch):
    given = []
    monkeypatch.setattr(lane_pool, "available_cores", lambda: 2)
    monkeypatch.setattr(lane_pool, "_free_memory", lambda: 2**40)
    monkeypatch.setattr(lane_pool.LanePool, "run", lambda pool, *_: given.append(list(pool._waiting)))

    def counts(command):
        islands(command, code=130)
        return {job.settings["islands"] for job in given.pop()}

    write_sweep("{seed: [0, 1]}", more="")
    assert counts("run sweep.yaml --workers 16 --time 5 --out timed") == {8}
    assert counts("run sweep.yaml --workers 16 --epochs 5 --out sweep") == {16}
    assert counts("resume sweep --workers 2") == {16}

    record = json.loads(Path("sweep/config.json").read_text())  # as earlier releases wrote it: only a run knows
    Path("sweep/runs/001").mkdir(parents=True)
    for folder, count in (("sweep", None), ("sweep/runs/001", 12)):
        Path(folder, "config.json").write_text(json.dumps(record | {"config": record["config"] | {"islands": count}}))
    assert counts("resume sweep --workers 2") == {12}


@two_lanes
@posix_only
def test_an_interrupted_sweep_resumes_to_the_results_of_one_run_after_another(workplace, request):
    driver, family = held_sweep("{topology: ['swept:ring'], seed: [0, 1]}", start_new_session=True)
    assert len(lanes_among(family)) == 2 and not any("private_head" in str(each.cmdline()) for each in family)
    os.killpg(driver.pid, signal.SIGINT)
    out, errors = driver.communicate()
    assert (driver.returncode, out) == (130, "") and "islands resume sweep" in errors, errors
    assert statuses("sweep") == ["interrupted"] * 2 and not still_running(family)
    for number, run in enumerate(runs_of("sweep"), 1):
        assert result_of(run)["epochs"] == epochs_done(run) and any((run / "checkpoints").iterdir())
        said = "\n".join(line for line in errors.splitlines() if line.startswith(f"Run {number}: "))
        assert all(words in said for words in ("epoch 1 of 8", "a plug-in's warning", "a plug-in's print")), errors

    Path("hold").unlink()
    resumed = islands("resume sweep")
    assert "2 runs at a time, on 1 worker each." in resumed.err and "plug-in" not in resumed.out
    assert {(settings_of(run)["backend"], settings_of(run)["workers"]) for run in runs_of("sweep")} == {("ray", 2)}
    assert_one_family_in_mlflow("sweep")
    request.getfixturevalue("untracked")
    with pytest.warns(UserWarning, match="a plug-in's warning"):
        serial = islands("run sweep.yaml --out serial --backend local")
    assert "at a time" not in serial.err and resumed.out.partition("Run folder")[0] in serial.out
    assert_same("sweep", "serial")


@pytest.mark.servers
@two_lanes
def test_no_lane_outlives_a_killed_sweep(workplace):
    driver, family = held_sweep("{topology: ['swept:ring'], seed: [0, 1]}", tracked=False)
    lanes = lanes_among(family)
    driver.kill()
    driver.communicate()
    assert lanes and not still_running(lanes) and statuses("sweep") == ["running"] * 2
    for process in family:  # the mirrors, whose last copy takes seconds
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


@pytest.mark.servers
@two_lanes
def test_a_mistake_in_one_run_ends_the_sweep_as_it_does_in_one_process(untracked, workplace):
    write_sweep("{topology: [ring, 'missing:ring', full]}")
    errors = islands("run sweep.yaml --out sweep --workers 2", code=2).err
    serial = islands("run sweep.yaml --out serial --backend local", code=2).err
    assert "Run 2 failed: cannot load missing:ring" in errors and errors.splitlines()[-1] == serial.splitlines()[-1]
    assert result_of("sweep")["status"] == "failed" and models_of("sweep/runs/001") == models_of("serial/runs/001")


@pytest.mark.servers
@two_lanes
def test_a_killed_lane_costs_no_other_run(workplace):
    driver, _ = held_sweep("{topology: ['swept:ring', 'swept:mark', ring]}")
    psutil.Process(int(wait_until(lambda: Path("pid").exists() and Path("pid").read_text()))).kill()
    assert any("Run 2 failed" in line for line in driver.stderr)
    Path("hold").unlink()
    errors = driver.communicate()[1]
    assert driver.returncode == 1 and "Error: the process of run 2 " in errors and "islands resume sweep" in errors
    assert statuses("sweep") == ["finished", "running"]
    islands("resume sweep")
    assert_one_family_in_mlflow("sweep")


@pytest.mark.servers
@two_lanes
@posix_only
def test_lanes_with_several_workers_each_have_a_ray(untracked, workplace):
    write_sweep("{seed: [0, 1]}", more="epochs: 2\n")
    driver = spawn("run sweep.yaml --out sweep --workers 4", tracked=False)
    errors = driver.communicate()[1]
    assert driver.returncode == 0 and "2 runs at a time, on 2 workers each." in errors, errors
    assert "Ray did not start" not in errors
    islands("run sweep.yaml --out serial --backend local")
    assert_same("sweep", "serial")


ON_A_CLUSTER = """
import os, subprocess, sys
from pathlib import Path
from tests.islands.backends.cluster_scenario import HEAD, requested_cpus, start_node
from tests.support import actors_under, epochs_done, kill_family, spawn, wait_until

options = ["--head", "--num-cpus=4", "--include-dashboard=false", f"--temp-dir={os.environ['HOME']}"]
head = start_node("127.0.0.2", *options, "--disable-usage-stats")
try:
    driver = spawn(f"run sweep.yaml --out sweep --address {HEAD}", tracked=False, stderr=None)
    wait_until(lambda: epochs_done("sweep/runs/001") and epochs_done("sweep/runs/002"))
    wait_until(lambda: len(actors_under(head.pid)) == 4 and requested_cpus() == 4)
    driver.terminate()
    assert driver.wait() == 143 and requested_cpus() == 0
    Path("hold").unlink()
    assert spawn(f"resume sweep --address {HEAD}", tracked=False, stderr=None).wait() == 0
finally:
    kill_family(head.pid)
    head.kill()
"""


@pytest.mark.servers
@two_lanes
@pytest.mark.skipif(not isolated([]), reason="needs a network namespace")
@pytest.mark.filterwarnings("ignore:a plug-in's warning")
def test_lanes_share_a_cluster(untracked, workplace):
    write_sweep("{topology: ['swept:ring'], seed: [0, 1]}")
    Path("hold").touch()
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # or the head asks cloud metadata addresses
        environment = os.environ | {
            "HOME": home,
            "ISLANDS_CACHE_DIR": str(cache_home()),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        command = isolated([sys.executable, "-c", ON_A_CLUSTER])
        ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=400)
    assert ended.returncode == 0 and ended.stderr.count("2 runs at a time, on 2 workers each.") == 2, ended.stderr
    islands("run sweep.yaml --out serial --backend local")
    assert_same("sweep", "serial")
