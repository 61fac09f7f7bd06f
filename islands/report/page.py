"""Gathers a run folder's results into report.html, and saves its figures as SVG and PNG."""

import base64
import io
import itertools
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from islands.analysis.inputs.importance import importance_of
from islands.analysis.verdict import verdict
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset
from islands.exports.typesetting import mathml_terms, shared_equations
from islands.model_selection.uncertainty import labelled_constants
from islands.models.model import Model, by_target, sharing_a_form
from islands.models.model_file import ModelFile
from islands.objectives.registry import OBJECTIVES
from islands.problem.task import REFIT_ROWS, Task
from islands.report import diagrams, figures, methods, paper_figures, tables
from islands.report.fonts import families_for
from islands.report.karva import Gene, genes_of
from islands.report.templating import template
from islands.runs.folder import RunFolder
from islands.storage import write_atomically
from operators.fitness.agreement import SOURCES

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
    yield "histogram", "The distribution of the errors.", paper_figures.histogram(model, parts)
    least = figures.least_divisor(parts)
    caption = f"Relative errors, without the rows that are within {least:.3g} of 0." if least else "Relative errors."
    yield "relative-errors", caption, figures.relative_errors(model, parts)
    if points := paper_figures.taylor_points(model, parts[-1].name):
        caption = (
            f"Taylor diagram of the {'test' if len(parts) > 1 else 'training'} "
            "rows. The nearer to the star, the better: "
        )
        caption += "each dotted arc adds a quarter of the measurements' standard deviation to the RMSE without bias."
        yield "taylor", caption, paper_figures.taylor(points)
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
        figure.savefig(content := io.BytesIO(), format=suffix, dpi=300, metadata=metadata)
        figure.set_layout_engine("none")  # it has done its work, which takes as long as the drawing
        write_atomically(stem.with_suffix(f".{suffix}"), content.getvalue())
    return f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"


def _migration(result: dict[str, Any]) -> list[dict[str, Any]]:
    if not result["migration"]:
        return []
    routes = pd.DataFrame(result["migration"]).groupby(["from_kind", "to_kind"], as_index=False)
    return routes[["sent", "accepted", "improved"]].sum().to_dict("records")


def _typeset(sides: Sequence[tuple[Any, Any]]) -> list[tuple[str, list[str]]]:
    return [("".join(mathml_terms(left)), mathml_terms(right)) for left, right in sides]


class _Writer:
    def __init__(self, folder: RunFolder) -> None:
        self.folder, self.record, self.models = folder, folder.read_record(), ModelFile.load(folder.path)
        self.dataset, self.history = folder.read_data(self.record), pd.read_json(folder.history, lines=True)
        self.objective, self.is_regression = OBJECTIVES[self.models.objective], self.models.objective == "regression"
        self.groups, self.accounts = self.dataset.groups(self.models.routing), self.objective.accounts(self.models)

    def _pictures(self, drawn: Iterable[tuple[str, str, Figure]], prefix: str) -> list[tuple[str, str]]:
        return [
            (caption, _saved(figure, self.folder.path / "figures" / prefix / name)) for name, caption, figure in drawn
        ]

    def _drawn(self, model: Model, task: Task, genes: Sequence[Gene], prefix: str) -> Iterator[tuple[str, str, Figure]]:
        objective = self.objective
        yield from _figures(model, self.groups[model.group], self.record.config) if self.is_regression else ()
        yield from ((own.name, own.caption, figures.chart(own)) for own in objective.charts(model, task))
        if len(model.chosen.variables) > 1 and any(model.importance.values()):
            yield "importance", "The inputs' importance.", paper_figures.importance(model)
        if genes:
            yield "genes", "The expression tree of each gene.", diagrams.gene_trees(genes)
        if len(self.history):
            progress = figures.convergence(self.history, prefix, objective.error_name, objective.error_label)
            yield "convergence", "Each island's progress.", progress

    def section(self, number: int, model: Model, task: Task) -> dict[str, Any]:
        prefix, is_illustrated = self.record.curves[number], number < _MOST_ILLUSTRATED_MODELS
        if self.is_regression:
            if model.chosen.band is None:  # an earlier release stored no standard errors either
                model.fitted_constants = labelled_constants(model, task, task.rows(REFIT_ROWS))
            model.importance = model.importance or importance_of(model, task, len(self.models.models))
            own = tables.of_regression(model, task)
        else:
            own = {table.title.split()[0].lower(): table for table in self.accounts[number].tables[:-1]}
            own["front"] = self.accounts[number].tables[-1]
        own["importance"] = tables.importance(model)
        is_gep = self.is_regression and (model.chosen.found_by == "gep" or self.record.config.kinds == ["gep"])
        if genes := genes_of(model.chosen) if is_gep else []:
            own["genes"] = tables.genes(genes)
        tables.save(own if is_illustrated else {}, self.folder.path / "tables" / prefix)
        pictures = self._pictures(self._drawn(model, task, genes, prefix), prefix) if is_illustrated else []
        return {
            "model": model,
            "equations": _typeset(self.objective.typeset(model)),
            "pictures": pictures,
            "tables": own,
        }

    def materials(self, epochs: int) -> dict[str, Any]:
        """What a paper says of its data and methods."""
        config, own, drawn = self.record.config, {}, []
        if len(self.dataset.train):
            matrix = tables.correlations(self.dataset, self.models.models)
            own = {"statistics": tables.statistics(self.dataset, self.models.models)}
            own["correlations"] = tables.correlation_table(matrix)
            drawn = [("correlations", "Pearson's correlations.", paper_figures.correlations(matrix))] * (
                len(matrix) > 1
            )
        own["settings"] = tables.settings(config, epochs)
        tables.save(own, self.folder.path / "tables")
        paragraph, command = methods.paragraph(self.record, self.dataset, epochs), methods.command_for(config, epochs)
        return {"tables": own, "pictures": self._pictures(drawn, ""), "paragraph": paragraph, "command": command}


def write_report(folder: RunFolder) -> Path:
    writer, result = _Writer(folder), folder.read_result()
    record, models, dataset = writer.record, writer.models, writer.dataset
    texts = [*map(str, dataset.train.columns), *(label for model in models.models for label in model.classes)]
    style = figures.STYLE | {"font.family": families_for(texts)}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # type: ignore[arg-type]
        pairs = zip(models.models, writer.objective.tasks(dataset, record.config))
        sections = [writer.section(number, *pair) for number, pair in enumerate(pairs)]
        common: dict[str, Any] = {"materials": writer.materials(result["epochs"]), "migration": _migration(result)}
    common |= {"name": folder.path.absolute().name, "config": record.config, "result": result, "models": models}
    common |= {"is_dated": dataset.is_dated, "sources": SOURCES}
    if writer.is_regression:
        verdicts = [verdict(*pair, record.split) for pair in zip(models.overall, by_target(models.models))]
        shared = {own[0].target: _typeset(shared_equations(own[0])) for own in sharing_a_form(models.models)}
        page = template("report.html").render(common, verdicts=verdicts, sections=sections, shared=shared)
    else:
        accounts: Iterable[Any] = itertools.zip_longest(writer.accounts, sections, fillvalue={})
        page = template("accounts.html").render(common, sections=accounts)
    write_atomically(folder.path / "report.html", page)
    return folder.path / "report.html"
