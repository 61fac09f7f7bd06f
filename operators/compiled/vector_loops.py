"""The SIMD loops that kernels call. Array lengths must be multiples of ROW_MULTIPLE."""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from operators.compiled import vector_maths
from operators.compiled.jit import declare
from operators.compiled.lanes import Lanes

ROW_MULTIPLE = 32


class Column(Lanes):
    """The lanes of an array at the loop's position."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        super().__init__(builder, builder.load(pointer, align=4))
        self.pointer = pointer

    def store(self, lanes: Lanes) -> None:
        self.builder.store(lanes.value, self.pointer, align=4)


def emit_loop(context: Any, builder: Any, kinds: Any, arguments: Any, count: int, body: Any) -> Any:
    """Run `body` over the length of the first array, and add up what it returns."""
    vector = ir.VectorType(context.get_value_type(kinds[0].dtype), count)
    operands: list[Any] = [
        context.make_array(kind)(context, builder, argument)
        if isinstance(kind, types.Array)
        else Lanes.broadcast(builder, context.cast(builder, argument, kind, kinds[0].dtype), count)
        for kind, argument in zip(kinds, arguments)
    ]
    total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
    length = operands[0].nitems
    with cgutils.for_range_slice(builder, length.type(0), length, length.type(count)) as (row, _):
        lanes = [
            operand
            if isinstance(operand, Lanes)
            else Column(builder, builder.bitcast(builder.gep(operand.data, [row]), vector.as_pointer()))
            for operand in operands
        ]
        if (summand := body(*lanes)) is not None:
            builder.store((Lanes(builder, builder.load(total)) + summand).value, total)
    return context.cast(builder, Lanes(builder, builder.load(total)).total(), kinds[0].dtype, types.float64)


def _loop(body: Callable[..., Lanes | None], count: int = ROW_MULTIPLE) -> Callable[..., float]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_loop(context, builder, signature.args, arguments, count, body)

    declare(body, lambda kinds: types.float64(*kinds), emit)
    return body  # type: ignore[return-value]


@_loop
def fill(out: Column, value: Lanes) -> None:
    out.store(value)


@_loop
def multiply(out: Column, a: Lanes, b: Lanes) -> None:
    out.store(a * b)


@_loop
def copy_finite(out: Column, a: Column) -> None:
    out.store((vector_maths.abs(a) < math.inf).select(a, 0.0))


@_loop
def add_scaled(out: Column, factor: Lanes, a: Column) -> None:
    out.store(out + factor * a)


@_loop
def dot(a: Column, b: Column) -> Lanes:
    return a * b


@_loop
def weighted_dot(a: Column, b: Column, weight: Column) -> Lanes:
    return a * b * weight


@_loop
def fourth_powers(a: Column) -> Lanes:
    return a * a * (a * a)


@_loop
def centre(out: Column, mean: Lanes, root_weight: Column) -> Lanes:
    """Shift and weight in place, and give the sum of squares."""
    centred = (out - mean) * root_weight
    out.store(centred)
    return centred * centred


def _subtract_row(row: Column, factor: Lanes, pivot_row: Column) -> None:
    row.store(row - factor * pivot_row)


subtract_row = _loop(_subtract_row, 4)  # for small float64 matrices, in multiples of four
