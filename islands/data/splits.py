"""Dividing rows into training and test rows, and training rows into folds."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.errors import IslandsError
from operators.expressions.program import Array

LEAST_TRAINING_ROWS = 3
RANDOM, CHRONOLOGICAL, FILE = "random", "chronological", "file"


def _share_of_each_group(rows: pd.DataFrame, config: RunConfig, arrange: Callable[[Array], Array]) -> Array:
    """Seasons play no part, so that all ways to cut the year share their test rows."""
    is_test = np.zeros(len(rows), bool)
    for members in rows.groupby(config.group).indices.values() if config.group else [np.arange(len(rows))]:
        count = min(round(config.test_size * len(members)), max(len(members) - LEAST_TRAINING_ROWS, 0))
        is_test[arrange(members)[:count]] = True
    return is_test


def _times(rows: pd.DataFrame, config: RunConfig) -> Array:
    return rows[config.date].to_numpy() if config.date else np.arange(len(rows))


def last_rows(rows: pd.DataFrame, config: RunConfig) -> Array:
    """A mask of each group's last rows."""
    times = _times(rows, config)
    return _share_of_each_group(rows, config, lambda members: members[np.argsort(times[members], kind="stable")[::-1]])


def test_rows(rows: pd.DataFrame, config: RunConfig) -> Array:
    """A mask of the rows to hold out."""
    if config.test_from is not None:
        is_test = (rows[config.date] >= pd.Timestamp(config.test_from)).to_numpy()
        if is_test.all() or not is_test.any():
            first, last = rows[config.date].min(), rows[config.date].max()
            raise IslandsError(
                f"the cut-off {config.test_from} leaves one side empty: the dates run from {first} to {last}"
            )
        return is_test
    if config.split != CHRONOLOGICAL:
        return _share_of_each_group(rows, config, np.random.default_rng(config.seed).permutation)
    times, count = _times(rows, config), round(config.test_size * len(rows))
    return times >= np.sort(times)[-count] if count else np.zeros(len(rows), bool)


def fold_numbers(rows: int, config: RunConfig) -> Array:
    folds = rows if config.folds == "loo" else config.folds or 1
    if folds > rows or rows - -(-rows // folds) < LEAST_TRAINING_ROWS:
        raise IslandsError(f"{rows} training rows are too few for {folds} folds")
    return np.random.default_rng([config.seed, rows]).permutation(rows) % folds
