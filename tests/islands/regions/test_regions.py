"""Archipelagos of more than one region."""

import dataclasses

import numpy as np
import pytest

from islands.backends.local import LocalBackend
from islands.config.settings import default_islands
from islands.regions.layout import layout_of, lead_of
from islands.runs import checkpoints
from islands.search.loop import run_epochs
from islands.search.state import Search
from tests.support import settings, task_for

INPUTS = np.random.default_rng(0).uniform(1, 3, (2, 60))
TASK = task_for(INPUTS, np.sin(INPUTS[0] * INPUTS[1]) * (1 + np.random.default_rng(1).normal(0, 0.1, 60)))
SMALL = {"islands": 34, "validation_islands": 2, "kinds": "gp", "scouts": False, "published": False, "gp.population": 4}


@pytest.fixture(autouse=True)
def short_epochs(monkeypatch):
    monkeypatch.setattr("islands.problem.search_problem._FIRST_WORK", 1e4)


def run(search):
    backend = LocalBackend()
    list(run_epochs(search, backend, 0))
    search.states = backend.states(search.epoch)
    return search


def test_regions_exchange_migrants_rarely_and_a_checkpoint_holds_those_on_their_way(tmp_path):
    whole = run(Search([TASK], settings(epochs=15, **SMALL)))
    between = {route: counts[0] for route, counts in whole.routes().items() if (route[0] < 17) != (route[1] < 17)}
    assert between.keys() == {(0, 17), (17, 0)} and all(0 < sent <= 6 for sent in between.values())

    checkpoints.save(tmp_path, half := run(Search([TASK], settings(epochs=9, **SMALL))))
    assert half.guests[0] and checkpoints.restore_newest(tmp_path, resumed := Search([TASK], whole.settings))
    run(resumed)
    assert resumed.archives == whole.archives and resumed.validations == whole.validations
    assert resumed.routes() == whole.routes()
    untimed = [[dataclasses.replace(line, seconds=0) for line in each.history] for each in (resumed, whole)]
    assert untimed[0] == untimed[1] and len(whole.history[-1].errors[0]) == 33


def test_unconnected_islands_are_so_across_regions_too():
    assert not run(Search([TASK], settings(epochs=15, topology="none", **SMALL))).routes()


def test_a_thousand_islands_have_42_validation_islands_spread_over_their_regions():
    layout = layout_of(settings(islands=1000))
    assert sorted(island for members in layout for island in members.everyone) == list(range(1042))
    assert len(layout) == 32 and max(len(members.validators) for members in layout) == 2


def test_a_users_topology_sees_all_islands():
    own = settings(islands=100, topology="mine:torus")
    assert [members.islands for members in layout_of(own)] == [range(100)] and lead_of(own) == lead_of(settings())


def test_the_default_islands_are_shared_among_the_models():
    counts = [default_islands(*each) for each in [(2, 1), (8, 1), (1000, 1), (1000, 50), (1000, 500)]]
    assert counts == [6, 8, 2976, 32, 6]
