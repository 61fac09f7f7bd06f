import os
import platform
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from islands.backends.opening import open_backend
from islands.tracking.mirror_process import Mirror
from tests.support import COMMAND, epochs_done, islands, isolated, models_of, spawn, still_running, wait_until


def test_ray_gives_the_local_formula_on_loopback_and_leaves_nothing_behind(undisturbed):
    driver = spawn(
        "fit data.csv --target y --no-report --epochs 10 --workers 3 --out ray",
        {"ISLANDS_HANDOVER_EPOCH": "4"},
        tracked=False,
    )
    wait_until(lambda: epochs_done("ray") >= 4)
    family, listeners = psutil.Process(driver.pid).children(recursive=True), set()
    for process in [psutil.Process(driver.pid), *family]:
        with suppress(psutil.NoSuchProcess):
            listeners |= {each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"}
    errors = driver.communicate()[1]
    assert driver.returncode == 0 and 0 <= errors.index("epoch 1 of") < errors.index("on 3 workers"), errors
    assert listeners or os.name == "nt"  # Wine lists none
    assert listeners <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert models_of("ray") == undisturbed
    assert not still_running(family)


@pytest.mark.skipif(not (shutil.which("strace") and isolated([])), reason="needs strace and a network namespace")
def test_a_run_tries_no_outside_address(workplace):
    """With no help from the environment, and in a namespace where an attempt could reach nothing."""
    bare = {name: value for name, value in os.environ.items() if not re.match("RAY_|MLFLOW_|DO_NOT|CI$|PYTEST", name)}
    bare["ISLANDS_HANDOVER_EPOCH"] = "2"
    trace = "strace -f --seccomp-bpf -qq -e trace=connect,sendto,sendmmsg -e signal=none -o trace".split()
    fit = "fit data.csv --target y --no-report --epochs 3 --workers 1".split()
    for _ in range(3):  # strace itself gives up if a process is killed just as it stops, as Ray's are at the end
        ended = subprocess.run(isolated([*trace, *COMMAND, *fit]), env=bare, capture_output=True, text=True)
        calls = Path("trace").read_text(errors="replace")
        addresses = set(re.findall(r'inet_addr\("([^"]+)"|inet_pton\(AF_INET6, "([^"]+)"', calls))
        assert {"".join(pair) for pair in addresses} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
        assert "htons(53)" not in calls
        if "strace: ptrace(" not in ended.stderr:
            break
    assert ended.returncode == 0 and addresses, ended.stderr


@pytest.mark.servers
def test_a_program_can_fit_twice_and_then_join_its_own_ray(tmp_path):
    script = """
import os, numpy as np
from islands import IslandRegressor
from islands.backends.private_head import PrivateHead
from operators.compiled.cache import cache_home
X = np.random.default_rng(0).uniform(1, 3, (50, 2))
y = np.sin(9 * X).sum(1)
own = PrivateHead(1, cache_home())
os.environ["RAY_AUTH_TOKEN"] = own.access["RAY_AUTH_TOKEN"]
formulas = {IslandRegressor(max_epochs=3, n_jobs=jobs).fit(X, y).formula_ for jobs in (1, 2)}
from islands.backends.on_ray import island_actor
island_actor.processor = lambda: "an abacus"
formulas.add(IslandRegressor(max_epochs=3, n_jobs=2).fit(X, y).formula_)
import ray
from ray._private import ray_constants
assert len(formulas) == 1 and not ray.is_initialized() and ray_constants.ENABLE_RAY_CLUSTER
assert "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER" not in os.environ
ray_constants.ENABLE_RAY_CLUSTER = False
ray.init(own.address(), _node_ip_address="127.0.0.1")
assert ray.cluster_resources()["CPU"] == 1
ray.shutdown()
own.close()
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("RAY_ENABLE")}
    environment["ISLANDS_HANDOVER_EPOCH"] = "2"
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0 and "did not start" not in ended.stderr, ended.stderr
    assert len(re.findall("another kind of processor .*here an abacus", ended.stderr)) == 1
    assert "BLAS" not in ended.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.servers
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 kernel")
def test_a_node_with_another_blas_kernel_is_warned_of(tmp_path):
    script = """
import os, numpy as np, scipy.linalg
from islands import IslandRegressor
os.environ["OPENBLAS_CORETYPE"] = "Sandybridge"  # too late for this process, but not for the node
X = np.random.default_rng(0).uniform(1, 3, (50, 2))
IslandRegressor(max_epochs=2, n_jobs=2).fit(X, np.sin(9 * X).sum(1))
"""
    environment = os.environ | {"ISLANDS_HANDOVER_EPOCH": "1", "OPENBLAS_CORETYPE": "Nehalem"}
    ended = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 0 and "processor" not in ended.stderr, ended.stderr
    assert ended.stderr.count("another BLAS kernel (openblas Sandybridge; here openblas Nehalem)") == 1


@pytest.mark.servers
def test_the_private_ray_needs_its_token_though_the_user_has_turned_tokens_off():
    script = """
import os, subprocess, sys, time, ray
from ray._raylet import AuthenticationMode, get_authentication_mode
from islands.backends.ray_session import ray_session
assert get_authentication_mode() == AuthenticationMode.DISABLED
users = dict(os.environ)
with ray_session(1, None) as session:
    session.start_head()
    while not session.is_up():
        assert not session.has_failed
        time.sleep(0.1)
    assert ray.get(ray.remote(lambda: 7).remote()) == 7
    ask = f"from ray._raylet import GcsClient; GcsClient({session.head.address()!r}).get_all_node_info(timeout=20)"
    for environment, is_let_in in ((os.environ, True), (users, False)):
        ended = subprocess.run([sys.executable, "-c", ask], env=environment, capture_output=True, text=True)
        assert ended.returncode == 0 if is_let_in else "AuthenticationError" in ended.stderr, ended.stderr
assert get_authentication_mode() == AuthenticationMode.DISABLED and os.environ["RAY_AUTH_MODE"] == "disabled"
"""
    environment = os.environ | {"RAY_AUTH_MODE": "disabled", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, timeout=200)
    assert ended.returncode == 0, ended.stderr


def test_a_search_that_ends_first_does_not_wait_for_ray(untracked, workplace):
    before = psutil.Process().children(recursive=True)
    ended = islands("fit data.csv --target y --no-report --epochs 1 --split random")
    assert "workers" not in ended.err and not still_running(set(psutil.Process().children(recursive=True)) - {*before})


def test_ray_starts_once_a_core_is_free_and_once_only():
    crowded = [False, True, True]
    with open_backend("ray", 1, None, is_crowded=crowded.pop) as backend:
        assert backend._pool() is None and backend.session.head is None
        backend._pool()
        head = backend.session.head
        backend._pool()
        assert head is not None and backend.session.head is head
    assert not head.scratch.exists()


def test_a_mirror_that_waits_leaves_its_core_free(workplace):
    mirror = Mirror(workplace / "run", "sqlite:///mlflow.db")
    assert not mirror.is_computing()
    mirror.start()
    wait_until(mirror.is_computing)
    wait_until(lambda: not mirror.is_computing())
    mirror.finish(0)
    assert not mirror.is_computing()


def test_a_ray_that_does_not_start_costs_one_line(untracked, undisturbed, monkeypatch):
    Path("ray.py").write_text("raise Exception('The current node timed out during startup.\\nAnd so on.')")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    monkeypatch.setenv("ISLANDS_HANDOVER_EPOCH", "2")
    errors = islands("fit data.csv --target y --no-report --epochs 10 --workers 1 --out run").err
    assert len(re.findall("Ray did not start .*timed out.* goes on in this process", errors)) == 1, errors
    assert models_of("run") == undisturbed


def test_the_address_of_a_dashboard_is_refused_before_there_is_a_folder(untracked, workplace, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    errors = islands("fit data.csv --target y --out run", code=2).err
    assert errors.startswith("Error: RAY_ADDRESS=http://") and errors.count("\n") == 1 and not Path("run").exists()
    islands("fit data.csv --target y --out run --address local --epochs 1 --no-report")


@pytest.mark.skipif(not isolated([], "--mount"), reason="needs a mount namespace")
def test_a_containers_limit_counts():
    limit = 'mount -t tmpfs none /sys/fs/cgroup && echo "100000 100000" > /sys/fs/cgroup/cpu.max && exec "$@"'
    count = [sys.executable, "-c", "from islands.backends.ray_session import *; print(available_cores())"]
    assert subprocess.check_output(isolated(["sh", "-c", limit, "sh", *count], "--mount"), text=True) == "1\n"
