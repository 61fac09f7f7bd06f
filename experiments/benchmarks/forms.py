"""NIST's reference problems as forms, with no starting values: the sum of squares over the certified one."""

import time
from pathlib import Path

import click
import pandas as pd

from islands import IslandRegressor

NIST = Path(__file__).parent.parent / "data" / "nist"
_ROUNDING = 1e-22  # of the target's sum of squares: Lanczos1 has no noise


def measure(name: str, seed: int) -> dict[str, float | bool]:
    problem, X = pd.read_csv(NIST / "index.csv", index_col="name").loc[name], pd.read_csv(NIST / f"{name}.csv")
    y, began = X.pop("target"), time.monotonic()
    model = IslandRegressor(form=str(problem["form"]), random_state=seed).fit(X, y)
    squares, certified = float(((model.predict(X) - y) ** 2).sum()), float(problem["certified_rss"])
    is_reached = squares <= 1.001 * certified + _ROUNDING * (y**2).sum()
    return {"ratio": squares / certified, "reached": is_reached, "seconds": time.monotonic() - began}


@click.command(help=__doc__)
@click.option("--seeds", default="0,1,2", help="Separated by commas.")
def main(seeds: str) -> None:
    names = pd.read_csv(NIST / "index.csv")["name"]
    rows = pd.DataFrame({"name": name, **measure(name, int(seed))} for name in names for seed in seeds.split(","))
    print(rows.groupby("name").agg({"ratio": "max", "reached": "sum", "seconds": "median"}).round(5).to_string())
    print(f"{rows['reached'].sum()} of {len(rows)} fits reach the certified sum")


if __name__ == "__main__":
    main()
