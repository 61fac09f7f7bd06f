"""The sweep's side of its lanes: the processes that do its runs side by side, each on a share of the workers."""

import json
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from islands.backends.child_processes import shielded_from_ctrl_c
from islands.backends.ray_session import available_cores
from islands.errors import RunFailed
from islands.workflow.interruption import Interruption
from islands.workflow.lane import Job, error_from

log = logging.getLogger("islands")

_LANE_BYTES = 2**30  # a driver and its MLflow mirror take 0.7 GB
_TABLE_FACTOR = 8  # reading a CSV file takes 4 times its size, and a compressed one more
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_LEAST_PROGRESS_SECONDS = 3
_POLL_SECONDS = 0.05
_TICK_SECONDS = 1.0
_LAST_WORDS_SECONDS = 2.0  # a process that a plug-in has started may hold the pipe open


def _free_memory() -> int:
    """In bytes, within a container's limit too."""
    free = psutil.virtual_memory().available
    for path in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):  # "max" is no limit
            free = min(free, int(Path(path).read_text()) - _LANE_BYTES)  # the sweep is as large as a lane
    return free


def lane_shares(workers: int, runs: int, table_bytes: int, equal: bool) -> list[int]:
    """How many workers each lane gets. `equal` leaves idle those that do not go round."""
    room = _free_memory() // (_LANE_BYTES + _TABLE_FACTOR * table_bytes)
    lanes = max(1, min(runs, workers, available_cores(), room))
    share, rest = divmod(workers, lanes)
    return [share + (lane < rest and not equal) for lane in range(lanes)]


class _Lane:
    """One process. Its events go to the queue, and last of all comes "ended", with its exit code."""

    def __init__(self, workers: int, progress_seconds: float, events: "queue.SimpleQueue[list[Any]]") -> None:
        self.job: Job | None = None
        self.name = "A lane"  # then that of its latest run
        self.is_dismissed, self._has_begun, self._events = False, False, events
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "islands.workflow.lane", str(workers), str(progress_seconds)],
            env=os.environ | {"PYTHONIOENCODING": "utf-8:backslashreplace"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            **shielded_from_ctrl_c(),
        )
        self._printed = threading.Thread(target=self._read_printed, args=[self._process.stderr], daemon=True)
        self._printed.start()
        threading.Thread(target=self._read_events, args=[self._process.stdout], daemon=True).start()

    def _read_printed(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                self._events.put([self, "message", logging.WARNING, line.decode(errors="replace").rstrip()])

    def _read_events(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                try:
                    self._events.put([self, *json.loads(line)])
                except (ValueError, TypeError):  # printed while Python started, or cut short by a kill
                    self._events.put([self, "message", logging.WARNING, line.decode(errors="replace").rstrip()])
        code = self._process.wait()
        self._printed.join(_LAST_WORDS_SECONDS)
        self._events.put([self, "ended", code])

    def _send(self, job: Job | None) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # if it has died, "ended" says so
            self._process.stdin.write(json.dumps(job).encode() + b"\n")
            self._process.stdin.flush()

    def give(self, job: Job) -> None:
        self.job, self.name, self._has_begun = job, f"Run {job.number}", True
        self._send(job)

    def dismiss(self) -> None:
        """Ask it to checkpoint its run, if it has one, and to end."""
        if self.is_dismissed:
            return
        self.is_dismissed = True
        if self._has_begun:
            self._send(None)
        else:  # its imports are not worth waiting for
            self._process.kill()

    def close(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):
            self._process.stdin.close()
        self._process.kill()
        self._process.wait()


class LanePool:
    """Deals runs, in order, to whichever lane is free."""

    def __init__(self, jobs: Sequence[Job], interruption: Interruption) -> None:
        self._waiting, self._interruption = deque(jobs), interruption
        self._lanes: list[_Lane] = []
        self._events = queue.SimpleQueue[list[Any]]()
        self._errors: dict[int, Exception] = {}  # by the run's number
        self._signal: int | None = None

    def run(self, shares: Sequence[int], shows_progress: bool, tick: Callable[[], None]) -> int | None:
        """Do the runs, and call `tick` every second. Gives the signal that interrupted them.

        After a failure no run begins, but those under way finish, as the earlier ones would have one after another.
        The error of the first run that failed is then raised.
        """
        progress_seconds = max(_LEAST_PROGRESS_SECONDS, len(shares)) if shows_progress else 0  # a line a second in all
        try:
            for share in shares:
                self._lanes.append(_Lane(share, progress_seconds, self._events))
            with suppress(KeyboardInterrupt):  # a second Ctrl-C, which does not wait for checkpoints
                self._follow(tick)
        finally:
            for lane in self._lanes:
                lane.close()
        if self._errors:
            raise self._errors[min(self._errors)]
        return self._stopped_by()

    def _stopped_by(self) -> int | None:
        return self._interruption.signal or self._signal

    def _follow(self, tick: Callable[[], None]) -> None:
        due = 0.0
        while self._lanes:
            for lane in self._lanes:
                if self._stopped_by() or not (lane.job or self._waiting):
                    lane.dismiss()
            with suppress(queue.Empty):
                self._hear(*self._events.get(timeout=_POLL_SECONDS))
            if time.monotonic() >= due:
                tick()
                due = time.monotonic() + _TICK_SECONDS

    def _hear(self, lane: _Lane, event: str, *details: Any) -> None:
        if event == "message":
            log.log(details[0], "%s: %s", lane.name, details[1])
        elif event == "failed":
            self._fail(lane, error_from(*details))
        elif event == "free":
            lane.job, self._signal = None, self._signal or details[0]
            if self._waiting and not self._stopped_by():
                log.info("%s", self._waiting[0].title)
                lane.give(self._waiting.popleft())
        elif event == "ended":
            self._lanes.remove(lane)
            lane.close()
            if lane.job or not (lane.is_dismissed or self._stopped_by()):
                whose = f"the process of run {lane.job.number}" if lane.job else "a process of the sweep"
                how = f"was killed by signal {-details[0]}" if details[0] < 0 else f"ended with exit code {details[0]}"
                self._fail(lane, RunFailed(f"{whose} {how}. If memory ran out, resume with fewer --workers."))

    def _fail(self, lane: _Lane, error: Exception) -> None:
        self._errors[lane.job.number if lane.job else sys.maxsize] = error
        self._waiting.clear()
        lane.job = None
        log.warning("%s failed: %s", lane.name, error)
        if any(other.job for other in self._lanes) and not self._stopped_by():
            log.warning("The sweep stops when the runs under way have finished.")
