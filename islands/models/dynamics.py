"""A dynamic model's equations as they are stored. Simulating them needs numba, so that is imported late."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, PositiveFloat, model_validator

from operators.expressions.parsing import parse
from operators.expressions.program import MAX_NODES, Nodes

if TYPE_CHECKING:
    from operators.simulation.system import System

_MOST_STATES = 6


class Mode(BaseModel):
    """One way in which the system comes to rest, near its typical state."""

    time_constant: float | None  # None if it does not decay
    period: float | None = None  # of an oscillation


class Dynamics(BaseModel):
    """The texts are the model: every simulation is made by parsing them."""

    symbol: str  # of the target
    rates: dict[str, str] = Field(min_length=1, max_length=_MOST_STATES)  # by state
    output: str
    delays: dict[str, PositiveFloat] = {}  # of inputs in the rates, by symbol
    hold: float = Field(ge=0, le=1)  # the share of each step at which the inputs are read for it
    scales: list[tuple[float, PositiveFloat, PositiveFloat]]  # each state's typical value, spread, and its rate's
    noise: PositiveFloat
    clock: str | None  # the setting `step`: a column, a fixed step, or None for dates
    run_column: str | None = None  # whose labels part the runs, beside the files' names
    unit: str | None  # of time; None if the table does not say
    step: PositiveFloat  # the usual one
    longest_step: PositiveFloat  # a longer one is a gap, after which a new run begins
    explicit_step: PositiveFloat  # the longest that suits the exports' Runge-Kutta method
    equations: list[tuple[str, str]]  # for readers, with names for the constants
    modes: list[Mode] = []
    steady_state: str | None = None  # as a formula, where it has a short one
    steady_value: float | None = None  # with each input at its mean
    bounds: Literal["bounded", "integrator", "not shown"]
    held_out_errors: list[float] = []  # evenly spaced quantiles of their size

    @model_validator(mode="after")
    def _be_readable(self) -> Self:
        """Symbols end up in exported code and pages, so they may only be plain names."""
        for symbol in (self.symbol, *self.rates):
            if not (symbol.isascii() and symbol.isidentifier()):
                raise ValueError(f"{symbol!r} is not a symbol")
        if len(self.scales) != len(self.rates):
            raise ValueError("each state needs its scales")
        return self

    def programs(self, symbols: Sequence[str]) -> tuple[Nodes, ...]:
        """Return the rates and the output. Their columns are these inputs, and then the states."""
        programs = tuple(parse(text, [*symbols, *self.rates]) for text in (*self.rates.values(), self.output))
        if sum(map(len, programs)) > MAX_NODES:
            raise ValueError("the equations are too long")
        return programs

    def system(self, variables: Mapping[str, str], features: Sequence[str]) -> "System":
        """`variables` gives each symbol's column, and `features` the order of the inputs."""
        from operators.simulation.system import System

        by_column = {column: symbol for symbol, column in variables.items()}
        symbols = [by_column.get(name, f"_{place}") for place, name in enumerate(features)]
        delays = np.array([self.delays.get(symbol, 0.0) for symbol in symbols])
        return System(self.programs(symbols), delays, self.hold, np.transpose(self.scales), self.noise)

    def half_width(self, level: float) -> float:
        """Return the distance from a free run within which that share of the held-out measurements lay."""
        return float(np.interp(level, np.linspace(0, 1, len(self.held_out_errors)), self.held_out_errors))
