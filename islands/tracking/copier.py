"""Copies a run folder into MLflow. Every step can be repeated, so a copy that was cut short is simply made again."""

import json
import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from islands.runs.folder import RunFolder
from islands.storage import write_json
from islands.tracking import keys, lineage, stores
from islands.tracking.experiments import experiment_named

_STATUS = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED", "running": "KILLED"}
_ARTIFACTS = ("front.csv", "summary.csv", "report.html", "model.json", "result.json", "config.json")
_RETRIES = 2


def _own_seconds(folder: RunFolder) -> float:
    """The time that a run has worked, without its pauses. A sweep's is that of its runs."""
    if seconds := folder.read_result().get("seconds"):
        return sum(seconds.values())
    if lines := folder.history.exists() and folder.history.read_bytes().split(b"\n")[:-1]:
        return json.loads(lines[-1])["seconds"]
    return sum(_own_seconds(RunFolder(path)) for path in folder.path.glob("runs/*"))


def _tags(values: Mapping[str, str]) -> list[RunTag]:
    return [RunTag(*pair) for pair in values.items()]


class Copier:
    def __init__(self, folder: RunFolder, uri: str) -> None:
        self.folder, self.uri, self.database = folder, uri, stores.sqlite_path(uri)
        self.run_id: str | None = None

    def open_store(self) -> None:
        self.record, uri = self.folder.read_record(), stores.enter(self.uri)
        os.environ["MLFLOW_TRACKING_URI"] = uri
        # Runs that start at once must not all create the database and the experiment.
        with FileLock(f"{self.database}.lock") if self.database else nullcontext():
            if self.database and not self.database.exists():
                stores.create(self.database)
            self.client = MlflowClient(uri)
            if self.database:
                stores.follow_move(self.database)
            self.experiment = experiment_named(self.client, self.record.config.experiment, self.database)

    def copy(self, has_results: bool) -> None:
        """Retried if refused: MLflow looks for a row and then inserts it, so runs on one dataset can collide."""
        for _ in range(_RETRIES):
            try:
                return self._copy(has_results)
            except MlflowException as error:
                if isinstance(error.__context__, OSError):  # no answer, which is slow to ask for again
                    raise
        self._copy(has_results)

    def _copy(self, has_results: bool) -> None:
        try:
            if self.run_id is None:
                self._connect()
            self._copy_curves()
            if has_results:
                self._copy_results()
        except BaseException:
            self.run_id = None  # what arrived is unknown, so ask the store again
            raise

    def _run_for(self, record_id: str, folder: Path) -> Any:
        """Found by its tag, or made. A sweep's own mirror and its first child's may both get here at once."""
        is_there = (folder / "config.json").exists()
        with FileLock(folder / ".mlflow.lock") if is_there else nullcontext():
            if found := self.client.search_runs([self.experiment], f"tags.`{stores.RUN_TAG}` = '{record_id}'"):
                return found[0]
            began = is_there and RunFolder(folder).read_record().began
            began = began or min(path.stat().st_mtime for path in self.folder.path.iterdir())
            return self.client.create_run(self.experiment, int(1000 * began), {stores.RUN_TAG: record_id}, folder.name)

    def _connect(self) -> None:
        self.open_store()
        run = self._run_for(self.record.id, self.folder.path)
        run_id, (settings, tags) = run.info.run_id, keys.parameters_and_tags(self.record)
        if self.record.parent:
            tags["mlflow.parentRunId"] = self._run_for(self.record.parent, self.folder.path.parent.parent).info.run_id
        parameters = [Param(name, value) for name, value in settings.items() if name not in run.data.params]
        self.client.log_batch(run_id, params=parameters, tags=_tags(tags | {"run_folder": str(self.folder.path)}))
        self.client.update_run(run_id, "RUNNING")
        lineage.log_datasets(self.client, run_id, self.folder, self.record)
        # The latest step of each key, so that neither a resume nor a half-sent batch repeats a point.
        self.steps = {metric.key: metric.step for metric in self.client.get_run(run_id).data._metric_objs}
        self.run_id, self.start_time, self.position = run_id, run.info.start_time, 0
        write_json(self.folder.path / "mlflow.json", {"run_id": run_id, "store": stores.without_password(self.uri)})

    def _points(self, line: Mapping[str, Any]) -> list[Metric]:
        """Timestamps come from the line, so the store takes a batch that arrives twice for one."""
        timestamp = self.start_time + int(1000 * line["seconds"])
        return [Metric(key, value, timestamp, line["epoch"]) for key, value in line.items() if key != "epoch"]

    def _log(self, points: list[Metric]) -> None:
        new = [point for point in points if point.step > self.steps.get(point.key, -1)]
        self.client.log_batch(self.run_id, metrics=new)
        self.steps |= {point.key: point.step for point in new}

    def _copy_curves(self) -> None:
        if not self.folder.history.exists():
            return
        with self.folder.history.open("rb") as file:
            file.seek(self.position)
            text = file.read().rpartition(b"\n")[0]
        self._log([point for line in text.splitlines() for point in self._points(json.loads(line))])
        if text:
            self.position += len(text) + 1

    def _copy_results(self) -> None:
        assert self.run_id is not None
        result, points = self.folder.read_result(), []
        if result["status"] != "running":  # otherwise its driver died, and a new one may be writing by now
            result["mlflow_run_id"] = self.run_id
            self.folder.write_result(**result)
        if metrics := keys.final_metrics(result, self.record.curves):
            points = self._points(metrics | {"epoch": result["epochs"], "seconds": result["seconds"]["search"]})
            self._log(points)
        self.client.log_batch(self.run_id, tags=_tags(keys.formula_tags(result, self.record.curves)))
        ended = self.start_time + int(1000 * _own_seconds(self.folder))
        self.client.set_terminated(self.run_id, _STATUS[result["status"]], ended)
        for name in _ARTIFACTS:
            if (self.folder.path / name).exists():
                self.client.log_artifact(self.run_id, str(self.folder.path / name))
        if self.folder.model.exists():
            headline = [point for point in points if point.key in ("train_rmse", "test_rmse", "size")]
            lineage.log_model(self.client, self.run_id, self.folder, headline)
