import numpy as np

from islands.engines.state import Report
from migration import policies
from migration.archive import pareto_front
from migration.coordinator import Coordinator
from migration.migrant import Migrant
from migration.regions import regions_of, sending_region
from migration.topologies import TOPOLOGIES


def migrant(size=1, cost=0.0, island=0):
    return Migrant(b"", size, 1.0, cost, island)


def routes_of(topology, epoch=1, islands=range(4)):
    coordinator = Coordinator(islands, TOPOLOGIES[topology], (0,))
    coordinator.receive(epoch, {i: Report(9, [], [migrant(island=i)], [], 1.0, 1, 1) for i in islands})
    assert not any(coordinator.arrivals(epoch + 1, island) for island in islands)
    return [[one.island for one in coordinator.arrivals(epoch + 2, island)] for island in islands]


def test_topologies():
    assert routes_of("ring") == [[3], [0], [1], [2]]
    assert routes_of("star") == [[1, 2, 3], [0], [0], [0]]
    assert routes_of("full") == [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
    assert routes_of("none") == [[]] * 4
    assert {routes_of("random", epoch)[0][0] for epoch in range(30)} == {1, 2, 3}


def test_a_topology_holds_within_a_region():
    assert routes_of("ring", islands=range(20, 24)) == [[23], [20], [21], [22]]


def test_regions_cover_the_islands_and_have_16_to_32_each():
    for islands in range(1, 1100):
        regions = regions_of(islands)
        assert [island for region in regions for island in region] == list(range(islands))
        assert all(min(islands, 16) <= len(region) <= 32 for region in regions)


def test_a_find_can_reach_every_region_in_a_logarithmic_number_of_exchanges():
    for regions in range(2, 70):
        reached = {0}
        for exchange in range(5, 5 + int(np.ceil(np.log2(regions)))):
            senders = [sending_region(region, regions, exchange) for region in range(regions)]
            assert all(sender != region for region, sender in enumerate(senders))
            reached |= {region for region, sender in enumerate(senders) if sender in reached}
        assert len(reached) == regions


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
