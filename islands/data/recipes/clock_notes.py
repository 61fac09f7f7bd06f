"""Puts in words what the clock has settled, wherever a user might have expected something else."""

from collections.abc import Iterator, Sequence

import numpy as np

from islands.data.recipes.clock import HOUR, Clock, Repeats
from islands.data.recipes.stamps import DAY
from islands.data.recipes.steps import is_near, spelled
from operators.expressions.program import Array

_MOST_NAMED = 4  # groups
_ASTRAY = 300 * DAY


def listing(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(map(repr, names[:_MOST_NAMED])) + (f" and {more} more" if more > 0 else "")


def _from_first(clock: Clock, rows: Array) -> str:
    """Counts the rows of a mask, and names the first."""
    first, count = rows.argmax(), rows.sum()
    where = f"{clock.local.index[first]} ({clock.local.iloc[first]})"
    return f"row {where}" if count == 1 else f"{count} rows, from row {where} on"


def _put_back(clock: Clock, rows: Array) -> str:
    """Advice for repeats that all lie in the night, within an hour a year."""
    readings = clock.readings[rows]
    years = clock.local[rows].dt.year.to_numpy()
    is_short = all(np.ptp(readings[years == year]) <= HOUR for year in np.unique(years))
    is_likely = (
        clock.offsets is None and clock.step <= HOUR and is_short and ((readings + HOUR) % DAY <= 5 * HOUR).all()
    )
    return " If the clock was put back then, give its zone, as in --timezone Europe/Berlin." if is_likely else ""


def too_many_repeats(clock: Clock, repeats: Repeats) -> str:
    first = repeats.rivals.argmax()
    return (
        f"the time {clock.local.iloc[first]} comes again in row {clock.local.index[first]}. "
        "Give --group COL if the table holds several logs, or --date DATE,TIME to join columns."
    )


def about_copies(clock: Clock, repeats: Repeats) -> Iterator[str]:
    if repeats.copies.any():
        yield (
            f"Earlier rows come again, cell for cell, in {_from_first(clock, repeats.copies)}, as when a stretch is "
            f"downloaded twice. Each counts once.{_put_back(clock, repeats.copies)}"
        )


def about_slips(clock: Clock) -> Iterator[str]:
    """A row that is years away from two neighbours which are close together, in a file that is otherwise in order."""
    steps = np.diff(clock.readings)
    if len(steps) < 10 or max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.9:
        return
    is_far, across = np.abs(steps) > _ASTRAY, np.abs(steps[1:] + steps[:-1])
    if (is_astray := np.pad(is_far[1:] & is_far[:-1] & (across < 7 * DAY), 1)).any():
        yield f"The date is far from those before and after it in {_from_first(clock, is_astray)}. Is the year right?"


def about_zone(clock: Clock) -> Iterator[str]:
    if clock.zoned is None:
        return
    if (rows := clock.zoned.is_skipped & clock.is_doubtful).any():
        standard = clock.zoned.offsets[rows.argmax()] / HOUR
        yield (
            f"The clocks of {clock.zone} skipped the time in {_from_first(clock, rows)}, so it counts as a gap. "
            f"If the logger keeps standard time all year, give --timezone UTC{standard:+g}."
        )
    if (rows := clock.zoned.is_undecided & clock.is_doubtful).any():
        yield (
            f"The clocks of {clock.zone} twice showed the time in {_from_first(clock, rows)}. The rows are in no "
            "order that tells which is meant, so it counts as a gap."
        )


def about_rivals(clock: Clock, repeats: Repeats) -> Iterator[str]:
    if repeats.rivals.any():
        yield (
            f"An earlier row's time comes again, with other values, in {_from_first(clock, repeats.rivals)}. "
            f"Periods and windows take the mean of such rows.{_put_back(clock, repeats.rivals)}"
        )


def about_steps(clock: Clock, has_sums: bool) -> Iterator[str]:
    pace = clock.pace
    if len(changes := np.flatnonzero(~is_near(pace.steps[1:], pace.steps[:-1]) & ~np.isnan(pace.distances[1:]))):
        tick, row = changes[0], clock.ticks.rows[changes[0]]
        sums = f", and a sum is that of rows {spelled(pace.usual[tick])} apart" if has_sums else ""
        yield (
            f"The step changes from {spelled(pace.steps[tick])} to {spelled(pace.steps[tick + 1])} at row "
            f"{clock.local.index[row]} ({clock.local.iloc[row]}){', and again later' if len(changes) > 1 else ''}. "
            f"Each row counts for the time that it covers{sums}."
        )
    steps = clock.steps_by_group
    if not all(is_near(step, clock.step) for step in steps.values()):
        examples = [*{step: name for name, step in reversed(steps.items())}.items()][:_MOST_NAMED]
        listed = ", ".join(f"{spelled(step)} for {name!r}" for step, name in sorted(examples))
        yield f"Each group keeps its own step: {listed}. Sums, and lags by a number of rows, differ in meaning too."


def about_training_step(clock: Clock) -> Iterator[str]:
    for own in clock.ticks.by_group():
        step, known = clock.pace.usual[own.start], clock.known_step(clock.ticks.groups[own.start])
        if known and not 2 / 3 < step / known < 1.5:
            yield (
                f"The rows are {spelled(step)} apart, but those of the training were {spelled(known)}. "
                "Sums, extremes, and lags by a number of rows mean something else here."
            )
