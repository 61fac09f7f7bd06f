"""Dividing rows into training and test rows, and training rows into folds."""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.errors import IslandsError
from operators.expressions.program import Array

LEAST_TRAINING_ROWS = 3
RANDOM, CHRONOLOGICAL, FILE = "random", "chronological", "file"
LAST_OF_EACH_CLASS = "chronological by class"
MOMENT = "(moment)"  # a column that puts the rows in order of time, if they have dates


def _share_of_each_group(rows: pd.DataFrame, config: RunConfig, arrange: Callable[[Array], Array]) -> Array:
    """Seasons play no part, so that all ways to cut the year share their test rows."""
    is_test = np.zeros(len(rows), bool)
    for members in rows.groupby(config.group).indices.values() if config.group else [np.arange(len(rows))]:
        count = min(round(config.test_size * len(members)), max(len(members) - LEAST_TRAINING_ROWS, 0))
        is_test[arrange(members)[:count]] = True
    return is_test


def _share_of_each_class(rows: pd.DataFrame, config: RunConfig, arrange: Callable[[Array], Array]) -> Array:
    """In each group. A class of two rows or more has some on both sides."""
    is_test = np.zeros(len(rows), bool)
    for members in rows.groupby([*filter(None, [config.group]), *config.target]).indices.values():
        count = min(max(round(config.test_size * len(members)), config.test_size > 0), len(members) - 1)
        is_test[arrange(members)[:count]] = True
    return is_test


def moments_of(rows: pd.DataFrame, config: RunConfig) -> Array | None:
    """None for rows that go by the file's order. An older run folder has only the column of --date."""
    name = MOMENT if MOMENT in rows else config.date
    return None if name is None else rows[name].to_numpy("datetime64[us]")


def _by_time(rows: pd.DataFrame, config: RunConfig) -> Array:
    return np.arange(len(rows)) if (moments := moments_of(rows, config)) is None else moments


def last_rows(rows: pd.DataFrame, config: RunConfig, of_each_class: bool = False) -> Array:
    """A mask of each group's last rows."""
    times, share = _by_time(rows, config), _share_of_each_class if of_each_class else _share_of_each_group
    return share(rows, config, lambda members: members[np.argsort(times[members], kind="stable")[::-1]])


def rows_from(cut_off: datetime.datetime, local: pd.Series) -> Array:
    """A mask of the rows from that reading of the clock on."""
    is_test = (local >= pd.Timestamp(cut_off)).to_numpy()
    if is_test.all() or not is_test.any():
        raise IslandsError(
            f"the cut-off {cut_off} leaves one side empty: the dates run from {local.min()} to {local.max()}"
        )
    return is_test


def test_rows(rows: pd.DataFrame, config: RunConfig) -> Array:
    """A mask of the share of rows to hold out."""
    if config.split != CHRONOLOGICAL:
        share = _share_of_each_class if config.classify else _share_of_each_group
        return share(rows, config, np.random.default_rng(config.seed).permutation)
    times, count, is_test = _by_time(rows, config), round(config.test_size * len(rows)), np.zeros(len(rows), bool)
    if count:
        is_test[last := np.argsort(times, kind="stable")[-count:]] = True
        with_ties = times >= times[last[0]]  # rows of one time stay together, unless the dates are too coarse for that
        if with_ties.sum() <= 2 * count and (~with_ties).sum() >= LEAST_TRAINING_ROWS:
            return with_ties
    return is_test


def fold_numbers(rows: int, config: RunConfig) -> Array:
    folds = rows if config.folds == "loo" else config.folds or 1
    if folds > rows or rows - -(-rows // folds) < LEAST_TRAINING_ROWS:
        raise IslandsError(f"{rows} training rows are too few for {folds} folds")
    return np.random.default_rng([config.seed, rows]).permutation(rows) % folds
