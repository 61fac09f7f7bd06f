"""Progress and messages, on standard error."""

import logging
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live
from rich.text import Text

from islands.workflow.progress_lines import ProgressLog, describe
from operators.expressions.text import printable

if TYPE_CHECKING:
    from islands.search.state import Search

console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console.print(printable(record.getMessage()), style="yellow" if record.levelno >= logging.WARNING else None)


def show_messages() -> logging.Logger:
    log = logging.getLogger("islands")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    return log


class Progress(Live):
    def __init__(self) -> None:
        super().__init__(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
        show_messages()
        self._log = ProgressLog(console.print)

    def show_epoch(self, search: "Search") -> None:
        if console.is_terminal:
            self.update(Text("\n".join(describe(search))), refresh=True)
        else:
            self._log(search)
