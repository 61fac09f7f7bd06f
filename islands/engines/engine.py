"""What a built-in kind of island offers: the kernels that make, breed and score its genomes."""

from collections.abc import Sequence
from typing import Protocol

from islands.engines.workspace import Workspace
from operators.expressions.program import Program
from operators.selection.population import Population


class Engine(Protocol):
    """The modules gp, gep and gmdh are engines."""

    @property
    def OPERATORS(self) -> Sequence[str]:
        """The names of its variation operators, in the order of their rates."""

    def populate(self, ws: Workspace, population: Population, /) -> None:
        """Fill the population with random genomes."""

    def evolve(self, ws: Workspace, population: Population, work: float, /) -> None:
        """Breed until the workspace's meter has reached `work`."""

    def adopt(self, ws: Workspace, population: Population, migrant: Program, genome: Program, /) -> None:
        """Turn a migrant into a scored genome of this kind."""

    def rescore(self, ws: Workspace, population: Population, genome: Program, /) -> None:
        """Score a genome again, after the rows or their weights have changed."""
