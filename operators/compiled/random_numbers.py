"""SplitMix64: a generator whose whole state is one integer, and the hash built from the same mixer."""

import math
from collections import namedtuple
from typing import Any

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record

RANDOM = record(state="u8")
RANDOM_TYPE = numba.from_dtype(RANDOM)
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


@kernel
def mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def chain(first: np.uint64, second: np.uint64) -> np.uint64:
    """A hash of two hashes, in which their order counts."""
    return mix(first * _GOLDEN_RATIO + second + _GOLDEN_RATIO)


@kernel
def uniform(rng: Record) -> float:
    rng.state += _GOLDEN_RATIO
    return np.int64(mix(rng.state) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def chance(rng: Record, probability: float) -> bool:
    return uniform(rng) < probability


@kernel
def below(rng: Record, limit: int) -> int:
    return int(uniform(rng) * limit)


@exported(types.float64, RANDOM_TYPE)
def normal(rng: Record) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))


@kernel
def weighted_choice(rng: Record, weights: Any) -> int:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index]
    remaining = uniform(rng) * total
    for index in range(len(weights)):
        remaining -= weights[index]
        if remaining < 0.0:
            return index
    return 0


def table(**values: Any) -> Any:
    """Named numbers, which kernels take as constants."""
    return namedtuple("Table", values)(**values)  # type: ignore[misc]


def moves(**weights: float) -> Any:
    """Named moves and their weights. `weighted_choice(rng, it.weights)` gives a move, such as `it.shift`."""
    return table(**{name: number for number, name in enumerate(weights)}, weights=tuple(weights.values()))
