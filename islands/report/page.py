"""Gathers a run folder's results into report.html, and saves its figures as SVG and PNG."""

import base64
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from islands.analysis.verdict import verdict
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset
from islands.exports.typesetting import equations, mathml_terms, shared_equation
from islands.model_selection.uncertainty import labelled_constants
from islands.models.model import Model, by_target
from islands.models.model_file import ModelFile
from islands.problem.task import REFIT_ROWS
from islands.problem.tasks_from_data import tasks_of
from islands.report import diagrams, figures
from islands.report.fonts import families_for
from islands.report.templating import template
from islands.runs.folder import RunFolder
from islands.storage import write_atomically

_MOST_PLOTTED_ROWS = 4000
_MOST_ILLUSTRATED_MODELS = 24


def _parts(model: Model, rows: Dataset, config: RunConfig, date: str | None) -> list[figures.Part]:
    parts, features = [], list(model.ranges)
    for name, table in (("train", rows.train), ("test", rows.test)):
        if len(table):
            table = table.iloc[np.linspace(0, len(table) - 1, min(len(table), _MOST_PLOTTED_ROWS)).round().astype(int)]
            inputs = table[features].to_numpy(float).T
            after_training = rows.train.index.max() if name == "test" and config.test else 0
            places = table[date].to_numpy() if date else table.index.to_numpy() + after_training
            parts.append(
                figures.Part(
                    name, inputs, table[model.target].to_numpy(), model.chosen.evaluate(inputs, features), places
                )
            )
    return parts


def _figures(model: Model, rows: Dataset, config: RunConfig) -> Iterator[tuple[str, str, Figure]]:
    """File name, caption, figure."""
    date = next(
        (str(name) for name, column in rows.train.items() if column.dtype.kind == "M" and column.notna().all()), None
    )
    date = date if date in rows.test and rows.test[date].notna().all() else None
    parts = _parts(model, rows, config, date)
    yield "front", "The best formula at each size.", figures.front(model)
    yield "parity", "Predicted against measured.", figures.parity(model, parts)
    yield (
        "residuals",
        "Residuals. A pattern here is something that the formula misses.",
        figures.residuals(model, parts),
    )
    yield (
        "relative-errors",
        "Relative errors, where the measured value is not 0.",
        figures.relative_errors(model, parts),
    )
    yield "series", "Measured (dots) and predicted.", figures.series(model, parts, "date" if date else "row")
    if date and pd.concat([rows.train[date], rows.test[date]]).dt.month.nunique() > 2:
        yield "monthly-means", "Means by calendar month.", figures.monthly_means(model, parts)
    if len(model.chosen.variables) == 1:
        yield "effects", "The formula and the rows.", figures.curve(model, parts)
    elif model.chosen.variables:
        caption = "Each input's effect, with the others as in the training rows: the median and the middle half. "
        caption += "The dots are the median plus each row's error."
        yield "effects", caption, figures.effects(model, parts[0])
    if model.chosen.lines:
        yield "network", "The GMDH network.", diagrams.network(model)
    elif model.chosen.size <= diagrams.MOST_NODES:
        yield "tree", "The expression tree.", diagrams.tree(model)


def _saved(figure: Figure, stem: Path) -> str:
    """Write both formats, and give the SVG as an address that holds it."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    for suffix, metadata in (("png", {}), ("svg", {"Date": None})):
        figure.savefig(content := io.BytesIO(), format=suffix, dpi=200, metadata=metadata)
        write_atomically(stem.with_suffix(f".{suffix}"), content.getvalue())
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"


def _shared(models: ModelFile) -> dict[str, tuple[str, list[str]]]:
    sides = {own[0].target: shared_equation(own[0]) for own in by_target(models.models) if own[0].chosen.shared_form}
    return {target: (mathml_terms(left)[0], mathml_terms(right)) for target, (left, right) in sides.items()}


def _migration(result: dict[str, Any]) -> list[dict[str, Any]]:
    if not result["migration"]:
        return []
    routes = pd.DataFrame(result["migration"]).groupby(["from_kind", "to_kind"], as_index=False)
    return routes[["sent", "accepted", "improved"]].sum().to_dict("records")


def write_report(folder: RunFolder) -> Path:
    record, result, models = folder.read_record(), folder.read_result(), ModelFile.load(folder.path)
    dataset, history = folder.read_data(record), pd.read_json(folder.history, lines=True)
    groups = dataset.groups(models.routing)
    style = figures.STYLE | {"font.family": families_for([*map(str, dataset.train.columns)])}
    if models.models[0].chosen.band is None:  # an earlier release stored no standard errors either
        for model, task in zip(models.models, tasks_of(dataset, record.config)):
            model.fitted_constants = labelled_constants(model, task, task.rows(REFIT_ROWS))
    sections = []
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # type: ignore[arg-type]
        for number, (model, prefix) in enumerate(zip(models.models, record.curves)):
            rows, pictures = groups[model.group], []
            if number < _MOST_ILLUSTRATED_MODELS:
                drawn = list(_figures(model, rows, record.config))
                if len(history):
                    drawn.append(("convergence", "Each island's progress.", figures.convergence(history, prefix)))
                for name, caption, figure in drawn:
                    pictures.append((caption, _saved(figure, folder.path / "figures" / prefix / name)))
            typeset = [(mathml_terms(left)[0], mathml_terms(right)) for left, right in equations(model, model.chosen)]
            sections.append(
                {
                    "model": model,
                    "equations": typeset,
                    "pictures": pictures,
                }
            )
    page = template("report.html").render(
        is_dated=dataset.is_dated,
        verdicts=[verdict(*pair, record.split) for pair in zip(models.overall, by_target(models.models))],
        name=folder.path.absolute().name,
        config=record.config,
        result=result,
        sections=sections,
        models=models,
        shared=_shared(models),
        migration=_migration(result),
    )
    write_atomically(folder.path / "report.html", page)
    return folder.path / "report.html"
