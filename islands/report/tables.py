"""The tables of a paper's results section. Each is shown in the report, and saved as CSV and as LaTeX."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from islands.analysis.ranking_table import ranking_table
from islands.config.settings import RunConfig
from islands.data.dataset import Dataset
from islands.models.model import Model
from islands.objectives.common import figure, front_table
from islands.objectives.interface import Table
from islands.objectives.latex import latex_table
from islands.problem.task import Task
from islands.report import methods
from islands.report.karva import Gene
from islands.storage import as_text_cell, write_atomically
from operators.fitness.agreement import DEFINITIONS, agreement
from operators.fitness.metrics import magnitude, without_rounding_noise

_MOST_DESCRIBED, MOST_CORRELATED = 60, 12
_ERRORS = {"rmse": "RMSE", "nrmse": "nRMSE %", "mae": "MAE", "mbe": "MBE", "nmbe": "nMBE %", "mape": "MAPE %"}
_ERRORS |= {"r2": "R²", "correlation": "r"}
_PARTS = {"train": "training", "test": "test"}


def columns_of(models: list[Model], most: int) -> list[str]:
    """Return the inputs and the targets. Of too many inputs, those that the formulas use come first."""
    targets = list(dict.fromkeys(model.target for model in models if not model.classes))[: most // 2]
    used = [name for model in models for name in model.chosen.variables.values()]
    kept = set(list(dict.fromkeys([*used, *models[0].ranges]))[: most - len(targets)])
    return [*(name for name in models[0].ranges if name in kept), *targets]


def statistics(dataset: Dataset, models: list[Model]) -> Table:
    rows = []
    for name in columns_of(models, _MOST_DESCRIBED):
        for part, table in (("training", dataset.train), ("test", dataset.test)):
            if len(values := table[name].dropna()):
                scaled = values / (unit := magnitude(values.to_numpy()))
                sized = [
                    unit * own for own in (scaled.min(), scaled.max(), scaled.mean(), scaled.median(), scaled.std())
                ]
                shape = np.round([scaled.skew(), scaled.kurt()], 10) + 0.0  # or a symmetric column's skewness is 1e-16
                cells = [figure(float(own) if np.isfinite(own) else None) for own in (*sized, *shape)]
                rows.append([name, part, str(len(values)), *cells])
    headings = ["column", "part", "rows", "minimum", "maximum", "mean", "median", "SD", "skewness", "excess kurtosis"]
    return Table("Descriptive statistics", headings, rows, (0, 1))


def correlations(dataset: Dataset, models: list[Model]) -> pd.DataFrame:
    """Pearson's, on the training rows."""
    rows = dataset.train[columns_of(models, MOST_CORRELATED)]
    return (rows / rows.abs().max().replace(0, 1)).corr()


def correlation_table(matrix: pd.DataFrame) -> Table:
    rows = [
        [f"{number}. {name}", *("-" if np.isnan(value) else f"{value:.2f}" for value in values)]
        for number, (name, values) in enumerate(zip(matrix.index, matrix.to_numpy()), 1)
    ]
    return Table("Correlations of the training rows", ["column", *map(str, range(1, len(rows) + 1))], rows)


def settings(config: RunConfig, epochs: int) -> Table:
    return Table(
        "Settings", ["setting", "value"], [list(pair) for pair in methods.settings_of(config, epochs).items()], (0, 1)
    )


def importance(model: Model) -> Table:
    shares = [(name, share) for name, share in model.importance.items() if name in model.chosen.variables.values()]
    rows = [[str(rank), name, f"{100 * share:.1f}"] for rank, (name, share) in enumerate(shares, 1)]
    return Table("Importance of the inputs", ["rank", "input", "share %"], rows, (1,))


def genes(found: Sequence[Gene]) -> Table:
    rows = [
        [str(number), gene.link, gene.karva, ", ".join(map(" = ".join, gene.constants.items()))]
        for number, gene in enumerate(found, 1)
    ]
    return Table("Genes in Karva notation", ["gene", "link", "K-expression", "constants"], rows, (1, 2, 3))


def _agreement(model: Model, task: Task) -> Table:
    parts = {_PARTS[part]: rows for part, rows in (("train", task.train), ("test", task.test)) if len(rows)}
    figures = [agreement(rows.measured, model.chosen.evaluate(rows.inputs, task.features)) for rows in parts.values()]
    rows = [
        [label, *(figure(own[name]) for own in figures), good, text]
        for name, (label, text, good) in DEFINITIONS.items()
    ]
    return Table(
        "Agreement and external validation",
        ["index", *parts, "good", "definition"],
        rows,
        (0, len(parts) + 1, len(parts) + 2),
    )


def _errors(model: Model) -> Table:
    rows = [
        [
            _PARTS.get(part, part.replace("_", "-")),
            method,
            *(figure(without_rounding_noise(parts[part]).get(name)) for name in _ERRORS),
        ]
        for part, own in model.chosen.metrics.items()
        if own
        for method, parts in ({"formula": model.chosen.metrics} | model.by_name(model.baselines)).items()
        if part in parts
    ]
    return Table("Errors", ["rows", "model", *_ERRORS.values()], rows, (0, 1))


def of_regression(model: Model, task: Task) -> dict[str, Table]:
    """Return a model's tables, by the names of their files."""
    constants = [[own.name, f"{own.value:.15g}", figure(own.standard_error, 2)] for own in model.fitted_constants]
    tables = {
        "errors": _errors(model),
        "indices": _agreement(model, task),
        "front": front_table(model, "rmse", "RMSE"),
    }
    tables["constants"] = Table("Constants", ["constant", "value", "standard error"], constants)
    if rivals := ranking_table(model):
        last = len(rivals.headings) - 1
        tables["rivals"] = Table("Rivals", rivals.headings, rivals.rows, (0, last - 1, last), rivals.chosen)
    return tables


def save(tables: Mapping[str, Table], folder: Path) -> None:
    for name, table in tables.items():
        if table.rows:
            folder.mkdir(parents=True, exist_ok=True)
            writer = csv.writer(text := io.StringIO(), lineterminator="\n")
            writer.writerow(map(as_text_cell, table.headings))
            for row in table.rows:
                is_text = (place in table.text_columns for place in range(len(row)))
                writer.writerow(
                    as_text_cell(cell) if own else "" if cell == "-" else cell for cell, own in zip(row, is_text)
                )
            write_atomically(folder / f"{name}.csv", text.getvalue())
            write_atomically(folder / f"{name}.tex", "\n".join([f"% {table.title}", *latex_table(table)]))
