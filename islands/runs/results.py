"""What a run writes down as it goes and when it ends."""

import csv
import io
import json
import math
import re
import shutil
from collections.abc import Sequence
from typing import Any

from islands.models.model_file import ModelFile
from islands.problem.task import Task
from islands.runs.folder import RunFolder
from islands.search.state import Search
from islands.storage import as_json, as_text_cell, when_unlocked, write_atomically, writing

_MOST_ISLAND_CURVES = 32  # per model; MLflow's store and its charts cannot take thousands


def curve_prefixes(tasks: Sequence[Task]) -> list[str]:
    """MLflow key prefixes; a run's only model needs none."""
    tasks = [task for task in tasks if task.fold is None]
    if len(tasks) == 1:
        return [""]
    names = [re.sub(r"[^\w-]+", "_", " ".join(filter(None, (task.target, task.group))))[:100] for task in tasks]
    return [f"{name}_{number}/" if names.count(name) > 1 else f"{name}/" for number, name in enumerate(names)]


def curves_at(search: Search, epoch: int) -> dict[str, float]:
    """The search's own figures after an epoch: float32 errors on its sample of the training rows."""
    line = search.history[epoch - 1]
    points = {"epoch": epoch, "seconds": line.seconds, "evaluations": line.evaluations}
    for number, (prefix, task) in enumerate(zip(curve_prefixes(search.tasks), search.tasks)):
        rmses = [math.sqrt(error) * task.search_spread * line.scales[number] for error in line.errors[number]]
        points |= {f"{prefix}best_rmse": min(rmses), f"{prefix}best_size": line.sizes[number]}
        for island, rmse in enumerate(rmses[:_MOST_ISLAND_CURVES]):
            points[f"{prefix}island_{island}_{search.settings.label_of(island)}_rmse"] = rmse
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
    figures = [(part, name) for part in ("train", "test") for name in ("rmse", "mae", "r2")]
    writer.writerow(["target", "group", "size", "chosen", *("_".join(figure) for figure in figures), "formula"])
    for model in models.models:
        for member in model.front:
            errors = (member.metrics[part].get(name) for part, name in figures)
            formula = f"({member.formula})" if member.formula.startswith("-") else member.formula
            names = as_text_cell(model.target), as_text_cell(model.group or "")
            writer.writerow([*names, member.size, member is model.chosen, *errors, formula])
    return table.getvalue()


def _routes(search: Search) -> list[dict[str, Any]]:
    totals: dict[tuple[int, int], list[int]] = {}
    for coordinator in search.coordinators:
        for route, counts in coordinator.routes.items():
            totals[route] = [sum(pair) for pair in zip(totals.get(route, (0, 0, 0)), counts)]
    kind = search.settings.label_of
    return [
        {"from": sender, "to": receiver, "from_kind": kind(sender), "to_kind": kind(receiver)}
        | {"sent": sent, "accepted": accepted, "improved": improved}
        for (sender, receiver), (sent, accepted, improved) in sorted(totals.items())
    ]


def write_results(
    folder: RunFolder, search: Search, models: ModelFile, status: str, seconds: dict[str, float], split: str | None
) -> None:
    """Replace the earlier results and drop the report on them. If that fails, they all stay as they were."""
    companions = {  # the one that people keep open comes first, so that the others agree while it is waited for
        folder.path / "front.csv": _front_table(models),
        folder.report: None,
        folder.model: as_json(models.model_dump(mode="json")),
    }
    folder.write_result(
        companions,
        status=status,
        stopped_by=search.stopped_by,
        epochs=search.epoch,
        seconds=seconds,
        split=split,
        models=[model.summary() for model in models.models],
        overall=[overall.model_dump() for overall in models.overall],
        migration=_routes(search),
    )
    shutil.rmtree(folder.path / "figures", ignore_errors=True)
