"""Test error and size of Islands and its peers, on the same splits, one core each."""

import multiprocessing
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import sympy
from scipy.stats import gmean

from experiments.benchmarks import methods, problems
from experiments.benchmarks.recovery import is_recovered

_WORST_RATIO = 10.0  # also for a prediction that is not finite


def warm_up(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    X = np.random.default_rng(0).uniform(1, 2, (100, 3))
    for name in {name.partition("@")[0] for name in names}:
        methods.fit(f"{name}@1", X, np.sin(9 * X.prod(axis=1)), 0, "tables")


def measure(fit: tuple[str, problems.Split, str, int]) -> dict[str, Any]:
    suite, split, method, seed = fit
    began = time.monotonic()
    X, X_test = split.X, split.X_test
    if split.names and method.startswith(("islands", "accurate")):  # which read them
        X, X_test = (pd.DataFrame(rows, columns=split.names) for rows in (X, X_test))
    predict, describe = methods.fit(method, X, split.y, seed, suite)
    seconds, error = time.monotonic() - began, problems.relative_error(split, predict(X_test))
    is_formula = isinstance(formula := describe(), sympy.Expr)
    click.echo(f"{split.name}, {method}, seed {seed}: 1 - R² = {error:.3g}: {str(formula)[:150]}", err=True)
    row = {"problem": split.name, "method": method, "seed": seed, "seconds": seconds, "error": error}
    row |= {"size": problems.size_of(formula) if is_formula else formula, "formula": str(formula)}
    row |= {"recovered": is_formula and is_recovered(formula, split)}
    row |= {"has_wave": is_formula and formula.has(sympy.sin, sympy.cos)}
    if split.textbook_rmse:
        row["over_textbook"] = min(np.sqrt(error) * split.y_test.std() / split.textbook_rmse, _WORST_RATIO)
    return row


def summary(rows: pd.DataFrame, suite: str) -> pd.DataFrame:
    by_method = rows.groupby("method", sort=False)
    table = by_method[["size", "seconds"]].median().assign(longest=by_method["seconds"].max())
    if suite.endswith("laws"):
        close = (rows["error"] < 1e-3).groupby(rows["method"]).mean()
        return table.assign(recovered=by_method["recovered"].mean(), close=close)
    table["with_waves"] = by_method["has_wave"].sum()
    if suite == "field":
        ratios = by_method["over_textbook"]
        return table.assign(over_textbook=ratios.agg(gmean), over_twice=ratios.agg(lambda own: (own > 2).sum()))
    errors = rows.pivot_table("error", "problem", "method", "median")
    table = table.assign(mean_r2=problems.mean_r2(errors), blown_up=(rows["error"] > 2).groupby(rows["method"]).sum())
    return table.assign(beats_operon=errors.lt(errors["operon"], axis=0).sum()) if "operon" in errors else table


def splits_of(suite: str, data: Path, seed: int, laws: str) -> Iterator[problems.Split]:
    if suite.endswith("laws"):
        return problems.laws(data, seed, 0.01 * (suite == "noisy-laws"), laws)
    return problems.tables(data, seed) if suite == "tables" else problems.field_jobs(data)


@click.command(help=__doc__)
@click.argument("suite", type=click.Choice(["field", "tables", "laws", "noisy-laws"]))
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--methods", "listed", default="islands,operon", help="Each is NAME[:KIND][@SECONDS]; 10 s by default.")
@click.option("--seeds", default="0", help="Separated by commas.")
@click.option("--laws", default="laws.csv", help="A file in the data folder.")
@click.option("--jobs", default=1, help="Fits at a time; at most one per core.")
@click.option("--out", type=Path, help="A CSV file for every fit's figures.")
def main(suite: str, data: Path, listed: str, seeds: str, laws: str, jobs: int, out: Path | None) -> None:
    names = listed.split(",")
    fits = [
        (suite, split, name, seed)
        for seed in map(int, seeds.split(","))
        for split in splits_of(suite, data, seed, laws)
        for name in names
    ]
    if not fits:
        raise click.UsageError(f"{data} holds no problems")
    measured = []
    with multiprocessing.Pool(jobs, warm_up, [names]) as pool:
        for row in pool.imap(measure, fits):
            measured.append(row)
            if out:
                pd.DataFrame(measured).to_csv(out, index=False)
    rows = pd.DataFrame(measured)
    print(summary(rows, suite).round(4).to_string())


if __name__ == "__main__":
    main()
