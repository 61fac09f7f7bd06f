"""Benchmark problems, from a data folder (see docs/benchmarks.md)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy

from islands.problem.observations import Observations
from islands.problem.task import Task
from operators.expressions.program import Array

MOST_TRAINING_ROWS = 10_000
LAW_ROWS, LAW_TEST_ROWS = 1000, 2000
_DRAWN_ROWS = 150_000  # some laws are real on few of them
_PARTS = ("train.csv", "test.csv")


class Split(NamedTuple):
    name: str
    X: Array
    y: Array
    X_test: Array
    y_test: Array
    true_size: int | None = None
    textbook_rmse: float | None = None  # on the test rows
    names: Sequence[str] = ()  # of the inputs, where they have any


def size_of(expression: sympy.Expr) -> int:
    return len(list(sympy.preorder_traversal(expression)))


def tables(folder: Path, seed: int) -> Iterator[Split]:
    """Shuffled, with the last quarter held out."""
    for path in sorted(folder.glob("tables/*.tsv.gz")):
        rows = pd.read_csv(path, sep="\t", dtype=float).sample(frac=1, random_state=seed)
        X, y = rows.drop(columns="target").to_numpy(), rows["target"].to_numpy()
        training = min(3 * len(rows) // 4, MOST_TRAINING_ROWS)
        yield Split(path.name.split(".")[0], X[:training], y[:training], X[training:], y[training:])


def field_jobs(folder: Path) -> Iterator[Split]:
    """Real measurements in their own order, tested on a later period or beyond the training range."""
    for job in pd.read_csv(folder / "field/index.csv").to_dict("records"):
        parts = [pd.read_csv(folder / "field" / job["name"] / name) for name in _PARTS]
        (train, test), names = (part.to_numpy(float) for part in parts), list(parts[0])[:-1]
        yield Split(
            job["name"], train[:, :-1], train[:, -1], test[:, :-1], test[:, -1], None, job["textbook_rmse"], names
        )


def _draw(rng: np.random.Generator, low: float, high: float, spacing: str = "u") -> Array:
    """Uniform, whole, or over decades: positive (log), negative (logneg) or of either sign (logpm)."""
    if spacing == "u":
        return rng.uniform(low, high, _DRAWN_ROWS)
    if spacing == "int":
        return rng.integers(int(low), int(high) + 1, _DRAWN_ROWS).astype(float)
    signs = rng.choice({"log": [1], "logneg": [-1], "logpm": [-1, 1]}[spacing], _DRAWN_ROWS)
    return signs * abs(low) * abs(high / low) ** rng.random(_DRAWN_ROWS)


def laws(folder: Path, seed: int, noise: float = 0.0, file: str = "laws.csv") -> Iterator[Split]:
    """Only the training rows get noise: a share of each value where inputs span decades, else of the RMS."""
    for name, text, ranges in pd.read_csv(folder / file)[["name", "formula", "ranges"]].to_numpy():
        variables = {name: rest for name, *rest in (each.split(":") for each in ranges.split())}
        symbols = {variable: sympy.Symbol(variable) for variable in variables}
        law = sympy.sympify(text, {"arcsin": sympy.asin, "arccos": sympy.acos} | symbols)
        rng = np.random.default_rng(seed)
        X = np.array([_draw(rng, float(low), float(high), *spacing) for low, high, *spacing in variables.values()]).T
        with np.errstate(all="ignore"):
            y = sympy.lambdify(list(symbols.values()), law)(*X.T)
        kept = np.flatnonzero(np.isfinite(y))[: LAW_ROWS + LAW_TEST_ROWS]
        train, test = kept[:LAW_ROWS], kept[LAW_ROWS:]
        level = np.abs(y[train]) if ":log" in ranges else np.sqrt(np.mean(y[kept] ** 2))
        noisy = y[train] + noise * level * rng.normal(size=len(train))
        yield Split(name, X[train], noisy, X[test], y[test], size_of(law.subs(sympy.pi, np.pi)))


def relative_error(split: Split, predicted: Array) -> float:
    """1 - R² on the test rows."""
    unit = np.abs(split.y_test).max()
    error = float(np.mean(((np.asarray(predicted, float) - split.y_test) / unit) ** 2) / (split.y_test / unit).var())
    return error if np.isfinite(error) else np.inf


def mean_r2(errors: pd.DataFrame) -> pd.Series:
    """A fit worse than the mean counts as 0, so that one failure cannot decide a comparison."""
    return errors.rsub(1).clip(lower=0).mean()


def task_for(inputs: Array, target: Array) -> Task:
    rows = Observations(inputs, target)
    return Task("y", [f"x{column}" for column in range(len(inputs))], rows, rows.at(slice(0)), (0, 0))
