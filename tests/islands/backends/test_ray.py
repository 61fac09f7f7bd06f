import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, epochs_done, isolated, models_of, spawn, still_running, wait_until


def test_ray_gives_the_local_formula_on_loopback_and_leaves_nothing_behind(undisturbed):
    driver = spawn("fit data.csv --target y --no-report --epochs 14 --workers 4 --out ray")
    wait_until(lambda: epochs_done("ray"))
    family, listeners = psutil.Process(driver.pid).children(recursive=True), set()
    for process in [psutil.Process(driver.pid), *family]:
        with suppress(psutil.NoSuchProcess):
            listeners |= {each.laddr.ip for each in process.net_connections() if each.status == "LISTEN"}
    errors = driver.communicate()[1]
    assert driver.returncode == 0, errors
    assert listeners and listeners <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert models_of("ray") == undisturbed
    assert not still_running(family)


@pytest.mark.skipif(not (shutil.which("strace") and isolated([])), reason="needs strace and a network namespace")
def test_a_run_tries_no_outside_address(workplace):
    """With no help from the environment, and in a namespace where an attempt could reach nothing."""
    bare = {name: value for name, value in os.environ.items() if not re.match("RAY_|MLFLOW_|DO_NOT|CI$|PYTEST", name)}
    trace = "strace -f --seccomp-bpf -qq -e trace=connect,sendto,sendmmsg -e signal=none -o trace".split()
    fit = "fit data.csv --target y --no-report --epochs 3 --workers 1".split()
    subprocess.run(isolated([*trace, *COMMAND, *fit]), env=bare, check=True, capture_output=True)
    calls = Path("trace").read_text(errors="replace")
    addresses = set(re.findall(r'inet_addr\("([^"]+)"|inet_pton\(AF_INET6, "([^"]+)"', calls))
    assert addresses and {"".join(pair) for pair in addresses} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls


def test_the_estimator_can_use_ray_twice_after_ray_was_imported(tmp_path):
    script = """
import os, numpy as np, ray
from islands import IslandRegressor
X = np.random.default_rng(0).uniform(1, 3, (50, 2))
before = dict(os.environ)
y = np.sin(9 * X).sum(1)
formulas = {IslandRegressor(max_epochs=3, n_jobs=jobs).fit(X, y).formula_ for jobs in (1, 2, 2)}
assert len(formulas) == 1 and not ray.is_initialized() and os.environ.get("HOME") == before.get("HOME")
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    assert not list(tmp_path.iterdir())
