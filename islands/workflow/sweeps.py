"""A grid of settings, run side by side as the children of one folder and one MLflow run."""

import json
import logging
import math
import shutil
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from islands.backends.ray_session import Session, check_placement, cluster_address, ray_session, usable_backend
from islands.config.settings import ACCURATE_DEFAULTS, PLACEMENT, RunConfig
from islands.config.validation import merged, validated
from islands.data.dataset import prepare
from islands.errors import IslandsError, RunFailed
from islands.runs import sweep_summary
from islands.runs.folder import RunFolder, RunRecord, lasting_directory, points_of
from islands.storage import as_text_cell
from islands.tracking.mirror_process import Mirror
from islands.tracking.stores import resolve_store, without_password
from islands.workflow import runner
from islands.workflow.interruption import Interruption
from islands.workflow.lane import Job
from islands.workflow.lane_pool import LanePool, lane_shares

log = logging.getLogger("islands")

_MOST_RUNS = 10_000
_SHARED = {"data", "more_data", "test", "out", "experiment", *PLACEMENT}


def _checked(grid: Any, config: RunConfig) -> dict[str, list[Any]]:
    if not isinstance(grid, dict) or not all(isinstance(values, list) and values for values in grid.values()):
        raise IslandsError("sweep: give each setting a list of values, such as `seed: [0, 1, 2]`")
    if shared := sorted(_SHARED & {str(key).replace("-", "_") for key in grid}):
        raise IslandsError(f"sweep: {shared[0]} must be the same for all runs")
    if math.prod(map(len, grid.values())) > _MOST_RUNS:
        raise IslandsError(f"sweep: the grid has more than {_MOST_RUNS:,} runs")
    for point in points_of(grid):
        validated(RunConfig, merged(config.model_dump(), point))
    return json.loads(json.dumps(grid, default=str))


def children(folder: RunFolder, record: RunRecord) -> list[tuple[RunFolder, dict[str, Any]]]:
    points = enumerate(record.points(), 1)
    return [(RunFolder(folder.path / "runs" / f"{number:03}"), point) for number, point in points]


def _is_finished(child: RunFolder) -> bool:
    return bool(child.read_result()["status"] == "finished")


def _epochs_done(folder: RunFolder, record: RunRecord) -> int:
    return sum(child.read_result().get("epochs", 0) for child, _ in children(folder, record))


def _write_summary(folder: RunFolder, record: RunRecord, status: str) -> None:
    companions, content = {}, dict[str, Any](sweep=[])
    finished = [(child, point) for child, point in children(folder, record) if _is_finished(child)]
    if (table := sweep_summary.summary(finished)) is not None:
        cells = table.assign(target=table["target"].map(as_text_cell))
        companions[folder.path / "summary.csv"] = cells.to_csv(index=False, lineterminator="\n")
        content = {"sweep": json.loads(table.to_json(orient="records", double_precision=15))}
        content |= sweep_summary.winner(finished)
    try:
        folder.write_result(companions, status=status, epochs=_epochs_done(folder, record), **content)
    except RunFailed as error:
        with suppress(RunFailed):
            folder.write_status("failed", _epochs_done(folder, record), error=str(error))
        raise


def _with_files(config: RunConfig, change: Callable[[str, str], str]) -> dict[str, Any]:
    files = {key: change(key, path) for key in ("data", "test") if (path := getattr(config, key))}
    return files | {"more_data": [change("data", path) for path in config.more_data]}


def _workers_of(config: RunConfig, session: Session | None) -> int:
    """How many workers the sweep has to share out."""
    if session is None:
        return 1
    if config.workers or session.private_cores:
        return config.workers or session.private_cores
    from islands.backends.on_ray.actor_pool import cores_by_node

    return max(1, sum(cores_by_node().values()))


def _counts_its_work(record: RunRecord) -> bool:
    """Whether every run's budget is in epochs or generations, so that its workers decide only how long it takes."""
    budget = record.config.model_dump(include={"epochs", "generations"})
    return all(any(point.get(key, budget[key]) for key in budget) for point in record.points())


def _settle_islands(folder: RunFolder, record: RunRecord, default: int) -> None:
    """Store the number of islands, so that the runs stay comparable when the sweep is resumed on other workers."""
    if record.config.islands or "islands" in (record.sweep or {}):
        return
    begun = (child for child, _ in children(folder, record) if (child.path / "config.json").exists())
    counts = (child.read_record().config.islands for child in begun)  # an earlier release stored it only in the runs
    record.config = record.config.model_copy(update={"islands": next(filter(None, counts), default)})
    folder.write_record(record)


def _jobs(folder: RunFolder, record: RunRecord, overrides: Mapping[str, Any], islands: int) -> list[Job]:
    """The runs that have not finished."""
    shared, everyone, jobs = record.config.model_dump(mode="json") | dict(overrides), children(folder, record), []
    if "prefer" in (record.sweep or {}):  # each run takes its own defaults
        unset = [key for key in ACCURATE_DEFAULTS if shared[key] == RunConfig.model_fields[key].default]
        shared = {key: value for key, value in shared.items() if key not in unset}
    for number, (child, point) in enumerate(everyone, 1):
        if not _is_finished(child):
            title = f"Run {number} of {len(everyone)}: {', '.join(f'{key} = {value}' for key, value in point.items())}"
            settings = merged(shared, point)
            settings["islands"] = settings["islands"] or islands
            jobs.append(Job(number, title, str(child.path), settings, record.id))
    return jobs


def _one_after_another(jobs: Sequence[Job], watch: runner.Watcher, interruption: Interruption) -> int | None:
    for job in jobs:
        if interruption.signal:
            break
        log.info("%s", job.title)
        if signal := job.do(watch._replace(result=None)):
            return signal
    return None


def _side_by_side(
    jobs: Sequence[Job], shares: Sequence[int], is_on_cluster: bool, watch: runner.Watcher, interruption: Interruption
) -> int | None:
    each = " or ".join(map(str, sorted(set(shares))))
    log.info("%d runs at a time, on %s worker%s each.", len(shares), each, "" if each == "1" else "s")
    pool, shows_progress = LanePool(jobs, interruption), watch.epoch is not None
    if not is_on_cluster:
        return pool.run(shares, shows_progress, lambda: None)
    from ray.autoscaler.sdk import request_resources

    try:  # a cluster keeps only the latest request, and each run makes one for its own share
        return pool.run(shares, shows_progress, lambda: request_resources(num_cpus=sum(shares)))
    finally:
        request_resources(num_cpus=0)


def _run_the_rest(
    folder: RunFolder, record: RunRecord, store: str, watch: runner.Watcher, interruption: Interruption
) -> int | None:
    """Do the runs that have not finished. Gives the signal that interrupted one."""
    config, backend = record.config, usable_backend(record.config.backend)
    copies = _with_files(config, lambda key, path: str(folder.path / path))
    tables = [Path(path) for path in (copies["data"], copies.get("test"), *copies["more_data"]) if path]
    with ray_session(config.workers, config.address) if backend == "ray" else nullcontext() as session:
        workers, is_counted = _workers_of(config, session), _counts_its_work(record)
        is_on_cluster = session is not None and not session.private_cores
        left = sum(not _is_finished(child) for child, _ in children(folder, record))
        if is_on_cluster and not cluster_address(config.address):
            shares = [workers]  # no lane can join a Ray that the calling program has started
        else:
            table_bytes = sum(path.stat().st_size for path in tables if path.exists())
            shares = lane_shares(workers, left, table_bytes, equal=not is_counted)
        islands = config.with_islands_for(workers if is_counted else shares[0]).islands or 1
        _settle_islands(folder, record, islands)
        folder.history.touch()  # the mirror waits for it, and then logs the settings
        jobs = _jobs(folder, record, copies | {"tracking_uri": store, "backend": backend}, islands)
        if len(shares) == 1:
            return _one_after_another(jobs, watch, interruption)
        return _side_by_side(jobs, shares, is_on_cluster, watch, interruption)


def _execute(folder: RunFolder, record: RunRecord, store: str, watch: runner.Watcher) -> runner.Outcome:
    status, signal = "failed", None
    folder.write_record(record)
    folder.write_status("running", _epochs_done(folder, record))
    mirror = Mirror(folder.path, store)
    mirror.start()
    try:
        with Interruption() as interruption:
            signal = _run_the_rest(folder, record, store, watch, interruption)
        finished = all(_is_finished(child) for child, _ in children(folder, record))
        status, signal = "finished" if finished else "interrupted", signal or interruption.signal
    finally:
        try:
            _write_summary(folder, record, status)
        finally:
            if folder.read_status()["status"] != "finished":
                log.warning("The sweep stopped. %s", folder.how_to_resume())
            runner.finish_mirror(mirror, hurried=signal is not None)
    return runner.Outcome(folder, None, signal)


def start(config: RunConfig, grid: Any, watch: runner.Watcher) -> runner.Outcome:
    grid, store = _checked(grid, config), resolve_store(config.tracking_uri, lasting_directory())
    check_placement(config.backend, config.address, is_chosen="backend" in config.model_fields_set)
    prepare(validated(RunConfig, merged(config.model_dump(), points_of(grid)[0])))  # a mistake should leave no folder
    folder = RunFolder.claim(config)
    with folder.locked():

        def copied(key: str, source: str) -> str:
            """Several files keep their names, which label their rows."""
            path = Path(source)
            copy = Path(key, path.name) if config.more_data else Path(key + "".join(path.suffixes))
            (folder.path / copy).parent.mkdir(exist_ok=True)
            shutil.copyfile(path, folder.path / copy)
            return copy.as_posix()  # the folder may go on on another system

        copies = _with_files(config, copied)
        config = config.model_copy(update=copies | {"tracking_uri": without_password(store)})
        return _execute(
            folder, RunRecord(id=uuid.uuid4().hex, config=config, sweep=grid, began=time.time()), store, watch
        )


def resume(path: Path, changes: Mapping[str, Any], watch: runner.Watcher) -> runner.Outcome:
    if {"epochs", "time"} & changes.keys():
        raise IslandsError("a sweep keeps its budget. To extend one of its runs, resume that run's folder.")
    folder = RunFolder(path)
    record = folder.read_record()
    with folder.locked():
        record.config, store = runner.config_for_resume(folder, record, changes)
        record.mark_resume()
        return _execute(folder, record, store, watch)
