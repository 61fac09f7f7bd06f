"""From a run's files to one table: read, derived from, stacked and filtered."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from islands.config.settings import RunConfig
from islands.config.tables import Derivation
from islands.data.columns import as_read, require_columns
from islands.data.files.cells import Parsed
from islands.data.files.reading import read_table
from islands.data.files.table import Site, site_of, table_of
from islands.data.recipes import sun
from islands.data.recipes.derivation import derived_for_fitting, recipe_for
from islands.data.recipes.expressions import rows_where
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


def derived(
    table: pd.DataFrame, settings: Derivation, source: str, mentions: Iterable[str | None] = ()
) -> tuple[pd.DataFrame, Recipe | None]:
    """Those of the sun's columns that the other settings mention are derived too."""
    if not len(table) and (settings.derive or settings.resample):
        raise IslandsError(f"{source} has a header but no rows")
    names = {name for text in mentions if text for name in names_in(text)} & {*sun.NAMES}
    shining = {name: name for name in sorted(names) if column_called(name, table.columns) not in table}
    known = [*settings.derive, *table.columns]
    changes = {key: (name := getattr(settings, key)) and column_called(name, known) for key in ("group", "date")}
    recipe = recipe_for(table, settings.model_copy(update=changes | {"derive": shining | settings.derive}), source)
    return (table, None) if recipe is None else derived_for_fitting(table, recipe, source, label_of(source))


def _stacked(tables: Sequence[pd.DataFrame], sources: Sequence[str]) -> pd.DataFrame:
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
    table.attrs["made_from"] = tables[0].attrs.get("made_from", {})
    return table


def _filtered(table: pd.DataFrame, config: RunConfig, source: str) -> pd.DataFrame:
    require_columns(table, config.target, source)
    if not len(table):
        raise IslandsError(f"{source} has a header but no rows")
    if config.where is None:
        return table
    kept = rows_where(table, config.where, source)
    if not kept.any():
        raise IslandsError(f"no row of {source} meets --where {config.where!r}")
    log.info("%s: --where left out %d of %d rows.", source, (~kept).sum(), len(table))
    return table[kept]


def log_notes(table: pd.DataFrame, source: object) -> None:
    for note in table.attrs.get("notes", []):
        log.warning("%s: %s", source, note)


def _with_full_names(config: RunConfig, columns: Sequence[str]) -> RunConfig:
    single = {key: getattr(config, key) for key in ("group", "date", "weights", "uncertainty")}
    changes = {key: column_called(name, columns) for key, name in single.items() if name is not None}
    return config.model_copy(update=changes | {"target": [column_called(name, columns) for name in config.target]})


def load(
    config: RunConfig, given: pd.DataFrame | None = None, formula: str | None = None
) -> tuple[RunConfig, pd.DataFrame, Recipe | None]:
    """The settings come back with the columns' own names."""
    sources, tables, recipes = [config.data, *config.more_data], [], list[Recipe]()
    if len(set(map(label_of, sources))) < len(sources):
        raise IslandsError("the files' names label their rows, so no two may be the same")
    if config.shared_form and not (config.group or config.seasons):
        config = config.model_copy(update={"group": FILE})
    mentions = [*config.target, *(config.features or []), *config.guess, config.form, config.where, config.weights]
    for source in sources:
        table = read_table(Path(source), config) if given is None else given
        table = with_label(table, FILE, label_of(source)) if config.more_data and FILE not in table else table
        table, recipe = derived(table, config, source, [*mentions, formula])
        log_notes(table, source)
        tables.append(table)
        recipes += filter(None, [recipe])
    table = _stacked(tables, sources) if config.more_data else tables[0]
    config, sites = _with_full_names(config, list(table.columns)), {k: v for r in recipes for k, v in r.sites.items()}
    recipe = recipes[0].model_copy(update={"sites": sites}) if recipes else None
    return config, _filtered(table, config, ", ".join(sources)), recipe


def load_test(path: str, config: RunConfig, recipe: Recipe | None) -> pd.DataFrame:
    table = read_table(Path(path), config)
    table = with_label(table, FILE, label_of(path)) if config.more_data and FILE not in table else table
    if recipe is not None and len(table):
        table = derived_for_fitting(table, recipe, path, label_of(path))[0]
    log_notes(table, path)
    return _filtered(table, config, path)
