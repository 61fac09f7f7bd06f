"""What an island is given, what it keeps between epochs and what it reports. Nothing here needs numba."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from islands.runs.config import Settings
from migration.migrant import Migrant
from operators.losses import RobustLoss
from operators.program import NODE, Array, Nodes
from operators.rules import Rules

State = dict[str, Array]

FIRST_ROWS = 512
MOST_ROWS = 8192
_EPOCHS_PER_DOUBLING = 4
_FIRST_WORK = 1e7  # about 10 ms

_FIGURES = np.dtype([("length", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8")])


@dataclass(frozen=True)
class Problem:
    """One target's search rows, shuffled, so that any number of leading rows is a fair sample."""

    inputs: Array  # float32, one row per variable
    target: Array
    weights: Array
    ranges: Array  # of every variable: where a formula should have no pole
    settings: Settings
    seed: tuple[int, ...]
    loss: RobustLoss | None = None
    rules: Rules | None = None
    starts: Sequence[Nodes] = ()
    known_terms: Array | None = None  # a row each; their coefficients are fitted, but are no part of a formula
    plug_ins: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    @property
    def has_intercept(self) -> bool:
        return self.rules is None or self.rules.allows_intercept

    def rows_at(self, epoch: int) -> int:
        """Early epochs explore on few rows; later ones tell fine differences apart on more."""
        doublings = min((epoch - 1) // _EPOCHS_PER_DOUBLING, 20)
        sample = FIRST_ROWS << doublings
        is_plain = not self.settings.weighting
        return len(self.target) if is_plain or len(self.target) < 1.5 * sample else sample

    def work_at(self, epoch: int) -> float:
        """Short epochs suit short budgets; longer ones, above all with many islands, spare the coordinator."""
        longest = max(8.0, (self.settings.islands or 0) / 4)
        return _FIRST_WORK * min(1 + (epoch - 1) * longest / 24, longest)


class Report(NamedTuple):
    rows: int
    finds: list[Migrant]  # new on the island's front
    emigrants: list[Migrant]
    accepted: list[int]
    error: float  # the lowest on the island
    generations: int  # so far
    evaluations: int  # in this epoch
    improved: Sequence[int] = ()  # the sender of each immigrant that improved the front
    done: bool = False  # it has run all its generations


def _used(programs: Array, lengths: Array) -> tuple[Array, Array]:
    """The programs' node slots as raw cells, which NumPy copies quickly, and a mask of those in use."""
    width = int(lengths.max(initial=0))
    return programs["nodes"].view("V16")[:, :width], np.arange(width) < lengths[:, None]


def pack(name: str, programs: Array, chosen: Array) -> State:
    """Fixed-capacity PROGRAM records as two compact arrays."""
    figures = np.empty(len(chosen), _FIGURES)
    for column in _FIGURES.names or ():
        figures[column] = programs[column][chosen]
    cells, used = _used(programs, figures["length"])
    return {f"{name}_figures": figures, f"{name}_nodes": cells[chosen][used].view(NODE)}


def unpack(name: str, state: State, programs: Array) -> None:
    figures = state[f"{name}_figures"]
    for column in _FIGURES.names or ():
        programs[column][: len(figures)] = figures[column]
    cells, used = _used(programs[: len(figures)], figures["length"])
    cells[used] = state[f"{name}_nodes"].view("V16")
