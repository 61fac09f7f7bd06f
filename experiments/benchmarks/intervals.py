"""The share of the test rows that lie within the 90% prediction intervals."""

import multiprocessing
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from experiments.benchmarks import problems
from islands import IslandRegressor


def measure(suite: str, split: problems.Split, seed: int, epochs: int) -> dict[str, Any]:
    model = IslandRegressor(max_epochs=epochs, random_state=seed).fit(split.X, split.y)
    low, high = model.predict_interval(split.X_test, 0.9)
    return {"suite": suite, "problem": split.name, "coverage": np.mean((low <= split.y_test) & (split.y_test <= high))}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--epochs", default=12)
@click.option("--seeds", default="0,1,2", help="Separated by commas.")
@click.option("--jobs", default=1)
def main(data: Path, epochs: int, seeds: str, jobs: int) -> None:
    fits = [
        (suite, split, seed, epochs)
        for seed in map(int, seeds.split(","))
        for suite, splits in (("field", problems.field_jobs(data)), ("tables", problems.tables(data, seed)))
        for split in splits
    ]
    with multiprocessing.Pool(jobs) as pool:
        rows = pd.DataFrame(pool.starmap(measure, fits, 1))
    print(rows.groupby(["suite", "problem"])["coverage"].median().round(2).to_string())
    print(rows.groupby("suite")["coverage"].quantile([0, 0.25, 0.5, 0.75]).unstack().round(3).to_string())


if __name__ == "__main__":
    main()
