"""A two-node cluster made with `ray start`. test_cluster.py runs this in a network namespace, in a workplace."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from operators.compiled.cache import cache_home
from tests.support import actors_under, epochs_done, kill_family, mlflow_run, result_of, spawn, wait_until

HEAD, JOBS = "127.0.0.2:6379", "http://127.0.0.2:8265"


def start_node(address, *options):
    """The node finds the driver's directory empty, as a machine of its own would.

    Ray gives up if its helpers are slow to start, as they are beside other tests, so it gets three tries.
    """
    hidden = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none "$0" && cd / && exec "$@"', os.getcwd()]
    command = ["ray", "start", "--block", f"--node-ip-address={address}", *options]
    for _ in range(3):
        node = subprocess.Popen([*hidden, *command, "--object-store-memory=100000000"], stdout=subprocess.PIPE)
        if any(b"Ray runtime started" in line for line in node.stdout):
            return node
        node.wait()
    raise AssertionError(f"no node started at {address}")


def requested_cpus():
    from ray._private.ray_constants import AUTOSCALER_RESOURCE_REQUEST_CHANNEL
    from ray._raylet import GcsClient

    return len(json.loads(GcsClient(HEAD).internal_kv_get(AUTOSCALER_RESOURCE_REQUEST_CHANNEL, None)))


def scenario(home):
    options = ["--head", "--num-cpus=0", "--dashboard-host=127.0.0.2", f"--temp-dir={home}", "--disable-usage-stats"]
    head = start_node("127.0.0.2", *options)

    # A run begins without a node. One joins, gets the work, and dies. The driver is slowed, so that the run is short.
    fit = f"fit data.csv --target y --no-report --epochs 5000 --islands 2 --workers 2 --address {HEAD} --out joined"
    with Path("errors").open("w") as file:
        driver = spawn(fit, {"ISLANDS_HANDOVER_EPOCH": "0"}, tracked=False, stderr=file)
    wait_until(lambda: epochs_done("joined"))

    def has_said(words):
        psutil.Process(driver.pid).resume()
        time.sleep(0.2)
        assert driver.poll() is None, Path("errors").read_text()
        if words in Path("errors").read_text():
            return True
        psutil.Process(driver.pid).suspend()
        time.sleep(1)

    psutil.Process(driver.pid).suspend()
    assert requested_cpus() == 2
    second = start_node("127.0.0.3", "--num-cpus=1", f"--address={HEAD}")
    wait_until(lambda: has_said("on 1 workers"))
    joined_at = epochs_done("joined")
    wait_until(lambda: epochs_done("joined") >= joined_at + 2)
    assert actors_under(second.pid) and not actors_under(head.pid)

    kill_family(second.pid)
    second.kill()
    killed_at = epochs_done("joined")
    wait_until(lambda: epochs_done("joined") >= killed_at + 4)
    driver.terminate()
    driver.communicate()
    errors = Path("errors").read_text()
    assert all(words in errors for words in ("Asked for 2", "A worker was lost", "No node is left")), errors
    assert requested_cpus() == 0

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
    assert requested_cpus() == 0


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
            RAY_enable_autoscaler_v2="0",
            RAY_JOB_STOP_WAIT_TIME_S="30",
            RAY_raylet_start_wait_time_s="60",
            RAY_health_check_period_ms="500",
            RAY_USAGE_STATS_ENABLED="0",
            RAY_USAGE_STATS_REPORT_URL="http://127.0.0.1:9/",
        )
        try:
            scenario(Path(scratch))
        finally:
            kill_family(os.getpid())
