"""The functions that formulas are made of.

Each is defined once, against a maths namespace `m`. The same definition gives the SIMD kernel, its
derivative, interval bounds, the float64 reference and the SymPy form.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# Where a primitive stops being monotone in each operand, which is all that interval arithmetic needs.
MONOTONE, TURNS_AT_ZERO, POLE_AT_ZERO, POWER, SINE, COSINE, TANGENT = range(7)

_POSITIVE = (5e-324, math.inf)
_NOT_NEGATIVE = (0.0, math.inf)
_UNIT = (-1.0, 1.0)


@dataclass(frozen=True)
class Primitive:
    name: str
    value: Callable[..., Any]  # (m, a) or (m, a, b)
    slopes: Callable[..., tuple[Any, ...]]  # the same arguments and the result r: one slope per operand
    course: int = MONOTONE
    domain: tuple[float, float] = (-math.inf, math.inf)
    work: int = 1  # rough running time, in additions
    degree: float = math.nan  # the power of the operands' common unit that the result has; NaN needs plain numbers

    @property
    def arity(self) -> int:
        return self.value.__code__.co_argcount - 1


def _pick(m: Any, first: Any) -> tuple[Any, Any]:
    return m.where(first, 1.0, 0.0), m.where(first, 0.0, 1.0)


# Checkpoints store positions in this table: append, never reorder.
PRIMITIVES = (
    Primitive("add", lambda m, a, b: a + b, lambda m, a, b, r: (1.0, 1.0), degree=1),
    Primitive("sub", lambda m, a, b: a - b, lambda m, a, b, r: (1.0, -1.0), degree=1),
    Primitive("mul", lambda m, a, b: a * b, lambda m, a, b, r: (b, a)),
    Primitive("div", lambda m, a, b: a / b, lambda m, a, b, r: (1 / b, -r / b), POLE_AT_ZERO),
    Primitive("neg", lambda m, a: -a, lambda m, a, r: (-1.0,), degree=1),
    Primitive("abs", lambda m, a: m.abs(a), lambda m, a, r: (m.sign(a),), TURNS_AT_ZERO, degree=1),
    Primitive("inv", lambda m, a: 1 / a, lambda m, a, r: (-r * r,), POLE_AT_ZERO, degree=-1),
    Primitive("one_minus", lambda m, a: 1 - a, lambda m, a, r: (-1.0,)),
    Primitive("square", lambda m, a: a * a, lambda m, a, r: (2 * a,), TURNS_AT_ZERO, degree=2),
    Primitive("cube", lambda m, a: a * a * a, lambda m, a, r: (3 * a * a,), degree=3),
    Primitive("sqrt", lambda m, a: m.sqrt(a), lambda m, a, r: (0.5 / r,), domain=_NOT_NEGATIVE, work=2, degree=0.5),
    Primitive("cbrt", lambda m, a: m.cbrt(a), lambda m, a, r: (1 / (3 * r * r),), work=12, degree=1 / 3),
    Primitive(
        "root4",
        lambda m, a: m.sqrt(m.sqrt(a)),
        lambda m, a, r: (r / (4 * a),),
        domain=_NOT_NEGATIVE,
        work=3,
        degree=0.25,
    ),
    Primitive(
        "root5", lambda m, a: m.sign(a) * m.pow(m.abs(a), 0.2), lambda m, a, r: (r / (5 * a),), work=12, degree=0.2
    ),
    Primitive("pow", lambda m, a, b: m.pow(a, b), lambda m, a, b, r: (b * r / a, r * m.log(a)), POWER, work=14),
    Primitive("exp", lambda m, a: m.exp(a), lambda m, a, r: (r,), work=4),
    Primitive("log", lambda m, a: m.log(a), lambda m, a, r: (1 / a,), domain=_POSITIVE, work=6),
    Primitive("log10", lambda m, a: m.log10(a), lambda m, a, r: (math.log10(math.e) / a,), domain=_POSITIVE, work=6),
    Primitive("sin", lambda m, a: m.sin(a), lambda m, a, r: (m.cos(a),), SINE, work=4),
    Primitive("cos", lambda m, a: m.cos(a), lambda m, a, r: (-m.sin(a),), COSINE, work=4),
    Primitive("tan", lambda m, a: m.tan(a), lambda m, a, r: (1 + r * r,), TANGENT, work=9),
    Primitive("tanh", lambda m, a: m.tanh(a), lambda m, a, r: (1 - r * r,), work=7),
    Primitive("asin", lambda m, a: m.asin(a), lambda m, a, r: (1 / m.sqrt(1 - a * a),), domain=_UNIT, work=7),
    Primitive("acos", lambda m, a: m.acos(a), lambda m, a, r: (-1 / m.sqrt(1 - a * a),), domain=_UNIT, work=7),
    Primitive("atan", lambda m, a: m.atan(a), lambda m, a, r: (1 / (1 + a * a),), work=5),
    Primitive("min", lambda m, a, b: m.minimum(a, b), lambda m, a, b, r: _pick(m, a < b), degree=1),
    Primitive("max", lambda m, a, b: m.maximum(a, b), lambda m, a, b, r: _pick(m, a > b), degree=1),
    Primitive("avg", lambda m, a, b: (a + b) / 2, lambda m, a, b, r: (0.5, 0.5), degree=1),
    Primitive("sign", lambda m, a: m.sign(a), lambda m, a, r: (0.0,), degree=0),
)

# NEURON occurs only in GMDH genomes, never in a program.
CONSTANT, VARIABLE, NEURON, FIRST_PRIMITIVE = range(4)
BY_OPCODE = dict(enumerate(PRIMITIVES, FIRST_PRIMITIVE))
OPCODES = {primitive.name: opcode for opcode, primitive in BY_OPCODE.items()}

ADD, SUB, MUL, DIV, NEG, INV = (OPCODES[name] for name in ("add", "sub", "mul", "div", "neg", "inv"))
SQUARE, CUBE, SQRT, POW, EXP = (OPCODES[name] for name in ("square", "cube", "sqrt", "pow", "exp"))

ARITY = np.array([0, 0, 2] + [primitive.arity for primitive in PRIMITIVES])
WORK = np.array([0, 0, 0] + [primitive.work for primitive in PRIMITIVES])
DEGREE = np.array([math.nan] * FIRST_PRIMITIVE + [primitive.degree for primitive in PRIMITIVES])
COURSE = np.array([MONOTONE] * FIRST_PRIMITIVE + [primitive.course for primitive in PRIMITIVES])
DOMAIN = np.array([(-math.inf, math.inf)] * FIRST_PRIMITIVE + [primitive.domain for primitive in PRIMITIVES])
