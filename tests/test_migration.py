import numpy as np
import pytest

from islands.backends.host import LocalBackend
from islands.engines.island import advance
from islands.engines.problem import Report
from islands.search import Search
from migration import policies
from migration.archive import pareto_front
from migration.coordinator import Coordinator
from migration.migrant import Migrant
from migration.topologies import TOPOLOGIES
from tests.support import settings, task_for

INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 80))
TASK = task_for(
    INPUTS, np.log(INPUTS.sum(axis=0)) + INPUTS[0] / INPUTS[1] + np.random.default_rng(1).normal(0, 0.02, 80)
)


def migrant(size=1, cost=0.0, island=0):
    return Migrant(b"", size, 1.0, cost, island)


def routes_of(topology, epoch=1):
    coordinator = Coordinator(4, TOPOLOGIES[topology], (0,))
    coordinator.receive(epoch, [Report(9, [], [migrant(island=i)], [], 1.0, 1, 1) for i in range(4)])
    assert coordinator.arrivals(epoch + 1) == [[]] * 4
    return [[one.island for one in arrivals] for arrivals in coordinator.arrivals(epoch + 2)]


def test_topologies():
    assert routes_of("ring") == [[3], [0], [1], [2]]
    assert routes_of("star") == [[1, 2, 3], [0], [0], [0]]
    assert routes_of("full") == [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
    assert routes_of("none") == [[]] * 4
    assert {routes_of("random", epoch)[0][0] for epoch in range(30)} == {1, 2, 3}


def test_policies():
    front, rng = [migrant(size, -size) for size in range(1, 7)], np.random.default_rng(0)
    assert [one.size for one in policies.best(front, 2, rng)] == [6, 5]
    chosen = policies.spread(front, 3, rng)
    assert chosen[0].size == 6 and len(set(chosen)) == 3
    assert policies.replace_worst([1, 2, 3], 9, rng) == 2
    assert policies.replace_if_better([1, 5, 3], 4, rng) == 1
    assert policies.replace_if_better([1, 5, 3], 6, rng) is None


def test_the_front_keeps_what_nothing_smaller_beats():
    members = [migrant(5, 1.0), migrant(3, 2.0), migrant(7, 1.5), migrant(5, 0.5), migrant(9, 0.1)]
    assert [(one.size, one.cost) for one in pareto_front(members)] == [(3, 2.0), (5, 0.5), (9, 0.1)]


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
    search = Search([TASK], chosen)
    list(search.run(LocalBackend(), 0))
    routes = search.coordinators[0].routes
    assert len(routes) == 6
    assert all(sent == 8 and 0 < accepted <= sent for sent, accepted, _ in routes.values()), routes


@pytest.mark.parametrize("kind", ["gp", "gep", "gmdh"])
def test_an_epoch_is_a_pure_function(kind):
    problem = TASK.problem(settings(kinds=kind))
    state, report = advance(problem, 0, 1, None, [])
    before = {name: values.copy() for name, values in state.items()}
    first = advance(problem, 0, 2, state, report.emigrants)
    advance(problem, 1, 1, None, [])  # leaves other things in the shared memory
    second = advance(problem, 0, 2, state, report.emigrants)
    assert first[1] == second[1]
    np.testing.assert_equal(first[0], second[0])
    np.testing.assert_equal(state, before)
