"""Seconds from the command to its first epoch, with a cold and a warm kernel cache."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "islands"]
TABLE = Path(__file__).parent.parent / "data" / "etsc_train.csv"


def seconds_until(marker: str, arguments: list[str], directory: str) -> float:
    began, environment = time.monotonic(), dict(os.environ, ISLANDS_CACHE_DIR=f"{directory}/cache")
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*COMMAND, *arguments], cwd=directory, env=environment, text=True, **output) as process:  # type: ignore[call-overload]
        seen = [time.monotonic() - began for line in process.stdout if line.startswith(marker)]
    return seen[0]


def main() -> None:
    fit = ["fit", str(TABLE), "--target", "efficiency", "--epochs", "1", "--backend"]
    with tempfile.TemporaryDirectory() as directory:
        print(f"first epoch, first-ever compilation: {seconds_until('epoch 1', [*fit, 'local'], directory):.1f} s")
        for label, marker, arguments in (
            ("--help", "Commands", ["--help"]),
            ("first epoch, local", "epoch 1", [*fit, "local"]),
            ("first epoch, Ray", "epoch 1", [*fit, "ray"]),
        ):
            seconds = [seconds_until(marker, arguments, directory) for _ in range(3)]
            print(f"{label}: {statistics.median(seconds):.2f} s (median of 3)")


if __name__ == "__main__":
    main()
