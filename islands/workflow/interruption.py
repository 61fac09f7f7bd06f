"""Turns Ctrl-C and SIGTERM into a request to stop in good order."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

# SIGBREAK is Ctrl-Break on Windows, and the only signal by which another program there can ask for a stop.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]
_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.5  # for workers to answer; `ray job stop` allows 3 s in all


class Interruption:
    def __init__(self) -> None:
        self.signal: int | None = None
        self.since = math.inf
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handlers = {number: signal.signal(number, self._handle) for number in _SIGNALS}
            outer = getattr(self._handlers[signal.SIGINT], "__self__", None)
            if isinstance(outer, Interruption) and outer.signal:  # a sweep's, which came while its run was prepared
                self.signal, self.since = outer.signal, outer.since
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.signal is None:
            self.signal, self.since = number, time.monotonic()
        elif number == signal.SIGINT and self.is_overdue():
            raise KeyboardInterrupt

    def has_come(self) -> bool:
        return self.signal is not None

    @contextmanager
    def cutting_short(self) -> Iterator[None]:
        """For work that can be done again: once a signal is overdue, it ends in KeyboardInterrupt."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_POLL_SECONDS):
                if self.is_overdue():
                    return _thread.interrupt_main()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            ended.set()
            watcher.join()

    def is_overdue(self) -> bool:
        return time.monotonic() > self.since + _GRACE_SECONDS
