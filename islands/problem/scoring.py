"""The two ways in which an island can score formulas by something other than least squares."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from migration.migrant import Migrant
from migration.residents import Residents
from operators.expressions.program import Array, Nodes

if TYPE_CHECKING:
    from islands.problem.search_problem import Problem


class Surrogate(Protocol):
    """A loss over rows that weighted least squares can stand in for, one epoch at a time. The fast kernels serve it."""

    def approximated(self, problem: "Problem", rows: int, reference: Nodes | None) -> "Problem":
        """Return the least-squares problem that is like the loss near the reference formula, on the leading rows."""

    def rescored(self, problem: "Problem", working: "Problem", rows: int, finds: Sequence[Migrant]) -> list[Migrant]:
        """Score finds by the loss itself, since each island has its own `working` approximation."""

    def reference(self, island: int, front: Sequence[Migrant]) -> Nodes:
        """Pick the formula around which the island's next epoch approximates the loss."""


class Turn(NamedTuple):
    """One epoch of an island, as a `Fitness` gets it."""

    problem: "Problem"
    island: int
    residents: Residents
    memory: Mapping[str, Array]  # what the epoch before left; a checkpoint holds it
    rng: np.random.Generator
    work: float
    heed: Callable[[], None]  # raises once the epoch is no longer wanted


class Evolved(NamedTuple):
    memory: Mapping[str, Array]
    evaluations: int


class Fitness(Protocol):
    """A score of a whole formula, with the moves that suit it."""

    @property
    def longest_epoch(self) -> float:
        """The seconds that one island's epoch may take on a healthy worker."""

    def work_at(self, epoch: int) -> float:
        """Return an island's work in that epoch, in a count of its own that does not depend on timing."""

    def evolve(self, turn: Turn) -> Evolved:
        """Make and score new formulas, and offer them to the residents."""
