"""How a search stands, in words."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from islands.config.settings import SHOWN_STANDINGS
from operators.expressions.text import printable

if TYPE_CHECKING:
    from islands.search.state import Search

_LOG_SECONDS = 3.0


def _standing(search: "Search", number: int) -> str:
    if standing := search.standings.get(number):
        return f"would choose size {standing.size}, RMSE {standing.rmse:.4g}"
    error = min(search.errors_after(search.epoch, number))
    return f"{search.objective.error_label} {error:.4g} at size {search.history[-1].sizes[number]}"


def describe(search: "Search") -> list[str]:
    settings = search.settings
    epochs = f" of {settings.epochs}" if settings.epochs else ""
    limit = f" of {'' if settings.time else 'at most '}{search.time_limit:.0f}" if search.time_limit < math.inf else ""
    return [f"epoch {search.epoch}{epochs}, {search.seconds:.1f}{limit} s"] + [
        printable(f"{task.title}: {_standing(search, number)}")
        for number, task in enumerate(search.tasks[:SHOWN_STANDINGS])
        if task.fold is None
    ]


class ProgressLog:
    """A line now and then, where there is no terminal to redraw."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self.write, self._due = write, 0.0

    def __call__(self, search: "Search") -> None:
        if time.monotonic() >= self._due or search.stopped_by:
            self._due = time.monotonic() + _LOG_SECONDS
            self.write("; ".join(describe(search)))
