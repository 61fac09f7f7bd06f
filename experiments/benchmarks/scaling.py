"""How the command scales with workers, rows and columns, and what its bookkeeping costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import psutil

from islands.backends.host import load_engines

_SHAPES = (100_000, 20), (1_000_000, 20), (1000, 500)
_READERS = {"Islands": "read_table(path, Reading())", "pandas": "pd.read_csv(path)"}
_READING = """
import pathlib, sys, time
import pandas as pd
from islands.config.tables import Reading
from islands.data.files.reading import read_table
path, began = pathlib.Path(sys.argv[1]), time.monotonic()
{call}
print(time.monotonic() - began, pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""


def write_table(path: Path, rows: int, columns: int) -> None:
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (rows, columns))
    y = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + 10 * X[:, 3] + 5 * X[:, 4]
    pd.DataFrame(X).add_prefix("x").assign(y=y + rng.normal(0, 1, rows)).to_parquet(path)


def role_of(process: psutil.Process, driver: int) -> str:
    command = " ".join(process.cmdline())
    if process.pid == driver:
        return "driver"
    return (
        "worker"
        if command.startswith("ray::") and "Actor" in command
        else "mirror"
        if "tracking.mirror" in command
        else "ray"
    )


def watched_fit(
    folder: Path, name: str, *options: str, look: Callable[[psutil.Process], None] | None = None
) -> dict[str, Any]:
    """Run the command. Adds each role's peak memory in MB, and its processor seconds from the first epoch on."""
    command = [
        sys.executable,
        "-m",
        "islands",
        "fit",
        "table.parquet",
        "--target",
        "y",
        "--out",
        name,
        "--no-report",
        *options,
    ]
    driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    memory: dict[str, float] = {}
    spans: dict[tuple[str, int], list[float]] = {}
    history = folder / name / "history.jsonl"
    while driver.poll() is None:
        searching = history.exists() and history.stat().st_size > 0 and not (folder / name / "model.json").exists()
        with suppress(psutil.Error):
            for process in [driver, *driver.children(recursive=True)]:
                role, used = role_of(process, driver.pid), sum(process.cpu_times()[:2])
                memory[role] = max(memory.get(role, 0), process.memory_info().rss / 1e6)
                if searching:
                    spans.setdefault((role, process.pid), [used, used])[1] = used
            if look and searching:
                look(driver)
        time.sleep(0.5)
    processor = {role: sum(end - start for (own, _), (start, end) in spans.items() if own == role) for role, _ in spans}
    return json.loads((folder / name / "result.json").read_text()) | {
        "memory": memory,
        "processor": processor,
    }


def _seconds_from(run: Path, epoch: int) -> float:
    seconds = pd.read_json(run / "history.jsonl", lines=True)["seconds"]
    return float(seconds.iloc[-1] - seconds.iloc[epoch - 1])


def _local_seconds(folder: Path, name: str) -> float:
    watched_fit(folder, name, "--epochs", "30", "--backend", "local")
    return _seconds_from(folder / name, 15)  # by then MLflow has started


def workers(folder: Path) -> None:
    write_table(folder / "table.parquet", 1000, 10)
    os.environ["ISLANDS_HANDOVER_EPOCH"] = "1"
    for count in (1, 2):
        watched_fit(folder, f"on-{count}", "--epochs", "61", "--workers", str(count))
    seconds = [_seconds_from(folder / f"on-{count}", 1) for count in (1, 2)]
    print(
        f"60 epochs: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two: {seconds[0] / seconds[1]:.2f} times"
    )
    alone = _local_seconds(folder, "alone")
    with ThreadPoolExecutor(2) as pool:
        together = max(pool.map(lambda name: _local_seconds(folder, name), ("one", "other")))
    print(f"this machine's ceiling, from two independent runs at once: {2 * alone / together:.2f} times")
    processor = watched_fit(folder, "minute", "--time", "60", "--workers", "2")["processor"]
    shares = ", ".join(f"{role} {used / sum(processor.values()):.1%}" for role, used in processor.items())
    print(f"processor time of a 60 s run on two workers: {shares}")


def tables(folder: Path) -> None:
    for rows, columns in _SHAPES:
        write_table(folder / "table.parquet", rows, columns)
        result = watched_fit(folder, f"{rows}x{columns}", "--time", "20", "--workers", "2")
        seconds, memory, (model,) = result["seconds"], result["memory"], result["models"]
        print(
            f"{rows} x {columns} ({rows * (columns + 1) * 8e-6:.0f} MB), --time 20: "
            f"{seconds['search'] + seconds['finishing']:.1f} s, start-up {seconds['start_up']:.1f} s, "
            f"last pass {seconds['last_pass']:.1f} s; worker {memory.get('worker', 0):.0f} MB, "
            f"driver {memory['driver']:.0f} MB; test RMSE {model['metrics']['test']['rmse']:.3f} (noise 1)"
        )


def _timed_in_own_process(reader: str, path: Path) -> str:
    code = _READING.format(call=_READERS[reader])
    seconds, kilobytes = map(float, subprocess.check_output([sys.executable, "-c", code, path]).split())
    return f"{reader} {seconds:.1f} s and {kilobytes / 1000:.0f} MB"


def reading(folder: Path) -> None:
    for rows, columns in _SHAPES:
        write_table(folder / "table.parquet", rows, columns)
        pd.read_parquet(folder / "table.parquet").to_csv(path := folder / "table.csv", index=False)
        costs = ", ".join(_timed_in_own_process(reader, path) for reader in _READERS)
        print(f"{rows} x {columns} as CSV ({path.stat().st_size / 1e6:.0f} MB): {costs}")


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(["workers", "tables", "reading"]))
def main(part: str) -> None:
    load_engines()
    with tempfile.TemporaryDirectory() as folder:
        {"workers": workers, "tables": tables, "reading": reading}[part](Path(folder))


if __name__ == "__main__":
    main()
