"""Whether runs that are killed resume to the same model."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np

from experiments.benchmarks.scaling import write_table
from islands.backends.island_host import load_engines

COMMAND = [sys.executable, "-m", "islands"]


def kills(folder: Path) -> None:
    """SIGKILL to the driver at a random moment between its first file and its results; every fifth run is on Ray."""
    quiet: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    fit = [*COMMAND, *"fit table.parquet --target y --epochs 10 --checkpoint-every 1 --no-report".split()]

    def run(name: str, backend: str, delay: float | None) -> float:
        driver = subprocess.Popen([*fit, "--backend", backend, "--out", name], **quiet)
        while not (folder / name / "config.json").exists():
            time.sleep(0.005)
        began = time.monotonic()
        while not (folder / name / "front.csv").exists() and time.monotonic() - began < (delay or np.inf):
            time.sleep(0.005)
        lifetime = time.monotonic() - began
        if delay:
            driver.kill()
        driver.wait()
        return lifetime

    def trial(number: int) -> tuple[int, bool]:
        name, backend = f"killed-{number}", "local" if number % 5 else "ray"
        run(name, backend, np.random.default_rng(number).uniform(0.001, lifetimes[backend]))
        epoch = json.loads(path.read_text())["epochs"] if (path := folder / name / "result.json").exists() else 0
        subprocess.run([*COMMAND, "resume", name, "--backend", "local"], check=True, **quiet)
        return epoch, (folder / name / "model.json").read_bytes() == (folder / "local" / "model.json").read_bytes()

    with ThreadPoolExecutor(2) as pool:
        lifetimes = dict(zip(("local", "ray"), pool.map(lambda name: run(name, name, None), ("local", "ray"))))
        epochs, identical = zip(*pool.map(trial, range(30)))
    print(f"{sum(identical)} of 30 ended in the identical model file; killed after epochs {sorted(epochs)}")


@click.command(help=__doc__)
def main() -> None:
    load_engines()
    os.environ["ISLANDS_HANDOVER_EPOCH"] = "1"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        write_table(Path(folder) / "table.parquet", 400, 6)
        kills(Path(folder))


if __name__ == "__main__":
    main()
