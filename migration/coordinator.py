"""Routes migrants between islands and keeps the archipelago's front."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from migration.archive import best_of_each_size, in_order_of_size, pareto_front, plainest
from migration.migrant import Migrant
from migration.topologies import Topology

# Migrants that leave at the end of one epoch arrive at the start of the next but one, so that islands
# can run one epoch ahead of the coordinator and still give the same result.
DELAY = 2
MOST_SENDERS = 6  # per island and exchange; with more, a fully connected archipelago would do little else
_POOLED_PER_SIZE = 2
_POOLED_PLAIN_FRONTS = 12


class TopologyError(RuntimeError):
    pass


class Report(Protocol):
    """What an island says after an epoch."""

    @property
    def rows(self) -> int: ...  # errors are comparable only on the same rows
    @property
    def conditions(self) -> int: ...  # and under the same weights
    @property
    def finds(self) -> Sequence[Migrant]: ...
    @property
    def usual_forms(self) -> Sequence[Migrant]: ...
    @property
    def emigrants(self) -> Sequence[Migrant]: ...
    @property
    def accepted(self) -> Sequence[int]: ...  # the sender of each immigrant that was taken in
    @property
    def improved(self) -> Sequence[int]: ...  # and of each that bettered the island's front


@dataclass
class Coordinator:
    islands: int
    topology: Topology
    seed: Sequence[int]
    rows: int = 0
    conditions: int = 0
    front: list[Migrant] = field(default_factory=list)
    pool: list[Migrant] = field(default_factory=list)  # the plainest and the runners-up, which a lucky one would evict
    former_front: list[Migrant] = field(default_factory=list)  # as it was before the rows or weights last changed
    usual_forms: list[Migrant] = field(default_factory=list)  # the leaders of the systematic search
    in_transit: dict[int, list[list[Migrant]]] = field(default_factory=dict)  # by epoch of arrival, then island
    routes: dict[tuple[int, int], list[int]] = field(default_factory=lambda: defaultdict(lambda: [0, 0, 0]))

    def arrivals(self, epoch: int) -> list[list[Migrant]]:
        return self.in_transit.get(epoch) or [[] for _ in range(self.islands)]

    def compares_with(self, report: Report) -> bool:
        return (report.rows, report.conditions) == (self.rows, self.conditions)

    def receive(self, epoch: int, reports: Sequence[Report]) -> None:
        """Take in an epoch's reports: update the front, count [sent, accepted, improved] per route, and route."""
        if not self.compares_with(reports[0]):
            self.rows, self.conditions = reports[0].rows, reports[0].conditions
            self.former_front, self.front, self.pool = self.front, [], []
        self.usual_forms = [form for report in reports for form in report.usual_forms]
        finds = [find for report in reports for find in report.finds]
        self.front = pareto_front([*self.front, *finds])
        pool = [*self.pool, *finds]
        self.pool = in_order_of_size(best_of_each_size(pool, _POOLED_PER_SIZE), plainest(pool, _POOLED_PLAIN_FRONTS))
        for island, migrants in enumerate(self.in_transit.pop(epoch, [])):
            for migrant in migrants:
                self.routes[migrant.island, island][0] += 1
            for sender in reports[island].accepted:
                self.routes[sender, island][1] += 1
            for sender in reports[island].improved:
                self.routes[sender, island][2] += 1
        if any(report.emigrants for report in reports):
            rng = np.random.default_rng([*self.seed, epoch])
            self.in_transit[epoch + DELAY] = [
                [migrant for sender in self._senders(island, rng) for migrant in reports[sender].emigrants]
                for island in range(self.islands)
            ]

    def _senders(self, island: int, rng: np.random.Generator) -> list[int]:
        try:
            senders = self.topology(island, self.islands, rng)
            if len(senders) > MOST_SENDERS:
                senders = [senders[index] for index in rng.choice(len(senders), MOST_SENDERS, replace=False)]
            if any(sender not in range(self.islands) for sender in senders):
                raise IndexError(f"it gave {list(senders)}, but the islands are numbered from 0 to {self.islands - 1}")
        except Exception as error:  # it may be a user's
            raise TopologyError(f"the topology failed: {type(error).__name__}: {error}") from error
        return [int(sender) for sender in senders if sender != island]
