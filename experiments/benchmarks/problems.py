"""Benchmark problems, from a data folder with tables/*.tsv.gz and laws.csv (see docs/benchmarks.md)."""

from collections.abc import Iterator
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


class Split(NamedTuple):
    name: str
    X: Array
    y: Array
    X_test: Array
    y_test: Array
    true_size: int | None = None


def size_of(expression: sympy.Expr) -> int:
    return len(list(sympy.preorder_traversal(expression)))


def tables(folder: Path, seed: int) -> Iterator[Split]:
    """Shuffled, with the last quarter held out."""
    for path in sorted(folder.glob("tables/*.tsv.gz")):
        rows = pd.read_csv(path, sep="\t", dtype=float).sample(frac=1, random_state=seed)
        X, y = rows.drop(columns="target").to_numpy(), rows["target"].to_numpy()
        training = min(3 * len(rows) // 4, MOST_TRAINING_ROWS)
        yield Split(path.name.split(".")[0], X[:training], y[:training], X[training:], y[training:])


def laws(folder: Path, seed: int, noise: float = 0.0) -> Iterator[Split]:
    """Uniform samples of each law. Only the training rows get noise, as a share of the root mean square."""
    for name, text, ranges in pd.read_csv(folder / "laws.csv").to_numpy():
        variables, lows, highs = zip(*(each.split(":") for each in ranges.split()))
        symbols = [sympy.Symbol(variable) for variable in variables]
        law = sympy.sympify(text, {"arcsin": sympy.asin, "arccos": sympy.acos} | dict(zip(variables, symbols)))
        rng = np.random.default_rng(seed)
        X = rng.uniform(list(map(float, lows)), list(map(float, highs)), (LAW_ROWS + LAW_TEST_ROWS, len(symbols)))
        y = sympy.lambdify(symbols, law)(*X.T)
        noisy = y[:LAW_ROWS] + rng.normal(0, noise * np.sqrt(np.mean(y**2)), LAW_ROWS)
        yield Split(name, X[:LAW_ROWS], noisy, X[LAW_ROWS:], y[LAW_ROWS:], size_of(law))


def relative_error(split: Split, predicted: Array) -> float:
    """1 - R² on the test rows."""
    error = float(np.mean((np.asarray(predicted, float) - split.y_test) ** 2) / split.y_test.var())
    return error if np.isfinite(error) else np.inf


def mean_r2(errors: pd.DataFrame) -> pd.Series:
    """A fit worse than the mean counts as 0, so that one failure cannot decide a comparison."""
    return errors.rsub(1).clip(lower=0).mean()


def task_for(inputs: Array, target: Array) -> Task:
    rows = Observations(inputs, target)
    return Task("y", [f"x{column}" for column in range(len(inputs))], rows, rows.at(slice(0)), (0, 0))
