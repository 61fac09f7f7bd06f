"""Ray has no wheel for some machines."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from islands import IslandRegressor
from tests.support import UNTRACKED, islands, result_of

FIT = "fit data.csv --target y --no-report --epochs 1 --islands 2"
SAID = "Ray is not installed, so the search runs in one process."


@pytest.fixture(autouse=True)
def without_ray(untracked, workplace, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)


def test_a_run_needs_no_module_of_ray_and_says_so():
    *python, script = UNTRACKED
    command = [*python, f"import sys; sys.modules['ray'] = None{script}", *FIT.split(), "--workers=2", "--out=run"]
    ended = subprocess.run(command, input="", capture_output=True, text=True)
    assert ended.returncode == 0 and ended.stderr.count(SAID) == 1, ended.stderr
    assert islands("resume run --epochs 2").err.count(SAID) == 1 and result_of("run")["epochs"] == 2
    assert "needs Ray" in islands("resume run --epochs 3 --backend ray", code=2).err
    assert "Ray" not in islands("resume run --epochs 3 --backend local").err


def test_a_sweep_says_so_once():
    Path("sweep.yaml").write_text("data: data.csv\ntarget: y\nepochs: 1\nislands: 1\nsweep: {seed: [0, 1]}\n")
    assert islands("run sweep.yaml --no-report").err.count(SAID) == 1
    assert "needs Ray" in islands("run sweep.yaml --backend ray", code=2).err


@pytest.mark.parametrize("asked", ["--backend ray", "--address auto", ""])
def test_a_request_for_ray_is_refused_before_there_is_a_folder(asked, monkeypatch):
    if not asked:
        monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:6379")
    errors = islands(f"{FIT} --out run {asked}", code=2).err
    assert "needs Ray, which is not installed" in errors and "--backend local" in errors and not Path("run").exists()
    islands(f"{FIT} --out run {asked} --backend local")


@pytest.mark.parametrize("out", [None, "run"])
def test_the_estimator_does_without_its_jobs(out, monkeypatch):
    said = []
    monkeypatch.setattr("islands.backends.ray_session.log.warning", lambda message, *_: said.append(message))
    X = np.random.default_rng(0).uniform(1, 3, (50, 2))
    model = IslandRegressor(max_epochs=1, n_jobs=2, out=out, settings={"report": False} if out else None)
    assert model.fit(X, X.prod(1)).score(X, X.prod(1)) > 0.9 and said.count(SAID) == 1
