import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, isolated


@pytest.mark.slurm
def test_jobs_on_two_nodes(untracked, workplace):
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"], "/usr/sbin"])
    if missing := [name for name in ("slurmctld", "slurmd", "sbatch", "munged") if not shutil.which(name, path=path)]:
        pytest.skip(f"no {', '.join(missing)}: on Debian, install slurmctld, slurmd, slurm-client and munge")
    scenario = [sys.executable, "-m", "tests.islands.backends.slurm_scenario"]
    command = isolated(scenario, "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc")
    if os.geteuid() or not command:
        pytest.skip("Slurm's nodes are made of namespaces, which needs root and iproute2")
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT), "PATH": path}, check=True, timeout=1200)
