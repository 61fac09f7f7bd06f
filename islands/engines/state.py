"""What an island keeps between epochs and what it reports. Nothing here needs numba."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from islands.problem.noise_model import NoiseModel
from migration.migrant import Migrant
from operators.expressions.program import NODE, Array, Nodes

_FIGURES = np.dtype([("length", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8"), ("nats", "<f8")])
ADAPTED = ("generations", "size", "rates", "depth_limit", "node_budget")  # what a population changes in its plan


def _used(records: Array, lengths: Array) -> tuple[Array, Array]:
    """The records' node slots as raw cells, which NumPy copies quickly, and a mask of those in use."""
    width = int(lengths.max(initial=0))
    return records["nodes"].view("V16")[:, :width], np.arange(width) < lengths[:, None]


class Programs(NamedTuple):
    """Scored programs, without the spare room that the kernels' PROGRAM records have."""

    figures: Array
    nodes: Nodes  # of one program after another

    @classmethod
    def packed(cls, records: Array, chosen: Array) -> "Programs":
        figures = np.empty(len(chosen), _FIGURES)
        for column in _FIGURES.names or ():
            figures[column] = records[column][chosen]
        cells, used = _used(records, figures["length"])
        return cls(figures, cells[chosen][used].view(NODE))

    @classmethod
    def of(cls, migrants: Sequence[Migrant]) -> "Programs":
        figures = [(len(each.nodes), each.size, each.error, each.cost, each.nats) for each in migrants]
        return cls(np.array(figures, _FIGURES), np.frombuffer(b"".join(each.code for each in migrants), NODE))

    def migrants(self, island: int) -> list[Migrant]:
        ends = np.cumsum(self.figures["length"]).tolist()
        return [
            Migrant(self.nodes[end - length : end].tobytes(), size, error, cost, island, nats)
            for end, (length, size, error, cost, nats) in zip(ends, self.figures.tolist())
        ]

    def unpack_into(self, records: Array) -> None:
        for column in _FIGURES.names or ():
            records[column][: len(self.figures)] = self.figures[column]
        cells, used = _used(records[: len(self.figures)], self.figures["length"])
        cells[used] = self.nodes.view("V16")

    @property
    def costs(self) -> set[float]:
        return set(self.figures["cost"].tolist())


class PopulationState(NamedTuple):
    genomes: Programs
    plan: Mapping[str, Array]  # its ADAPTED fields


class RestartState(NamedTuple):
    """The restart that a restart island has under way."""

    number: int
    patience: float  # the work that is left to it unless it makes progress
    lowest_cost: float
    noise_since: int
    donor: Nodes  # the migrant whose parts it may use as inputs
    donors: Sequence[Nodes]  # those that later restarts choose from
    archive: Programs | None  # None if no view suited the rows


class UsualState(NamedTuple):
    forms: Array  # FORM records, as bytes
    weights: Array  # of the rows that they were fitted to


class IslandState(NamedTuple):
    random_state: int
    rows: int  # its costs hold for so many leading rows,
    noise_since: int  # under the noise model that began in this epoch
    archive: Programs
    population: PopulationState | None = None
    restart: RestartState | None = None
    usual: UsualState | None = None
    own: Mapping[str, Array] = {}  # the memory of a user's kind of island, or of a fitness
    reference: Nodes | None = None  # the formula around which a surrogate approximates its loss
    noise_model: NoiseModel | None = None  # a validation island's own


class Report(NamedTuple):
    rows: int
    finds: list[Migrant]  # new among the island's smallest and plainest
    emigrants: list[Migrant]
    accepted: list[int]
    error: float  # the lowest on the island
    generations: int  # so far
    evaluations: int  # in this epoch
    improved: Sequence[int] = ()  # the sender of each immigrant that improved the front
    usual_forms: Sequence[Migrant] = ()  # all the leading ones, from the island that searches them systematically
    done: bool = False  # it has run all its generations
    noise_since: int = 0
    leaders: Sequence[Migrant] = ()  # for the stacking island: its best formula, and then some shorter ones
