"""From a file's table to the one that is fitted, and again in the same way for predictions."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from islands.config.tables import Derivation
from islands.data.columns import as_read, kind_of, labels, numbers
from islands.data.files.cells import Parsed
from islands.data.files.table import Shared, Site, site_of, table_of
from islands.data.recipes import sun
from islands.data.recipes.clock import Clock, clock_columns, offsets_in
from islands.data.recipes.levels import Level, OverPeriods, Rows
from islands.data.recipes.lineage import Lineage
from islands.data.recipes.periods import Periods
from islands.data.recipes.recipe import Recipe
from islands.data.symbols import column_called
from islands.errors import IslandsError
from operators.expressions.program import Array

_COUNTS_ROWS = re.compile(r"\b(?:sum|lag|diff)\(|_mean\(.*, *[\d.]+ *\)")


class Deriver:
    def __init__(self, table: pd.DataFrame, recipe: Recipe, source: object, remembered: Site) -> None:
        self.table, self.recipe, self.source, self.definitions = table, recipe, source, dict(recipe.derive)
        own, self.notes, self.lineage = site_of(table), list(table.attrs.get("notes", [])), Lineage()
        self.site = Site(**{key: getattr(recipe, key, None) or value or getattr(remembered, key) for key, value in own})
        self.rows = Rows(self, table)

    @cached_property
    def groups(self) -> Array:
        if self.recipe.group is None or self.recipe.group not in {*self.table.columns, *self.definitions}:
            return np.zeros(len(self.table), int)
        name = column_called(self.definitions.get(self.recipe.group, self.recipe.group), self.table.columns)
        return pd.factorize(labels(self.table, name, self.source))[0] if name in self.table else self._derived_groups()

    def _derived_groups(self) -> Array:
        """A group that is itself derived may use the clock, which then runs across the groups."""
        ungrouped = Deriver(self.table, self.recipe.model_copy(update={"group": None}), self.source, self.site)
        return pd.factorize(ungrouped.rows.column(str(self.recipe.group)))[0]

    @cached_property
    def clock(self) -> Clock:
        if not self.recipe.clock:
            raise IslandsError(
                f"{self.source} has no column of dates. Give --date COL, or --date DATE,TIME to join some."
            )
        stamps = self.site.stamps or "instant"
        clock = Clock.of(self.table, self.recipe.clock, self.site.timezone, self.groups, stamps, self.source)
        clock.known_step = usual = self.recipe.step
        if usual and not 2 / 3 < clock.step / usual < 1.5 and any(map(_COUNTS_ROWS.search, self.definitions.values())):
            self.notes.append(
                f"The rows are {clock.step:g} s apart, but those of the training were {usual:g} s. "
                "Sums, and lags by a number of rows, mean something else here."
            )
        return clock

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.clock, str(self.recipe.resample), self.recipe.completeness, self.source)

    @cached_property
    def level(self) -> Level:
        if not self.recipe.resample:
            return self.rows
        return OverPeriods(self, pd.DataFrame({self.recipe.time_column: self.periods.starts}))

    @cached_property
    def _sun(self) -> sun.Sun:
        if self.site.location is None:
            raise TypeError(f"the sun needs the site, which {self.source} does not give. Give --location LAT,LON")
        clock, (latitude, longitude), zone = self.clock, self.site.location, self.site.timezone
        if clock.offsets is None:
            clock.offsets = offsets_in(zone := f"UTC{round(longitude / 15):+d}", clock.local)
            zone += ", going by the longitude (--timezone)"
        meaning = "instants (--stamps)" if clock.stamps == "instant" else f"the {clock.stamps} of their intervals"
        self.notes.append(
            f"The sun is that at {latitude:g}, {longitude:g}. Times are {zone or 'as written'}, and mark {meaning}."
        )
        return self._checked(sun.Sun(clock, latitude, longitude))

    def _checked(self, computed: sun.Sun) -> sun.Sun:
        table, problems = self.table, self.table.attrs.get("problems", {})
        lit = (name for name in table.columns if sun.IRRADIANCE.search(str(name)) and name not in problems)
        if name := next((name for name in lit if kind_of(table, name) == "number"), None):
            if fault := computed.disagreement(numbers(table, [name], self.source)[0]):
                self.notes.append(
                    f"The irradiance disagrees with the daylight: {name!r} {fault}. "
                    "Check --location, --timezone and --stamps."
                )
        return computed

    def sun_column(self, name: str) -> Array:
        return self._sun.column(name)

    def _parsed(self, name: str) -> Parsed:
        """A column that cannot be read is an error only where it is used."""
        is_given = name in self.table and name not in self.definitions
        if name == self.recipe.time_column and (self.recipe.resample or not is_given):
            return Parsed(self.periods.starts if self.recipe.resample else self.clock.local, "date")
        if is_given and (not self.recipe.resample or as_read(self.table, name).problem):
            column = as_read(self.table, name)
            return (
                column._replace(values=column.values.iloc[self.periods.first_rows]) if self.recipe.resample else column
            )
        values = self.level.column(name)
        return Parsed(values, {"f": "number", "M": "date"}.get(values.dtype.kind, "text"))

    def table_with(self, names: Sequence[str]) -> pd.DataFrame:
        try:
            columns = {name: self._parsed(name) for name in dict.fromkeys(names)}
        except TypeError as error:
            raise IslandsError(str(error)) from None
        table = table_of(columns, self.notes, self.site, self.level.table.index)
        table.attrs["made_from"] = Shared(self.lineage.now)
        return table


def recipe_for(table: pd.DataFrame, settings: Derivation, source: object) -> Recipe | None:
    """None if the table is used as it is."""
    if not (settings.derive or settings.resample or (settings.date is not None and settings.date not in table)):
        return None
    if taken := [name for name, text in settings.derive.items() if name in table and name != text]:
        raise IslandsError(f"--derive: {source} already has a column {taken[0]!r}. Choose another name.")
    date = settings.date and column_called(settings.derive.get(settings.date, settings.date), table.columns)
    own = settings.model_dump(include=set(Derivation.model_fields))
    return Recipe(**own, clock=clock_columns(table, date, source))


def derived_for_fitting(table: pd.DataFrame, recipe: Recipe, source: object, label: str) -> tuple[pd.DataFrame, Recipe]:
    """Every column, the derived ones first; and the recipe with what this file showed."""
    deriver = Deriver(table, recipe, source, recipe.site_of(label))
    given = [name for name in table.columns if kind_of(table, name) != "time" or not recipe.resample]
    given = [name for name in given if not (recipe.resample and name in recipe.clock)]
    times = [recipe.time_column] if recipe.resample or recipe.date else []
    result = deriver.table_with([*times, *recipe.derive, *given])
    if recipe.resample:
        complete, count = deriver.periods.is_complete, len(result)
        if not complete.any():
            raise IslandsError(
                f"no period of {source} has {recipe.completeness:.0%} of its rows. Give a lower --completeness."
            )
        left_out = f" Left out {(~complete).sum()} with under {recipe.completeness:.0%} of their rows (--completeness)."
        result.attrs["notes"].append(f"{len(table)} rows make {count} periods.{'' if complete.all() else left_out}")
        result = result[complete]
    sources = {name: sorted(deriver.lineage.ever[name] & {*table.columns}) for name in recipe.derive}
    step = deriver.clock.step if "clock" in vars(deriver) else None
    return result, recipe.model_copy(update={"sites": {label: deriver.site}, "sources": sources, "step": step})


def derived_for_predicting(
    table: pd.DataFrame, recipe: Recipe, source: object, names: Sequence[str], label: str | None
) -> pd.DataFrame:
    """Only these columns, and the periods' starts. A derived one may be given in place of its sources."""
    if not set(recipe.clock) <= set(table.columns):
        table = table.reset_index().set_axis(table.index) if isinstance(table.index, pd.DatetimeIndex) else table
        if len(recipe.clock) == 1 and "Unnamed: 0" in table:  # pandas' name for a column that has none
            table = table.rename(columns={"Unnamed: 0": recipe.clock[0]})
        else:
            recipe = recipe.model_copy(update={"clock": clock_columns(table, None, source) or recipe.clock})
    deriver = Deriver(table, recipe, source, recipe.site_of(label))
    for name, sources in recipe.sources.items():
        if name in table and not set(sources) <= set(table.columns):
            del deriver.definitions[name]
    return deriver.table_with([recipe.time_column, *names] if recipe.resample else names)
