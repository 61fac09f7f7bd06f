"""The rows and columns that a run uses, split into training and test rows."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from islands.data.reading import is_numeric, labels, numbers, read_table, require_columns
from islands.data.tasks import Task
from islands.errors import IslandsError
from islands.runs.config import RunConfig

log = logging.getLogger("islands")

LEAST_TRAINING_ROWS = 3


@dataclass
class Dataset:
    train: pd.DataFrame
    test: pd.DataFrame

    def tasks(self, config: RunConfig) -> list[Task]:
        """One per group and target."""
        features, tasks = config.features or [], list[Task]()
        for group in sorted(self.train[config.group].unique()) if config.group else [None]:
            train, test = (
                part if group is None else part[part[config.group] == group] for part in (self.train, self.test)
            )
            inputs, test_inputs = (np.ascontiguousarray(part[features].to_numpy(float).T) for part in (train, test))
            for target in config.target:
                measured, test_measured = train[target].to_numpy(float), test[target].to_numpy(float)
                seed = (config.seed, len(tasks))
                tasks.append(Task(target, features, inputs, measured, test_inputs, test_measured, seed, group))
        return tasks


def _features(table: pd.DataFrame, config: RunConfig) -> list[str]:
    reserved = [*config.target, *filter(None, [config.group])]
    if len(set(reserved)) < len(reserved):
        raise IslandsError("a column can be a target, or the group, only once")
    if config.features is None:
        others = [name for name in table.columns if name not in reserved]
        if left_out := [name for name in others if not is_numeric(table[name])]:
            log.warning("Left out, since they are not numbers: %s.", ", ".join(left_out))
        features = [name for name in others if name not in left_out]
    else:
        listed = [[name] if name in table.columns else name.split(",") for name in config.features]
        features = list(dict.fromkeys(name if name in table else name.strip() for names in listed for name in names))
    for name in set(features) & set(reserved):
        raise IslandsError(f"{name!r} cannot be both a feature and a target or group")
    if not features:
        raise IslandsError(f"{config.data} has no numeric column to use as an input")
    return features


def _usable_rows(table: pd.DataFrame, config: RunConfig, source: str) -> pd.DataFrame:
    columns = [*(config.features or []), *config.target]
    used = pd.DataFrame(numbers(table, columns, source).T, columns=columns, copy=False)
    if config.group:
        require_columns(table, [config.group], source)
        used[config.group] = labels(table[config.group]).array
    complete = used.notna().all(axis=1)
    if complete.all():
        return used
    gaps = ", ".join(f"{name} ({count})" for name, count in used.isna().sum().items() if count)
    log.warning("%s: left out %d of %d rows for gaps in %s.", source, (~complete).sum(), len(used), gaps)
    return used[complete]


def _split(rows: pd.DataFrame, config: RunConfig) -> Dataset:
    """At random, taking the same share of every group."""
    rng, is_test = np.random.default_rng(config.seed), np.zeros(len(rows), bool)
    for members in rows.groupby(config.group).indices.values() if config.group else [np.arange(len(rows))]:
        count = min(round(config.test_size * len(members)), max(len(members) - LEAST_TRAINING_ROWS, 0))
        is_test[rng.permutation(members)[:count]] = True
    return Dataset(rows[~is_test], rows[is_test])


def prepare(config: RunConfig, table: pd.DataFrame | None = None) -> tuple[RunConfig, Dataset]:
    """Read and split the data. The config comes back with its features filled in."""
    table = read_table(Path(config.data)) if table is None else table
    require_columns(table, config.target, config.data)
    config = config.model_copy(update={"features": _features(table, config)})
    rows = _usable_rows(table, config, config.data)
    if config.test:
        dataset = Dataset(rows, _usable_rows(read_table(Path(config.test)), config, config.test))
    else:
        dataset = _split(rows, config)
    sizes = dataset.train[config.group].value_counts() if config.group and len(rows) else {None: len(dataset.train)}
    for group, size in sizes.items():
        if size < LEAST_TRAINING_ROWS:
            where = config.data if group is None else f"group {group!r}"
            raise IslandsError(f"{where} has {size} usable training rows; at least {LEAST_TRAINING_ROWS} are needed")
    for group in set(dataset.test[config.group]) - set(sizes.keys()) if config.group else ():
        raise IslandsError(f"{config.test} has the group {group!r}, which has no training rows")
    return config, dataset
