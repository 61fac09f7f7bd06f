import os

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", DO_NOT_TRACK="true", MLFLOW_DISABLE_AGENT_HINT="1")
os.environ.update(OMP_NUM_THREADS="1", RAY_USAGE_STATS_ENABLED="0")
for inherited in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI"):
    os.environ.pop(inherited, None)

import contextlib  # noqa: E402
import shutil  # noqa: E402
from pathlib import Path  # noqa: E402
from unittest import mock  # noqa: E402

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
import pytest  # noqa: E402

from islands.backends.island_host import load_engines  # noqa: E402
from islands.tracking.mirror_process import Mirror  # noqa: E402
from tests.support import FIT, islands, models_of  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def kernels():
    load_engines()


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    """Making a store takes seconds, so tests copy this one."""
    from mlflow import MlflowClient

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture
def workplace(tmp_path, monkeypatch, empty_store):
    """A working directory with a store and a noisy table, data.csv."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(empty_store, "mlflow.db")
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 4, (120, 3)), columns=["a", "b", "dT (°C)"])
    table["y"] = table.a * np.sin(table.b) + np.sqrt(table["dT (°C)"]) + rng.normal(0, 0.05, len(table))
    table.to_csv("data.csv", index=False)
    return tmp_path


@pytest.fixture
def untracked(monkeypatch):
    """Spares a test that never looks at MLflow the seconds that each run's mirror takes to start."""
    for method in ("start", "announce_results", "finish"):
        monkeypatch.setattr(Mirror, method, lambda *arguments: None)
    monkeypatch.setattr("islands.tracking.mirror_process.mirror_in_waiting", contextlib.nullcontext)


@pytest.fixture
def copied_here(untracked, workplace, monkeypatch):
    """Copies in this process, which spares the seconds that a mirror takes to import MLflow."""

    def finish(mirror, seconds):
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore
        from mlflow.tracking._tracking_service.utils import _artifact_repos_cache, _tracking_store_registry

        from islands.runs.folder import RunFolder
        from islands.tracking.copier import Copier

        with monkeypatch.context() as own:
            own.chdir(Path.cwd())
            own.setenv("MLFLOW_TRACKING_URI", "")
            own.setattr(SqlAlchemyStore, "_engine_map", {})  # the copier's URI is relative
            _tracking_store_registry._get_store_with_resolved_uri.cache_clear()
            _artifact_repos_cache.clear()
            Copier(RunFolder(mirror.folder), mirror.uri).copy(has_results=True)
            for engine in SqlAlchemyStore._engine_map.values():
                engine.dispose()  # as the mirror's exit would, since Windows deletes no open file

    monkeypatch.setattr(Mirror, "finish", finish)


@pytest.fixture
def undisturbed(workplace):
    """The fronts of data.csv after 10 epochs with nothing in the way."""
    if not _undisturbed:
        with mock.patch.object(Mirror, "finish", return_value=None), mock.patch.object(Mirror, "start"):
            islands(f"{FIT} --epochs 10 --out undisturbed")
        _undisturbed.extend(models_of("undisturbed"))
    return _undisturbed


_undisturbed = []
