"""Coordinators as actors, lost workers and jobs, on one real Ray."""

import contextlib
import logging
import os
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray

from islands.backends.local import LocalBackend
from islands.backends.on_ray.balancing import Timings
from islands.backends.opening import open_backend
from islands.backends.ray_session import ray_session
from islands.errors import IslandsError
from islands.search.loop import run_epochs
from islands.search.state import Search
from islands.workflow.fitting import finished_models
from tests.support import actors_under, settings, task_for, wait_until

pytestmark = pytest.mark.servers

RNG = np.random.default_rng(0)
INPUTS = RNG.uniform(1, 3, (2, 200))
LAW = np.exp(INPUTS[0] * INPUTS[1] / 2)
TASKS = [task_for(INPUTS, LAW * (1 + RNG.normal(0, 0.05, 200))), task_for(INPUTS, LAW + RNG.normal(0, 1, 200))]
WORKERS = 4
MARKER = os.path.join(tempfile.gettempdir(), f"islands-fails-once-{os.getpid()}")


@pytest.fixture(scope="module", autouse=True)
def one_ray():
    with ray_session(WORKERS, None) as session:
        session.start_head()
        wait_until(session.is_up)
        yield


@pytest.fixture
def on_ray(monkeypatch, caplog):
    monkeypatch.setenv("ISLANDS_HANDOVER_EPOCH", "1")
    monkeypatch.setattr(logging.getLogger("islands"), "propagate", True)
    caplog.set_level(logging.INFO, "islands")
    wait_until(lambda: not actors_under(os.getpid()))
    with open_backend("ray", WORKERS, None) as backend:
        yield backend


def here(tasks, chosen):
    search, backend = Search(tasks, chosen), LocalBackend()
    list(run_epochs(search, backend, 0))
    search.states = backend.states(search.epoch)
    return search


def test_a_lost_worker_or_coordinator_disturbs_only_its_own_islands(on_ray, monkeypatch, caplog):
    monkeypatch.setattr("islands.backends.on_ray.regions.LEAST_CREW", 2)
    chosen = settings(islands=34, validation_islands=2, epochs=15, kinds="gp", scouts=False)
    search, before = Search(TASKS[:1], chosen), []
    for _ in run_epochs(search, on_ray, 0):
        if search.epoch == 2:
            before = actors_under(os.getpid())
            before.pop().kill()
        if search.epoch == 5:
            on_ray.states(search.epoch)
        if search.epoch == 6:
            actors_under(os.getpid(), "RegionActor")[0].kill()
    search.states, local = on_ray.states(search.epoch), here(TASKS[:1], chosen)
    assert search.archives == local.archives and search.routes() == local.routes() and search.epoch == 15
    assert "under 2 coordinators" in caplog.text and "A coordinator was lost" in caplog.text
    (replayed,) = re.findall(r"A worker was lost .* Replaying (\d+) islands", caplog.text)
    assert int(replayed) <= 17 + 2  # how a region's islands are shared among its workers depends on their timing
    assert len(before) == 3 and all(map(psutil.Process.is_running, before))


@pytest.mark.parametrize(("fault", "checkpoint"), [("kill", None), ("kill", 2), ("kill", 3), ("suspend", 3)])
def test_a_worker_lost_while_giving_islands_away_takes_no_other_with_it(on_ray, monkeypatch, caplog, fault, checkpoint):
    def give_away_and_fail(timings, shares):
        if not timings.seconds:
            return shares
        monkeypatch.setattr(Timings, "balanced", lambda timings, shares: shares)
        giver = on_ray.pool.workers[0].actor
        process = psutil.Process(ray.get(giver.run.remote(lambda _: os.getpid(), None)))  # after its queued epoch
        getattr(process, fault)()
        monkeypatch.setenv("ISLANDS_HANG_SECONDS", "15")
        kept, *given = shares[0]
        return [[kept], [*shares[1], given[0]], [*shares[2], *given[1:]], shares[3]]

    monkeypatch.setattr(Timings, "balanced", give_away_and_fail)
    chosen = settings(islands=12, validation_islands=0, epochs=6, kinds="gp", scouts=False)
    search = Search(TASKS[:1], chosen)
    for _ in run_epochs(search, on_ray, 0):
        if search.epoch == checkpoint:
            on_ray.states(search.epoch)
    search.states, local = on_ray.states(search.epoch), here(TASKS[:1], chosen)
    assert search.archives == local.archives and search.routes() == local.routes() and search.epoch == 6
    (replayed,) = re.findall(r"was lost .* Replaying (\d+) islands", caplog.text)
    assert int(replayed) <= 12 / WORKERS
    assert [worker.number for worker in on_ray.pool.workers if worker.number < WORKERS] == [1, 2, 3]


def test_models_are_finished_on_the_workers_as_they_would_be_here(on_ray, monkeypatch):
    search = Search(TASKS, settings(epochs=4, islands=3))
    list(run_epochs(search, on_ray, 0))
    local = finished_models(here(TASKS, search.settings), LocalBackend())[0]
    monkeypatch.setattr("islands.model_selection.finishing._Polisher", None)  # so that the driver could not
    assert finished_models(search, on_ray)[0] == local and on_ray.working == WORKERS

    def job(number):
        if number == 3 and os.getpid() != driver:
            os._exit(1)
        if number == 7:
            raise IslandsError("the user's mistake")
        return number, os.getpid()

    driver = os.getpid()
    numbers, processes = zip(*on_ray.map(job, range(7)))
    assert numbers == tuple(range(7)) and [pid == driver for pid in processes] == [n == 3 for n in range(7)]
    with pytest.raises(IslandsError, match="the user's mistake"):
        list(on_ray.map(job, [7]))


def slow_after_the_first_epoch(island, state):
    """A kind of island. The second epoch's queue would take a quarter of an hour."""
    time.sleep(3 * bool(state))
    island.offer("x0*x1")
    return {"begun": np.ones(1)}


def test_workers_drop_their_queued_epochs_when_the_search_is_interrupted(on_ray):
    kind = f"{__name__}:slow_after_the_first_epoch"
    search = Search(TASKS[:1], settings(islands=1200, kinds=kind, topology="none", noise_model=False, epochs=9))
    list(run_epochs(search, on_ray, 0, is_interrupted=lambda: search.epoch == 1))
    states = on_ray.states(1)
    assert search.epoch == 1 and all(state.own for region in states.values() for state in region.islands.values())


def fails_once(island, state):
    """A kind of island. The first call anywhere takes the marker away."""
    with contextlib.suppress(FileNotFoundError):
        os.remove(MARKER)
        raise MemoryError("once")
    island.offer("x0*x1")
    return state


def test_an_exception_costs_one_worker(on_ray, caplog):
    Path(MARKER).touch()
    search = Search(TASKS[:1], settings(islands=8, kinds=f"{__name__}:fails_once", noise_model=False, epochs=2))
    list(run_epochs(search, on_ray, 0))
    assert search.epoch == 2 and re.findall(r"lost \(MemoryError: once\). Replaying (\d+)", caplog.text) == ["2"]
    assert sum(worker.number < WORKERS for worker in on_ray.pool.workers) == WORKERS - 1
