"""Helper processes that Ctrl-C does not reach, and that follow their owner through their input."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil

_POLL_SECONDS = 0.05


def shielded_from_ctrl_c() -> dict[str, Any]:
    """Options for Popen. Ctrl-C is for the driver, which then ends its helpers in good order."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}


def _read_input() -> bytes:
    """Wait for more of this process's input. Empty once it has closed."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # While a read of the pipe waits, another thread that loads a library or starts a process hangs.
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))[0]:
                time.sleep(_POLL_SECONDS)
        except OSError:
            return b""
    return os.read(0, 2**16)


def input_lines() -> Iterator[bytes]:
    """The lines that the owner sends, until it closes the pipe or dies."""
    rest = b""
    while more := _read_input():
        *lines, rest = (rest + more).split(b"\n")
        yield from lines


def kill_descendants(process: psutil.Process) -> None:
    """All are stopped before any is killed, so that none starts another meanwhile."""
    stopped: set[psutil.Process] = set()
    while running := set(process.children(recursive=True)) - stopped:
        stopped |= running
        for descendant in running:
            with suppress(psutil.Error):
                descendant.suspend()
    for descendant in stopped:
        with suppress(psutil.Error):
            descendant.kill()
