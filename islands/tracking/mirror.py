"""Copies a run folder into MLflow. Every step can be repeated, so a copy that was cut short is simply made again.

Run as a program, it reads the folder and the store from its input, copies every few seconds until that closes, and
then a last time.
"""

import json
import os
import re
import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from islands.runs.folder import RunFolder
from islands.storage import write_json
from islands.tracking.mirror_process import sqlite_path, without_password

_PERIOD_SECONDS = 5.0
_LAST_COPY_SECONDS = 120.0
_STATUS = {"finished": "FINISHED", "failed": "FAILED", "interrupted": "KILLED", "running": "KILLED"}
# MLflow's parameters cannot change, and these can on a resume.
_TAGGED = ("epochs", "time", "backend", "workers", "address", "out", "checkpoint_every")


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{_key(name)}.")
        else:
            yield (
                prefix + _key(name),
                (",".join(map(str, value)) if isinstance(value, list) else str(value))[:6000],
            )


def _key(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:100]


def _figures(assessed: Mapping[str, Any]) -> dict[str, float | None]:
    figures = {f"{part}_{name}": value for part, own in assessed["metrics"].items() for name, value in own.items()}
    for method, parts in assessed["baselines"].items():
        figures |= {f"{method}_{part}_rmse": own.get("rmse") for part, own in parts.items()}
    return figures


def _final_metrics(result: Mapping[str, Any], curves: list[str]) -> dict[str, float]:
    """Every run has the plain keys: over all groups, and averaged over targets. Several models add their own."""
    models, by_key = result.get("models", []), defaultdict[str, list[float]](list)
    sources = [("", _figures(overall)) for overall in result.get("overall", [])]
    sources += [("", {"size": model["size"]}) for model in models]
    sources += [(prefix, _figures(model) | {"size": model["size"]}) for model, prefix in zip(models, curves) if prefix]
    for prefix, figures in sources:
        for name, value in figures.items():
            if value is not None:
                by_key[prefix + name].append(value)
    return {key: sum(values) / len(values) for key, values in by_key.items()}


class Copier:
    def __init__(self, folder: RunFolder, uri: str) -> None:
        self.folder, self.uri, self.database = folder, uri, sqlite_path(uri)
        self.client: Any = None
        self.run_id: str | None = None

    def _store_lock(self) -> AbstractContextManager[Any]:
        """Runs that start at once must not all create the database and the experiment."""
        if self.database is None:
            return nullcontext()
        self.database.parent.mkdir(parents=True, exist_ok=True)
        return FileLock(f"{self.database}.lock")

    def _experiment(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if (experiment := self.client.get_experiment_by_name(name)) is None:
            artifacts = self.database and (self.database.parent / "mlartifacts").as_uri()
            try:
                return self.client.create_experiment(name, artifacts)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
            experiment = self.client.get_experiment_by_name(name)
        return experiment.experiment_id

    def _run_for(self, record_id: str, folder: Path) -> Any:
        """Found by its tag, or made. A sweep's own mirror and its first child's may both get here at once."""
        with FileLock(folder / ".mlflow.lock") if (folder / "config.json").exists() else nullcontext():
            found = self.client.search_runs([self.experiment], f"tags.`islands.id` = '{record_id}'")
            return (
                found[0]
                if found
                else self.client.create_run(self.experiment, tags={"islands.id": record_id}, run_name=folder.name)
            )

    def open_store(self) -> None:
        from mlflow import MlflowClient

        self.record = self.folder.read_record()
        with self._store_lock():
            self.client = MlflowClient(self.uri)
            self.experiment = self._experiment(self.record.config.experiment)

    def _connect(self) -> None:
        from mlflow.entities import Param, RunTag

        self.open_store()
        record = self.record
        run = self._run_for(record.id, self.folder.path)
        if record.parent:
            parent = self._run_for(record.parent, self.folder.path.parent.parent)
            self.client.set_tag(run.info.run_id, "mlflow.parentRunId", parent.info.run_id)
        settings = dict(_flattened(record.config.model_dump(exclude={"tracking_uri"})))
        tags = [RunTag(name, settings.pop(name)) for name in _TAGGED] + [RunTag("run_folder", str(self.folder.path))]
        digests = {"data_digest": "train.parquet", "test_digest": "test.parquet"}
        settings |= {key: record.data_digests[name] for key, name in digests.items() if name in record.data_digests}
        settings |= {name: f"one of {values}"[:6000] for name, values in (record.sweep or {}).items()}
        parameters = [Param(name, value) for name, value in settings.items() if name not in run.data.params]
        self.client.log_batch(run.info.run_id, params=parameters, tags=tags)
        self.client.update_run(run.info.run_id, "RUNNING")
        # The latest step of each key, so that neither a resume nor a half-sent batch repeats a point.
        self.steps = {metric.key: metric.step for metric in self.client.get_run(run.info.run_id).data._metric_objs}
        self.run_id, self.start_time, self.position = run.info.run_id, run.info.start_time, 0
        write_json(self.folder.path / "mlflow.json", {"run_id": self.run_id, "store": without_password(self.uri)})

    def _log(self, lines: list[dict[str, Any]]) -> None:
        """Timestamps come from the lines, so the store takes a batch that arrives twice for one."""
        from mlflow.entities import Metric

        new = [
            Metric(key, value, self.start_time + int(1000 * line["seconds"]), line["epoch"])
            for line in lines
            for key, value in line.items()
            if key != "epoch" and line["epoch"] > self.steps.get(key, -1)
        ]
        self.client.log_batch(self.run_id, metrics=new)
        self.steps |= {metric.key: metric.step for metric in new}

    def _copy_curves(self) -> None:
        if not self.folder.history.exists():
            return
        with self.folder.history.open("rb") as file:
            file.seek(self.position)
            text = file.read().rpartition(b"\n")[0]
        self._log([json.loads(line) for line in text.splitlines()])
        if text:
            self.position += len(text) + 1

    def _copy_results(self) -> None:
        from mlflow.entities import RunTag

        result = self.folder.read_result()
        if result["status"] != "running":  # otherwise its driver died, and a new one may be writing by now
            result["mlflow_run_id"] = self.run_id
            self.folder.write_result(**result)
        if metrics := _final_metrics(result, self.record.curves):
            self._log([metrics | {"epoch": result["epochs"], "seconds": result["seconds"]["search"]}])
        formulas = {
            f"{prefix}formula": model["formula"] for model, prefix in zip(result.get("models", []), self.record.curves)
        }
        if formulas:
            formulas.setdefault("formula", "; ".join(formulas.values()))
        self.client.log_batch(self.run_id, tags=[RunTag(name, text[:8000]) for name, text in formulas.items()])
        self.client.set_terminated(self.run_id, _STATUS[result["status"]])
        for name in ("front.csv", "summary.csv", "report.html", "model.json", "result.json", "config.json"):
            if (self.folder.path / name).exists():
                self.client.log_artifact(self.run_id, str(self.folder.path / name))

    def _copy_model(self) -> None:
        from islands.models import mlflow_flavour

        with tempfile.TemporaryDirectory() as scratch:
            mlflow_flavour.save(self.folder.model, Path(scratch) / "model")
            self.client.log_artifacts(self.run_id, str(Path(scratch) / "model"), "model")

    def copy(self, last: bool) -> None:
        try:
            if self.run_id is None:
                self._connect()
            self._copy_curves()
            if last:
                self._copy_results()
            if last and self.folder.model.exists():
                self._copy_model()
        except BaseException:
            self.run_id = None  # what arrived is unknown, so ask the store again
            raise


def main() -> int:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `ray job stop` signals the whole process tree
    import mlflow  # noqa: F401  # slow, so done before the driver says what to copy

    path, uri = json.loads(sys.stdin.buffer.readline())
    os.environ["MLFLOW_TRACKING_URI"] = uri
    ended, folder = threading.Event(), RunFolder(Path(path))

    def wait_for_driver() -> None:
        os.read(0, 1)
        ended.set()
        time.sleep(_LAST_COPY_SECONDS)
        os._exit(1)

    threading.Thread(target=wait_for_driver, daemon=True).start()
    copier = Copier(folder, uri)
    with suppress(Exception):  # slow the first time, so done while the driver starts; `copy` reports any fault
        copier.open_store()
    while not (folder.history.exists() or ended.wait(0.1)):
        pass
    if not folder.path.is_dir():
        return 1
    with FileLock(folder.path / ".mirror.lock"):  # the mirror of a killed driver may still be finishing
        while True:
            last = ended.is_set()
            try:
                copier.copy(last)
            except Exception as error:  # whatever the store does, the run folder keeps the record
                if last:
                    print(" ".join(str(error).split())[:300], flush=True)
                    return 1
            if last:
                return 0
            ended.wait(_PERIOD_SECONDS)


if __name__ == "__main__":
    os._exit(main())
