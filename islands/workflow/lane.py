"""The program that does a sweep's runs one at a time, beside others like it.

Each line of its input is a `Job` in JSON, or null, which asks it to checkpoint and end. Each line of its output is an
event in JSON: "message" with a level and a text, "failed" with an error, or "free" with the signal that stopped the
last run. When the input closes, the sweep has died, and the lane ends on the spot.
"""

import _thread
import gc
import json
import logging
import os
import queue
import shutil
import signal
import sys
import threading
import time
import traceback
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from islands.backends.child_processes import input_lines
from islands.backends.ray_session import cluster_address, ray_session
from islands.config.settings import PLACEMENT, RunConfig
from islands.config.validation import validated
from islands.errors import IslandsError, RunFailed
from islands.search.state import Search
from islands.workflow import runner
from islands.workflow.interruption import Interruption
from islands.workflow.progress_lines import describe

log = logging.getLogger("islands")


class Job(NamedTuple):
    """One run of a sweep."""

    number: int
    title: str
    folder: str
    settings: dict[str, Any]  # as its folder stores them
    parent: str

    def do(self, watch: runner.Watcher, placement: runner.Placement | None = None) -> int | None:
        """Start or resume the run. Gives the signal that interrupted it."""
        folder, config = Path(self.folder), validated(RunConfig, self.settings | {"out": self.folder})
        if (folder / "config.json").exists():
            return runner.resume(folder, config.model_dump(include=set(PLACEMENT)), watch, placement=placement).signal
        shutil.rmtree(folder, ignore_errors=True)  # the sweep died while making it
        return runner.start(config, watch, parent=self.parent, placement=placement).signal


def _described(error: Exception) -> list[Any]:
    if isinstance(error, OSError):
        file = str(error.filename) if error.filename else None
        return ["system", error.errno, error.strerror, file] if error.errno else ["system", str(error)]
    if isinstance(error, IslandsError | RunFailed):
        return ["mistake" if isinstance(error, IslandsError) else "fault", str(error)]
    log.error("%s", "".join(traceback.format_exception(error)).rstrip())
    return ["fault", f"{type(error).__name__}: {error}"]


def error_from(kind: str, *arguments: Any) -> Exception:
    """Rebuild the error of a "failed" event, so that the command ends as if the run had been its own."""
    return {"mistake": IslandsError, "fault": RunFailed, "system": OSError}[kind](*arguments)


class _Events(logging.Handler):
    """Sends events to the sweep. It takes standard output for itself, and what a plug-in prints goes to the errors."""

    def __init__(self) -> None:
        super().__init__()
        self._pipe, self._sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
        os.dup2(2, 1)

    def send(self, *event: Any) -> None:
        with self._sending, suppress(OSError):  # the sweep has died, which the input shows too
            self._pipe.write(json.dumps(event).encode() + b"\n")
            self._pipe.flush()

    def emit(self, record: logging.LogRecord) -> None:
        self.send("message", record.levelno, record.getMessage())


def _watcher(seconds: float) -> runner.Watcher:
    """Logs a run's first epoch, its last, and one every so many seconds. With 0, none."""
    due = 0.0

    def show(search: Search) -> None:
        nonlocal due
        if time.monotonic() >= due or search.stopped_by:
            due = time.monotonic() + seconds
            log.info("%s", "; ".join(describe(search)))

    return runner.Watcher(show if seconds else None)


def _follow_sweep(jobs: "queue.SimpleQueue[Job | None]") -> None:
    for line in input_lines():
        if (job := json.loads(line)) is None:
            _thread.interrupt_main(signal.SIGINT)  # Windows cannot send a signal that a process survives
        jobs.put(job and Job(*job))
    os._exit(1)


def main(workers: int, progress_seconds: float) -> None:
    gc.set_threshold(50_000)
    events, jobs = _Events(), queue.SimpleQueue[Job | None]()
    log.handlers, log.propagate = [events], False
    log.setLevel(logging.INFO)
    with suppress(KeyboardInterrupt), Interruption(), ExitStack() as sessions:
        threading.Thread(target=_follow_sweep, args=[jobs], daemon=True).start()
        events.send("free", None)
        while job := jobs.get():
            address, stopped_by = job.settings["address"], None
            try:
                needs_ray = workers > 1 or cluster_address(address) is not None
                if needs_ray:  # held to the end, so that the lane's runs share one start of Ray
                    sessions.enter_context(ray_session(workers, address))
                stopped_by = job.do(_watcher(progress_seconds), ("ray" if needs_ray else "local", workers, address))
            except KeyboardInterrupt:
                stopped_by = signal.SIGINT
            except Exception as error:
                events.send("failed", *_described(error))
            events.send("free", stopped_by)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
