"""The SIMD loops that kernels call. Array lengths must be multiples of ROW_MULTIPLE."""

import math
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from operators import vector_maths
from operators.jit import declare
from operators.lanes import Lanes
from operators.primitives import BY_OPCODE, Primitive

ROW_MULTIPLE = 32


class Column(Lanes):
    """The lanes of an array at the loop's position."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        super().__init__(builder, builder.load(pointer, align=4))
        self.pointer = pointer

    def store(self, lanes: Lanes) -> None:
        self.builder.store(lanes.value, self.pointer, align=4)


def _emit_loop(context: Any, builder: Any, kinds: Any, arguments: Any, count: int, body: Any) -> Any:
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
        return _emit_loop(context, builder, signature.args, arguments, count, body)

    declare(body, lambda kinds: types.float64(*kinds), emit)
    return body  # type: ignore[return-value]


def _each_primitive(builder: Any, opcode: Any) -> Iterator[Primitive]:
    """Emit a switch; the caller fills in each primitive's case."""
    end = builder.append_basic_block()
    switch = builder.switch(opcode, end)
    for code, primitive in BY_OPCODE.items():
        case = builder.append_basic_block()
        switch.add_case(opcode.type(code), case)
        builder.position_at_end(case)
        yield primitive
        builder.branch(end)
    builder.position_at_end(end)


def _primitive_loop(body: Callable[..., None]) -> Callable[..., None]:
    """A loop whose first argument is an opcode, which reaches `body` as its primitive."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for primitive in _each_primitive(builder, arguments[0]):
            step = lambda *lanes, primitive=primitive: body(primitive, *lanes)  # noqa: E731
            _emit_loop(context, builder, signature.args[1:], arguments[1:], ROW_MULTIPLE, step)
        return context.get_dummy_value()

    declare(body, lambda kinds: types.none(*kinds), emit)
    return body


@_primitive_loop
def apply(primitive: Primitive, out: Column, a: Column, b: Column) -> None:
    out.store(primitive.value(vector_maths, *(a, b)[: primitive.arity]))


@_primitive_loop
def pull_back_left(primitive: Primitive, out: Column, adjoint: Column, a: Column, b: Column, r: Column) -> None:
    out.store(out + adjoint * primitive.slopes(vector_maths, *(a, b)[: primitive.arity], r)[0])


@_primitive_loop
def pull_back_right(primitive: Primitive, out: Column, adjoint: Column, a: Column, b: Column, r: Column) -> None:
    if primitive.arity == 2:
        out.store(out + adjoint * primitive.slopes(vector_maths, a, b, r)[1])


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
def centre(out: Column, mean: Lanes, root_weight: Column) -> Lanes:
    """Shift and weight in place, and give the sum of squares."""
    centred = (out - mean) * root_weight
    out.store(centred)
    return centred * centred


def _subtract_row(row: Column, factor: Lanes, pivot_row: Column) -> None:
    row.store(row - factor * pivot_row)


subtract_row = _loop(_subtract_row, 4)  # for small float64 matrices, in multiples of four


def _c_function(name: str) -> Callable[..., Lanes]:
    def call(x: Lanes, *others: Lanes | float) -> Lanes:
        double = ir.DoubleType()
        operands = [x.like(operand).total() for operand in (x, *others)]
        prototype = ir.FunctionType(double, [double] * len(operands))
        function = cgutils.get_or_insert_function(x.builder.module, prototype, name)
        return Lanes.broadcast(x.builder, x.builder.call(function, operands), 1)

    return call


_C_FUNCTIONS = "cbrt pow exp log log10 sin cos tan tanh asin acos atan".split()
_SCALAR_MATHS = SimpleNamespace(**vars(vector_maths) | {name: _c_function(name) for name in _C_FUNCTIONS})


def apply_scalar(opcode: int, a: float, b: float) -> float:
    """One primitive in float64, by the C library."""
    raise TypeError("apply_scalar exists only inside kernels")


def _emit_scalar(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    result = cgutils.alloca_once_value(builder, arguments[1])
    operands = [Lanes.broadcast(builder, argument, 1) for argument in arguments[1:]]
    for primitive in _each_primitive(builder, arguments[0]):
        builder.store(primitive.value(_SCALAR_MATHS, *operands[: primitive.arity]).total(), result)
    return builder.load(result)


declare(apply_scalar, lambda kinds: types.float64(types.int64, types.float64, types.float64), _emit_scalar)


def slope_scalar(opcode: int, side: int, a: float, b: float) -> float:
    """A primitive's derivative by its left (0) or right (1) operand, in float64."""
    raise TypeError("slope_scalar exists only inside kernels")


def _emit_slope(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    result = cgutils.alloca_once_value(builder, arguments[2])
    both = [Lanes.broadcast(builder, argument, 1) for argument in arguments[2:]]
    is_left = builder.icmp_signed("==", arguments[1], arguments[1].type(0))
    for primitive in _each_primitive(builder, arguments[0]):
        operands = both[: primitive.arity]
        slopes = primitive.slopes(_SCALAR_MATHS, *operands, primitive.value(_SCALAR_MATHS, *operands))
        left, right = (both[0].like(slopes[side]).total() for side in (0, -1))
        builder.store(
            builder.select(is_left, *(builder.fpext(each, ir.DoubleType()) for each in (left, right))), result
        )
    return builder.load(result)


declare(slope_scalar, lambda kinds: types.float64(types.int64, types.int64, types.float64, types.float64), _emit_slope)
