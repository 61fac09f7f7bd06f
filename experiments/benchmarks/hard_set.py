"""The problems on which more work can show: laws that one second does not recover, and the larger tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from experiments.benchmarks import problems

_LAWS = Path(__file__).parent.parent / "data/hard_laws.csv"
_LEAST_TABLE_ROWS = 700
_ERRORS = ("error", "front_error")


def splits(data: Path, seed: int) -> Iterator[problems.Split]:
    yield from (split for split in problems.tables(data, seed) if len(split.y) + len(split.y_test) > _LEAST_TABLE_ROWS)
    for file, laws in pd.read_csv(_LAWS).groupby("file"):
        yield from (split for split in problems.laws(data, seed, file=str(file)) if split.name in set(laws["name"]))


def by_seed(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of the laws that were recovered, and the mean logarithm of 1 - R² over the tables."""
    laws, tables = (rows[rows["is_law"] == is_law] for is_law in (True, False))
    errors = np.log(tables.set_index(["method", "seed"]).filter(_ERRORS).clip(upper=1))
    return errors.groupby(level=[0, 1]).mean().assign(recovered=laws.groupby(["method", "seed"])["recovered"].mean())


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    means = by_seed(rows).groupby("method").mean().loc[rows["method"].unique()]
    return means.assign(**np.exp(means.filter(_ERRORS)))


def _interval(differences: pd.Series, is_logarithm: bool) -> str:
    """Student's, of 95%, in percent or percentage points."""
    half = stats.t.ppf(0.975, len(differences) - 1) * differences.sem()
    ends = differences.mean() + np.array([0, -half, half])
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(*100 * (np.expm1(ends) if is_logarithm else ends))


def comparisons(rows: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Paired by seed, which decides a problem's rows too."""
    results = by_seed(rows)
    return pd.DataFrame(
        {
            f"{one} against {other}": {
                name: _interval(differences, name in _ERRORS)
                for name, differences in (results.loc[one] - results.loc[other]).items()
            }
            for one, other in pairs
        }
    ).T


def plot(rows: pd.DataFrame, path: Path) -> None:
    """The methods' names end in @SECONDS. Grey dots are single seeds."""
    from matplotlib.figure import Figure

    results, means = by_seed(rows), summary(rows)
    seconds = {method: float(method.partition("@")[2]) for method in means.index}
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    panels = {"recovered": "share of the laws recovered", "error": "tables: test 1 - R²"}
    for axes, (name, label) in zip(figure.subplots(1, 2), panels.items()):
        own = results[name] if name == "recovered" else np.exp(results[name])
        axes.plot(own.index.get_level_values("method").map(seconds), own, ".", color="0.6")
        axes.plot(means.index.map(seconds), means[name], "o-")
        axes.set(xscale="log", xlabel="seconds on one core", ylabel=label)
    figure.savefig(path, dpi=110)
