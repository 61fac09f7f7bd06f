"""SplitMix64: a generator whose whole state is one integer, and the hash built from the same mixer."""

import math

import numpy as np
from numba import types

from operators.jit import exported, kernel
from operators.program import Array
from operators.workspace import WORKSPACE_TYPE, Workspace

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
def uniform(ws: Workspace) -> float:
    ws.scratch.random_state += _GOLDEN_RATIO
    return np.int64(mix(ws.scratch.random_state) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@kernel
def chance(ws: Workspace, probability: float) -> bool:
    return uniform(ws) < probability


@kernel
def below(ws: Workspace, limit: int) -> int:
    return int(uniform(ws) * limit)


@exported(types.float64, WORKSPACE_TYPE)
def normal(ws: Workspace) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - uniform(ws))) * math.cos(2.0 * math.pi * uniform(ws))


@kernel
def weighted_choice(ws: Workspace, weights: Array) -> int:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index]
    remaining = uniform(ws) * total
    for index in range(len(weights)):
        remaining -= weights[index]
        if remaining < 0.0:
            return index
    return 0
