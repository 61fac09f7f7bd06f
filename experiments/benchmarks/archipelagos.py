"""What more time, connected islands and the mix of kinds are worth on large tables, under `prefer: accurate`."""

import multiprocessing
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from scipy import stats

from experiments.benchmarks import problems
from islands import IslandRegressor
from islands.backends.island_host import load_engines

# Each has the same number of islands, restart islands and validation islands.
ARCHIPELAGOS: dict[str, dict[str, Any]] = {
    "10 s": {"time": 10},
    "80 s": {"time": 80},
    "unconnected": {"time": 10, "topology": "none"},
    "GP alone": {"time": 10, "kinds": "gp"},
}
PAIRS = [("80 s", "10 s"), ("10 s", "unconnected"), ("10 s", "GP alone")]
_LEAST_ROWS = 700


def measure(fit: tuple[str, problems.Split, int]) -> dict[str, Any]:
    name, split, seed = fit
    model = IslandRegressor(random_state=seed, settings={"prefer": "accurate"} | ARCHIPELAGOS[name])
    sizes = model.fit(split.X, split.y).front_["size"]
    errors = [problems.relative_error(split, model.predict(split.X_test, size=size)) for size in sizes]
    chosen = int(np.flatnonzero(model.front_["chosen"])[0])
    row = {"problem": split.name, "method": name, "seed": seed, "size": sizes[chosen], "error": errors[chosen]}
    return row | {"over_front": errors[chosen] / min(errors)}


def ratio(logarithms: pd.Series) -> str:
    """Return their geometric mean, with Student's 95% interval."""
    half = stats.t.ppf(0.975, len(logarithms) - 1) * logarithms.sem()
    return "{:.3f} ({:.3f} to {:.3f})".format(*np.exp(logarithms.mean() + np.array([0, -half, half])))


def summary(rows: pd.DataFrame) -> str:
    """Ratios are geometric means over the tables, with 95% intervals over the seeds."""
    logs = np.log(rows.set_index(["method", "seed"])[["error", "over_front"]]).groupby(level=[0, 1]).mean()
    medians = rows.pivot_table("error", "problem", "method", "median").T.assign(
        size=rows.groupby("method")["size"].median()
    )
    lines, names = [medians.T.round(4).to_string()], set(rows["method"])
    for name in sorted(names):
        lines.append(f"{name}, choice over the front's best: {ratio(logs.loc[name, 'over_front'])}")
    for one, other in (pair for pair in PAIRS if {*pair} <= names):
        lines.append(f"{one} over {other}: {ratio(logs.loc[one, 'error'] - logs.loc[other, 'error'])}")
    return "\n".join(lines)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--seeds", default="0,1,2,3,4", help="Separated by commas.")
@click.option("--jobs", default=1, help="At most one for each core.")
@click.option("--out", type=Path, default="archipelagos.csv", help="Gets each fit's row. Those that it has are kept.")
def main(data: Path, seeds: str, jobs: int, out: Path) -> None:
    load_engines()
    done = {*pd.read_csv(out)[["method", "problem", "seed"]].itertuples(index=False)} if out.exists() else set()
    fits = [
        (name, split, seed)
        for seed in map(int, seeds.split(","))
        for name in ARCHIPELAGOS
        for split in problems.tables(data, seed)
        if len(split.y) + len(split.y_test) > _LEAST_ROWS and (name, split.name, seed) not in done
    ]
    with multiprocessing.Pool(jobs) as pool:
        for row in pool.imap_unordered(measure, fits):
            pd.DataFrame([row]).to_csv(out, mode="a", header=not out.exists(), index=False)
    print(summary(pd.read_csv(out)))


if __name__ == "__main__":
    main()
