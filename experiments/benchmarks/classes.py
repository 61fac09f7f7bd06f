"""Classification: the test log loss over that of logistic regression, beside gradient boosting and gplearn."""

import multiprocessing
import time
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from islands import IslandClassifier
from operators.expressions.program import Array

_LEAST_LOSS = 0.02  # is added to both sides of a ratio, or a table that is almost separable would decide the mean


def _fitted(method: str, X: Array, y: Array, seconds: float, seed: int) -> Any:
    if method == "islands":
        return IslandClassifier(max_time=seconds, random_state=seed).fit(X, y)
    if method == "gplearn":
        from gplearn.genetic import SymbolicClassifier

        deadline, peer = (
            time.monotonic() + seconds,
            SymbolicClassifier(generations=1, warm_start=True, random_state=seed),
        )
        model = make_pipeline(StandardScaler(), peer).fit(X, y)
        while time.monotonic() < deadline:
            peer.generations += 1
            model.fit(X, y)
        return model
    grid: dict[str, list[float]]
    if method == "boosting":
        peer, grid = HistGradientBoostingClassifier(max_depth=4, random_state=seed), {"max_iter": [20, 60, 200]}
    else:
        peer, grid = LogisticRegression(max_iter=2000), {"C": [0.01, 0.1, 1, 10, 100, 1000]}
    return make_pipeline(StandardScaler(), GridSearchCV(peer, grid, scoring="neg_log_loss", cv=3)).fit(X, y)


def measure(fit: tuple[Path, str, float, int]) -> dict[str, Any]:
    path, method, seconds, seed = fit
    table, row = pd.read_csv(path, sep="\t"), {"table": path.name.split(".")[0], "method": method, "seed": seed}
    y, X = table.pop("target").to_numpy(), table.to_numpy(float)
    if method == "gplearn" and len(set(y)) > 2:
        return row
    X, X_test, y, y_test = train_test_split(X, y, test_size=0.25, stratify=y, random_state=seed)
    model = _fitted(method, X, y, seconds, seed)
    chances = model.predict_proba(X_test)[np.arange(len(y_test)), np.searchsorted(model.classes_, y_test)]
    row["loss"] = -np.log(np.nan_to_num(chances).clip(1e-6)).mean()
    print(*row.values(), str(getattr(model, "formula_", ""))[:200], flush=True)
    return row


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--methods", default="islands,boosting,gplearn")
@click.option("--seconds", default=10.0)
@click.option("--seeds", default="0,1,2", help="Separated by commas.")
@click.option("--jobs", default=1, help="At most one for each core.")
def main(data: Path, methods: str, seconds: float, seeds: str, jobs: int) -> None:
    IslandClassifier(max_epochs=1).fit(np.arange(20)[:, None], np.arange(20) > 9)  # so that no fit waits for imports
    fits = [
        (path, method, seconds, int(seed))
        for seed in seeds.split(",")
        for path in sorted(data.glob("classes/*.tsv.gz"))
        for method in ("logistic", *methods.split(","))
    ]
    with multiprocessing.Pool(jobs) as pool:
        losses = pd.DataFrame(pool.map(measure, fits, 1)).pivot(
            index=["table", "seed"], columns="method", values="loss"
        )
    ratios = (losses + _LEAST_LOSS).div(losses["logistic"] + _LEAST_LOSS, axis=0)
    print(ratios.groupby("table").median().round(2).to_string())
    print("geometric means:", np.exp(np.log(ratios).mean()).round(3).to_dict())


if __name__ == "__main__":
    main()
