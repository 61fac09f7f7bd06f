"""The best program of every size, and the plainest at every level of error."""

import math

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.expressions.editing import PROGRAM_TYPE, copy
from operators.expressions.program import PROGRAM, Array, Program

_SLOTS = 256
_EXACT_SLOTS = 128  # larger sizes share slots, 4% apart
ARCHIVE = record(
    programs=(PROGRAM, 2 * _SLOTS),  # by size, and then by nats
    front=("f8", _SLOTS),  # the lowest cost at each size or below
    plain_front=("f8", _SLOTS),  # and at each whole number of nats or below
)
ARCHIVE_TYPE = numba.from_dtype(ARCHIVE)


def empty_archive(archive: Record) -> None:
    archive["front"] = archive["plain_front"] = archive["programs"]["cost"] = np.inf
    archive["programs"]["length"] = 0


@kernel
def archive_slot(size: int) -> int:
    if size <= _EXACT_SLOTS:
        return size
    return min(_EXACT_SLOTS + int(math.log(size / _EXACT_SLOTS) * 25.0), _SLOTS - 1)


@kernel
def _lowers(front: Array, slot: int, cost: float) -> bool:
    if not cost < front[slot] - 1e-6:
        return False
    for later in range(slot, _SLOTS):
        front[later] = min(front[later], cost)
    return True


@exported(types.none, ARCHIVE_TYPE, PROGRAM_TYPE)
def remember(archive: Record, model: Program) -> None:
    """Archive a scored model, unless one as small and one as plain are as good."""
    slot = archive_slot(model.size)
    if _lowers(archive.front, slot, model.cost):
        copy(archive.programs[slot], model)
    slot = archive_slot(int(model.nats))
    if _lowers(archive.plain_front, slot, model.cost):
        copy(archive.programs[_SLOTS + slot], model)
