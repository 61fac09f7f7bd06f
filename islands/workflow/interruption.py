"""Turns Ctrl-C and SIGTERM into a request to stop after the current epoch."""

import math
import signal
import threading
import time
from types import FrameType
from typing import Any, Self

# SIGBREAK is Ctrl-Break on Windows, and the only signal by which another program there can ask for a stop.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_GRACE_SECONDS = 1.5  # for workers to answer; `ray job stop` allows 3 s in all


class Interruption:
    def __init__(self) -> None:
        self.signal: int | None = None
        self.since = math.inf
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handlers = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self.since = number, time.monotonic()
        elif number == signal.SIGINT and self.is_overdue():
            raise KeyboardInterrupt

    def is_overdue(self) -> bool:
        return time.monotonic() > self.since + _GRACE_SECONDS
