"""A target that holds classes: which they are, their numbers, and splits that keep each on both sides."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.data.columns import kind_of, labels
from islands.data.recipes.clock_notes import listing
from islands.errors import IslandsError
from operators.expressions.program import Array

log = logging.getLogger("islands")

MOST_CLASSES = 20
_FEW_ROWS = 10  # of a class


def _labels(table: pd.DataFrame, target: str, source: str) -> pd.Series:
    """True and TRUE are one class, however a spreadsheet has saved them."""
    text = labels(table, target, source)
    return text.str.capitalize() if text.dropna().str.lower().isin(["true", "false"]).all() else text


def _in_order(text: pd.Series) -> list[str]:
    """The first is the reference: False, the lowest number, or else the commonest class."""
    counts = text.value_counts().sort_index()
    names = list(map(str, counts.index))
    if not np.isnan(values := pd.to_numeric(pd.Series(names), errors="coerce").to_numpy(float)).any():
        return [names[place] for place in np.argsort(values, kind="stable")]
    first = "False" if "False" in names else str(counts.idxmax())
    return [first, *(name for name in names if name != first)]


def _classes_of(table: pd.DataFrame, target: str, config: RunConfig) -> list[str]:
    text = _labels(table, target, config.data).dropna()
    if (count := text.nunique()) > MOST_CLASSES:
        raise IslandsError(
            f"{config.data}: the target {target!r} has {count} different values, such as {text.iloc[0][:40]!r}. "
            f"A regression needs numbers, and a classification at most {MOST_CLASSES} classes."
        )
    if count < 2:
        found = f"is {text.iloc[0]!r} in every row" if count else "is empty"
        raise IslandsError(f"{config.data}: the target {target!r} {found}, but at least two classes are needed")
    return _in_order(text)


def _holds_text(table: pd.DataFrame, name: str) -> bool:
    is_text = kind_of(table, name) == "text" or table[name].dtype.kind == "b"
    return is_text and name not in table.attrs.get("problems", {}) and bool(table[name].count())


def with_classes(config: RunConfig, table: pd.DataFrame, may_suggest: bool) -> RunConfig:
    """Return the settings with each target's classes, if the targets are to be classified."""
    is_open = config.classify is None and config.is_regression
    if config.classify or (is_open and any(_holds_text(table, name) for name in config.target)):
        classes = {name: config.classes.get(name) or _classes_of(table, name, config) for name in config.target}
        for name, own in classes.items():
            log.info("%s has the classes %s. The log-odds are against %r.", name, listing(own), own[0])
        return config.model_copy(update={"classify": True, "classes": classes})
    for name in config.target if is_open and may_suggest else ():
        if kind_of(table, name) == "number" and {*table[name].dropna().unique()} == {0, 1}:
            log.warning("%s is always 0 or 1. If those are two classes, add --classify.", name)
    return config


def with_class_numbers(table: pd.DataFrame, config: RunConfig, source: str) -> pd.DataFrame:
    """Return the table with each label of a target replaced by its place among the classes."""
    if not config.classify:
        return table
    table = table.copy(deep=False)
    for target, classes in config.classes.items():
        text = labels(table, target, source)
        text = text if text.dropna().isin(classes).all() else _labels(table, target, source)
        if (strangers := text.notna() & ~text.isin(classes)).any():
            raise IslandsError(
                f"{source}: row {strangers.idxmax()} of {target!r} holds {text[strangers].iloc[0][:40]!r}, "
                f"which is none of the classes {listing(classes)}"
            )
        table[target] = text.map({label: number for number, label in enumerate(classes)}).astype(float)
    for key in ("kinds", "problems"):
        if key in table.attrs:
            table.attrs[key] = {name: value for name, value in table.attrs[key].items() if name not in config.classes}
    return table


def _absent(rows: pd.DataFrame, target: str, classes: Sequence[str]) -> list[str]:
    present = set(rows[target].unique())
    return [label for number, label in enumerate(classes) if number not in present]


def lacks_a_class(rows: pd.DataFrame, config: RunConfig) -> bool:
    return any(_absent(rows, target, classes) for target, classes in config.classes.items())


def check_classes(train: pd.DataFrame, test: pd.DataFrame, config: RunConfig) -> None:
    """Refuse training rows that lack a class, and warn of test rows that do and of classes with few rows."""
    for target, classes in config.classes.items():
        if absent := _absent(train, target, classes):
            raise IslandsError(
                f"no training row has {target} = {listing(absent)}, so nothing could be learnt about it. "
                "Split the rows another way, or leave the class out with --where."
            )
        if len(test) and (absent := _absent(test, target, classes)):
            log.warning("No test row has %s = %s, so the test figures say nothing about it.", target, listing(absent))
        for number, count in train[target].value_counts().sort_index().items():
            if count < _FEW_ROWS:
                log.warning("%s = %s has only %d of the training rows.", target, classes[int(number)], count)


def stratified_folds(classes: Array, order: Array, folds: int, in_blocks: bool) -> Array:
    """Return each row's fold, with every class spread evenly. `order` ranks the rows: by time, or at random."""
    numbers, dealt = np.empty(len(classes), int), 0
    for number in np.unique(classes):
        members = np.flatnonzero(classes == number)
        members, places = members[np.argsort(order[members], kind="stable")], np.arange(len(members))
        numbers[members] = places * folds // len(members) if in_blocks and len(members) >= folds else dealt + places
        dealt += len(members)
    return numbers % folds
