"""What is known of a formula before the search."""

from collections.abc import Sequence
from dataclasses import dataclass

from islands.models.model import Guess
from islands.problem.forms import Form
from operators.constraints.definition import Constraints
from operators.expressions.program import Array, Nodes
from operators.expressions.quantities import Quantities
from operators.expressions.typed.calls import OwnPrimitive


@dataclass(frozen=True, eq=False)
class Priors:
    constraints: Constraints | None = None
    primitives: Sequence[OwnPrimitive] = ()
    guesses: Sequence[Nodes] = ()
    rivals: Sequence[Guess] = ()  # the same, as results describe them
    seeds: Sequence[Nodes] = ()  # starting points of our own
    form: Form | None = None
    known_terms: Array | None = None  # of a form's hole: terms whose coefficients the form supplies
    quantities: Quantities = Quantities()

    @property
    def allows_intercept(self) -> bool:
        return self.constraints is None or self.constraints.allows_intercept

    @property
    def allows_shifts(self) -> bool:
        return self.constraints is None or not self.constraints.has_plain_constants
