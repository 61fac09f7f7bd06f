"""Helpers that several test files share."""

import contextlib
import importlib.util
import io
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil
import pytest
import sympy

from islands.backends.local import LocalBackend
from islands.cli.main import main
from islands.config.settings import Settings
from islands.config.validation import merged, validated
from islands.engines.loading import prepare_population, prepare_workspace
from islands.problem.observations import Observations
from islands.problem.search_problem import problem_for
from islands.problem.task import Task
from islands.search.loop import run_epochs
from islands.search.state import Search
from operators.compiled.memory import new_record
from operators.expressions.primitives import ARITY, OPCODES
from operators.expressions.program import PROGRAM, Builder, load

ROOT = Path(__file__).parent.parent
STUDY_DATA = ROOT / "experiments" / "data"
COMMAND = [sys.executable, "-m", "islands"]
UNTRACKED = [
    sys.executable,
    "-c",
    """
import contextlib
from islands.cli.main import main
from islands.tracking import mirror_process as process
process.mirror_in_waiting = contextlib.nullcontext
process.Mirror.start = process.Mirror.announce_results = process.Mirror.finish = lambda *arguments: None
main()
""",
]
CASES = ROOT / "tests/fixtures/cases"
PVLIB_DATA = Path(importlib.util.find_spec("pvlib").origin).parent / "data"
FIT = "fit data.csv --target y --backend local --no-report"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, limits or permissions")


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def words(command):
    return command.split() if isinstance(command, str) else [str(word) for word in command]


def islands(command, code=0):
    """Run the command in this process, which spares its imports."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with mock.patch.object(sys, "argv", ["islands", *words(command)]):
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            try:
                main()
            except SystemExit as exit:
                status = exit.code
    assert status == code, err.getvalue()
    return Ended(status, out.getvalue(), err.getvalue())


def spawn(command, env=None, tracked=True, **options):
    """On Ray, its actors take over at the first epoch, unless `env` says otherwise."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    environment = os.environ | {"ISLANDS_HANDOVER_EPOCH": "1"} | (env or {})
    return subprocess.Popen([*(COMMAND if tracked else UNTRACKED), *words(command)], env=environment, **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def result_of(run):
    return json.loads((Path(run) / "result.json").read_text(encoding="utf-8"))


def models_of(run):
    return json.loads((Path(run) / "model.json").read_text(encoding="utf-8"))["models"]


def epochs_done(run):
    history = Path(run) / "history.jsonl"
    return history.read_text(encoding="utf-8").count("\n") if history.exists() else 0


def retyped(model, table):
    """A result's formula, evaluated by SymPy and NumPy alone."""
    function = sympy.lambdify(list(map(sympy.Symbol, model["variables"])), sympy.sympify(model["formula"]))
    return function(*(table[column].to_numpy(float) for column in model["variables"].values())) + np.zeros(len(table))


def settings(**values):
    return validated(Settings, merged({}, values)).with_islands_for(1)


def task_for(inputs, target):
    inputs = np.atleast_2d(inputs)
    rows = Observations(inputs, target)
    return Task("y", [f"x{i}" for i in range(len(inputs))], rows, rows.at(slice(0)), (0, 0))


def searched(task, **values):
    search = Search([task], settings(**values))
    list(run_epochs(search, LocalBackend(), 0))
    return search


def workspace_for(inputs, target=None, **values):
    """A workspace that holds the rows in the given order."""
    import dataclasses

    inputs = np.atleast_2d(inputs)
    target = np.arange(inputs.shape[1], dtype=float) if target is None else target
    stand_in = problem_for(task_for(np.ones(inputs.shape), np.ones(len(target))), settings(**values))
    ranges = np.column_stack([inputs.min(axis=1), inputs.max(axis=1)])
    problem = dataclasses.replace(stand_in, inputs=inputs, target=target, weights=np.ones(len(target)), ranges=ranges)
    return prepare_workspace(problem, len(target), 1)


def program(nodes=None):
    record = new_record(PROGRAM)
    return record if nodes is None else load(record, nodes)


def random_tree(rng, variables=3, levels=4, names=tuple(OPCODES)):
    builder = Builder()

    def grow(level):
        if level == 1 or (level < levels and rng.random() < 0.2):
            if rng.random() < 0.3:
                return builder.constant(round(rng.uniform(-2, 2), 2) or 0.5)
            return builder.variable(int(rng.integers(variables)))
        op = OPCODES[names[rng.integers(len(names))]]
        return builder.apply(op, *(grow(level - 1) for _ in range(ARITY[op])))

    return builder.finish(grow(levels))


def actors_under(pid, kind="IslandActor"):
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if " ".join(process.cmdline()).startswith(f"ray::{kind}"):
                found.append(process)
    return found


def still_running(processes):
    return [process for process in psutil.wait_procs(processes, 10)[1] if process.status() != "zombie"]


def mlflow_run(run, uri=None):
    """A run folder's MLflow run, and the steps of its main curve."""
    from mlflow import MlflowClient

    client, run_id = MlflowClient(uri or f"sqlite:///{Path.cwd()}/mlflow.db"), result_of(run)["mlflow_run_id"]
    return client.get_run(run_id), sorted(point.step for point in client.get_metric_history(run_id, "best_rmse"))


def artifacts_of(run):
    """The folder that holds a run's MLflow artifacts."""
    from mlflow.utils.file_utils import local_file_uri_to_path

    return Path(local_file_uri_to_path(mlflow_run(run)[0].info.artifact_uri))


def isolated(command, *namespaces):
    """The command in a network namespace of its own, where nothing but loopback exists; None if not allowed."""
    if not shutil.which("unshare"):
        return None
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    prefix = ["unshare", *as_root, "--net", *namespaces, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    allowed = subprocess.run([*prefix, "true"], capture_output=True).returncode == 0
    return [*prefix, *command] if allowed else None


def population_for(engine, **values):
    name = engine.__name__.rpartition(".")[2]
    return prepare_population(getattr(settings(**{name: values}), name), engine)


def kill_family(pid):
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def answers(url):
    with contextlib.suppress(OSError):
        return urllib.request.urlopen(url).status == 200


@contextlib.contextmanager
def serving(command, url, **options):
    server = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    try:
        wait_until(lambda: server.poll() is not None or answers(f"{url}/health"))
        assert server.poll() is None
        yield server
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            kill_family(server.pid)
            server.kill()
        server.wait()
