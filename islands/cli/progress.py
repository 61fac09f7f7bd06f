"""Progress and messages, on standard error."""

import logging
import math
import time
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live
from rich.text import Text

from islands.config.settings import SHOWN_STANDINGS
from operators.expressions.text import printable

if TYPE_CHECKING:
    from islands.search.state import Search

_LOG_SECONDS = 3.0  # between lines, where there is no terminal to redraw

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.print(printable(record.getMessage()), style="yellow" if record.levelno >= logging.WARNING else None)


def show_messages() -> logging.Logger:
    log = logging.getLogger("islands")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    return log


def _standing(search: "Search", number: int) -> str:
    if standing := search.standings.get(number):
        return f"would choose size {standing.size}, RMSE {standing.rmse:.4g}"
    line = search.history[-1]
    rmse = math.sqrt(min(line.errors[number])) * search.tasks[number].search_spread * line.scales[number]
    return f"RMSE {rmse:.4g} at size {line.sizes[number]}"


def _describe(search: "Search") -> list[str]:
    settings = search.settings
    epochs = f" of {settings.epochs}" if settings.epochs else ""
    limit = f" of {'' if settings.time else 'at most '}{search.time_limit:.0f}" if search.time_limit < math.inf else ""
    return [f"epoch {search.epoch}{epochs}, {search.seconds:.1f}{limit} s"] + [
        printable(f"{task.title}: {_standing(search, number)}")
        for number, task in enumerate(search.tasks[:SHOWN_STANDINGS])
        if task.fold is None
    ]


class Progress(Live):
    def __init__(self) -> None:
        super().__init__(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        show_messages()
        self._due = 0.0

    def show_epoch(self, search: "Search") -> None:
        if console.is_terminal:
            self.update(Text("\n".join(_describe(search))), refresh=True)
        elif time.monotonic() >= self._due or search.stopped_by:
            self._due = time.monotonic() + _LOG_SECONDS
            console.print("; ".join(_describe(search)))
