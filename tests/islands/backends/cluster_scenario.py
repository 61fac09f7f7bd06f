"""A two-node cluster made with `ray start`. test_cluster.py runs this in a network namespace, in a workplace."""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from operators.compiled.jit import cache_home
from tests.support import actors_under, epochs_done, mlflow_run, result_of, spawn, wait_until

HEAD, JOBS = "127.0.0.2:6379", "http://127.0.0.2:8265"


def start_node(address, *options):
    """The node finds the driver's directory empty, as a machine of its own would."""
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && cd / && exec "$@"', os.getcwd()]
    command = ["ray", "start", "--block", "--num-cpus=1", f"--node-ip-address={address}", *options]
    return subprocess.Popen([*hidden, *command, "--object-store-memory=100000000"], stdout=subprocess.PIPE, text=True)


def wait_for(node):
    assert any("Ray runtime started" in line for line in node.stdout)


def kill_family(pid):
    for process in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            process.kill()


def scenario(home):
    head = start_node(
        "127.0.0.2", "--head", "--dashboard-host=127.0.0.2", f"--temp-dir={home}", "--disable-usage-stats"
    )
    wait_for(head)

    # A node joins a run, gets work, and dies. The driver is slowed meanwhile, so that the run stays short.
    driver = spawn(f"fit data.csv --target y --no-report --epochs 5000 --islands 2 --address {HEAD} --out joined")
    wait_until(lambda: epochs_done("joined"))
    second = start_node("127.0.0.3", f"--address={HEAD}")

    def second_node_works():
        psutil.Process(driver.pid).resume()
        time.sleep(0.5)
        psutil.Process(driver.pid).suspend()
        time.sleep(0.5)
        assert driver.poll() is None, driver.stderr.read()
        assert second.poll() is None, second.stdout.read()
        return actors_under(second.pid)

    wait_until(second_node_works, 75)
    psutil.Process(driver.pid).resume()
    joined_at = epochs_done("joined")
    wait_until(lambda: epochs_done("joined") >= joined_at + 2)

    kill_family(second.pid)
    second.kill()
    killed_at = epochs_done("joined")
    wait_until(lambda: epochs_done("joined") >= killed_at + 4)
    driver.terminate()
    errors = driver.communicate()[1]
    assert "on 2 node(s)" in errors and "A worker was lost" in errors, errors

    Path("job").mkdir()
    Path("job/data.csv").write_bytes(Path("data.csv").read_bytes())
    Path("job/job.yaml").write_text("data: data.csv\ntarget: y\nepochs: 5000\nout: submitted\n")
    submit = ["ray", "job", "submit", f"--address={JOBS}", "--working-dir=job", "--submission-id=one", "--no-wait"]
    subprocess.run([*submit, "--", "islands", "run", "job.yaml"], check=True)
    run = home / "islands" / "submitted"
    wait_until(lambda: epochs_done(run) and (run / "mlflow.json").exists())
    subprocess.run(["ray", "job", "stop", f"--address={JOBS}", "one"], check=True)
    logs = subprocess.check_output(["ray", "job", "logs", f"--address={JOBS}", "one"], text=True)
    assert f"islands resume {run}" in logs and result_of(run)["status"] == "interrupted" and result_of(run)["models"], (
        logs
    )
    assert mlflow_run(run, f"sqlite:///{home}/islands/mlflow.db")[0].info.status == "KILLED"
    wait_until(lambda: not actors_under(head.pid))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as scratch:
        Path(scratch, "ray_bootstrap_config.yaml").write_text("{}")  # keeps the head from asking for cloud metadata
        os.environ.update(
            ISLANDS_CACHE_DIR=str(cache_home()),
            HOME=scratch,
            RAY_TMPDIR=scratch,
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            RAY_AUTH_MODE="token",
            RAY_AUTH_TOKEN=secrets.token_hex(32),
            RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1",
            RAY_USAGE_STATS_ENABLED="0",
            RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9/",
        )
        try:
            scenario(Path(scratch))
        finally:
            kill_family(os.getpid())
