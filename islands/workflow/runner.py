"""A recorded run from start to end: search, checkpoints, results and MLflow."""

import logging
import math
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from islands.analysis.remarks import split_remark
from islands.analysis.seasons import find_seasons
from islands.backends.interface import Backend
from islands.backends.ray_session import available_cores, check_placement
from islands.config.settings import RunConfig
from islands.config.tables import Reading
from islands.config.validation import validated
from islands.data.dataset import Dataset, routing_of
from islands.errors import IslandsError, RunFailed, shell_word
from islands.models.model_file import ModelFile
from islands.objectives.registry import objective_of
from islands.problem.task import Task
from islands.problem.tasks_from_data import tasks_of
from islands.runs import checkpoints, results
from islands.runs.folder import RunFolder, RunRecord, installed_versions, lasting_directory
from islands.search.loop import keep_busy
from islands.search.state import Search
from islands.storage import discard
from islands.tracking.mirror_process import Mirror
from islands.tracking.stores import resolve_store, sqlite_path, store_of_run, without_password
from islands.workflow.fitting import backend_for, finished_models, searching
from islands.workflow.interruption import Interruption
from islands.workflow.preparation import prepare_run

log = logging.getLogger("islands")

_CHECKPOINT_SECONDS = 3.0
_CHECKPOINT_SHARE = 0.02  # of the time; many islands are saved less often
_MIRROR_SECONDS = 100.0  # on a busy machine, MLflow's start alone can take a minute
_HURRIED_MIRROR_SECONDS = 8.0


class Watcher(NamedTuple):
    epoch: Callable[[Search], None] | None = None
    result: Callable[[ModelFile], None] | None = None  # hears of it before the report and MLflow are waited for


_UNWATCHED = Watcher()

Placement = tuple[str, int | None, str | None]  # a backend, workers and address to use in place of the stored ones


@dataclass
class Outcome:
    folder: RunFolder
    models: ModelFile | None
    signal: int | None  # what interrupted the run


def finish_mirror(mirror: Mirror, hurried: bool) -> None:
    if problem := mirror.finish(_HURRIED_MIRROR_SECONDS if hurried else _MIRROR_SECONDS):
        log.warning("MLflow is not up to date (%s). Later, run: islands sync %s", problem, shell_word(mirror.folder))


def try_to_write_report(folder: RunFolder) -> None:
    """Only warn if that fails: the results are saved, and a plot must cost neither them nor MLflow's copy."""
    from islands.report.page import write_report

    log.info("Writing the report.")
    try:
        write_report(folder)
    except Exception as error:
        log.warning(
            "The report could not be written (%s: %s). To try again: islands report %s",
            *(type(error).__name__, error, shell_word(folder.path)),
        )


def _crowding_by(mirror: Mirror) -> Callable[[], bool]:
    """Whether the search and the mirror, which takes seconds to start, leave no core free."""
    return mirror.is_computing if available_cores() <= 2 else lambda: False


class _Run:
    def __init__(self, folder: RunFolder, record: RunRecord, tasks: list[Task], watch: Watcher) -> None:
        self.folder, self.record, self.tasks, self.watch = folder, record, tasks, watch
        self.began, self.interruption = time.monotonic(), Interruption()
        self.objective = objective_of(record.config)
        self.search: Search | None = None

    def load(self) -> Search:
        config = self.record.config
        self.search = Search(self.tasks, config, self.objective)
        if not checkpoints.restore_newest(self.folder.checkpoints, self.search):
            if self.folder.read_result().get("epochs"):
                raise IslandsError(f"{self.folder.checkpoints} holds no checkpoint, so the run cannot be resumed")
        return self.search

    def configure(self, config: RunConfig) -> None:
        self.record.config = config
        if self.search is not None:
            self.search.settings = config

    def execute(self, store: str, placement: Placement | None) -> Outcome:
        config, models = self.record.config, None
        self._begin()
        with self.interruption:
            mirror = Mirror(self.folder.path, store)
            mirror.start()
            try:
                place = placement or (config.backend, config.workers, config.address)
                with backend_for(self.tasks, *place, self.interruption.is_overdue, _crowding_by(mirror)) as backend:
                    models = self._search_and_finish(backend)
                    mirror.announce_results()
                    if self.watch.result:
                        self.watch.result(models)
                self._say_if_unfinished()
            except BaseException as error:
                if models is None:  # otherwise the results are saved, and stand
                    with suppress(RunFailed):
                        status = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
                        self.folder.write_status(status, self.folder.read_status()["epochs"], error=str(error))
                    self._say_if_unfinished()
                if not isinstance(error, KeyboardInterrupt):
                    raise
            finally:
                if models is not None and config.report and self.interruption.signal is None:
                    try_to_write_report(self.folder)
                finish_mirror(mirror, hurried=self.interruption.signal is not None)
        return Outcome(self.folder, models, self.interruption.signal)

    def _begin(self) -> None:
        """Save the settings and the status. Earlier results, and the report on them, stay until there are new ones."""
        if self.search is not None and self.folder.has_results():
            self.folder.write_status("running", self.search.epoch)  # first, or a new budget could pass for spent
            self.folder.write_record(self.record)
            results.rewrite_history(self.folder, self.search)
        else:
            self.folder.write_record(self.record)
            self.folder.write_status("running", self.search.epoch if self.search else 0)
            discard(self.folder.history)  # the mirror waits for the new one

    def _say_if_unfinished(self) -> None:
        if (latest := self.folder.read_status())["status"] != "finished" and self.record.parent is None:
            log.warning("Stopped after %d epochs. %s", latest["epochs"], self.folder.how_to_resume())

    def _search_and_finish(self, backend: Backend) -> ModelFile:
        self.configure(self.record.config.with_islands_for(backend.worker_count, len(self.tasks)))
        self.folder.write_record(self.record)
        search = self.search or self.load()
        results.rewrite_history(self.folder, search)
        before = search.seconds
        self._search(search, backend)
        stopped, interrupted = time.monotonic(), search.stopped_by is None
        with (
            nullcontext() if interrupted else self.interruption.cutting_short()
        ):  # the checkpoint has all that it needs
            finished, finishing_seconds = finished_models(search, backend)
            self.record.time_constants.add_to(finished)
            learners = [] if interrupted else self.record.config.learners
            finished, overall = self.objective.assess(self.tasks, finished, learners)
        models = ModelFile(
            objective=self.objective.name,
            routing=routing_of(self.record.config),
            columns=self.record.columns,
            missing=self.record.config.missing,
            reading=Reading(**self.record.config.model_dump(include=set(Reading.model_fields))),
            recipe=self.record.recipe,
            models=finished,
            overall=overall,
            split=self.record.split,
        )
        seconds = {
            "finishing": finishing_seconds,
            "last_pass": time.monotonic() - stopped - finishing_seconds,
            "start_up": stopped - self.began - (search.seconds - before),
            "search": search.seconds,
        }
        status = "interrupted" if interrupted else "finished"
        results.write_results(self.folder, search, models, status, seconds, self.record.split)
        return models

    def _search(self, search: Search, backend: Backend) -> None:
        if self.interruption.signal is None:
            with suppress(KeyboardInterrupt):  # workers that do not answer cost the last checkpoint, no more
                self._record(search, backend)
        if not search.stopped_by and self.folder.has_results() and search.epoch <= self.folder.read_result()["epochs"]:
            raise KeyboardInterrupt  # with no new epoch, a hurried choice could only be worse than the one that stands

    def _record(self, search: Search, backend: Backend) -> None:
        every, due, saved = self.record.config.checkpoint_every, 0.0, search.epoch
        for _ in searching(search, backend, bool(self.watch.epoch), self.interruption.has_come):
            results.append_history(self.folder, search)
            if self.watch.epoch:
                self.watch.epoch(search)
            is_last = search.stopped_by or self.interruption.has_come()
            if not is_last and (search.epoch % every == 0 if every else time.monotonic() >= due):
                processor = time.process_time()  # not the clock, which also runs while workers finish their epoch
                search.states, saved = backend.states(search.epoch), search.epoch
                keep_busy(search, backend, self.interruption.has_come)
                self._save(search)
                due = time.monotonic() + max(_CHECKPOINT_SECONDS, (time.process_time() - processor) / _CHECKPOINT_SHARE)
        if search.epoch > saved:
            search.states = backend.states(search.epoch)
        if search.epoch > saved or (saved and search.stopped_by == "time"):  # an epoch that was given up took time too
            self._save(search)

    def _save(self, search: Search) -> None:
        checkpoints.save(self.folder.checkpoints, search)
        self.folder.write_status("running", search.epoch)


def tasks_with_priors(dataset: Dataset, config: RunConfig) -> list[Task]:
    objective = objective_of(config)
    return objective.with_priors(objective.tasks(dataset, config), config)


def start(
    config: RunConfig,
    watch: Watcher = _UNWATCHED,
    table: pd.DataFrame | None = None,
    parent: str | None = None,
    placement: Placement | None = None,
) -> Outcome:
    began, store = time.time(), resolve_store(config.tracking_uri, lasting_directory())
    is_chosen = table is None and "backend" in config.model_fields_set  # the estimator's n_jobs asks only for cores
    check_placement(config.backend, config.address, is_chosen)  # before there is a folder
    config = config.model_copy(update={"tracking_uri": without_password(store)})
    config, dataset, time_constants = prepare_run(config, table)
    if config.seasons == "auto" and config.is_regression:
        tasks_of(dataset, config)  # refuses what cannot be fitted even as one season
        config = config.model_copy(update={"seasons": find_seasons(dataset.train, config)})
        log.info("Seasons: %s.", ", ".join(routing_of(config).seasons) or "one, since splitting the year does not help")
    tasks = tasks_with_priors(dataset, config)
    objective_of(config).problems(tasks[0], config)  # refuses unsuitable settings, before there is a folder
    folder = RunFolder.claim(config)
    rows = f"{len(dataset.train)} training and {len(dataset.test)} test rows. " if len(dataset.train) else ""
    log.info("%sInputs: %s. Run folder: %s", rows, ", ".join(config.features or []), folder.path)
    if remark := split_remark(dataset.split, config, dataset.is_dated):
        log.info(remark)
    with folder.locked():
        digests, curves = folder.write_data(dataset), results.curve_prefixes(tasks)
        record = RunRecord(
            id=uuid.uuid4().hex,
            config=config,
            data_digests=digests,
            columns=list(dataset.columns),
            curves=curves,
            split=dataset.split,
            recipe=dataset.recipe,
            time_constants=time_constants,
            parent=parent,
            began=began,
            versions=installed_versions(),
        )
        return _Run(folder, record, tasks, watch).execute(store, placement)


def _budget_after(search: Search, config: RunConfig, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A new budget replaces the old one whole; its time counts from now."""
    if not {"epochs", "time"} & changes.keys():
        return {}
    if changes.get("epochs", math.inf) < search.epoch:
        raise IslandsError(f"the run has already done {search.epoch} epochs, and --epochs is the total")
    return {
        "epochs": changes.get("epochs"),
        "time": search.seconds + changes["time"] if "time" in changes else None,
    }


def config_for_resume(folder: RunFolder, record: RunRecord, changes: Mapping[str, Any]) -> tuple[RunConfig, str]:
    """With its MLflow store. A cluster is joined only when this command says so."""
    config = validated(RunConfig, record.config.model_dump() | {"address": None} | dict(changes))
    check_placement(config.backend, config.address, is_chosen="backend" in changes)
    store = store_of_run(folder, record, changes.get("tracking_uri"))
    return config.model_copy(update={"tracking_uri": without_password(store)}), store


def resume(
    path: Path, changes: Mapping[str, Any], watch: Watcher = _UNWATCHED, placement: Placement | None = None
) -> Outcome:
    folder = RunFolder(path)
    record = folder.read_record()
    with folder.locked():
        config, store = config_for_resume(folder, record, changes)
        run = _Run(folder, record, tasks_with_priors(folder.read_data(record), config), watch)
        search = run.load()
        budget, latest = _budget_after(search, config, changes), folder.read_status()
        if not budget and (latest["status"], latest.get("epochs")) == ("finished", search.epoch):
            log.info("The run is finished. To extend it, give --epochs or --time.")
            models = ModelFile.load(folder.path)
            if watch.result:
                watch.result(models)
            finish_mirror(Mirror(folder.path, store), hurried=False)
            return Outcome(folder, models, None)
        search.least_epochs = search.epoch + 1 if "time" in changes and "epochs" not in changes else 1
        run.configure(config.model_copy(update=budget))
        record.mark_resume()
        if not search.epoch and run.tasks[0].needs_search:
            log.warning("The run stopped before its first checkpoint, so it starts from the beginning.")
            run.search = None
        return run.execute(store, placement)


def report(path: Path) -> Path:
    """Write the report on a run's results, and give it to MLflow too."""
    from islands.report.page import write_report

    folder = RunFolder(path)
    if (record := folder.read_record()).sweep or "migration" not in folder.read_result():
        raise IslandsError(f"{path} has no results of its own to report")
    store = store_of_run(folder, record, None)
    with folder.locked():
        page = write_report(folder)
        if (database := sqlite_path(store)) is None or database.exists():  # a report is no reason to make a store
            finish_mirror(Mirror(folder.path, store), hurried=False)
    return page


def sync(path: Path, tracking_uri: str | None) -> str | None:
    """Bring MLflow up to date with a run folder, and give the MLflow run's ID."""
    folder = RunFolder(path)
    store = store_of_run(folder, folder.read_record(), tracking_uri)
    with folder.locked():
        if problem := Mirror(folder.path, store).finish(2 * _MIRROR_SECONDS):
            raise RunFailed(f"cannot reach MLflow at {without_password(store)}: {problem}")
    return folder.mlflow_run_id()
