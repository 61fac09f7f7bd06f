"""The functions that formulas are made of.

Each is defined once, against a maths namespace `m`. The same definition gives the SIMD kernel, its
derivative, interval bounds, the float64 reference, the SymPy form, the parser's name and every export.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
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
    derivatives: Callable[..., tuple[Any, ...]]  # the same arguments and the result r: one per operand
    monotonicity: int = MONOTONE
    domain: tuple[float, float] = (-math.inf, math.inf)
    work: int = 1  # rough running time, in additions
    degree: float = math.nan  # the power of the operands' common unit that the result has; NaN needs plain numbers
    transcendental: bool = False  # with the higher roots: these make approximating easy, and so count as more complex
    call: str | None = None  # SymPy's name, if printed formulas call it; the others are written out in such calls
    printed_as: str | None = None  # the primitive that it then counts as
    aliases: tuple[str, ...] = ()  # in typed formulas
    spellings: Mapping[str, str] = field(default_factory=dict)  # by language, where the call is not just its name
    in_c_library: bool = False  # under its name, for single float64 numbers

    @property
    def arity(self) -> int:
        return self.value.__code__.co_argcount - 1


def _pick(m: Any, first: Any) -> tuple[Any, Any]:
    return m.where(first, 1.0, 0.0), m.where(first, 0.0, 1.0)


def _elementary(name: str, derivative: Callable[..., Any], monotonicity: int = MONOTONE, **more: Any) -> Primitive:
    """A function that has this name in `vector_maths`, C, SymPy, and NumPy or scipy.special."""
    traits: dict[str, Any] = {"call": name, "transcendental": True, "in_c_library": True, **more}
    return Primitive(
        name, lambda m, a: getattr(m, name)(a), lambda m, a, r: (derivative(m, a, r),), monotonicity, **traits
    )


def _inverse(name: str) -> dict[str, Any]:
    return {"aliases": (f"arc{name}",), "spellings": {"python": f"np.arc{name}({{0}})"}}


def _extreme(name: str) -> dict[str, Any]:
    spellings = {"python": f"np.{name}imum({{0}}, {{1}})"}
    return {"degree": 1, "call": name.capitalize(), "spellings": spellings}


_ROOT: dict[str, Any] = {"transcendental": True, "printed_as": "pow"}

# Checkpoints store positions in this table: append, never reorder.
# A derivative must be monotone on either side of 0, or `constraints/monotonicity.py` needs a case for it.
PRIMITIVES = (
    Primitive("add", lambda m, a, b: a + b, lambda m, a, b, r: (1.0, 1.0), degree=1),
    Primitive("sub", lambda m, a, b: a - b, lambda m, a, b, r: (1.0, -1.0), degree=1),
    Primitive("mul", lambda m, a, b: a * b, lambda m, a, b, r: (b, a)),
    Primitive("div", lambda m, a, b: a / b, lambda m, a, b, r: (1 / b, -r / b), POLE_AT_ZERO),
    Primitive("neg", lambda m, a: -a, lambda m, a, r: (-1.0,), degree=1),
    Primitive(
        "abs",
        lambda m, a: m.abs(a),
        lambda m, a, r: (m.sign(a),),
        TURNS_AT_ZERO,
        degree=1,
        call="Abs",
        spellings={"c": "fabs({0})"},
    ),
    Primitive("inv", lambda m, a: 1 / a, lambda m, a, r: (-r * r,), POLE_AT_ZERO, degree=-1, printed_as="div"),
    Primitive("one_minus", lambda m, a: 1 - a, lambda m, a, r: (-1.0,)),
    Primitive("square", lambda m, a: a * a, lambda m, a, r: (2 * a,), TURNS_AT_ZERO, degree=2, printed_as="pow"),
    Primitive("cube", lambda m, a: a * a * a, lambda m, a, r: (3 * a * a,), degree=3, printed_as="pow"),
    _elementary(
        "sqrt",
        lambda m, a, r: 0.5 / r,
        domain=_NOT_NEGATIVE,
        work=2,
        degree=0.5,
        transcendental=False,
        in_c_library=False,
    ),
    _elementary("cbrt", lambda m, a, r: 1 / (3 * r * r), work=12, degree=1 / 3, call=None, printed_as="pow"),
    Primitive(
        "root4",
        lambda m, a: m.sqrt(m.sqrt(a)),
        lambda m, a, r: (r / (4 * a),),
        domain=_NOT_NEGATIVE,
        work=3,
        degree=0.25,
        **_ROOT,
    ),
    Primitive(
        "root5",
        lambda m, a: m.sign(a) * m.pow(m.abs(a), 0.2),
        lambda m, a, r: (r / (5 * a),),
        work=12,
        degree=0.2,
        **_ROOT,
    ),
    Primitive(
        "pow",
        lambda m, a, b: m.pow(a, b),
        lambda m, a, b, r: (b * r / a, r * m.log(a)),
        POWER,
        work=14,
        transcendental=True,
        in_c_library=True,
    ),
    _elementary("exp", lambda m, a, r: r, work=4),
    _elementary(
        "log", lambda m, a, r: 1 / a, domain=_POSITIVE, work=6, aliases=("ln",), spellings={"excel": "LN({0})"}
    ),
    _elementary("log10", lambda m, a, r: math.log10(math.e) / a, domain=_POSITIVE, work=6, call=None, printed_as="log"),
    _elementary("sin", lambda m, a, r: m.cos(a), SINE, work=4),
    _elementary("cos", lambda m, a, r: -m.sin(a), COSINE, work=4),
    _elementary("tan", lambda m, a, r: 1 + r * r, TANGENT, work=9),
    _elementary("tanh", lambda m, a, r: 1 - r * r, work=7),
    _elementary("asin", lambda m, a, r: 1 / m.sqrt(1 - a * a), domain=_UNIT, work=7, **_inverse("sin")),
    _elementary("acos", lambda m, a, r: -1 / m.sqrt(1 - a * a), domain=_UNIT, work=7, **_inverse("cos")),
    _elementary("atan", lambda m, a, r: 1 / (1 + a * a), work=5, **_inverse("tan")),
    Primitive("min", lambda m, a, b: m.minimum(a, b), lambda m, a, b, r: _pick(m, a < b), **_extreme("min")),
    Primitive("max", lambda m, a, b: m.maximum(a, b), lambda m, a, b, r: _pick(m, a > b), **_extreme("max")),
    Primitive("avg", lambda m, a, b: (a + b) / 2, lambda m, a, b, r: (0.5, 0.5), degree=1),
    Primitive(
        "sign", lambda m, a: m.sign(a), lambda m, a, r: (0.0,), degree=0, call="sign", spellings={"c": "sign_of({0})"}
    ),
    _elementary(
        "erf",
        lambda m, a, r: 2 / math.sqrt(math.pi) * m.exp(-a * a),
        work=10,
        spellings={"python": "np.vectorize(math.erf, otypes=[float])({0})"},
    ),
    _elementary("sinh", lambda m, a, r: m.cosh(a), work=7),
    _elementary("cosh", lambda m, a, r: m.sinh(a), TURNS_AT_ZERO, work=6),
)

# NEURON occurs only in GMDH genomes, never in a program.
CONSTANT, VARIABLE, NEURON, FIRST_PRIMITIVE = range(4)
BY_OPCODE = dict(enumerate(PRIMITIVES, FIRST_PRIMITIVE))
OPCODES = {primitive.name: opcode for opcode, primitive in BY_OPCODE.items()}

ADD, SUB, MUL, DIV, NEG, INV = (OPCODES[name] for name in ("add", "sub", "mul", "div", "neg", "inv"))
SQUARE, CUBE, SQRT, POW, EXP = (OPCODES[name] for name in ("square", "cube", "sqrt", "pow", "exp"))
MIN, MAX = OPCODES["min"], OPCODES["max"]

# In genomes, each of the user's own primitives has two opcodes: for one operand, and for two.
FIRST_OWN, MOST_OWN = 128, 8


def _by_opcode(trait: str, otherwise: Any) -> Any:
    opcodes = range(FIRST_OWN + 2 * MOST_OWN)
    return np.array([getattr(BY_OPCODE[op], trait) if op in BY_OPCODE else otherwise for op in opcodes])


ARITY = _by_opcode("arity", 0)
ARITY[NEURON], ARITY[FIRST_OWN:] = 2, [1, 2] * MOST_OWN
WORK = _by_opcode("work", 0)
TRANSCENDENTAL = _by_opcode("transcendental", False)
DEGREE = _by_opcode("degree", math.nan)
MONOTONICITY = _by_opcode("monotonicity", MONOTONE)
DOMAIN = _by_opcode("domain", (-math.inf, math.inf))
