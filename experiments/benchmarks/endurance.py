"""Runs that are killed, runs that go on for long, and the coordinator's load with many islands."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd
import psutil
import ray

from experiments.benchmarks.problems import task_for
from experiments.benchmarks.scaling import role_of, watched_fit, write_table
from islands.backends.actor_pool import ActorPool, IslandActor, Worker
from islands.backends.host import Arrivals, Host, Orders, Place, States, load_engines
from islands.backends.ray_actors import RayIslands
from islands.backends.ray_session import ray_session
from islands.config.settings import Settings
from islands.engines.state import Report
from islands.problem.noise_model import NoiseModel
from islands.problem.search_problem import Problem
from islands.runs import checkpoints
from islands.search.loop import run_epochs
from islands.search.state import Search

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


def memory(folder: Path) -> None:
    samples = []

    def look(driver: psutil.Process) -> None:
        run = folder / "long"
        sample = {"epoch": (run / "history.jsonl").read_bytes().count(b"\n"), "object store": 0.0}
        for process in [driver, *driver.children(recursive=True)]:
            role = role_of(process, driver.pid)
            sample[role] = max(sample.get(role, 0), process.memory_info().rss / 1e6)
            if process.name() == "raylet" or role in ("driver", "worker"):
                touched = sum(area.rss for area in process.memory_maps() if "plasma" in area.path) / 1e6
                sample["object store"] = max(sample["object store"], touched)
        sample["checkpoints"] = sum(path.stat().st_size for path in list(run.glob("checkpoints/epoch*"))[:3]) / 1e6
        samples.append(sample | {"history": (run / "history.jsonl").stat().st_size / 1e6})

    watched_fit(folder, "long", "--epochs", "2000", "--islands", "1", "--workers", "1", look=look)
    table = pd.DataFrame(samples).drop(columns="ray").set_index("epoch")
    print("MB, at the first look after each epoch:")
    print(table.iloc[table.index.searchsorted([100, 500, 1000, 1500, 1950])].round(2).to_string())


class _Recording(IslandActor):
    """Answers at once with reports and states that real islands gave."""

    def __init__(self, reports: list[Report], states: list[Any]) -> None:
        self.reports, self.saved, self.seconds = reports, states, {}

    def start(self, *arguments: Any) -> None:
        pass

    def advance(self, epoch: int, arrivals: Arrivals) -> dict[Place, Report]:
        reports = {place: self.reports[place[1] % len(self.reports)] for place in arrivals}
        return {
            place: report._replace(emigrants=[migrant._replace(island=place[1]) for migrant in report.emigrants])
            for place, report in reports.items()
        }


class _OneCallPerIsland(RayIslands):
    """The driver's side of an actor per island, played by two recordings."""

    worker_count = 2

    def __init__(self, players: list[Any]) -> None:
        self.players = players

    def start(self, problems: Sequence[Problem], epoch: int, states: States) -> None:
        pool, node = ActorPool(len(states)), ray.get_runtime_context().get_node_id()
        pool.workers = [Worker(self.players[number % 2], node) for number in range(len(states))]
        super().__init__(pool, problems, epoch, states, lambda: False)


def coordinator(folder: Path) -> None:
    table = pd.read_parquet(folder / "table.parquet")
    inputs, target = table.drop(columns="y").to_numpy().T, table["y"].to_numpy()
    task = task_for(inputs, target)
    real, host = Search([task], Settings(islands=6, validation_islands=0)), Host()
    host.start(real.problems, 0, real.states)
    for epoch in range(1, 9):
        reports = list(host.advance(epoch, dict.fromkeys(real.places, Orders([], NoiseModel(), 1.0))).values())
    states = list(host.states(8).values())
    with ray_session(2, None) as session:
        session.start_head()
        while not (session.is_up() or session.has_failed):
            time.sleep(0.1)
        if session.has_failed:
            return
        players = [ray.remote(num_cpus=0)(_Recording).remote(reports, states) for _ in range(2)]
        for islands in (8, 64, 512):
            search = Search([task], Settings(islands=islands, validation_islands=0, epochs=25))
            used = [time.process_time() for _ in run_epochs(search, _OneCallPerIsland(players), 0.0)]
            seconds, epoch_seconds = (used[-3] - used[2]) / 20, search.problems[0].work_at(100) / 1e9
            traffic = sum(len(pickle.dumps(each)) for each in search.coordinators[0].arrivals(26))
            traffic += sum(len(pickle.dumps(reports[island % 6])) for island in range(islands))
            search.states = {place: states[place[1] % 6] for place in search.places}
            began = time.perf_counter()
            checkpoints.save(folder, search)
            print(
                f"{islands} islands: {1e3 * seconds:.1f} ms and {traffic / 1e6:.2f} MB an epoch, "
                f"{seconds / epoch_seconds:.0%} of a nominal epoch of {epoch_seconds:.2f} s; "
                f"a checkpoint takes {time.perf_counter() - began:.2f} s"
            )


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(["kills", "memory", "coordinator"]))
def main(part: str) -> None:
    load_engines()
    os.environ["ISLANDS_HANDOVER_EPOCH"] = "1"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        write_table(Path(folder) / "table.parquet", 400, 6)
        {"kills": kills, "memory": memory, "coordinator": coordinator}[part](Path(folder))


if __name__ == "__main__":
    main()
