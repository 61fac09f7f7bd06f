"""Copies a run folder into MLflow. Every step can be repeated, so a copy that was cut short is simply made again."""

import json
import math
import os
import tempfile
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from islands.errors import IslandsError
from islands.runs.folder import RunFolder, RunRecord
from islands.storage import write_json
from islands.tracking import keys, lineage, ownership, stores
from islands.tracking.experiments import experiment_named

_STATUS = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED", "running": "KILLED"}
_ARTIFACTS = ("front.csv", "summary.csv", "report.html", "model.json", "result.json", "config.json")
_RETRIES = 2
_NO_REPORT = "<!DOCTYPE html><p>The run has newer results than its last report. <code>islands report</code> writes one."


def _own_seconds(folder: RunFolder) -> float:
    """The time that a run has worked, without its pauses. A sweep's is that of its runs."""
    if seconds := folder.read_result().get("seconds"):
        return sum(seconds.values())
    if lines := folder.history.exists() and folder.history.read_bytes().split(b"\n")[:-1]:
        return json.loads(lines[-1])["seconds"]
    return sum(_own_seconds(RunFolder(path)) for path in folder.path.glob("runs/*"))


def _swept_in(folder: RunFolder, record: RunRecord) -> str:
    """The settings that its sweep gave this run."""
    with suppress(IslandsError, ValueError, IndexError):
        if record.parent and (sweep := RunFolder(folder.path.parent.parent).read_record()).id == record.parent:
            return keys.point_in_words(sweep.points()[int(folder.path.name) - 1])[:1000]
    return ""


def _tags(values: Mapping[str, str]) -> list[RunTag]:
    return [RunTag(*pair) for pair in values.items()]


def _superseding(point: Metric, shown: Metric | None) -> Metric:
    """A point with this value that MLflow will show: the one that it shows now, if that says the same.

    It shows the highest step, and of those the latest. New results can come without new epochs, as when a run that
    was stopped is resumed only to finish.
    """
    if shown is None or (point.step, point.timestamp) > (shown.step, shown.timestamp):
        return point
    if point.value == shown.value or (math.isnan(point.value) and math.isnan(shown.value)):
        return shown
    return Metric(point.key, point.value, shown.timestamp + 1, shown.step)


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

    def _runs_with(self, record_id: str) -> list[Any]:
        return self.client.search_runs([self.experiment], f"tags.`{stores.RUN_TAG}` = '{record_id}'")

    def _run_for(self, folder: RunFolder, record: RunRecord) -> Any:
        """Found by its tags, or made. A sweep's own mirror and its first child's may both get here at once."""
        with FileLock(folder.path / ".mlflow.lock"):
            runs = self._runs_with(record.id)
            if own := ownership.own_run(runs, folder, record, self.uri):
                return own
            tags = ownership.tags_of_owner(folder, record)
            if (original := folder.mlflow_run_id()) in {run.info.run_id for run in runs}:
                tags[ownership.COPY_TAG] = str(original)
            began = record.began or min(path.stat().st_mtime for path in folder.path.iterdir())
            swept = _swept_in(folder, record)
            tags |= {keys.SWEPT_TAG: swept} if swept else {}
            return self.client.create_run(
                self.experiment, int(1000 * began), tags, f"{folder.path.name} {swept}".strip()[:200]
            )

    def _run_of_sweep(self, sweep_id: str) -> Any:
        sweep = RunFolder(self.folder.path.parent.parent)
        with suppress(IslandsError):
            if (record := sweep.read_record()).id == sweep_id:
                return self._run_for(sweep, record)
        found = self._runs_with(sweep_id)  # this run was taken out of its sweep's folder
        return found[0] if found else self.client.create_run(self.experiment, tags={stores.RUN_TAG: sweep_id})

    def _connect(self) -> None:
        self.open_store()
        run = self._run_for(self.folder, self.record)
        run_id, (settings, tags) = run.info.run_id, keys.parameters_and_tags(self.record)
        tags |= ownership.tags_of_owner(self.folder, self.record)
        if self.record.parent:
            tags["mlflow.parentRunId"] = self._run_of_sweep(self.record.parent).info.run_id
        parameters = [Param(name, value) for name, value in settings.items() if name not in run.data.params]
        self.client.log_batch(run_id, params=parameters, tags=_tags(tags))
        self.client.update_run(run_id, "RUNNING")
        lineage.log_datasets(self.client, run_id, self.folder, self.record)
        # The latest point of each key, so that neither a resume nor a half-sent batch repeats one.
        self.latest = {metric.key: metric for metric in self.client.get_run(run_id).data._metric_objs}
        self.run_id, self.start_time, self.position = run_id, run.info.start_time, 0
        self.artifact_uri = run.info.artifact_uri
        if not self.latest:  # a run's page lists its metrics in the order of their first points
            self._log([Metric(keys.ERROR_METRIC, math.nan, self.start_time, 0)])
        if (link := {"run_id": run_id, "store": stores.without_password(self.uri)}) != self.folder.read_link():
            write_json(self.folder.link, link)

    def _points(self, line: Mapping[str, Any]) -> list[Metric]:
        """Timestamps come from the line, so the store takes a batch that arrives twice for one."""
        timestamp = self.start_time + int(1000 * line["seconds"])
        return [Metric(key, value, timestamp, line["epoch"]) for key, value in line.items() if key != "epoch"]

    def _log(self, points: list[Metric]) -> None:
        self.client.log_batch(self.run_id, metrics=points)
        self.latest |= {point.key: point for point in points}

    def _copy_curves(self) -> None:
        if not self.folder.history.exists():
            return
        with self.folder.history.open("rb") as file:
            file.seek(self.position)
            text = file.read().rpartition(b"\n")[0]
        points = [point for line in text.splitlines() for point in self._points(json.loads(line))]
        self._log([each for each in points if each.key not in self.latest or each.step > self.latest[each.key].step])
        if text:
            self.position += len(text) + 1

    def _copy_results(self) -> None:
        assert self.run_id is not None
        result, status = self.folder.read_result(), self.folder.read_status()["status"]
        # While it says "running", its driver has died, and a new one may be writing by now.
        if status != "running" and result.get("mlflow_run_id") != self.run_id:
            write_json(self.folder.result, result | {"mlflow_run_id": self.run_id})
        self._drop_stale_report()  # first, since a run that was stopped waits only briefly for the rest
        points = self._copy_figures(result)
        self._copy_formulas(result)
        ended = self.start_time + int(1000 * _own_seconds(self.folder))
        self.client.set_terminated(self.run_id, _STATUS[status], ended)
        for name in _ARTIFACTS:
            if (self.folder.path / name).exists():
                self.client.log_artifact(self.run_id, str(self.folder.path / name))
        if self.folder.model.exists():
            headline = [point for point in points if point.key in (*keys.leading_keys(result), keys.ERROR_METRIC)]
            lineage.log_model(
                self.client,
                self.run_id,
                self.folder,
                headline,
                keys.model_name(self.folder.path.name, self.record.config.target),
            )

    def _copy_formulas(self, result: Mapping[str, Any]) -> None:
        tags = keys.formula_tags(result, self.record.curves) | keys.choice_tags(result)
        tags |= keys.error_tag(result, keys.final_metrics(result, self.record.curves))
        self.client.log_batch(self.run_id, tags=_tags(tags))
        if keys.CHOICE_TAG not in tags and keys.CHOICE_TAG in self.client.get_run(self.run_id).data.tags:
            self.client.delete_tag(self.run_id, keys.CHOICE_TAG)

    def _copy_figures(self, result: Mapping[str, Any]) -> list[Metric]:
        """Make the results' figures the ones that MLflow shows, and give their points."""
        if not (figures := keys.final_metrics(result, self.record.curves)):
            return []
        # MLflow cannot delete a metric, so one that belonged to an earlier formula becomes NaN.
        figures = dict.fromkeys(filter(keys.is_optional_figure, self.latest), math.nan) | figures
        points = self._points(
            figures | {"epoch": result["epochs"], "seconds": result.get("seconds", {}).get("search", 0.0)}
        )
        points = [each for each in points if each.key in self.latest or not math.isnan(each.value)]
        points = [_superseding(point, self.latest.get(point.key)) for point in points]
        self._log([point for point in points if point is not self.latest.get(point.key)])
        return points

    def _drop_stale_report(self) -> None:
        """A folder loses its report when it gets new results, and so must MLflow."""
        name = self.folder.report.name
        artifacts = get_artifact_repository(self.artifact_uri, tracking_uri=self.client.tracking_uri)
        if self.folder.report.exists() or name not in {each.path for each in artifacts.list_artifacts()}:
            return
        try:
            artifacts.delete_artifacts(name)
        except (MlflowException, OSError):  # not every store lets its users delete
            with tempfile.TemporaryDirectory() as scratch:
                (notice := Path(scratch, name)).write_text(_NO_REPORT)
                artifacts.log_artifact(str(notice))
