"""The settings of each kind of island."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from islands.config.validation import Section, Share
from operators.expressions.program import MAX_NODES
from operators.variation.letters import read_chromosome


class Breeding(Section):
    population: Annotated[int, Field(ge=4, le=20_000)] = 64
    selection: Literal["tournament", "roulette"] = "tournament"
    tournament_size: PositiveInt = 5
    survival: Literal["pareto", "generational"] = "pareto"
    elites: NonNegativeInt = 1

    @model_validator(mode="after")
    def _leave_room_for_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError("elites must be fewer than the population")
        return self


class Shares(Section):
    """Each child comes from one operator, drawn in these proportions."""

    @model_validator(mode="after")
    def _have_an_operator(self) -> Self:
        if not any(self.model_dump().values()):
            raise ValueError("at least one rate must be above 0")
        return self


class GpRates(Shares):
    crossover: Share = 0.08
    subtree_mutation: Share = 0.06
    point_mutation: Share = 0.1
    hoist_mutation: Share = 0.12
    constant_mutation: Share = 0.03
    reproduction: Share = 0.01
    insertion: Share = 0.3
    term_addition: Share = 0.25
    term_crossover: Share = 0.05


class Gp(Breeding):
    min_depth: Annotated[int, Field(ge=1, le=9)] = 2
    start_depth: Annotated[int, Field(ge=1, le=9)] = 4
    max_depth: Annotated[int, Field(ge=1, le=60)] = 40
    rising_depth: bool = False
    adaptive_rates: bool = False
    resizing: bool = False
    rates: GpRates = GpRates()

    @model_validator(mode="after")
    def _order_depths(self) -> Self:
        if not self.min_depth <= self.start_depth <= self.max_depth:
            raise ValueError("the depths must keep min_depth <= start_depth <= max_depth")
        return self


class GepRates(Section):
    mutation: Share = 0.02
    dc_mutation: Share = 0.005
    constant_mutation: Share = 0.005
    inversion: Share = 0.1
    is_transposition: Share = 0.1
    ris_transposition: Share = 0.1
    gene_transposition: Share = 0.1
    one_point_recombination: Share = 0.1
    two_point_recombination: Share = 0.1
    gene_recombination: Share = 0.2
    dc_inversion: Share = 0.02
    dc_transposition: Share = 0.02
    permutation: Share = 0.0
    function_insertion: Share = 0.0
    random_chromosome: Share = 0.0


class Gep(Breeding):
    genes: PositiveInt = 8
    head: PositiveInt = 8
    linking: Literal["add", "mul"] = "add"
    rates: GepRates = GepRates()
    usual_forms: Share = 0.8  # of the work

    @model_validator(mode="after")
    def _fit_a_chromosome(self) -> Self:
        if self.genes * (3 * self.head + 2) >= MAX_NODES:
            raise ValueError(f"genes * (3 * head + 2) must stay under {MAX_NODES}")
        return self


class GmdhRates(Shares):
    crossover: Share = 0.2
    input_mutation: Share = 0.2
    term_mutation: Share = 0.2
    growth: Share = 0.3
    pruning: Share = 0.1
    reproduction: Share = 0.0


class Gmdh(Breeding):
    population: Annotated[int, Field(ge=4, le=20_000)] = 32
    max_layers: Annotated[int, Field(ge=1, le=30)] = 16
    rates: GmdhRates = GmdhRates()
    usual_forms: Share = 0.9  # of the work
    method: Literal["genetic", "multilayer", "combi"] = "genetic"
    combi_degree: Literal[1, 2] = 2
    chromosome: str | None = None

    @field_validator("chromosome")
    @classmethod
    def _read_letters(cls, letters: str | None) -> str | None:
        if letters is not None:
            read_chromosome(letters)
        return letters

    @property
    def evolves(self) -> bool:
        return self.method == "genetic" and self.chromosome is None
