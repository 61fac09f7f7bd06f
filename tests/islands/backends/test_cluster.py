import os
import subprocess
import sys
from importlib.metadata import version

import pytest
import yaml

from tests.support import FIT, ROOT, islands, isolated, models_of, result_of


def test_rays_validator_accepts_the_cluster_file(monkeypatch):
    from ray.autoscaler._private.util import prepare_config, validate_config

    monkeypatch.chdir(ROOT)
    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepare_config(config))
    assert config["auth_mode"] == "token" and "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert f"ray[default]=={version('ray').rpartition('.')[0]}." in " ".join(config["setup_commands"])


@pytest.mark.servers
@pytest.mark.skipif(not isolated([]), reason="needs a network namespace")
def test_nodes_join_and_die_and_a_job_is_stopped(untracked, workplace):
    command = isolated([sys.executable, "-m", "tests.islands.backends.cluster_scenario"])
    ended = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True, timeout=600
    )
    assert ended.returncode == 0, ended.stdout[-2000:] + ended.stderr[-4000:]
    epochs = result_of("joined")["epochs"] + 1
    islands(f"resume joined --epochs {epochs} --backend local")
    islands(f"{FIT} --epochs {epochs} --islands 2 --out undisturbed")
    assert models_of("joined") == models_of("undisturbed")


@pytest.mark.launch
def test_ray_up_from_start_to_end(workplace):
    scenario = [sys.executable, "-m", "tests.islands.backends.launch_scenario"]
    command = isolated(scenario, "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")
    assert os.geteuid() == 0 and command, "needs root, and namespaces"
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True, timeout=1500)
