"""What the runs of a sweep say together. It compares searches, so a user's choices play no part."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Any

import pandas as pd

from islands.models.model import named_formulas
from islands.runs.folder import RunFolder

Runs = Sequence[tuple[RunFolder, Mapping[str, Any]]]  # each with the settings that the sweep gave it


def _figures(result: Mapping[str, Any], overall: Mapping[str, Any]) -> dict[str, float]:
    """Of one target. The size is the mean over its groups, as in MLflow."""
    metric = result.get("metric", "rmse")
    errors = {f"{part}_{metric}": figures[metric] for part, figures in overall["metrics"].items() if figures}
    sizes = [model["size"] for model in result["models"] if model["target"] == overall["target"]]
    return {name: math.inf if error is None else error for name, error in errors.items()} | {"size": fmean(sizes)}


def _without_seed(point: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in point.items() if key != "seed"}


def summary(runs: Runs) -> pd.DataFrame | None:
    """Return, per target and setting, the median and the interquartile range of each figure over the seeds."""
    rows = [
        _without_seed(point) | {"target": overall["target"], **_figures(result, overall)}
        for child, point in runs
        for result in [child.read_own_result()]
        for overall in result["overall"]
    ]
    if not rows:
        return None
    grouped = pd.DataFrame(rows).groupby(list(dict.fromkeys([*_without_seed(runs[0][1]), "target"])), sort=False)
    spreads = (grouped.quantile(0.75) - grouped.quantile(0.25)).add_suffix("_iqr")
    table = grouped.median().add_suffix("_median").join(spreads).sort_index(axis=1, ascending=False)
    return pd.concat([grouped.size().rename("runs"), table], axis=1).reset_index()


def winner(runs: Runs) -> dict[str, Any]:
    """Return result.json's keys for the setting with the lowest median error on held-out rows, and its median run."""
    by_setting = defaultdict[tuple[tuple[str, str], ...], list[tuple[float, str, dict[str, float], str]]](list)
    for child, point in runs:
        result = child.read_own_result()
        metric = result.get("metric", "rmse")
        figures = pd.DataFrame([_figures(result, overall) for overall in result["overall"]]).mean().to_dict()
        error = next(
            figures[key] for part in ("test", "cross_validation", "train") if (key := f"{part}_{metric}") in figures
        )
        entry = error, child.path.name, figures, named_formulas(result["models"])
        by_setting[tuple(_without_seed(point).items())].append(entry)
    settings, entries = min(by_setting.items(), key=lambda pair: median(entry[0] for entry in pair[1]))
    _, run, _, formula = sorted(entries)[(len(entries) - 1) // 2]
    medians = pd.DataFrame([entry[2] for entry in entries]).median().items()
    finite = {name: value if math.isfinite(value) else None for name, value in medians}
    return {"metric": metric, "winner": {"settings": dict(settings), "run": run, "formula": formula, "medians": finite}}
