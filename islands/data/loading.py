"""From a run's files to one table: read, derived from, stacked and filtered."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from islands.config.settings import RunConfig
from islands.config.tables import Derivation
from islands.data.columns import as_read, require_columns
from islands.data.files.cells import Parsed
from islands.data.files.reading import read_table
from islands.data.files.table import Site, site_of, table_of
from islands.data.form_columns import FormColumns, form_columns
from islands.data.recipes import sun
from islands.data.recipes.derivation import Prepared, derived_for_fitting, recipe_for
from islands.data.recipes.recipe import FILE, Recipe
from islands.data.symbols import column_called
from islands.errors import IslandsError
from operators.expressions.parsing import names_in

log = logging.getLogger("islands")


def label_of(path: object) -> str:
    return Path(str(path).removesuffix(".gz")).stem


def with_label(table: pd.DataFrame, name: str, label: str) -> pd.DataFrame:
    columns = {each: as_read(table, each) for each in table.columns}
    columns[name] = Parsed(pd.Series(label, table.index, "string"), "text")
    return table_of(columns, table.attrs.get("notes", []), site_of(table))


def _prepared(
    table: pd.DataFrame, settings: Derivation, source: str, mentions: Iterable[str | None], where: str | None
) -> Prepared:
    """Those of the sun's columns that the other settings mention are derived too."""
    if not len(table):
        raise IslandsError(f"{source} has a header but no rows")
    names = {name for text in mentions if text for name in names_in(text)} & {*sun.NAMES}
    shining = {name: name for name in sorted(names) if column_called(name, table.columns) not in table}
    known = [*settings.derive, *table.columns]
    changes = {key: (name := getattr(settings, key)) and column_called(name, known) for key in ("group", "date")}
    recipe = recipe_for(table, settings.model_copy(update=changes | {"derive": shining | settings.derive}), source)
    return derived_for_fitting(table, recipe, source, label_of(source), where)


def derived(table: pd.DataFrame, settings: Derivation, source: str) -> tuple[pd.DataFrame, Recipe | None]:
    """The table as a fit would have it, or as it was read if the settings ask for nothing."""
    if not (settings.derive or settings.resample or settings.date):
        return table, None
    prepared = _prepared(table, settings, source, (), None)
    return prepared.table, prepared.recipe


def _stacked_tables(tables: Sequence[pd.DataFrame], sources: Sequence[str]) -> pd.DataFrame:
    """The columns that all have. Rows are numbered on from file to file."""
    columns, ends = {}, pd.Series([0, *(table.index.max() for table in tables)]).cumsum()
    for name in tables[0].columns:
        if all(name in table for table in tables):
            parts = [as_read(table, name) for table in tables]
            problems = [f"in {source}, {part.problem}" for part, source in zip(parts, sources) if part.problem]
            if len({part.kind for part in parts}) > 1:
                problems.append(f"column {name!r} is not of the same kind in all the files")
            values = pd.concat(
                [pd.Series(part.values.array, part.values.index + end) for part, end in zip(parts, ends)]
            )
            columns[name] = Parsed(values, parts[0].kind, next(iter(problems), None))
    table = table_of(columns, [], Site())
    table.attrs |= {key: tables[0].attrs.get(key, {}) for key in ("made_from", "looks_ahead_at")}
    return table


def _stacked(files: Sequence[Prepared], sources: Sequence[str]) -> Prepared:
    table, times = _stacked_tables([file.table for file in files], sources), None
    problem = next(filter(None, (file.dates_problem for file in files)), None)
    if all(file.times is not None for file in files):
        times = pd.concat([file.times for file in files]).set_axis(table.index)
    recipes = [file.recipe for file in files if file.recipe is not None]
    sites = {label: site for recipe in recipes for label, site in recipe.sites.items()}
    steps = {group: step for recipe in reversed(recipes) for group, step in recipe.steps.items()}
    recipe = recipes[0].model_copy(update={"sites": sites, "steps": steps}) if recipes else None
    meets_where, parts = np.concatenate([file.meets_where for file in files]), [file.work_out for file in files]
    return Prepared(
        table, recipe, meets_where, times, problem, lambda text: np.concatenate([own(text) for own in parts])
    )


def _filtered(prepared: Prepared, config: RunConfig, source: str) -> Prepared:
    table, kept, times = prepared.table, prepared.meets_where, prepared.times
    require_columns(table, config.target, source)
    if config.where is None:
        return prepared
    if not kept.any():
        raise IslandsError(f"no row of {source} meets --where {config.where!r}")
    log.info("%s: --where left out %d of %d rows.", source, (~kept).sum(), len(table))
    times, work_out = None if times is None else times[kept], prepared.work_out
    return prepared._replace(
        table=table[kept], meets_where=kept[kept], times=times, work_out=lambda text: work_out(text)[kept]
    )


def log_notes(table: pd.DataFrame, source: object) -> None:
    for note in table.attrs.get("notes", []):
        log.warning("%s: %s", source, note)


def _with_full_names(config: RunConfig, columns: Sequence[str]) -> RunConfig:
    single = {key: getattr(config, key) for key in ("group", "date", "weights", "uncertainty")}
    changes = {key: column_called(name, columns) for key, name in single.items() if name is not None}
    return config.model_copy(update=changes | {"target": [column_called(name, columns) for name in config.target]})


def _refuse_calls_on_targets(columns: FormColumns, table: pd.DataFrame, targets: Sequence[str]) -> None:
    for name, text in columns.calls.items():
        used = {part for key in ("made_from", "looks_ahead_at") for part in table.attrs[key].get(name, ())}
        if own := sorted(used & {*targets}):
            raise IslandsError(f"form: {text} gives the target {own[0]!r} away. Only its past may be used, by lag.")


def load_with_form_columns(
    config: RunConfig, given: pd.DataFrame | None = None, formula: str | None = None
) -> tuple[RunConfig, Prepared, FormColumns]:
    """A time constant that is still to be fitted counts as one row."""
    sources, files, columns = [config.data, *config.more_data], list[Prepared](), FormColumns(config.form)
    if len(set(map(label_of, sources))) < len(sources):
        raise IslandsError("the files' names label their rows, so no two may be the same")
    if config.shared_form and config.more_data and not (config.group or config.seasons):
        config = config.model_copy(update={"group": FILE})
    mentions = [*config.target, *(config.features or []), *config.guess, config.form, config.where, config.weights]
    for source in sources:
        table = read_table(Path(source), config) if given is None else given
        table = with_label(table, FILE, label_of(source)) if config.more_data and FILE not in table else table
        if not files:
            columns = form_columns(config, list(table.columns))
            config = columns.put_into(config, dict.fromkeys(columns.time_constants, 1.0), is_time=False)
        files.append(_prepared(table, config, source, [*mentions, config.model, formula], config.where))
        log_notes(files[-1].table, source)
    prepared = _stacked(files, sources) if config.more_data else files[0]
    config = _with_full_names(config, list(prepared.table.columns))
    _refuse_calls_on_targets(columns, prepared.table, config.target)
    return config, _filtered(prepared, config, ", ".join(sources)), columns


def load(
    config: RunConfig, given: pd.DataFrame | None = None, formula: str | None = None
) -> tuple[RunConfig, Prepared]:
    """The settings come back with the columns' own names, and with the form's calls among the derived columns."""
    return load_with_form_columns(config, given, formula)[:2]


def load_test(path: str, config: RunConfig, recipe: Recipe | None) -> Prepared:
    table = read_table(Path(path), config)
    table = with_label(table, FILE, label_of(path)) if config.more_data and FILE not in table else table
    if recipe is None or not len(table):
        prepared = _prepared(table, config, path, (), config.where)
    else:
        prepared = derived_for_fitting(table, recipe, path, label_of(path), config.where)
    log_notes(prepared.table, path)
    return _filtered(prepared, config, path)
