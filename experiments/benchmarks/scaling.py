"""How the command scales with workers, rows and columns, and what its bookkeeping costs."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import psutil

from islands.backends.island_host import load_engines

_SHAPES = (100_000, 20), (1_000_000, 20), (1000, 500)


def write_table(path: Path, rows: int, columns: int) -> None:
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (rows, columns))
    y = 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + 10 * X[:, 3] + 5 * X[:, 4]
    pd.DataFrame(X).add_prefix("x").assign(y=y + rng.normal(0, 1, rows)).to_parquet(path)


def role_of(process: psutil.Process, driver: int) -> str:
    command = " ".join(process.cmdline())
    if process.pid == driver:
        return "driver"
    return "worker" if command.startswith("ray::IslandActor") else "mirror" if "tracking.mirror" in command else "ray"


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


def _seconds_between(run: Path, first: int, last: int) -> float:
    seconds = pd.read_json(run / "history.jsonl", lines=True)["seconds"]
    return float(seconds[last - 1] - seconds[first - 1])


def workers(folder: Path) -> None:
    """Work is counted, since in a timed run the share of the one-off jobs would depend on the machine's speed."""
    write_table(folder / "table.parquet", 1000, 10)
    os.environ["ISLANDS_HANDOVER_EPOCH"] = "1"
    watched_fit(folder, "one", "--epochs", "40", "--workers", "1")
    processor = watched_fit(folder, "two", "--epochs", "200", "--workers", "2")["processor"]
    one, two = (_seconds_between(folder / name, 10, 40) for name in ("one", "two"))
    print(f"30 epochs: {one:.1f} s on one worker, {two:.1f} s on two: {one / two:.2f} times")
    shares = ", ".join(f"{role} {used / sum(processor.values()):.1%}" for role, used in processor.items())
    print(f"{sum(processor.values()):.0f} s of processor time in 200 epochs on two workers: {shares}")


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


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(["workers", "tables"]))
def main(part: str) -> None:
    load_engines()
    with tempfile.TemporaryDirectory() as folder:
        {"workers": workers, "tables": tables}[part](Path(folder))


if __name__ == "__main__":
    main()
