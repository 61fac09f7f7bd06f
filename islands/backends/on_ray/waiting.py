"""Waiting for actors' answers, and telling which actors have failed."""

import os
import time
from collections.abc import Sequence
from typing import Any

import ray
from ray.exceptions import GetTimeoutError, RayError, RayTaskError

from islands.backends.interface import Abandoned, Check, never

MOST_FAILURES = 4  # in a row, with no epoch finished between them
POLL_SECONDS = 0.1
_STRAGGLING_FAILURES_SECONDS = 1.0  # the actors of a node that dies are not all missed at once


class Lost(Exception):
    def __init__(self, cause: str, failed: Sequence[int], error: BaseException | None = None) -> None:
        """`failed` are the calls' places in their list, and `error` is what an actor's own code raised."""
        self.cause, self.failed, self.error = cause, failed, error


def hang_seconds() -> float:
    """How long an actor may at least take over a call."""
    return float(os.environ.get("ISLANDS_HANG_SECONDS", 30))


def cause_of(error: RayError) -> str:
    if isinstance(error, RayTaskError):
        return f"{type(error.cause).__name__}: {error.cause}"
    return str(error).strip().splitlines()[0]


def _outcome(call: Any) -> RayError | None:
    try:
        ray.get(call, timeout=0.01)
    except RayError as error:
        return error
    return None


def answers(calls: list[Any], seconds: float, should_stop: Check, gives_up: Check = never) -> list[Any]:
    """Wait for all of them. Raises Lost if any fails or takes longer, and KeyboardInterrupt once `should_stop`."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return ray.get(calls, timeout=POLL_SECONDS)
        except GetTimeoutError:
            if gives_up():
                raise Abandoned from None
            if should_stop():
                raise KeyboardInterrupt from None
            if time.monotonic() > deadline and (late := [at for at, call in enumerate(calls) if _outcome(call)]):
                raise Lost(f"no answer in {seconds:.0f} s", late) from None
        except RayError as error:
            ray.wait(calls, num_returns=len(calls), timeout=_STRAGGLING_FAILURES_SECONDS)
            outcomes = enumerate(map(_outcome, calls))
            failed = [at for at, outcome in outcomes if outcome and not isinstance(outcome, GetTimeoutError)]
            raise Lost(cause_of(error), failed, getattr(error, "cause", None)) from None
