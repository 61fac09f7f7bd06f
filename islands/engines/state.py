"""What an island keeps between epochs and what it reports. Nothing here needs numba."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from migration.migrant import Migrant
from operators.expressions.program import NODE, Array

State = dict[str, Array]

_FIGURES = np.dtype([("length", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8"), ("nats", "<f8")])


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
    conditions: int = 0  # the epoch since which they hold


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
