"""What a run writes down as it goes, when it ends, and when a user chooses another formula."""

import csv
import io
import json
import logging
import math
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from islands.errors import shell_word
from islands.models.model_file import ModelFile
from islands.objectives.registry import OBJECTIVES
from islands.problem.task import Task
from islands.runs.folder import RunFolder
from islands.search.state import LISTED_ISLANDS, Search
from islands.storage import (
    FORMAT,
    Content,
    as_json,
    as_text_cell,
    read_bytes,
    when_unlocked,
    write_atomically,
    write_together,
    writing,
)

log = logging.getLogger("islands")

_FRONT = "front.csv"


def curve_prefixes(tasks: Sequence[Task]) -> list[str]:
    """MLflow key prefixes; a run's only model needs none."""
    tasks = [task for task in tasks if task.fold is None]
    if len(tasks) == 1:
        return [""]
    names = [re.sub(r"[^\w-]+", "_", " ".join(filter(None, (task.target, task.group))))[:100] for task in tasks]
    return [f"{name}_{number}/" if names.count(name) > 1 else f"{name}/" for number, name in enumerate(names)]


def curves_at(search: Search, epoch: int) -> dict[str, float]:
    """The search's own figures after an epoch: float32 errors on its sample of the training rows."""
    line, name = search.history[epoch - 1], search.objective.error_name
    points = {"epoch": epoch, "seconds": line.seconds, "evaluations": line.evaluations}
    for number, prefix in enumerate(curve_prefixes(search.tasks)):
        errors = search.errors_after(epoch, number)
        points |= {f"{prefix}best_{name}": min(errors), f"{prefix}best_size": line.sizes[number]}
        for island, error in enumerate(errors[:LISTED_ISLANDS]):
            points[f"{prefix}island_{island}_{search.settings.label_of(island)}_{name}"] = error
    return {key: value for key, value in points.items() if math.isfinite(value)}


def rewrite_history(folder: RunFolder, search: Search) -> None:
    epochs = range(1, search.epoch + 1)
    write_atomically(folder.history, "".join(json.dumps(curves_at(search, epoch)) + "\n" for epoch in epochs))


def append_history(folder: RunFolder, search: Search) -> None:
    with writing(folder.history), when_unlocked(folder.history, lambda: folder.history.open("ab")) as file:
        file.write(json.dumps(curves_at(search, search.epoch)).encode() + b"\n")


def _front_table(models: ModelFile) -> str:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    figures = [(part, name) for part in ("train", "test") for name in OBJECTIVES[models.objective].figures]
    writer.writerow(["target", "group", "size", "chosen", *("_".join(figure) for figure in figures), "formula"])
    for model in models.models:
        for member in model.front:
            errors = (member.metrics.get(part, {}).get(name) for part, name in figures)
            formula = f"({member.formula})" if member.formula.startswith("-") else member.formula
            names = as_text_cell(model.target), as_text_cell(model.group or "")
            writer.writerow([*names, member.size, member is model.chosen, *errors, formula])
    return table.getvalue()


def _routes(search: Search) -> list[dict[str, Any]]:
    kind = search.settings.label_of
    return [
        {"from": sender, "to": receiver, "from_kind": kind(sender), "to_kind": kind(receiver)}
        | {"sent": sent, "accepted": accepted, "improved": improved}
        for (sender, receiver), (sent, accepted, improved) in sorted(search.routes().items())
    ]


def _model_files(folder: RunFolder, models: ModelFile) -> dict[Path, str | None]:
    return {  # the one that people keep open comes first, so that the others agree while it is waited for
        folder.path / _FRONT: _front_table(models),
        folder.report: None,
        folder.model: as_json(models.model_dump(mode="json") | {"format": FORMAT}),
    }


def _summaries(models: ModelFile) -> dict[str, Any]:
    return {
        "objective": models.objective,
        "metric": OBJECTIVES[models.objective].error_name,
        "models": [model.summary() for model in models.models],
        "overall": [overall.model_dump() for overall in models.overall],
    }


def _kept_copies(folder: RunFolder) -> dict[Path, Path]:
    """Where each of the run's own results is kept. model.json, which stands for them all, comes last."""
    return {path: folder.own_choice / path.name for path in (folder.path / _FRONT, folder.result, folder.model)}


def _without_copies(folder: RunFolder) -> dict[Path, None]:
    return dict.fromkeys(reversed(_kept_copies(folder).values()))


def _tidy_up(folder: RunFolder) -> None:
    for name in ("figures", "tables"):
        shutil.rmtree(folder.path / name, ignore_errors=True)
    with suppress(OSError):
        folder.own_choice.rmdir()


def write_results(
    folder: RunFolder, search: Search, models: ModelFile, status: str, seconds: dict[str, float], split: str | None
) -> None:
    """Replace the earlier results and drop the report on them. If that fails, they all stay as they were."""
    had_choice = folder.has_own_choice()
    folder.write_result(
        {**_without_copies(folder), **_model_files(folder, models)},
        status=status,
        stopped_by=search.stopped_by,
        epochs=search.epoch,
        seconds=seconds,
        split=split,
        **_summaries(models),
        migration=_routes(search),
    )
    _tidy_up(folder)
    if had_choice:
        log.warning(
            "The new results replace the formula that you chose. To choose again: islands choose %s",
            shell_word(folder.path),
        )


def write_choice(folder: RunFolder, models: ModelFile) -> None:
    """Replace the results by those of a user's choice, keep the run's own, and drop the report; all or nothing."""
    copies = {} if folder.has_own_choice() else _kept_copies(folder)
    kept = {copy: read_bytes(path) for path, copy in copies.items() if path.exists()}
    result = folder.read_result() | {"format": FORMAT} | _summaries(models)
    with writing(folder.own_choice):
        folder.own_choice.mkdir(exist_ok=True)
    try:
        write_together({**kept, **_model_files(folder, models), folder.result: as_json(result)})
    except BaseException:
        with suppress(OSError):
            folder.own_choice.rmdir()
        raise
    _tidy_up(folder)


def restore_own_choice(folder: RunFolder) -> None:
    """Put the run's own results back and drop the report, all or nothing."""
    own: dict[Path, Content | None] = {
        path: read_bytes(copy) if copy.exists() else None for path, copy in _kept_copies(folder).items()
    }
    # A folder that was copied has had another MLflow run since.
    link = {"mlflow_run_id": folder.read_result().get("mlflow_run_id")}
    own[folder.result] = as_json(folder.read_own_result() | link)
    write_together({**own, folder.report: None, **_without_copies(folder)})
    _tidy_up(folder)
