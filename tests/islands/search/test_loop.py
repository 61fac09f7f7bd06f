import itertools
from types import SimpleNamespace

import numpy as np

from islands.backends.local import LocalBackend
from islands.search.loop import run_epochs
from islands.search.state import Epoch, Search
from tests.support import settings, task_for

INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 80))
TASK = task_for(
    INPUTS, np.log(INPUTS.sum(axis=0)) + INPUTS[0] / INPUTS[1] + np.random.default_rng(1).normal(0, 0.02, 80)
)


def finished(search):
    backend = LocalBackend()
    list(run_epochs(search, backend, 0))
    search.states = backend.states(search.epoch)
    return search


def test_migrants_are_counted_by_route_and_cross_between_all_kinds():
    chosen = settings(
        epochs=6,
        islands=3,
        kinds="gp,gep,gmdh",
        topology="full",
        migrants=4,
        migration_interval=2,
        max_size=30,
    )
    routes = finished(Search([TASK], chosen)).routes()
    assert len(routes) == 6
    assert all(sent == 8 and 0 < accepted <= sent for sent, accepted, _ in routes.values()), routes


def test_a_model_that_is_exact_leaves_its_time_to_the_others():
    search, backend = (
        Search([task_for(INPUTS, INPUTS[0] * INPUTS[1]), TASK], settings(islands=2, time=1e6)),
        LocalBackend(),
    )
    for _ in run_epochs(search, backend, 0):
        if search.resting_at(search.epoch):
            break
    before = backend.states(search.epoch)
    search.states = before
    for _ in run_epochs(search, backend := LocalBackend(), 0):
        break
    after = backend.states(search.epoch)
    assert search.resting_at(search.epoch) == {0} and search.history[-1].costs[0] == search.history[-2].costs[0]
    assert after[0, 0].islands[0] is before[0, 0].islands[0] and after[1, 0].islands[0] is not before[1, 0].islands[0]
    assert not any(after[0, 0].islands[validator] for validator in search.layout[0].validators)


def test_only_the_models_that_are_furthest_from_converging_work_and_all_do_under_a_count_of_epochs():
    def resting(levels, **budget):
        search = Search([TASK] * len(levels), settings(**budget))
        search.history = [Epoch(1.0, 1, False, [], [], [], [], levels)]
        return search.resting_at(1 + search.lead)

    assert resting([0, 1, 2], time=9) == {1, 2} and resting([1, 1, 2], time=9) == {2}
    assert resting([1, 1], time=9) == resting([0, 2], epochs=9) == set()


def test_an_epoch_is_given_up_when_the_time_is_over_or_a_signal_comes(monkeypatch):
    """The clock goes on by a second whenever it is read, and so between any two islands."""
    whole = finished(Search([TASK], settings(epochs=1)))
    monkeypatch.setattr("islands.search.loop.time", SimpleNamespace(monotonic=itertools.count().__next__))
    monkeypatch.setattr(Search, "next_epoch_seconds", lambda _: 0.0)
    timed = finished(Search([TASK], settings(time=20)))
    assert (timed.stopped_by, timed.epoch) == ("time", 1) and 20 < timed.seconds < 23
    np.testing.assert_equal(dict(timed.states[0, 0].islands), dict(whole.states[0, 0].islands))

    search, looks = Search([TASK], settings(epochs=5)), itertools.count()
    list(run_epochs(search, LocalBackend(), 0, is_interrupted=lambda: search.epoch == 1 and next(looks) > 5))
    assert (search.stopped_by, search.epoch) == (None, 1)
