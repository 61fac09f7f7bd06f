"""The driver's side of MLflow: the process that mirrors a run folder into it.

The mirror is a process of its own so that a slow or hanging server can never stall the search.
"""

import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from islands.backends.child_processes import shielded_from_ctrl_c

QUIET_MLFLOW = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true", "MLFLOW_DISABLE_AGENT_HINT": "1"}
_IMPATIENT_MLFLOW = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "10"}
_OWN_VARIABLES = {"MLFLOW_UV_AUTO_DETECT": "false", "PYTHONIOENCODING": "utf-8:backslashreplace"}
_COMPUTING = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
_SAMPLE_SECONDS = 0.5
_BUSY_SHARE = 0.1  # of a core

_waiting: list["subprocess.Popen[str]"] = []


def _spawn_mirror() -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "islands.tracking.mirror"],
        env=_IMPATIENT_MLFLOW | dict(os.environ) | QUIET_MLFLOW | _OWN_VARIABLES,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        encoding="utf-8",
        **shielded_from_ctrl_c(),
    )


@contextmanager
def mirror_in_waiting() -> Iterator[None]:
    """Gives the next mirror a head start: importing MLflow takes seconds, and the driver's own imports use one core."""
    _waiting.append(_spawn_mirror())
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as unused:
                unused.kill()


class _Load:
    """Tells from its processor time whether a process computes. Windows calls one that waits "running" too."""

    def __init__(self) -> None:
        self.sampled, self.used, self.was_busy = -math.inf, 0.0, True

    def is_busy(self, process: psutil.Process) -> bool:
        if (passed := time.monotonic() - self.sampled) >= _SAMPLE_SECONDS:
            family = [process, *process.children()]  # a virtualenv's python.exe only starts the real one
            used = sum(sum(each.cpu_times()[:2]) for each in family)
            self.was_busy = math.isinf(passed) or used - self.used > _BUSY_SHARE * passed
            self.sampled, self.used = time.monotonic(), used
        return self.was_busy


class Mirror:
    """Follows a run folder from `start` until `finish`, or until this process dies."""

    def __init__(self, folder: Path, uri: str) -> None:
        self.folder, self.uri = folder.absolute(), uri
        self._process: subprocess.Popen[str] | None = None
        self._load = _Load()

    def start(self) -> "subprocess.Popen[str]":
        if self._process is None:
            self._process = _waiting.pop() if _waiting else _spawn_mirror()
            with suppress(OSError):  # if it has died, `finish` says so
                print(json.dumps([str(self.folder), self.uri]), file=self._process.stdin, flush=True)
        return self._process

    def is_computing(self) -> bool:
        """Not while it waits, be it for news or for a server."""
        if self._process is None:
            return False
        try:
            process = psutil.Process(self._process.pid)
            return process.status() in _COMPUTING if psutil.LINUX else self._load.is_busy(process)
        except psutil.Error:
            return False

    def announce_results(self) -> None:
        """So that they are copied while the report is written."""
        with suppress(OSError):
            print(file=self.start().stdin, flush=True)

    def finish(self, seconds: float) -> str | None:
        """Wait for the last copy. Gives the reason if it failed."""
        process = self.start()
        try:
            problem = process.communicate(timeout=seconds)[0].strip()
        except subprocess.TimeoutExpired:
            problem = f"no answer in {seconds:.0f} s"
        finally:
            process.kill()
            process.wait()
        return (problem or "the mirror process ended early") if process.returncode else None
