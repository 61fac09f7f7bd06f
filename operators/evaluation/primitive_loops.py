"""The table of primitives as machine code: a switch on the opcode, over SIMD lanes or single numbers."""

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from operators.compiled import vector_maths
from operators.compiled.jit import declare
from operators.compiled.lanes import Lanes
from operators.compiled.vector_loops import ROW_MULTIPLE, Column, emit_loop
from operators.expressions.primitives import BY_OPCODE, PRIMITIVES, Primitive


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
            emit_loop(context, builder, signature.args[1:], arguments[1:], ROW_MULTIPLE, step)
        return context.get_dummy_value()

    declare(body, lambda kinds: types.none(*kinds), emit)
    return body


@_primitive_loop
def apply(primitive: Primitive, out: Column, a: Column, b: Column) -> None:
    out.store(primitive.value(vector_maths, *(a, b)[: primitive.arity]))


@_primitive_loop
def pull_back_left(primitive: Primitive, out: Column, adjoint: Column, a: Column, b: Column, r: Column) -> None:
    out.store(out + adjoint * primitive.derivatives(vector_maths, *(a, b)[: primitive.arity], r)[0])


@_primitive_loop
def pull_back_right(primitive: Primitive, out: Column, adjoint: Column, a: Column, b: Column, r: Column) -> None:
    if primitive.arity == 2:
        out.store(out + adjoint * primitive.derivatives(vector_maths, a, b, r)[1])


def _c_function(name: str) -> Callable[..., Lanes]:
    def call(x: Lanes, *others: Lanes | float) -> Lanes:
        double = ir.DoubleType()
        operands = [x.like(operand).total() for operand in (x, *others)]
        prototype = ir.FunctionType(double, [double] * len(operands))
        function = cgutils.get_or_insert_function(x.builder.module, prototype, name)
        return Lanes.broadcast(x.builder, x.builder.call(function, operands), 1)

    return call


_SCALAR_MATHS = SimpleNamespace(
    **vars(vector_maths) | {each.name: _c_function(each.name) for each in PRIMITIVES if each.in_c_library}
)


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
        slopes = primitive.derivatives(_SCALAR_MATHS, *operands, primitive.value(_SCALAR_MATHS, *operands))
        left, right = (both[0].like(slopes[side]).total() for side in (0, -1))
        builder.store(
            builder.select(is_left, *(builder.fpext(each, ir.DoubleType()) for each in (left, right))), result
        )
    return builder.load(result)


declare(slope_scalar, lambda kinds: types.float64(types.int64, types.int64, types.float64, types.float64), _emit_slope)
