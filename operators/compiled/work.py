"""Work is roughly nanoseconds, but counted, so that it is the same on every machine."""

import numba

from operators.compiled.jit import kernel
from operators.compiled.memory import Record, new_record, padded, record

METER = record(work="f8", work_per_pass="f8", evaluations="i8")
METER_TYPE = numba.from_dtype(METER)


def new_meter(rows: int) -> Record:
    meter = new_record(METER)
    meter["work_per_pass"] = 0.085 * padded(rows) + 6.0
    return meter


@kernel
def count_passes(meter: Record, passes: float) -> None:
    """Count the work of simple passes over the rows."""
    meter.work += passes * meter.work_per_pass
