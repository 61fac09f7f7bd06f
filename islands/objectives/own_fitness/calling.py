"""Calling a user's fitness so that neither an exception nor a hang can end the search."""

import ctypes
import math
import queue
import threading
import time
import traceback
from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from islands.config.settings import Settings
from islands.objectives.own_fitness.function import Function

_LONGEST_USUAL_WAIT = 60.0
_BUDGET_SHARE = 0.1  # of the time, that one call may take
_FIRST_CALL_FACTOR = 5  # it may have to import, compile or load
_SLOW_CALL_FACTOR = 20  # times the slowest call that has returned
_POLL_SECONDS = 0.1


class Ending(IntEnum):
    NUMBER = 0
    EXCEPTION = 1
    NOT_FINITE = 2
    TIMEOUT = 3


class Outcome(NamedTuple):
    value: float  # infinite unless the call gave a finite number
    ending: Ending
    message: str = ""


def usual_wait(settings: Settings) -> float:
    return settings.call_timeout or min(_LONGEST_USUAL_WAIT, _BUDGET_SHARE * (settings.time or math.inf))


def _outcome(fitness: Callable[[Function], Any], function: Function) -> Outcome:
    try:
        with np.errstate(all="ignore"):
            result = fitness(function)
    except BaseException as error:  # even sys.exit() only rejects the formula
        own_frames = error.__traceback__ and error.__traceback__.tb_next
        return Outcome(math.inf, Ending.EXCEPTION, "".join(traceback.format_exception(type(error), error, own_frames)))
    try:
        value = float(np.asarray(result).item())
    except (TypeError, ValueError):
        return Outcome(math.inf, Ending.EXCEPTION, f"It must return one number, and returned {repr(result)[:200]}.")
    if not math.isfinite(value):
        return Outcome(math.inf, Ending.NOT_FINITE, f"It returned {value}.")
    return Outcome(value, Ending.NUMBER)


def _serve(fitness: Callable[[Function], Any], functions: queue.SimpleQueue, outcomes: queue.SimpleQueue) -> None:
    while (function := functions.get()) is not None:
        outcomes.put(_outcome(fitness, function))


class Caller:
    """Runs the calls in a thread, which it can walk away from. Use it in a `with` block."""

    def __init__(self, fitness: Callable[[Function], Any], settings: Settings) -> None:
        self.fitness, self.settings = fitness, settings
        self._slowest: float | None = None
        self._thread: threading.Thread | None = None

    def __enter__(self) -> "Caller":
        return self

    def __exit__(self, *error: object) -> None:
        if self._thread is not None:
            self._functions.put(None)
        self._thread = None

    def _patience(self) -> float:
        wait = usual_wait(self.settings)
        if self.settings.call_timeout:
            return wait
        return _FIRST_CALL_FACTOR * wait if self._slowest is None else max(wait, _SLOW_CALL_FACTOR * self._slowest)

    def _give_up(self) -> None:
        """A loop in Python ends at its next line. A thread that sleeps or waits is left to itself."""
        if self._thread is not None:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
            )
        self.__exit__()

    def call(self, function: Function, heed: Callable[[], None]) -> Outcome:
        if self._thread is None:
            self._functions, self._outcomes = queue.SimpleQueue[Function | None](), queue.SimpleQueue[Outcome]()
            arguments = self.fitness, self._functions, self._outcomes
            self._thread = threading.Thread(target=_serve, args=arguments, name="fitness", daemon=True)
            self._thread.start()
        began, patience, outcome = time.monotonic(), self._patience(), None
        self._functions.put(function)
        try:
            while outcome is None and (left := began + patience - time.monotonic()) > 0:
                try:
                    outcome = self._outcomes.get(timeout=min(left, _POLL_SECONDS))
                except queue.Empty:
                    heed()
        finally:
            if outcome is None:
                self._give_up()
        self._slowest = max(self._slowest or 0.0, time.monotonic() - began if outcome else 0.0)
        return outcome or Outcome(math.inf, Ending.TIMEOUT, f"It had not returned after {patience:.3g} s.")
