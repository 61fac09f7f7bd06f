"""The program that mirrors a run folder into MLflow.

It reads the folder and the store from its input, and copies every few seconds. An empty line says that the results are
written. When the input closes, it copies a last time.
"""

import gc
import json
import os
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from islands.backends.child_processes import input_lines
from islands.runs.folder import RunFolder

_PERIOD_SECONDS = 5.0
_LAST_COPY_SECONDS = 120.0


def main() -> int:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # `ray job stop` signals the whole process tree
    gc.set_threshold(50_000)  # for quicker imports
    from islands.tracking.copier import Copier  # slow, so done before the driver says what to copy

    lines = input_lines()
    path, uri = json.loads(next(lines))
    folder, (news, has_results, ended) = RunFolder(Path(path)), (threading.Event() for _ in range(3))

    def follow_driver() -> None:
        for _ in lines:
            has_results.set()
            news.set()
        for event in (has_results, ended, news):
            event.set()
        time.sleep(_LAST_COPY_SECONDS)
        os._exit(1)

    threading.Thread(target=follow_driver, daemon=True).start()
    copier = Copier(folder, uri)
    with suppress(Exception):  # slow the first time, so done while the driver starts; `copy` reports any fault
        copier.open_store()
    while not (folder.history.exists() or ended.wait(0.1)):
        pass
    if not folder.path.is_dir():
        return 1
    with FileLock(folder.path / ".mirror.lock"):  # the mirror of a killed driver may still be finishing
        while True:
            news.clear()
            last = ended.is_set()
            try:
                copier.copy(has_results.is_set())
            except Exception as error:  # whatever the store does, the run folder keeps the record
                if last:
                    print(" ".join(str(error).split())[:300], flush=True)
                    return 1
            if last:
                return 0
            news.wait(_PERIOD_SECONDS)


if __name__ == "__main__":
    os._exit(main())
