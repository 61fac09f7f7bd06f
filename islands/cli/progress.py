"""Progress and messages, on standard error."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live
from rich.text import Text

from operators.expressions.text import printable

if TYPE_CHECKING:
    from islands.search.state import Search

_LOG_SECONDS = 3.0  # between lines, where there is no terminal to redraw
_MOST_LINES = 8

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.print(printable(record.getMessage()), style="yellow" if record.levelno >= logging.WARNING else None)


def show_messages() -> logging.Logger:
    log = logging.getLogger("islands")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    return log


def _describe(search: "Search") -> list[str]:
    line, settings = search.history[-1], search.settings
    epochs = f" of {settings.epochs}" if settings.epochs else ""
    limit = f" of {'' if settings.time else 'at most '}{search.time_limit:.0f}" if search.time_limit < math.inf else ""
    return [f"epoch {search.epoch}{epochs}, {line.seconds:.1f}{limit} s"] + [
        printable(f"{task.title}: RMSE {math.sqrt(min(errors)) * task.search_spread:.4g} at size {size}")
        for task, size, errors in zip(search.tasks[:_MOST_LINES], line.sizes, line.errors)
        if task.fold is None
    ]


@contextmanager
def live() -> Iterator[Callable[..., None]]:
    show_messages()
    due = 0.0

    def watch(search: "Search") -> None:
        nonlocal due
        if console.is_terminal:
            panel.update(Text("\n".join(_describe(search))), refresh=True)
        elif time.monotonic() >= due or search.stopped_by:
            due = time.monotonic() + _LOG_SECONDS
            console.print("; ".join(_describe(search)))

    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as panel:
        yield watch
