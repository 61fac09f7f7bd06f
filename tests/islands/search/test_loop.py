import numpy as np

from islands.backends.host import LocalBackend
from islands.search.loop import run_epochs
from islands.search.state import Search
from tests.support import settings, task_for

INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 80))
TASK = task_for(
    INPUTS, np.log(INPUTS.sum(axis=0)) + INPUTS[0] / INPUTS[1] + np.random.default_rng(1).normal(0, 0.02, 80)
)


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
    list(run_epochs(search, LocalBackend(), 0))
    routes = search.coordinators[0].routes
    assert len(routes) == 6
    assert all(sent == 8 and 0 < accepted <= sent for sent, accepted, _ in routes.values()), routes
