import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.support import (
    COMMAND,
    FIT,
    actors_under,
    epochs_done,
    free_port,
    islands,
    mlflow_run,
    models_of,
    posix_only,
    result_of,
    serving,
    spawn,
    still_running,
    wait_until,
)  # fmt: skip

EVERY_STEP = list(range(1, 11))


def checkpoints(run="run"):
    return sorted(Path(run).glob("checkpoints/epoch-*"))


@pytest.mark.servers
def test_killed_and_hanging_actors_change_nothing(undisturbed):
    driver = spawn(
        "fit data.csv --target y --no-report --epochs 10 --workers 2 --out run",
        env={"ISLANDS_HANG_SECONDS": "2"},
        tracked=False,
    )
    wait_until(lambda: epochs_done("run") >= 2)
    killed, hanging = actors_under(driver.pid)
    killed.kill()
    killed_at = epochs_done("run")
    wait_until(lambda: epochs_done("run") >= killed_at + 2)
    hanging.suspend()
    errors = driver.communicate()[1]
    assert driver.returncode == 0 and errors.count("A worker was lost") >= 2 and "no answer" in errors, errors
    assert models_of("run") == undisturbed and not still_running([hanging])


def test_a_killed_driver_resumes_elsewhere_without_its_table(undisturbed):
    driver = spawn("fit data.csv --target y --no-report --epochs 10 --workers 2 --checkpoint-every 1 --out run")
    wait_until(lambda: epochs_done("run") >= 3)
    assert "in use by another process" in islands("resume run", code=2).err
    family = psutil.Process(driver.pid).children(recursive=True)
    driver.kill()
    driver.wait()
    assert not still_running(family)
    Path("run/checkpoints/.epoch-000099-0123456789abcdef.parquet.partial").write_bytes(b"cut short")
    Path("data.csv").unlink()
    shutil.move("run", "moved")
    islands("resume moved --backend local")
    run, steps = mlflow_run("moved")
    assert models_of("moved") == undisturbed and steps == EVERY_STEP and run.info.status == "FINISHED"


@posix_only
def test_a_driver_killed_while_writing_a_checkpoint_resumes(undisturbed):
    script = """
import os, signal
from islands.cli.main import main
sync = os.fsync
def die_in_the_fourth_checkpoint(descriptor):
    if "epoch-000004" in os.readlink(f"/proc/self/fd/{descriptor}"):
        os.ftruncate(descriptor, 1000)
        os.kill(os.getpid(), signal.SIGKILL)
    sync(descriptor)
os.fsync = die_in_the_fourth_checkpoint
main()
"""
    fit = f"{FIT} --epochs 10 --checkpoint-every 2 --out run".split()
    assert subprocess.run([sys.executable, "-c", script, *fit], capture_output=True).returncode == -signal.SIGKILL
    islands("resume run")
    assert models_of("run") == undisturbed and mlflow_run("run")[1] == EVERY_STEP


@posix_only
@pytest.mark.parametrize(
    ("number", "backend"), [pytest.param(signal.SIGINT, "ray", marks=pytest.mark.servers), (signal.SIGTERM, "local")]
)
def test_a_signal_saves_the_run(copied_here, undisturbed, number, backend):
    driver = spawn(
        f"fit data.csv --target y --no-report --epochs 500 --backend {backend} --out run", start_new_session=True
    )
    wait_until(lambda: epochs_done("run") >= 3)
    family = psutil.Process(driver.pid).children(recursive=True)
    os.killpg(driver.pid, number)
    output, errors = driver.communicate()
    result = result_of("run")
    assert driver.returncode == 128 + number and "islands resume run" in errors and "Traceback" not in errors
    assert result["status"] == "interrupted" and result["models"][0]["formula"] in output
    assert f"{result['epochs']:06}" in checkpoints()[-1].name
    assert mlflow_run("run")[0].info.status == "KILLED" and not still_running(family)
    islands("resume run --epochs 10 --backend local")
    assert models_of("run") == undisturbed


def test_damaged_checkpoints_are_passed_over_or_refused(copied_here, undisturbed):
    islands(f"{FIT} --epochs 6 --checkpoint-every 1 --out run")
    *_, altered, truncated = checkpoints()
    truncated.write_bytes(truncated.read_bytes()[:-9])
    content = bytearray(altered.read_bytes())
    content[len(content) // 2] ^= 1
    altered.write_bytes(content)
    assert islands("resume run --epochs 10").err.count("is damaged") == 2
    assert models_of("run") == undisturbed and mlflow_run("run")[1] == EVERY_STEP
    for path in checkpoints():
        path.write_bytes(b"")
    assert "every checkpoint" in islands("resume run --epochs 20", code=2).err
    shutil.rmtree("run/checkpoints")
    assert "holds no checkpoint" in islands("resume run --epochs 20", code=2).err
    assert models_of("run") == undisturbed


@posix_only
def test_a_full_disk_leaves_earlier_checkpoints_and_results_whole(untracked, undisturbed):
    import resource

    islands(f"{FIT} --epochs 4 --checkpoint-every 1 --out run")
    results = [Path("run", name) for name in ("result.json", "model.json", "front.csv")]
    before = {path: path.read_bytes() for path in checkpoints() + results}
    driver = spawn(
        "resume run --epochs 10",
        tracked=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    errors = driver.communicate()[1]
    assert driver.returncode == 1 and "cannot write run/checkpoints" in errors and "Traceback" not in errors
    assert {path: path.read_bytes() for path in checkpoints() + results} == before
    islands("resume run")
    assert models_of("run") == undisturbed


@pytest.mark.servers
def test_the_search_outlasts_its_mlflow_server(undisturbed):
    port = free_port()
    uri, impatient = f"http://127.0.0.1:{port}", {"MLFLOW_HTTP_REQUEST_TIMEOUT": "2"}
    assert "islands sync" in islands(f"{FIT} --epochs 3 --tracking-uri {uri} --out run").err
    with serving([*COMMAND, "ui", "--port", str(port)], uri) as server:
        islands("sync run")
        assert mlflow_run("run", uri)[1] == [1, 2, 3]
        driver = spawn("resume run --epochs 10", env=impatient)
        wait_until(lambda: epochs_done("run") >= 5)
        for process in [server, *server.children(recursive=True)]:
            process.suspend()
        assert "islands sync" in driver.communicate()[1] and driver.returncode == 0
        for process in [server, *server.children(recursive=True)]:
            process.resume()
        islands("sync run")
        run, steps = mlflow_run("run", uri)
        assert models_of("run") == undisturbed and steps == EVERY_STEP and run.info.status == "FINISHED"


def test_runs_started_at_once_share_a_new_store(workplace):
    Path("mlflow.db").unlink()
    drivers = [spawn(f"{FIT} --epochs 1 --islands 1") for _ in range(3)]
    for driver, errors in [(driver, driver.communicate()[1]) for driver in drivers]:
        assert driver.returncode == 0 and "not up to date" not in errors, errors
    assert [mlflow_run(run)[0].info.status for run in Path("runs").iterdir()] == ["FINISHED"] * 3
