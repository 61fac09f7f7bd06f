"""Whether units slow the recovery of a law: seconds to an exact fit, without units and with them."""

import multiprocessing
import time
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from experiments.benchmarks import problems
from islands import IslandRegressor

# Laws of DATA/laws.csv: the units of their inputs, in order, and last of the result.
UNITS = {
    "feynman_III_10_19": "J/T T T T J",
    "feynman_II_35_21": "1/m^3 J/T T J/K K A/m",
    "feynman_I_10_7": "kg m/s m/s kg",
    "feynman_I_13_4": "kg m/s m/s m/s J",
    "feynman_I_15_3t": "m m/s m/s s s",
}
MODES = {"no units": None, "dimensional constants": True, "dimensionless constants": False}


def measure(split: problems.Split, mode: str, seed: int) -> dict[str, Any]:
    units = dict(zip([*(f"x{column}" for column in range(split.X.shape[1])), "y"], UNITS[split.name].split()))
    settings = {} if MODES[mode] is None else {"units": units, "dimensional_constants": MODES[mode]}
    model = IslandRegressor(max_time=10, random_state=seed, settings=settings | {"stop_at": {"r2": 1 - 1e-10}})
    began = time.monotonic()
    model.fit(split.X, split.y)
    seconds, exact = time.monotonic() - began, problems.relative_error(split, model.predict(split.X_test)) < 1e-9
    return {"law": split.name, "mode": mode, "seconds": seconds if exact else np.inf, "exact": exact}


def warm_up() -> None:
    IslandRegressor(max_epochs=1, settings={"units": {"x0": "m", "y": "m"}}).fit(np.arange(9.0)[:, None], np.arange(9))


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default=5)
@click.option("--jobs", default=1)
def main(data: Path, seeds: int, jobs: int) -> None:
    fits = [
        (split, mode, seed)
        for seed in range(seeds)
        for split in problems.laws(data, seed)
        if split.name in UNITS
        for mode in MODES
    ]
    with multiprocessing.Pool(jobs, warm_up) as pool:
        rows = pd.DataFrame(pool.starmap(measure, fits, 1))
    print(rows.pivot_table("seconds", "law", "mode", "median", sort=False).round(2).to_string())
    print(rows.groupby("mode", sort=False)["exact"].sum().to_string())


if __name__ == "__main__":
    main()
