"""From a file's table to the one that is fitted, and again in the same way for predictions."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from islands.config.tables import MONTH, Derivation
from islands.data.columns import as_read, kind_of, labels, numbers
from islands.data.files.cells import Parsed
from islands.data.files.table import Shared, Site, site_of, table_of
from islands.data.recipes import clock_notes, sun
from islands.data.recipes.clock import Clock, Groups, Repeats
from islands.data.recipes.expressions import Expression
from islands.data.recipes.levels import Finished, Level, OverPeriods, Rows
from islands.data.recipes.lineage import Lineage
from islands.data.recipes.periods import Periods, length_of
from islands.data.recipes.recipe import Recipe
from islands.data.recipes.stamps import DAY, clock_columns, stamps_of
from islands.data.symbols import column_called
from islands.errors import IslandsError
from operators.expressions.program import Array

_SUMS = re.compile(r"\bsum\(")
_TOTALS = re.compile(r"\b(?:cum)?sum\(")
_EXTREMES = re.compile(r"\b(?:min|max)\((?:[^,]*|(?:[^,()]|\([^()]*\))*)\)|\b(?:std|first|last)\(")
_COUNTS_ROWS = re.compile(r"\b(?:lag|lead|diff)\([^,]*\)|\b(?:lag|lead|diff|\w+_mean)\(.*, *[\d.]+ *\)|\bcumsum\(")


class Deriver:
    """Works out a table's derived columns, and of the clock, the periods and the sun only what those need."""

    def __init__(self, table: pd.DataFrame, recipe: Recipe, source: object, remembered: Site) -> None:
        self.table, self.recipe, self.source, self.definitions = table, recipe, source, dict(recipe.derive)
        self.notes, self.lineage = list(table.attrs.get("notes", [])), Lineage()
        self.site = recipe.site_for(site_of(table), remembered)
        self.rows, self.takes_ends = Rows(self, table), False

    def note(self, *texts: str) -> None:
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def _uses(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.search, self.definitions.values()))

    @cached_property
    def groups(self) -> Groups:
        if self.recipe.group is None or self.recipe.group not in {*self.table.columns, *self.definitions}:
            return Groups(np.zeros(len(self.table), int))
        name = column_called(self.definitions.get(self.recipe.group, self.recipe.group), self.table.columns)
        table = self.table if name in self.table else self._derived_group().to_frame(name)
        codes, names = pd.factorize(labels(table, name, self.source))
        return Groups(codes, list(names))

    def _derived_group(self) -> pd.Series:
        """A group that is itself derived may use the clock, which then runs across the groups."""
        ungrouped = Deriver(self.table, self.recipe.model_copy(update={"group": None}), self.source, self.site)
        return ungrouped.rows.column(str(self.recipe.group))

    @cached_property
    def clock(self) -> Clock:
        recipe = self.recipe
        if not recipe.clock:
            raise IslandsError(
                f"{self.source} has no column of dates. Give --date COL, or --date DATE,TIME to join some."
            )
        stamped = stamps_of(self.table, recipe.clock, self.source)
        self.takes_ends = stamped.counts_to_24 and not (recipe.stamps or site_of(self.table).stamps)
        if self.takes_ends:
            self.site = self.site.model_copy(update={"stamps": "end"})
        clock = Clock.of(stamped, self.site.timezone, self.groups, self.site.stamps)
        return dataclasses.replace(clock, trained_step=recipe.step, trained_steps=recipe.steps)

    def _note_the_clock(self) -> None:
        """Only once something depends on it."""
        self.note(*clock_notes.about_zone(self.clock))
        if self.takes_ends:
            self.note("The hours run up to 24 and not from 0, so a row's time is taken to end its interval (--stamps).")

    @cached_property
    def repeats(self) -> Repeats:
        return self.clock.repeats_in(self.table)

    @cached_property
    def log_clock(self) -> Clock:
        """The clock, for periods and windows, which need each group to be a single log."""
        clock, repeats = self.clock, self.repeats
        if not repeats.suit_a_log:
            raise IslandsError(f"{self.source}: {clock_notes.too_many_repeats(clock, repeats)}")
        self._note_the_clock()
        self.note(*clock_notes.about_copies(clock, repeats), *clock_notes.about_rivals(clock, repeats))
        self.note(*clock_notes.about_steps(clock, self._uses(_TOTALS)))
        if any(map(self._uses, (_SUMS, _EXTREMES) if self.recipe.resample else (_COUNTS_ROWS,))):
            self.note(*clock_notes.about_training_step(clock))
        return clock

    def take_rows_for_periods(self, has_summaries: bool) -> bool:
        """Treats each row as a whole period, if no two share one: a model of days is often given daily rows."""
        period, clock = self.recipe.resample, self.clock
        if period is None or (self.recipe.step or 0) >= 0.99 * length_of(period):
            return False
        least = 28 * DAY if period == MONTH else length_of(period) * (23 / 24 if length_of(period) >= DAY else 0.99)
        distances = np.diff(clock.ticks.seconds)[np.diff(clock.ticks.groups) == 0]
        has_only_dates = least > DAY / 2 and not np.nansum(clock.readings % DAY)
        is_evident = len(distances) > 1 or (has_only_dates and not any(map(self._uses, (_SUMS, _EXTREMES))))
        if (distances < least).any() or not (has_summaries or is_evident):
            return False
        stamps = site_of(self.table).stamps or ("start" if has_only_dates else clock.stamps)
        self.clock = dataclasses.replace(clock, stamps=stamps, fixed_step=length_of(period))
        return True

    @cached_property
    def periods(self) -> Periods:
        return Periods(self.log_clock, str(self.recipe.resample), self.recipe.completeness, self.source, self.note)

    @cached_property
    def level(self) -> Level:
        if not self.recipe.resample:
            return self.rows
        return OverPeriods(self, pd.DataFrame({self.recipe.time_column: self.periods.starts}))

    @cached_property
    def _sun(self) -> sun.Sun:
        if self.site.location is None:
            raise TypeError(f"the sun needs the site, which {self.source} does not give. Give --location LAT,LON")
        computed = sun.Sun(self.clock, self.site.location, self.site)
        self._note_the_clock()
        self.note(computed.description())
        return self._checked(computed)

    def _checked(self, computed: sun.Sun) -> sun.Sun:
        table, problems = self.table, self.table.attrs.get("problems", {})
        lit = (name for name in table.columns if sun.IRRADIANCE.search(str(name)) and name not in problems)
        if name := next((name for name in lit if kind_of(table, name) == "number"), None):
            if fault := computed.disagreement(numbers(table, [name], self.source)[0]):
                self.note(
                    f"The irradiance disagrees with the daylight: {name!r} {fault}. "
                    "Check --location, --timezone and --stamps."
                )
        return computed

    def sun_column(self, name: str) -> Array:
        return self._sun.column(name)

    def incidence(self, tilt: Array, azimuth: Array) -> Array:
        """Always by pvlib's sun, since a file's own `azimuth` may well be that of the plane."""
        return self._sun.incidence(tilt, azimuth)

    def _parsed(self, name: str) -> Parsed:
        """A column that cannot be read is an error only where it is used."""
        is_given = name in self.table and name not in self.definitions
        is_packed = is_given and self.recipe.date is not None and kind_of(self.table, name) == "number"
        if name == self.recipe.time_column and (self.recipe.resample or is_packed or not is_given):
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
        table.attrs["looks_ahead_at"] = Shared(self.lineage.ahead)
        return table


class Prepared(NamedTuple):
    """A file's rows, ready to be fitted."""

    table: pd.DataFrame
    recipe: Recipe | None  # None if the table is used as it is
    meets_where: Array
    times: pd.DataFrame | None  # each row's `local` time and its `moment`, if there are dates
    dates_problem: str | None  # why the dates that there are cannot be used
    work_out: Callable[[str], Array]  # a further expression on these rows, with the whole log behind them


def recipe_for(table: pd.DataFrame, settings: Derivation, source: object) -> Recipe:
    if taken := [name for name, text in settings.derive.items() if name in table and name != text]:
        raise IslandsError(f"--derive: {source} already has a column {taken[0]!r}. Choose another name.")
    date = settings.date and column_called(settings.derive.get(settings.date, settings.date), table.columns)
    own = settings.model_dump(include=set(Derivation.model_fields))
    return Recipe(**own, clock=clock_columns(table, date, source))


def _adds_columns(recipe: Recipe, table: pd.DataFrame) -> bool:
    is_assembled = recipe.date is not None and (recipe.date not in table or kind_of(table, recipe.date) == "number")
    return bool(recipe.derive or recipe.resample or is_assembled)


def _every_column(deriver: Deriver) -> pd.DataFrame:
    """The derived ones first."""
    table, recipe = deriver.table, deriver.recipe
    given = [name for name in table.columns if kind_of(table, name) != "time" or not recipe.resample]
    given = [name for name in given if not (recipe.resample and name in recipe.clock)]
    times = [recipe.time_column] if recipe.resample or recipe.date else []
    return deriver.table_with([*times, *recipe.derive, *given])


def _complete_periods(deriver: Deriver) -> Array:
    complete, groups, share = deriver.periods.is_complete, deriver.periods.clock.groups, deriver.recipe.completeness
    if not complete.any():
        raise IslandsError(f"no period of {deriver.source} has {share:.0%} of its rows. Give a lower --completeness.")
    note = f"{len(deriver.table)} rows make {len(complete)} periods."
    if not complete.all():
        note += f" Left out {(~complete).sum()} with under {share:.0%} of their rows (--completeness)."
    if lost := [*filter(None, map(groups.name_of, np.setdiff1d(groups.numbers, groups.numbers[complete])))]:
        note += f" That is all of {clock_notes.listing(lost)}."
    deriver.note(note)
    return complete


def _single_rows(deriver: Deriver) -> Array:
    """All but a log's copies, which would count twice, and might be both trained and tested on."""
    if not deriver.repeats.suit_a_log:
        return np.ones(len(deriver.table), bool)
    deriver.note(*clock_notes.about_copies(deriver.clock, deriver.repeats))
    return ~deriver.repeats.copies


def _dates_problem(deriver: Deriver) -> str | None:
    """Dates that nothing was derived from, and that --date does not name, may be unreadable."""
    try:
        deriver.note(*clock_notes.about_slips(deriver.clock))
    except IslandsError as error:
        if deriver.recipe.date is not None:
            raise
        return str(error)
    return None


def derived_for_fitting(table: pd.DataFrame, recipe: Recipe, source: object, label: str, where: str | None) -> Prepared:
    """The recipe comes back with what this file showed."""
    deriver, adds_columns = Deriver(table, recipe, source, recipe.site_of(label)), _adds_columns(recipe, table)
    result = _every_column(deriver) if adds_columns else table.copy(deep=False)
    is_timed = "clock" in vars(deriver)
    steps = {"step": deriver.clock.step, "steps": deriver.clock.steps_by_group} if is_timed else {}
    kept, meets_where, times = np.ones(len(result), bool), np.ones(len(result), bool), None
    if where is not None:
        meets_where = Expression(where, "--where", Finished(result, deriver.level)).as_mask()
    problem = _dates_problem(deriver) if recipe.clock else None
    if recipe.clock and problem is None:
        clock = deriver.periods.clock if recipe.resample else deriver.clock
        kept = _complete_periods(deriver) if recipe.resample else _single_rows(deriver)
        times = pd.DataFrame({"local": clock.dated, "moment": clock.moments})[kept]
    result.attrs["notes"] = deriver.notes
    sources = {name: sorted(deriver.lineage.ever[name] & {*table.columns}) for name in recipe.derive}
    shown = recipe.model_copy(update={"sites": {label: deriver.site}, "sources": sources, **steps})
    result = result if kept.all() else result[kept]

    def work_out(text: str) -> Array:
        return Expression(text, "--form", deriver.level).as_column().to_numpy(float)[kept]

    return Prepared(result, shown if adds_columns else None, meets_where[kept], times, problem, work_out)


def _with_clock_in_sight(table: pd.DataFrame, recipe: Recipe, source: object) -> tuple[pd.DataFrame, Recipe]:
    if not set(recipe.clock) <= set(table.columns):
        table = table.reset_index().set_axis(table.index) if isinstance(table.index, pd.DatetimeIndex) else table
        if len(recipe.clock) == 1 and "Unnamed: 0" in table:  # pandas' name for a column that has none
            table = table.rename(columns={"Unnamed: 0": recipe.clock[0]})
        else:
            recipe = recipe.model_copy(update={"clock": clock_columns(table, None, source) or recipe.clock})
    return table, recipe


def moments_for_predicting(table: pd.DataFrame, recipe: Recipe, source: object) -> pd.Series:
    """Return each row's date and time, in UTC where that is known."""
    return Deriver(*_with_clock_in_sight(table, recipe, source), source, recipe.site_of(None)).clock.moments


def derived_for_predicting(
    table: pd.DataFrame, recipe: Recipe, source: object, names: Sequence[str], label: str | None
) -> pd.DataFrame:
    """Only these columns, and the periods' starts. A derived one may be given in place of its sources."""
    table, recipe = _with_clock_in_sight(table, recipe, source)
    deriver = Deriver(table, recipe, source, recipe.site_of(label))
    given = [name for name, sources in recipe.sources.items() if name in table]
    replacing = [name for name in given if not set(recipe.sources[name]) <= set(table.columns)]
    for name in replacing:
        del deriver.definitions[name]
    has_summaries = any(pattern.search(recipe.derive[name]) for name in given for pattern in (_SUMS, _EXTREMES))
    if recipe.resample and deriver.take_rows_for_periods(has_summaries):
        for name in given:  # a period's own sum or range could not be had again from its one row
            deriver.definitions.pop(name, None)
    return deriver.table_with([recipe.time_column, *names] if recipe.resample else names)
