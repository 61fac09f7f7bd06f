"""SIMD values with Python's operators: running a function on them emits its LLVM instructions.

Explicit vectors do not depend on the auto-vectoriser, compile quickly, and add up in the same order on
every processor.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

_INT = ir.IntType(32)


class Lanes:
    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value
        self.count, self.element = value.type.count, value.type.element

    @classmethod
    def broadcast(cls, builder: Any, scalar: Any, count: int) -> Lanes:
        blank = ir.Constant(ir.VectorType(scalar.type, count), None)
        first = builder.insert_element(blank, scalar, _INT(0))
        return cls(builder, builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INT, count), None)))

    def like(self, other: Lanes | float, element: Any = None) -> Lanes:
        """`other` as lanes of this width."""
        if isinstance(other, Lanes):
            return other
        element = element or self.element
        if isinstance(element, ir.FloatType):
            other = float(np.float32(other))
        return self._new(ir.Constant(ir.VectorType(element, self.count), [element(other)] * self.count))

    def _new(self, value: Any) -> Lanes:
        return Lanes(self.builder, value)

    def _combine(self, instruction: str, other: Lanes | float) -> Lanes:
        operands = self.value, self.like(other).value
        if isinstance(self.element, ir.IntType):
            return self._new(getattr(self.builder, instruction)(*operands))
        return self._new(getattr(self.builder, "f" + instruction)(*operands, flags=["contract"]))

    def _compare(self, relation: str, other: Lanes | float) -> Lanes:
        return self._new(self.builder.fcmp_ordered(relation, self.value, self.like(other).value))

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._combine("add", other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._combine("sub", other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._combine("mul", other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._combine("div", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Lanes:
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> Lanes:
        return self.like(other) / self

    def __neg__(self) -> Lanes:
        return self._new(self.builder.fneg(self.value))

    def __and__(self, other: Lanes | int) -> Lanes:
        return self._combine("and_", other)

    def __or__(self, other: Lanes | int) -> Lanes:
        return self._combine("or_", other)

    def __xor__(self, other: Lanes | int) -> Lanes:
        return self._combine("xor", other)

    def __invert__(self) -> Lanes:
        return self ^ 1

    def __lshift__(self, places: int) -> Lanes:
        return self._combine("shl", places)

    def __rshift__(self, places: int) -> Lanes:
        return self._combine("ashr", places)

    def __lt__(self, other: Lanes | float) -> Lanes:
        return self._compare("<", other)

    def __gt__(self, other: Lanes | float) -> Lanes:
        return self._compare(">", other)

    def __ge__(self, other: Lanes | float) -> Lanes:
        return self._compare(">=", other)

    def equals(self, other: Lanes | float) -> Lanes:
        return self._compare("==", other)

    def select(self, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
        element = next((x.element for x in (chosen, otherwise) if isinstance(x, Lanes)), ir.FloatType())
        branches = self.like(chosen, element).value, self.like(otherwise, element).value
        return self._new(self.builder.select(self.value, *branches))

    def bits(self) -> Lanes:
        return self._new(self.builder.bitcast(self.value, ir.VectorType(_INT, self.count)))

    def from_bits(self) -> Lanes:
        return self._new(self.builder.bitcast(self.value, ir.VectorType(ir.FloatType(), self.count)))

    def to_float(self) -> Lanes:
        return self._new(self.builder.sitofp(self.value, ir.VectorType(ir.FloatType(), self.count)))

    def as_bits(self) -> Lanes:
        """A mask as integers with every bit set, or none."""
        return self._new(self.builder.sext(self.value, ir.VectorType(_INT, self.count)))

    def as_float64(self) -> Lanes:
        return self._new(self.builder.fpext(self.value, ir.VectorType(ir.DoubleType(), self.count)))

    def as_float32(self) -> Lanes:
        return self._new(self.builder.fptrunc(self.value, ir.VectorType(ir.FloatType(), self.count)))

    def call(self, intrinsic: str, *others: Lanes | float) -> Lanes:
        """An LLVM intrinsic, such as `sqrt`."""
        operands = [self.value, *(self.like(other).value for other in others)]
        prototype = ir.FunctionType(self.value.type, [self.value.type] * len(operands))
        name = f"llvm.{intrinsic}.v{self.count}{self.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(self.builder.module, prototype, name)
        return self._new(self.builder.call(function, operands))

    def repaired(self, wrong: Lanes, repair: Callable[[], Lanes]) -> Lanes:
        """Replace the `wrong` lanes, running `repair` only when there is one."""
        builder, usual = self.builder, self.builder.block
        merged = wrong.as_bits()
        while merged.count > 8:  # cheaper than moving each register's mask out of the vector unit
            low, high = merged._halves()
            merged = low | high
        packed = builder.bitcast(builder.icmp_signed("<", merged.value, merged.like(0).value), ir.IntType(8))
        with builder.if_then(builder.icmp_unsigned("!=", packed, packed.type(0)), likely=False):
            mended, rare = wrong.select(repair(), self), builder.block
        result = builder.phi(self.value.type)
        result.add_incoming(self.value, usual)
        result.add_incoming(mended.value, rare)
        return self._new(result)

    def _halves(self) -> list[Lanes]:
        half = self.count // 2
        masks = (ir.VectorType(_INT, half)(list(range(start, start + half))) for start in (0, half))
        return [self._new(self.builder.shuffle_vector(self.value, self.value, mask)) for mask in masks]

    def total(self) -> Any:
        """The sum of the lanes, as an LLVM scalar."""
        if self.count == 1:
            return self.builder.extract_element(self.value, _INT(0))
        low, high = self._halves()
        return (low + high).total()
