"""The memory that kernels work in. They never allocate, and get each piece by a single pointer."""

from typing import Any, TypeAlias

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from operators.compiled.jit import kernel
from operators.compiled.vector_loops import ROW_MULTIPLE

Record: TypeAlias = Any  # a NumPy record, which kernels see as a C struct
Columns: TypeAlias = Any  # a record of dtype COLUMNS

_CACHE_LINE = 64


def record(**fields: Any) -> np.dtype:
    """A field is a type, or a type and a shape."""
    return np.dtype([(name, *(kind if isinstance(kind, tuple) else (kind,))) for name, kind in fields.items()], True)


def new_record(dtype: np.dtype) -> Record:
    return np.zeros(1, dtype)[0]


def clear(whole: Record) -> None:
    whole.base.view(np.uint8)[:] = 0


COLUMNS = record(address="i8", count="i8", length="i8")
COLUMNS_TYPE = numba.from_dtype(COLUMNS)
COLUMN_TYPE = types.float32[::1]


def padded(rows: int) -> int:
    return rows + -rows % ROW_MULTIPLE


def new_columns(count: int, rows: int) -> Columns:
    """Zeroed float32 columns that start on cache lines. They share their record's allocation, and so its lifetime."""
    memory = np.zeros(2 * _CACHE_LINE + 4 * count * padded(rows), np.uint8)
    memory[: COLUMNS.itemsize].view(COLUMNS)[0] = (
        (memory.ctypes.data // _CACHE_LINE + 2) * _CACHE_LINE,
        count,
        padded(rows),
    )
    return memory[: COLUMNS.itemsize].view(COLUMNS)[0]


def as_array(columns: Columns) -> NDArray[np.float32]:
    """For Python: a row per column."""
    memory, (address, count, length) = columns.base.base, columns.tolist()
    return np.ndarray((count, length), np.float32, memory, address - memory.ctypes.data)


def _emit_view(context: Any, builder: Any, address: Any, rows: Any) -> Any:
    array, item = context.make_array(COLUMN_TYPE)(context, builder), rows.type(4)
    populate_array(array, builder.inttoptr(address, array.data.type), [rows], [item], item, None)
    return array._getvalue()


@intrinsic
def view(typing_context: Any, address: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_view(context, builder, *arguments)

    return COLUMN_TYPE(types.int64, types.int64), emit


@intrinsic
def column_at(typing_context: Any, columns: Any, index: Any) -> Any:
    """An intrinsic, since a kernel without reference counting may not return an array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        columns, index = arguments
        address, length = (
            context.get_getattr(COLUMNS_TYPE, name)(context, builder, COLUMNS_TYPE, columns, name)
            for name in ("address", "length")
        )
        offset = builder.mul(builder.mul(length, index), index.type(4))
        return _emit_view(context, builder, builder.add(address, offset), length)

    return COLUMN_TYPE(COLUMNS_TYPE, types.int64), emit


@kernel
def address_of(columns: Columns, index: int) -> int:
    return columns.address + 4 * columns.length * index
