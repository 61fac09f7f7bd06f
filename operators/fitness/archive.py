"""The best program of every size."""

import math

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.expressions.editing import PROGRAM_TYPE, copy
from operators.expressions.program import PROGRAM, Program

_SLOTS = 256
_EXACT_SLOTS = 128  # larger sizes share slots, 4% apart
ARCHIVE = record(programs=(PROGRAM, _SLOTS), front=("f8", _SLOTS))  # the front is the lowest cost at each size or below
ARCHIVE_TYPE = numba.from_dtype(ARCHIVE)


def empty_archive(archive: Record) -> None:
    archive["front"] = archive["programs"]["cost"] = np.inf
    archive["programs"]["length"] = 0


@kernel
def archive_slot(size: int) -> int:
    if size <= _EXACT_SLOTS:
        return size
    return min(_EXACT_SLOTS + int(math.log(size / _EXACT_SLOTS) * 25.0), _SLOTS - 1)


@exported(types.boolean, ARCHIVE_TYPE, PROGRAM_TYPE)
def remember(archive: Record, model: Program) -> bool:
    """Archive a scored model unless one as small is as good."""
    slot, front = archive_slot(model.size), archive.front
    if not model.cost < front[slot] - 1e-6:
        return False
    copy(archive.programs[slot], model)
    for larger in range(slot, _SLOTS):
        front[larger] = min(front[larger], model.cost)
    return True
