"""A run's settings and results as MLflow's parameters, metrics and tags.

MLflow's pages sort by key, so what decides between runs is repeated under keys that begin with a number.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from islands.models.model import named_formulas, title_of
from islands.models.user_choice import UserChoice
from islands.runs.folder import RunRecord

# MLflow's parameters cannot change, and these can on a resume.
_TAGGED = ("epochs", "time", "backend", "workers", "address", "out", "checkpoint_every")
_LONGEST_PARAMETER, _LONGEST_TAG = 6000, 8000
_OPTIONAL_FIGURE = re.compile(r"(.*/)?(\w*(test_in_range|cross_validation)_\w+|train_loss)")

CHOICE_TAG, SWEPT_TAG = "chosen_by", "swept"
ERROR_METRIC, ERROR_TAG = "0_error", "error"
_PARTS = {"test": "test", "cross_validation": "cross-validated", "train": "training"}  # the most telling first
_METRICS = {"rmse": "RMSE", "log_loss": "log loss"}


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{_key(name)}.")
        else:
            yield (
                prefix + _key(name),
                (",".join(map(str, value)) if isinstance(value, list) else str(value))[:_LONGEST_PARAMETER],
            )


def _key(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:100]


def leading_keys(result: Mapping[str, Any]) -> list[str]:
    """Those that decide between runs, the weightiest first."""
    metric = result.get("metric", "rmse")
    return [f"test_{metric}", "size", f"train_{metric}"]


def _figures(assessed: Mapping[str, Any], metric: str) -> dict[str, float | None]:
    figures = {f"{part}_{name}": value for part, own in assessed["metrics"].items() for name, value in own.items()}
    for method, parts in assessed["baselines"].items():
        figures |= {f"{method}_{part}_{metric}": own.get(metric) for part, own in parts.items()}
    return figures


def final_metrics(result: Mapping[str, Any], curves: list[str]) -> dict[str, float]:
    """Every run has the plain keys: over all groups, and averaged over targets. Several models add their own.

    A figure that is undefined is NaN.
    """
    models, by_key = result.get("models", []), defaultdict[str, list[float]](list)
    metric = result.get("metric", "rmse")
    sources = [("", _figures(overall, metric)) for overall in result.get("overall", [])]
    sources += [("", {"size": model["size"]}) for model in models]
    named = [(prefix, model) for model, prefix in zip(models, curves) if prefix]
    sources += [(prefix, _figures(model, metric) | {"size": model["size"]}) for prefix, model in named]
    for prefix, figures in sources:
        for name, value in figures.items():
            by_key[prefix + name] += [] if value is None else [value]
    metrics = {key: sum(values) / len(values) if values else math.nan for key, values in by_key.items()}
    metrics |= _of_sweep(result)
    if key := _headline_key(metrics, metric):  # rounded, since MLflow's table cuts off a long number's exponent
        metrics[ERROR_METRIC] = float(f"{metrics[key]:.3g}")
    return metrics | {
        f"{rank}_{key}": metrics[key] for rank, key in enumerate(leading_keys(result), 1) if key in metrics
    }


def _headline_key(metrics: Mapping[str, float], metric: str) -> str | None:
    return next((key for part in _PARTS if (key := f"{part}_{metric}") in metrics), None)


def _of_sweep(result: Mapping[str, Any]) -> dict[str, float]:
    """The medians of its best setting."""
    return {
        name: math.nan if value is None else value
        for name, value in result.get("winner", {}).get("medians", {}).items()
    }


def error_tag(result: Mapping[str, Any], metrics: Mapping[str, float]) -> dict[str, str]:
    """Say in words which error leads, with the digits that MLflow's compare page would round away."""
    metric = result.get("metric", "rmse")
    if not (key := _headline_key(metrics, metric)):
        return {}
    part = "" if metric == "value" else _PARTS[key.removesuffix(f"_{metric}")]
    return {
        ERROR_TAG: f"{'median ' * ('winner' in result)}{part} {_METRICS.get(metric, metric)} {metrics[key]:.3g}".strip()
    }


def point_in_words(point: Mapping[str, Any]) -> str:
    return ", ".join(map("=".join, _flattened(point)))


def model_name(folder: str, targets: Sequence[str]) -> str:
    """MLflow forbids some signs in it."""
    return re.sub(r"[^\w -]+", "_", f"{', '.join(targets)[:60]} - {folder[:60]}".replace(",", " and"))


def is_optional_figure(key: str) -> bool:
    """Whether it is a metric that one formula of a run may have, and the next may lack."""
    return _OPTIONAL_FIGURE.fullmatch(key) is not None


def parameters_and_tags(record: RunRecord) -> tuple[dict[str, str], dict[str, str]]:
    config = record.config
    settings = dict(_flattened(config.model_dump(exclude={"tracking_uri"})))
    tags = {name: settings.pop(name) for name in _TAGGED}
    digests = {"data_digest": "train.parquet", "test_digest": "test.parquet"}
    settings |= {key: record.data_digests[name] for key, name in digests.items() if name in record.data_digests}
    settings |= {name: f"one of {values}"[:_LONGEST_PARAMETER] for name, values in (record.sweep or {}).items()}
    plain = {*_TAGGED, "tracking_uri", "experiment", "report", "data", "test", "target", "features", "classes"}
    changed = ", ".join(map("=".join, _flattened(config.model_dump(exclude=plain, exclude_defaults=True))))
    task = f"{settings['target']} from {settings['features']} in {config.objective or table_name(record, 'train')}"
    return settings | {"1_task": task[:_LONGEST_PARAMETER], "2_changed_settings": changed[:_LONGEST_PARAMETER]}, tags


def table_name(record: RunRecord, part: str) -> str:
    return PurePath((part == "test" and record.config.test) or record.config.data or "table").name[:200]


def choice_tags(result: Mapping[str, Any]) -> dict[str, str]:
    """Say which formulas the user chose. There is no tag while the run's own choice stands."""
    models = result.get("models", [])
    choices = {
        title_of(model["target"], model["group"]): UserChoice.model_validate(model["chosen_by_user"])
        for model in models
        if model.get("chosen_by_user")
    }
    if not choices:
        return {}
    seen = ", after seeing test errors" if any(each.after_seeing_test_errors for each in choices.values()) else ""
    listed = "; ".join(each.label + (f" for {title}" if len(models) > 1 else "") for title, each in choices.items())
    return {CHOICE_TAG: f"user{seen}: {listed}"[:_LONGEST_TAG]}


def formula_tags(result: Mapping[str, Any], curves: list[str]) -> dict[str, str]:
    """Several formulas are listed by name. A sweep has its best setting, with the formula of its median run."""
    models = result.get("models", [])
    formulas = {f"{prefix}formula": model["formula"] for model, prefix in zip(models, curves)}
    if formulas:
        formulas.setdefault("formula", named_formulas(models))
    if winner := result.get("winner"):
        formulas = {
            "formula": winner["formula"],
            SWEPT_TAG: f"best: {point_in_words(winner['settings']) or 'run ' + winner['run']}",
        }
    return {name: text[:_LONGEST_TAG] for name, text in formulas.items()}
