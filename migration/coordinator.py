"""Routes migrants between the islands of one region."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from migration.migrant import Migrant
from migration.topologies import Topology

# Migrants that leave at the end of one epoch arrive at the start of the next but one, so that islands
# can run one epoch ahead of the coordinator and still give the same result.
DELAY = 2
MOST_SENDERS = 6  # per island and exchange; with more, a fully connected region would do little else

Route = tuple[int, int]  # sender and receiver
Arrivals = Mapping[int, Sequence[Migrant]]  # by island


class TopologyError(RuntimeError):
    pass


class Report(Protocol):
    """What an island says of migration after an epoch."""

    @property
    def emigrants(self) -> Sequence[Migrant]: ...
    @property
    def accepted(self) -> Sequence[int]: ...  # the sender of each immigrant that was taken in
    @property
    def improved(self) -> Sequence[int]: ...  # and of each that bettered the island's front


@dataclass
class Coordinator:
    islands: range
    topology: Topology
    seed: Sequence[int]
    in_transit: dict[int, Arrivals] = field(default_factory=dict)  # by epoch of arrival
    routes: dict[Route, tuple[int, int, int]] = field(default_factory=dict)  # migrants sent, accepted and improving

    def arrivals(self, epoch: int, island: int) -> Sequence[Migrant]:
        return self.in_transit.get(epoch, {}).get(island, ())

    def admit(self, epoch: int, island: int, guests: Sequence[Migrant]) -> None:
        """Add migrants from another region to an epoch's arrivals."""
        self.in_transit[epoch] = {**self.in_transit.get(epoch, {}), island: [*self.arrivals(epoch, island), *guests]}

    def receive(self, epoch: int, reports: Mapping[int, Report]) -> None:
        """Count what became of an epoch's immigrants, and send its emigrants on their way."""
        for island, migrants in self.in_transit.pop(epoch, {}).items():
            senders, report = [migrant.island for migrant in migrants], reports[island]
            for sender in dict.fromkeys(senders):
                sent, accepted, improved = self.routes.get((sender, island), (0, 0, 0))
                self.routes[sender, island] = (
                    sent + senders.count(sender),
                    accepted + report.accepted.count(sender),
                    improved + report.improved.count(sender),
                )
        if any(report.emigrants for report in reports.values()):
            rng = np.random.default_rng([*self.seed, epoch])
            self.in_transit[epoch + DELAY] = {
                island: [migrant for sender in self._senders(island, rng) for migrant in reports[sender].emigrants]
                for island in self.islands
            }

    def _senders(self, island: int, rng: np.random.Generator) -> list[int]:
        """A topology numbers the region's islands from 0."""
        count, own = len(self.islands), island - self.islands.start
        try:
            senders = self.topology(own, count, rng)
            if len(senders) > MOST_SENDERS:
                senders = [senders[index] for index in rng.choice(len(senders), MOST_SENDERS, replace=False)]
            if any(sender not in range(count) for sender in senders):
                raise IndexError(f"it gave {list(senders)}, but the islands are numbered from 0 to {count - 1}")
        except Exception as error:  # it may be a user's
            raise TopologyError(f"the topology failed: {type(error).__name__}: {error}") from error
        return [self.islands[int(sender)] for sender in senders if sender != own]
