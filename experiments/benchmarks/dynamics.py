"""Dynamic models: free runs on measured series, true equations of simulated systems, and long logs."""

import multiprocessing
import time
import tracemalloc
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from experiments.benchmarks.systems import SYSTEMS, log_of
from islands import IslandSimulator
from operators.simulation.fitting import Fitter
from operators.simulation.series import START_ROWS, Series
from operators.simulation.system import FINE

_ROWS, _NOISE = 1500, 0.01
_TRUE_ERROR = 1e-3  # of the output's spread


def measured(fit: tuple[Path, Any, float, int]) -> dict[str, Any]:
    folder, (name, linear, best), seconds, seed = fit
    train, test = (pd.read_csv(folder / name / f"{part}.csv") for part in ("train", "test"))
    model, y = IslandSimulator(max_time=seconds, random_state=seed), test.iloc[:, -1].to_numpy()
    model.fit(train.iloc[:, 1:-1], train.iloc[:, -1], step=train.t[1] - train.t[0])
    rmse = float(np.sqrt(np.mean((model.simulate(test.iloc[:, 1:-1], y[:START_ROWS]) - y)[START_ROWS:] ** 2)))
    ratios = {"over_linear": rmse / linear, "over_best": rmse / best}
    return {"problem": name, "seed": seed, "rmse": rmse, **ratios, "formula": model.formula_}


def simulated(fit: tuple[str, float, int]) -> dict[str, Any]:
    """An equation is the true one if it has no more constants and, refitted without noise, is exact on new inputs."""
    name, seconds, seed = fit
    known = SYSTEMS[name]
    (X, y), (new_X, new_y) = (log_of(known, _ROWS, 2 * seed + part) for part in (0, 1))
    noisy = y + np.random.default_rng(seed).normal(0, _NOISE * y.std(), len(y))
    model = IslandSimulator(max_time=seconds, random_state=seed).fit(X, noisy, step=known.step)
    chosen, fitter = model._model.chosen, Fitter(_one_run(X, y, known.step), FINE)
    run = fitter.run(chosen.equations_of_motion.system(chosen.variables, list(X)))
    run = fitter.settled(fitter.settled(run, 30, 1e-6), 30, 1e-6)
    error = np.sqrt(run.system.run(_one_run(new_X, new_y, known.step)).error)
    is_true = bool(error < _TRUE_ERROR and len(model.constants_) <= known.constants)
    return {"problem": name, "seed": seed, "is_true": is_true, "formula": model.formula_}


def _one_run(X: pd.DataFrame, y: Any, step: float) -> Series:
    return Series.ending_at(X.to_numpy().T, y, np.full(len(y), step), np.array([len(y)]))


def _rows(measure: Callable[[Any], dict[str, Any]], fits: Iterable[Any], jobs: int) -> pd.DataFrame:
    IslandSimulator(max_epochs=1).fit(*log_of(SYSTEMS["room"], 100, 0), step=1)  # so that no fit waits for imports
    rows = []
    with multiprocessing.Pool(jobs) as pool:
        for row in pool.imap(measure, fits):
            print(*(f"{value:.3g}" if isinstance(value, float) else value for value in row.values()), flush=True)
            rows.append(row)
    return pd.DataFrame(rows)


_seconds, _jobs = click.option("--seconds", default=20.0), click.option("--jobs", default=1)
_seeds = click.option("--seeds", default="0,1,2", help="Separated by commas.")


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@_seconds
@_seeds
@_jobs
def series(data: Path, seconds: float, seeds: str, jobs: int) -> None:
    """The test RMSE over the linear model's, and over the best of five baselines."""
    index = pd.read_csv(data / "dynamic/index.csv")[["name", "linear_rmse", "best_baseline_rmse"]].to_numpy().tolist()
    rows = _rows(
        measured, [(data / "dynamic", own, seconds, int(seed)) for seed in seeds.split(",") for own in index], jobs
    )
    print(rows.groupby("problem")[["rmse", "over_linear", "over_best"]].median().round(3).to_string())
    print(f"over the linear model, geometric mean: {np.exp(np.log(rows['over_linear']).mean(skipna=False)):.3f}")
    print(f"worst fit, over the best baseline: {rows['over_best'].max(skipna=False):.2f}")


@main.command()
@_seconds
@_seeds
@_jobs
def systems(seconds: float, seeds: str, jobs: int) -> None:
    """How many of ten true equations are found under 1% noise."""
    rows = _rows(simulated, [(name, seconds, int(seed)) for seed in seeds.split(",") for name in SYSTEMS], jobs)
    print("true equations, by seed:", rows.groupby("seed")["is_true"].sum().tolist())


@main.command()
def lengths() -> None:
    """Time and memory of a fit of five epochs, and of a free run."""
    X, y = log_of(SYSTEMS["collector"], 100_000, 0)
    y = y + np.random.default_rng(0).normal(0, _NOISE * y.std(), len(y))
    IslandSimulator(max_epochs=1).fit(X[:100], y[:100], step=30)
    for rows in (6_250, 25_000, 100_000):
        model, began = IslandSimulator(max_epochs=5), time.perf_counter()
        model.fit(X[:rows], y[:rows], step=30)
        fitted = time.perf_counter()
        model.simulate(X[:rows], y[0])
        ended = time.perf_counter()
        tracemalloc.start()
        model.fit(X[:rows], y[:rows], step=30)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"{rows:,} rows: fit {fitted - began:.1f} s, {peak / 1e6:.0f} MB; free run {1000 * (ended - fitted):.0f} ms"
        )


if __name__ == "__main__":
    main()
