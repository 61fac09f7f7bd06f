"""What `islands inspect`, `islands score` and `islands compare` print."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from islands.cli.display import figure, say, show_errors, show_table
from islands.config.settings import RunConfig
from islands.data.dataset import rows_for_formula
from islands.data.files.table import Site, site_of
from islands.errors import IslandsError
from islands.models.model_file import ModelFile
from islands.runs.folder import RunFolder
from operators.expressions.reference import evaluate
from operators.expressions.text import printable
from operators.fitness.metrics import magnitude, measure


def _described(table: pd.DataFrame, name: str) -> dict[str, Any]:
    column, kind = table[name], table.attrs["kinds"][name]
    described = {"name": name, "kind": kind, "missing": int(column.isna().sum()), "mean": None}
    if name in table.attrs["problems"] or not column.count() or kind == "text":
        return described
    if kind != "number":
        return described | {"min": str(column.min()), "max": str(column.max())}
    values = (values := column.to_numpy())[~np.isnan(values)]
    unit = magnitude(values)
    return described | {"mean": float((values / unit).mean()) * unit, "min": values.min(), "max": values.max()}


def _in_words(site: Site) -> str:
    parts = [
        site.location and f"latitude {site.location[0]:g}, longitude {site.location[1]:g}",
        "times in true solar time" if site.solar_time else site.timezone and f"times in {site.timezone}",
        site.stamps not in (None, "instant") and f"stamps at the {site.stamps} of their intervals",
        site.time_offset is not None and f"the sun {site.time_offset:g} h after each stamp",
    ]
    return "; ".join(part for part in parts if isinstance(part, str))


def show_reading(table: pd.DataFrame, source: Path, as_json: bool) -> None:
    """A column of numbers that cannot be read is an error, once all that could be read is shown."""
    if not len(table):
        raise IslandsError(" ".join([f"{source} has a header but no rows.", *table.attrs["notes"]]))
    columns, site = [_described(table, name) for name in table.columns], site_of(table)
    problems = table.attrs["problems"]
    errors = [problem for name, problem in problems.items() if table.attrs["kinds"][name] == "number"]
    if not as_json:
        say(f"{len(table)} rows")
        headings = ["name", "kind", "missing", "mean", "min", "max"]
        cells = [[column.get(heading) for heading in headings] for column in columns]
        show_table(
            headings,
            [[str(cell) if isinstance(cell, str | int) else figure(cell) for cell in row] for row in cells],
            (0, 1),
        )
        if words := _in_words(site):
            say(f"Site: {words}")
    elif not errors:
        click.echo(json.dumps({"rows": len(table), "columns": columns, "site": site.model_dump()}, indent=2))
    for note in [*table.attrs["notes"], *(problem for problem in problems.values() if problem not in errors[:1])]:
        click.echo(printable(note), err=True)
    if errors:
        raise IslandsError(f"{source}: {errors[0]}")


def show_score(config: RunConfig, formula: str, as_json: bool) -> None:
    nodes, inputs, measured = rows_for_formula(config, formula)
    if measured.empty:
        raise IslandsError(f"{config.data} has no row in which the target and the formula's inputs are all present")
    figures = measure(measured.to_numpy(), evaluate(nodes, inputs.to_numpy(float).T))
    if as_json:
        click.echo(json.dumps(figures, indent=2))
    else:
        show_errors({"data": figures}, {})


def _flat(values: dict[str, Any], prefix: str = "") -> dict[str, str]:
    nested = (
        _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: str(value)}
        for name, value in values.items()
    )
    return {name: value for part in nested for name, value in part.items()}


def show_comparison(paths: Sequence[Path]) -> None:
    """A column per run: the settings that differ, then each target's figures, then the formulas."""
    from islands.objectives.registry import OBJECTIVES

    runs = [(ModelFile.load(path), RunFolder(path).read_record(), RunFolder(path).read_result()) for path in paths]
    settings = [_flat(record.config.model_dump(exclude={"out", "tracking_uri"})) for _, record, _ in runs]
    names = dict.fromkeys(name for own in settings for name in own)
    rows = [
        [name, *(own.get(name, "-")[:30] for own in settings)]
        for name in names
        if len({own.get(name) for own in settings}) > 1
    ]
    rows.append(["epochs run", *(str(result["epochs"]) for _, _, result in runs)])
    rows.append(["seconds", *(figure(result.get("seconds", {}).get("search")) for _, _, result in runs)])
    figures = dict.fromkeys(name for models, _, _ in runs for name in OBJECTIVES[models.objective].figures)
    for target in dict.fromkeys(overall.target for models, _, _ in runs for overall in models.overall):
        metrics = [
            next((each.metrics for each in models.overall if each.target == target), {}) for models, _, _ in runs
        ]
        sizes = (
            "+".join(str(model.chosen.size) for model in models.models if model.target == target)
            for models, _, _ in runs
        )
        rows.append([f"{target}: size", *(size or "-" for size in sizes)])
        for part in ("train", "test", "cross_validation"):
            for name in figures if any(own.get(part) for own in metrics) else ():
                rows.append([f"{target}: {part} {name}", *(figure(own.get(part, {}).get(name)) for own in metrics)])
    show_table(["", *map(str, paths)], rows)
    if len({tuple(record.data_digests.values()) for _, record, _ in runs}) > 1:
        say("These runs differ in their rows or columns, so their errors may not be comparable.", "yellow")
    for path, (models, _, _) in zip(paths, runs):
        say()
        say(str(path), "bold")
        for model in models.models:
            say(f"  {model.title} = {model.chosen.formula}" + (" (chosen by the user)" if model.chosen_by_user else ""))
