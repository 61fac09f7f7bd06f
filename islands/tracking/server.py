"""MLflow's own server and UI, made to open on the runs."""

import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

from islands.backends.child_processes import kill_descendants
from islands.errors import IslandsError
from islands.tracking import stores
from islands.tracking.experiments import VIEW_TAG, dress
from islands.tracking.mirror_process import QUIET_MLFLOW


def check_store(store: str) -> None:
    if (database := stores.sqlite_path(store)) is not None and not database.exists():
        raise IslandsError(
            f"there is no store at {database}. Run this where you ran `islands fit`, or give --tracking-uri."
        )


def become(store: str, port: int) -> NoReturn:
    if (database := stores.sqlite_path(store)) is not None:
        stores.follow_move(database)
    options = ["--backend-store-uri", stores.enter(store), "--host", "127.0.0.1", "--port", str(port)]
    options += ["--workers", "1", "--app-name", "islands"]
    environment = dict(os.environ) | QUIET_MLFLOW | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    command = [sys.executable, "-P", "-m", "mlflow", "server", *options]
    if os.name == "nt":  # its execve starts another process, and ends this one at once
        sys.exit(_serve_as_child(command, environment))
    os.execve(sys.executable, command, environment)


def _serve_as_child(command: list[str], environment: dict[str, str]) -> int:
    """Run the server until it ends or Ctrl-C is pressed, and give the exit code."""
    server = psutil.Popen(command, env=environment)
    try:
        while server.poll() is None:
            time.sleep(0.2)  # on Windows, Ctrl-C ends a sleep but not a wait for a process
        return server.returncode
    except KeyboardInterrupt:
        with suppress(psutil.NoSuchProcess):
            kill_descendants(server)
            server.kill()
        return 0


def _views() -> list[tuple[str, Any]]:
    """Of each experiment with runs of ours, the one with the latest run first."""
    from mlflow import MlflowClient
    from mlflow.server.constants import BACKEND_STORE_URI_ENV_VAR

    client, latest = MlflowClient(os.environ[BACKEND_STORE_URI_ENV_VAR]), {}
    for experiment in client.search_experiments():
        if runs := client.search_runs([experiment.experiment_id], f"tags.`{stores.RUN_TAG}` != ''", max_results=1):
            latest[dress(client, experiment)] = runs[0].info.start_time
    order = sorted(latest, key=latest.__getitem__, reverse=True)
    return [(number, json.loads(client.get_experiment(number).tags[VIEW_TAG])) for number in order]


def create_app() -> Any:
    """The entry point `mlflow.app` names this function."""
    import flask
    from mlflow.server import app
    from mlflow.server.fastapi_app import app as served

    @app.before_request
    def open_on_runs() -> str | None:
        if flask.request.path != "/":
            return None
        page = (Path(app.static_folder) / "index.html").read_text(encoding="utf-8")
        script = Path(__file__).with_name("opening.js").read_text(encoding="utf-8")
        views = json.dumps(_views()).replace("<", "\\u003c")
        return page.replace("<head>", f"<head><script>{script}\nopenOnRuns({views});</script>", 1)

    @app.after_request
    def sort_metrics(response: flask.Response) -> flask.Response:
        """The compare page plots a run's first metric."""
        if flask.request.path.endswith("/mlflow/runs/search") and response.status_code == 200:
            answer = json.loads(response.get_data())
            for run in answer.get("runs", []):
                run.get("data", {}).get("metrics", []).sort(key=lambda metric: metric["key"])
            response.set_data(json.dumps(answer))
        return response

    return served
