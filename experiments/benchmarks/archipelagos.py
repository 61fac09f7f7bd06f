"""What migration and the mix of kinds are worth: six islands each, at equal work."""

import multiprocessing
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from experiments.benchmarks import problems
from islands import IslandRegressor

ARCHIPELAGOS: dict[str, dict[str, Any]] = {
    "default": {},
    "ring": {"topology": "ring"},
    "every epoch": {"migration_interval": 1},
    "unconnected": {"topology": "none"},
    "no scouts": {"scouts": False},
    "gp alone": {"kinds": "gp"},
    "gep alone": {"kinds": "gep"},
    "gmdh alone": {"kinds": "gmdh"},
}


def measure(name: str, split: problems.Split, seed: int, epochs: int) -> dict[str, Any]:
    model = IslandRegressor(max_epochs=epochs, random_state=seed, settings=ARCHIPELAGOS[name]).fit(split.X, split.y)
    errors = {
        "train": 1 - model.front_["r2"].max(),
        "test": problems.relative_error(split, model.predict(split.X_test)),
    }
    return {"archipelago": name, "is_law": split.true_size is not None, **errors}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--epochs", default=8)
@click.option("--seed", default=0)
@click.option("--jobs", default=1)
def main(data: Path, epochs: int, seed: int, jobs: int) -> None:
    splits = [*problems.tables(data, seed), *problems.laws(data, seed)]
    with multiprocessing.Pool(jobs) as pool:
        rows = pd.DataFrame(
            pool.starmap(measure, [(name, split, seed, epochs) for split in splits for name in ARCHIPELAGOS], 1)
        )
    tables, laws = (rows[rows["is_law"] == is_law].groupby("archipelago", sort=False) for is_law in (False, True))
    summary = tables[["train", "test"]].agg(lambda errors: np.exp(np.log(errors.clip(upper=1)).mean()))
    summary["mean_r2"] = tables["test"].agg(problems.mean_r2)
    summary["laws_exact"] = laws["test"].agg(lambda errors: (errors < 1e-9).sum())
    print("train (best on the front) and test are geometric means of 1 - R² over the tables")
    print(summary.round(4).to_string())


if __name__ == "__main__":
    main()
