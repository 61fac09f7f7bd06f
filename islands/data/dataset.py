"""The rows and columns that a run uses."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from islands.config.settings import AUTOMATIC, RunConfig
from islands.data.classes import check_classes, lacks_a_class, with_class_numbers, with_classes
from islands.data.columns import dates, kind_of, labels, numbers, origin_of
from islands.data.formulas import columns_mentioned, read_formula
from islands.data.leaving_out import LABEL, check_labels, features_beside_labels, with_full_name
from islands.data.loading import load, load_test
from islands.data.recipes.clock_notes import listing
from islands.data.recipes.derivation import Prepared, recipe_for
from islands.data.recipes.recipe import Recipe
from islands.data.routing import Routing, fixed_season_starts
from islands.data.series.timing import inputs_for, with_clock, with_step
from islands.data.splits import CHRONOLOGICAL, FILE, LAST_OF_EACH_CLASS, MOMENT, RANDOM, last_rows, rows_from, test_rows
from islands.errors import IslandsError
from operators.expressions.program import Nodes

log = logging.getLogger("islands")

MOST_MODELS = 2000


def routing_of(config: RunConfig) -> Routing:
    starts = config.seasons if isinstance(config.seasons, list) else []
    return Routing(group=config.group, date=config.date, season_starts=starts)


@dataclass
class Dataset:
    train: pd.DataFrame
    test: pd.DataFrame
    columns: Sequence[str] = ()  # those of the file that the features come from
    split: str | None = None  # how the test rows were chosen
    recipe: Recipe | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the rows go by their dates, and not by the file's order."""
        return MOMENT in self.train

    def groups(self, routing: Routing) -> dict[str | None, "Dataset"]:
        """Seasons come in the order of the year."""
        train_labels, test_labels = routing.labels(self.train), routing.labels(self.test)
        if train_labels is None or test_labels is None or not len(self.train):
            return {None: self}
        if untrained := sorted(set(test_labels) - set(train_labels)):
            raise IslandsError(f"there are test rows but no training rows for {untrained[0]!r}")
        if len(names := sorted(set(train_labels), key=routing.parts_of)) > MOST_MODELS:
            raise IslandsError(f"there are {len(names)} groups; a run can fit at most {MOST_MODELS} models")
        return {name: Dataset(self.train[train_labels == name], self.test[test_labels == name]) for name in names}


def _filled_times(prepared: Prepared) -> pd.DataFrame | None:
    """None unless most rows have a time, and not all the same. A row with none goes with the one before it."""
    if (times := prepared.times) is None or 2 * times["moment"].count() < len(times):
        return None
    return times.ffill().bfill() if times["moment"].min() < times["moment"].max() else None


def _usable_rows(prepared: Prepared, config: RunConfig, source: str) -> pd.DataFrame:
    table = prepared.table
    columns = [*(config.features or []), *config.target, *filter(None, [config.weights, config.uncertainty])]
    columns = list(dict.fromkeys(columns))  # an input may also be the weight
    used = pd.DataFrame(numbers(table, columns, source).T, table.index, columns, copy=False)
    for name, read in ((config.group, labels), (config.date, dates)):
        if name is not None:
            used[name] = read(table, name, source)
    if config.leave_out is not None:
        used[LABEL] = labels(table, config.leave_out, source)
    complete = used.drop(columns=config.target * config.dynamic).notna().all(axis=1)  # a free run needs no target
    if not complete.all():
        counts = {config.leave_out if name == LABEL else name: count for name, count in used.isna().sum().items()}
        gaps = ", ".join(f"{name} ({count})" for name, count in counts.items() if count)
        log.warning("%s: left out %d of %d rows for gaps in %s.", source, (~complete).sum(), len(used), gaps)
    for name, what in ((config.weights, "a weight"), (config.uncertainty, "an uncertainty")):
        if name is not None and (wrong := (used[name] < 0) | ((used[name] == 0) & (name == config.uncertainty))).any():
            row = wrong.idxmax()
            raise IslandsError(
                f"{source}: row {row} of column {name!r} holds {used[name][row]:g}, which cannot be {what}"
            )
    if config.weights is not None and (weightless := complete & (used[config.weights] == 0)).any():
        log.warning("%s: left out %d rows whose weight is 0.", source, weightless.sum())
        complete &= ~weightless
    if config.date is None and (dated := [name for name, column in table.items() if column.dtype.kind == "M"]):
        used[dated[0]] = table[dated[0]]  # for the report's plots only
    if (times := _filled_times(prepared)) is not None:
        used[MOMENT] = times["moment"]
    if config.group and (
        lost := sorted({*used[config.group].dropna().unique()} - {*used[config.group][complete].unique()})
    ):
        log.warning("%s: no row is left of %s, which therefore gets no model.", source, listing(lost))
    used = used if complete.all() else used[complete]
    return with_clock(used, prepared, config, source) if config.dynamic else used


def _times_for_cut_off(prepared: Prepared, config: RunConfig) -> pd.Series:
    table = prepared.table
    if prepared.dates_problem:
        raise IslandsError(prepared.dates_problem)
    if prepared.times is None:
        raise IslandsError(f"--test-from needs dates, and {config.data} shows none. Give --date COL.")
    dated = [name for name in table.columns if kind_of(table, name) == "date"]
    if config.date is None and not config.resample and any(not table[name].equals(table[dated[0]]) for name in dated):
        raise IslandsError(f"{config.data} has several columns of dates: {listing(dated)}. Give --date COL.")
    return prepared.times["local"].ffill().bfill()


def _split(
    rows: pd.DataFrame, prepared: Prepared, config: RunConfig, is_log: Callable[[Dataset, RunConfig], bool]
) -> tuple[pd.DataFrame, pd.DataFrame, str | None]:
    """The training rows, the test rows, and how those were chosen."""
    if config.test:
        bare = config.model_copy(update={"weights": None, "uncertainty": None, "leave_out": None})
        test = load_test(config.test, config, prepared.recipe)
        test = test._replace(table=with_class_numbers(test.table, config, config.test))
        return rows, _usable_rows(test, bare, config.test), FILE
    if config.test_from:
        is_test = rows_from(config.test_from, _times_for_cut_off(prepared, config).loc[rows.index])
        return rows[~is_test], rows[is_test], CHRONOLOGICAL
    if config.dynamic:
        is_last = last_rows(rows.drop(columns=MOMENT, errors="ignore"), config.model_copy(update={"date": None}))
        return rows[~is_last], rows[is_last], CHRONOLOGICAL if is_last.any() else None
    if config.split == AUTOMATIC and not config.seasons:  # every season needs training rows
        is_last = last_rows(rows, config)
        if is_last.any() and is_log(Dataset(rows[~is_last], rows[:0]), config):
            if not (lacks_a_class(rows[is_last], config) or lacks_a_class(rows[~is_last], config)):
                return rows[~is_last], rows[is_last], CHRONOLOGICAL
            is_last = last_rows(rows, config, of_each_class=True)
            return rows[~is_last], rows[is_last], LAST_OF_EACH_CLASS
    is_test = test_rows(rows, config)
    split = CHRONOLOGICAL if config.split == CHRONOLOGICAL else RANDOM
    return rows[~is_test], rows[is_test], split if is_test.any() else None


def variables_named(lists: Sequence[str]) -> list[str]:
    """Return the names in lists that are separated by commas."""
    names = [name.strip() for listed in lists for name in listed.split(",")]
    if not names or not all(names) or len(set(names)) < len(names):
        raise IslandsError(f"give the formula's variables, each once, as in e,de; not {','.join(names)!r}")
    return names


def _without_table(config: RunConfig) -> tuple[RunConfig, Dataset]:
    """A user's own fitness has variables, but no rows."""
    if config.data or config.group or config.derive or config.folds or config.leave_out or config.test:
        raise IslandsError("a fitness function needs no table, so no setting for one can go with it")
    names = variables_named(config.features or [])
    empty = pd.DataFrame(columns=list(dict.fromkeys([*names, *config.target])), dtype=float)
    return config.model_copy(update={"features": names}), Dataset(empty, empty, names)


def prepare(
    config: RunConfig,
    table: pd.DataFrame | None = None,
    is_log: Callable[[Dataset, RunConfig], bool] = lambda dataset, config: False,
    settle: Callable[[RunConfig, pd.DataFrame], RunConfig] = lambda config, table: config,
) -> tuple[RunConfig, Dataset]:
    """Read and split the data. The config comes back with its features and fixed seasons filled in.

    `is_log` decides an automatic split. It sees only the rows that would then be for training. `settle` may change the
    settings, given the table, before the inputs are chosen.
    """
    if config.objective:
        return _without_table(config)
    is_file, (config, prepared) = table is None, load(config, table)
    config = with_classes(config, prepared.table, may_suggest=is_file)
    prepared = prepared._replace(table=with_class_numbers(prepared.table, config, config.data))
    table, config = prepared.table, settle(with_full_name(config, prepared.table), prepared.table)
    if config.dynamic:
        config = with_step(config, prepared)
        config = config.model_copy(update={"features": inputs_for(prepared, config) or None})
        if config.step is None and prepared.recipe is None:  # predictions need to know which columns give the time
            prepared = prepared._replace(recipe=recipe_for(table, config, config.data))
    else:
        config = config.model_copy(update={"features": features_beside_labels(table, config)})
    if isinstance(config.seasons, str) and config.seasons != "auto":
        config = config.model_copy(update={"seasons": fixed_season_starts(config.seasons)})
    rows = _usable_rows(prepared, config, config.data)
    columns = list(dict.fromkeys(origin_of(name, table.columns)[0] for name in config.features or []))
    if prepared.dates_problem and not (config.test_from or config.dynamic):
        log.warning("The rows are taken in file order, since their dates cannot be used. %s", prepared.dates_problem)
    train, test, split = _split(rows, prepared, config, is_log)
    check_labels(train, config)
    check_classes(train, test, config)
    return config, Dataset(train, test, columns, split, prepared.recipe)


def rows_for_formula(config: RunConfig, formula: str) -> tuple[Nodes, pd.DataFrame, pd.Series]:
    """A typed formula, and its inputs and the target in the rows that have them all."""
    config, prepared = load(config, formula=formula)
    table = prepared.table
    features = columns_mentioned(formula, list(table.columns))
    if targets := sorted({*features} & {*config.target}):
        raise IslandsError(f"the formula uses its own target, {targets[0]!r}")
    nodes = read_formula(formula, list(dict.fromkeys([*features, *table.columns])), "formula")
    rows = _usable_rows(prepared, config.model_copy(update={"features": features}), config.data)
    return nodes, rows[features], rows[config.target[0]]
