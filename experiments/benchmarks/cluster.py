"""Many workers: 64 real actors with kills, budgets with many models, and a simulation of a thousand cores."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import click
import numpy as np
import pandas as pd
import psutil

from experiments.benchmarks.problems import task_for
from experiments.benchmarks.recordings import ISLANDS, Playback, Recording, playing_actor, record
from experiments.benchmarks.scaling import watched_fit, write_table
from experiments.benchmarks.simulation import Costs, Outcome, Stragglers, simulate
from islands.backends.interface import Backend, States, never
from islands.backends.island_host import load_engines
from islands.backends.local import LocalBackend
from islands.backends.opening import open_backend
from islands.backends.ray_session import ray_session
from islands.backends.region_host import RegionHost, islands_in
from islands.config.settings import Settings, default_islands
from islands.model_selection.standings import review
from islands.problem.task import Task
from islands.runs import checkpoints
from islands.search.loop import run_epochs
from islands.search.state import Search

_ACTORS, _EPOCHS = 64, 48
_STRAGGLERS = {  # assumed, since one machine cannot show them
    "equal cores": Stragglers(),
    "speeds ±3% and stalls": Stragglers(spread=0.03, stall_chance=1e-3, stall=0.5),
    "speeds ±10% and stalls": Stragglers(spread=0.1, stall_chance=1e-3, stall=0.5),
}


def _named(driver: psutil.Process, kind: str) -> list[psutil.Process]:
    return [each for each in driver.children(recursive=True) if " ".join(each.cmdline()).startswith(f"ray::{kind}")]


def actors(folder: Path) -> None:
    """Three workers and a coordinator are killed, each after another epoch."""
    write_table(folder / "table.parquet", 400, 6)
    kills = {3: "IslandActor", 6: "IslandActor", 9: "RegionActor", 12: "IslandActor"}
    fit = ["--epochs", "18", "--islands", str(_ACTORS)]

    def look(driver: psutil.Process) -> None:
        done = (folder / "ray" / "history.jsonl").read_bytes().count(b"\n")
        if kills and done >= min(kills):
            victims = _named(driver, kills[min(kills)])
            print(f"after epoch {done}, killing one of {len(victims)} {kills.pop(min(kills))}s")
            victims[0].kill()

    watched_fit(folder, "ray", *fit, "--workers", str(_ACTORS), look=look)
    watched_fit(folder, "local", *fit, "--backend", "local")
    same = len({(folder / name / "model.json").read_bytes() for name in ("ray", "local")}) == 1
    print(f"{4 - len(kills)} kills; the model file is {'identical to' if same else 'NOT'} the local one")


def _command(folder: Path, name: str, *options: str) -> "subprocess.Popen[str]":
    fit = [sys.executable, "-m", "islands", "fit", "many.parquet", "--no-report", "--out", name, *options]
    return subprocess.Popen(fit, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def budgets(folder: Path) -> None:
    """Each command's seconds of searching and finishing, and how soon a SIGTERM is heeded."""
    del os.environ["ISLANDS_HANDOVER_EPOCH"]
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 3, (18_000, 2)), columns=["a", "b"]).assign(g=np.arange(18_000) % 300)
    targets = {f"y{k}": table.a * np.sqrt(table.b + k) + rng.normal(0, 0.1, len(table)) for k in range(50)}
    table.assign(**targets).to_parquet(folder / "many.parquet")
    inputs = ["--features", "a,b", "--split", "random"]
    cases = {
        "50 targets": [*inputs, "--where", "g < 5", *(f"--target={name}" for name in targets)],
        "300 groups": [*inputs, "--target", "y0", "--group", "g"],
        "10 groups": [*inputs, "--target", "y0", "--group", "g", "--where", "g < 10"],
        "200 islands": [*inputs, "--target", "y0", "--where", "g < 5", "--islands", "200"],
    }
    runs = [("50 targets", 5), ("50 targets", 90), ("10 groups", 20), ("200 islands", 40), ("300 groups", 200)]
    for name, budget in runs:
        errors = _command(folder, f"{name}{budget}", *cases[name], "--time", str(budget)).communicate()[1]
        seconds = json.loads((folder / f"{name}{budget}" / "result.json").read_text())["seconds"]
        said = next((line for line in errors.splitlines() if "too short" in line), "")
        spent = seconds["search"] + seconds["finishing"]
        print(f"{name}, --time {budget}: {spent:.1f} s, and {seconds['last_pass']:.1f} s for the last pass. {said}")
    for name in ("10 groups", "50 targets", "200 islands"):
        for backend in ("local", "ray"):
            driver = _command(folder, name + backend, *cases[name], "--time", "600", "--backend", backend)
            time.sleep(25)
            began = time.monotonic()
            driver.send_signal(signal.SIGTERM)
            next(line for line in driver.stderr or () if "Stopped after" in line)
            heeded = time.monotonic() - began
            driver.communicate()
            print(f"{name}, {backend}: saved in {heeded:.1f} s, and ended in {time.monotonic() - began:.1f} s")


class _TimedRegions(LocalBackend):
    """Real coordinators over islands that are played back. It keeps their time apart from the driver's."""

    def __init__(self, recording: Recording) -> None:
        super().__init__()
        self.recording, self.seconds = recording, 0.0

    def start(self, problems: Any, epoch: int, states: States) -> None:
        crew = Playback(self.recording, problems[0].settings.islands, list(islands_in(states)))
        self._regions = RegionHost(problems, epoch, states, crew)

    def collect(self, epoch: int, gives_up: Any) -> Any:
        began = time.process_time()
        reports = super().collect(epoch, gives_up)
        self.seconds += time.process_time() - began
        return reports


def _search(task: Task, islands: int, epochs: int) -> Search:
    return Search([task], Settings(islands=islands, epochs=epochs, published=False))


@contextmanager
def _playing(recording: Recording, workers: int, sleeps: bool) -> Iterator[Backend]:
    import ray

    with (
        mock.patch("islands.backends.on_ray.actor_pool.IslandActor", playing_actor(ray.put(recording), sleeps)),
        open_backend("ray", workers, None) as backend,
    ):
        yield backend


def _costs(folder: Path, task: Task, recording: Recording, real: Search) -> Costs:
    """From the real driver and coordinators of 1,000 cores, and real calls to 8 actors."""
    search, backend = _search(task, default_islands(1000), 24), _TimedRegions(recording)
    used = np.array([(time.process_time(), backend.seconds) for _ in run_epochs(search, backend, 0.0)])
    (both, regions), islands = (used[-1] - used[7]) / 16, len(islands_in(search.states))
    began = time.process_time()
    search.states = backend.states(search.epoch)
    for _ in range(2):  # a state travels by way of its coordinator
        _round_trip([[{place: state}] for place, state in islands_in(search.states).items()])
    checkpoints.save(folder, search)
    saving, began = time.process_time() - began, time.process_time()
    real.settings, real.history = real.settings.model_copy(update={"epochs": None}), real.history[:42]
    review(real, backend, never)
    reviewing = time.process_time() - began
    with _playing(recording, 8, sleeps=False) as on_ray:
        moments = [time.process_time() for _ in run_epochs(_search(task, 16, 64), on_ray, 0.0)]
    alone = [time.process_time() for _ in run_epochs(_search(task, 16, 64), _TimedRegions(recording), 0.0)]
    call = (moments[-1] - moments[31] - alone[-1] + alone[31]) / 32 / 8
    return Costs(call, regions / islands, (both - regions) / len(search.layout), reviewing, saving / islands)


def _round_trip(messages: list[Any]) -> None:
    from ray import cloudpickle

    for message in messages:
        cloudpickle.loads(cloudpickle.dumps(message))


def _observed(task: Task, recording: Recording, workers: int, islands: int) -> Outcome:
    """Real actors, coordinators and driver. The islands sleep for their recorded times, and so need no cores."""
    search = _search(task, islands, _EPOCHS + 10)
    with _playing(recording, workers, sleeps=True) as backend:
        moments = [time.monotonic() for _ in run_epochs(search, backend, 0.0)]
    places, seconds = islands_in(search.states), moments[-1] - moments[9]
    work = sum(recording.seconds(place, epoch, islands) for place in places for epoch in range(11, _EPOCHS + 11))
    return Outcome(work / workers / seconds, seconds / _EPOCHS)


def simulation(folder: Path) -> None:
    write_table(folder / "table.parquet", 1000, 10)
    table = pd.read_parquet(folder / "table.parquet")
    recording, real = record(task := task_for(table.drop(columns="y").to_numpy().T, table["y"].to_numpy()))
    with ray_session(_ACTORS, None) as session:
        session.start_head()
        while not (session.is_up() or session.has_failed):
            time.sleep(0.1)
        costs = _costs(folder, task, recording, real)
        print("costs in ms:", ", ".join(f"{name} {1e3 * value:.3g}" for name, value in costs._asdict().items()))
        for workers in (4, 16, 32):
            islands = default_islands(workers)
            plain = costs._replace(review=0.0, latency=0.0)
            model = simulate(recording, plain, workers, islands, Stragglers(), epochs=_EPOCHS, checkpoints=False)
            seen = _observed(task, recording, workers, islands)
            print(f"{workers} workers: {seen.busy:.0%} busy in epochs of {seen.epoch_seconds:.3f} s; ", end="")
            print(f"simulated, {model.busy:.0%} and {model.epoch_seconds:.3f} s", flush=True)
    epoch = np.mean([recording.seconds((0, island), 0, ISLANDS) for island in range(ISLANDS)])
    print(f"an island's epoch took {1e3 * epoch:.0f} ms")
    for name, stragglers in _STRAGGLERS.items():
        model = simulate(recording, costs, 1000, default_islands(1000), stragglers)
        print(f"1,000 cores, {name}: {model.busy:.0%} busy in epochs of {model.epoch_seconds:.3f} s", flush=True)


@click.command(help=__doc__)
@click.argument("part", type=click.Choice(["actors", "budgets", "simulation"]))
def main(part: str) -> None:
    load_engines()
    os.environ["ISLANDS_HANDOVER_EPOCH"] = "1"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        {"actors": actors, "budgets": budgets, "simulation": simulation}[part](Path(folder))


if __name__ == "__main__":
    main()
