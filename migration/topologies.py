"""Which islands an island hears from."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np


class Topology(Protocol):
    def __call__(self, island: int, islands: int, rng: np.random.Generator, /) -> Sequence[int]:
        """The islands, numbered from 0, that send to `island` in this exchange."""


def ring(island: int, islands: int, rng: np.random.Generator) -> Sequence[int]:
    return [(island - 1) % islands]


def full(island: int, islands: int, rng: np.random.Generator) -> Sequence[int]:
    return range(islands)


def star(island: int, islands: int, rng: np.random.Generator) -> Sequence[int]:
    return range(islands) if island == 0 else [0]


def random(island: int, islands: int, rng: np.random.Generator) -> Sequence[int]:
    return [(island + 1 + int(rng.random() * (islands - 1))) % islands]


def none(island: int, islands: int, rng: np.random.Generator) -> Sequence[int]:
    return []


TOPOLOGIES: dict[str, Topology] = {"ring": ring, "full": full, "star": star, "random": random, "none": none}
