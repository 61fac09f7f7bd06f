"""What migration, the mix of kinds and more islands are worth on the hard set. Work is counted, so results repeat."""

import itertools
import multiprocessing
from pathlib import Path
from typing import Any, NamedTuple

import click
import pandas as pd

from experiments.benchmarks import hard_set, problems
from experiments.benchmarks.recovery import is_recovered
from islands import IslandRegressor
from islands.problem.search_problem import epoch_length

_VALIDATION_ISLANDS = 6  # in every archipelago, so that all have the same extra candidates


class Archipelago(NamedTuple):
    islands: int
    work: float = 1.0  # an island's, as a share of --work
    settings: tuple[tuple[str, str], ...] = ()

    def epochs(self, work: float) -> int:
        spent = list(itertools.accumulate(epoch_length(epoch, self.islands) for epoch in range(1, 10_000)))
        return 1 + min(range(len(spent)), key=lambda last: abs(spent[last] - self.work * work))


ARCHIPELAGOS = {
    "6": Archipelago(6),
    "6, GP alone": Archipelago(6, settings=(("kinds", "gp"),)),
    "24, unconnected": Archipelago(24, settings=(("topology", "none"),)),
    "24, half the work": Archipelago(24, 0.5),
    "6, half the work": Archipelago(6, 0.5),
    "48, half the work": Archipelago(48, 0.5),
}
PAIRS = [("24, half the work", "24, unconnected"), ("6", "6, GP alone"), ("48, half the work", "6, half the work")]


def measure(name: str, split: problems.Split, seed: int, work: float) -> dict[str, Any]:
    archipelago = ARCHIPELAGOS[name]
    counts = {"islands": archipelago.islands, "validation_islands": _VALIDATION_ISLANDS}
    model = IslandRegressor(
        max_epochs=archipelago.epochs(work), random_state=seed, settings=counts | dict(archipelago.settings)
    ).fit(split.X, split.y)
    row = {"problem": split.name, "method": name, "seed": seed, "is_law": split.true_size is not None}
    row["error"] = problems.relative_error(split, model.predict(split.X_test))
    row["front_error"] = 1 - model.front_["r2"].max()
    row["recovered"] = split.true_size is not None and is_recovered(model.sympy(), split)
    click.echo(f"{row}", err=True)
    return row


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--work", default=26.0, help="An island's, in first epochs of nominally 10 ms.")
@click.option("--seeds", default="0,1,2,3,4", help="Separated by commas.")
@click.option("--jobs", default=1)
@click.option("--out", type=Path, help="A CSV file for every fit's figures.")
def main(data: Path, work: float, seeds: str, jobs: int, out: Path | None) -> None:
    fits = [
        (name, split, seed, work)
        for seed in map(int, seeds.split(","))
        for split in hard_set.splits(data, seed)
        for name in ARCHIPELAGOS
    ]
    with multiprocessing.Pool(jobs) as pool:
        rows = pd.DataFrame(pool.starmap(measure, fits, 1))
    if out:
        rows.to_csv(out, index=False)
    print(hard_set.summary(rows).round(4).to_string())
    print(hard_set.comparisons(rows, PAIRS).to_string())


if __name__ == "__main__":
    main()
