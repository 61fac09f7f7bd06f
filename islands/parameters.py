"""What the Python interfaces share: their parameters as settings, and their tables as arrays."""

import functools
import math
import numbers
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from islands.backends.ray_session import available_cores
from islands.config.validation import merged
from islands.errors import IslandsError
from islands.models.model import Model
from islands.search.state import Search
from islands.workflow.progress_lines import ProgressLog
from operators.expressions.program import Array

_SETTINGS = {"max_time": "time", "max_epochs": "epochs", "n_islands": "islands"}
_SETTINGS |= {name: name for name in ("kinds", "max_size", "primitives", "guess", "form", "loss")}
_OTHER_INTERFACES = {"classify": "IslandClassifier", "dynamic": "IslandSimulator", "objective": "islands.evolve"}


def settings_of(parameters: Mapping[str, Any], **own: Any) -> dict[str, Any]:
    """Return the settings that an estimator's parameters stand for, with those that make its objective."""
    seed, others = parameters["random_state"], parameters["settings"] or {}
    if not isinstance(seed, numbers.Integral):
        seed = check_random_state(seed).randint(2**31 - 1)
    if wrong := [name for name in _OTHER_INTERFACES if others.get(name) and name not in own]:
        raise IslandsError(f"the setting {wrong[0]!r} belongs to {_OTHER_INTERFACES[wrong[0]]}")
    named = {setting: parameters[name] for name, setting in _SETTINGS.items() if parameters.get(name) is not None}
    return merged(named | {"seed": int(seed)}, others) | own


def backend_of(n_jobs: int | None) -> tuple[str, int]:
    jobs = 1 if n_jobs is None else n_jobs
    if not isinstance(jobs, numbers.Integral) or jobs == 0:
        raise IslandsError(f"n_jobs must be a whole number other than 0, not {jobs!r}")
    workers = int(jobs) if jobs > 0 else max(1, available_cores() + 1 + int(jobs))
    return "local" if workers == 1 else "ray", workers


def progress_log(verbose: bool) -> Callable[[Search], None] | None:
    return ProgressLog(functools.partial(print, file=sys.stderr, flush=True)) if verbose else None


def features_of(estimator: Any) -> list[str]:
    """Return the names of a fitted estimator's columns: x0, x1... for an array."""
    return list(getattr(estimator, "feature_names_in_", [f"x{column}" for column in range(estimator.n_features_in_)]))


def collected(table: Any) -> Any:
    """A polars LazyFrame's rows; anything else as it is."""
    polars = sys.modules.get("polars")
    return table.collect() if polars and isinstance(table, polars.LazyFrame) else table


def with_names_in_sight(X: Any) -> Any:
    """Older versions of scikit-learn do not see the column names of polars 2."""
    polars, X = sys.modules.get("polars"), collected(X)
    return pd.DataFrame(X.to_numpy(), columns=X.columns) if polars and isinstance(X, polars.DataFrame) else X


def target_names(y: Any, count: int, features: Sequence[str]) -> list[str]:
    given = list(y.columns if hasattr(y, "columns") else [getattr(y, "name", None)])
    names: list[str] = []
    for number in range(count):
        own = given[number] if len(given) == count else None
        name = own if own and isinstance(own, str) else "y" if count == 1 else f"y{number}"
        while name in (*features, *names):
            name += "_"
        names.append(name)
    return names


def front_of(model: Model, figures: Sequence[str] = ("rmse", "mae", "r2")) -> pd.DataFrame:
    return pd.DataFrame(
        {"size": member.size}
        | {name: member.metrics["train"][name] for name in figures}
        | {"formula": member.formula, "chosen": member is model.chosen}
        | ({"with_own_primitives": member.shown} if any(each.own_primitives for each in model.front) else {})
        for member in model.front
    )


def per_row(name: str, given: Any, y: Array) -> Array | None:
    if given is None:
        return None
    values = np.asarray(collected(given), float)
    values = np.full(len(y), values) if values.ndim == 0 else values
    if values.shape != y.shape or not ((values >= 0) & (values < math.inf)).all():
        raise IslandsError(f"{name} must be a finite number for each row, and not negative")
    if not values.any():
        raise IslandsError(f"{name} must not be zero for all rows")
    return values


def constants_of(model: Model) -> pd.DataFrame:
    constants = [constant.model_dump() for constant in model.chosen.constants]
    return pd.DataFrame(constants, columns=["name", "value", "standard_error"]).set_index("name").astype(float)
