"""A program as a reader parses it: a sum of terms, each a product of shapes, each made of factors.

Coefficients and signs are left out, so a formula gains nothing by dropping a constant. The factors of a term that
have the same inputs make one shape: x/(k + x) is one, and x/(k + y) is two.
"""

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.compiled.random_numbers import chain, mix
from operators.evaluation.primitive_loops import apply_scalar
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import (
    ARITY,
    BY_OPCODE,
    CONSTANT,
    DEGREE,
    DIV,
    MUL,
    NEG,
    OPCODES,
    POW,
    SUB,
    VARIABLE,
)
from operators.expressions.program import CALL, INNER, MAX_NODES, Program

SUM, TERM, SHAPE, FACTOR = LEVELS = tuple(range(4))
TOP, IN_BRACKET, IN_FUNCTION = PLACES = tuple(range(3))
INPUT, DIFFERENCE, BRACKET, EXPONENTIAL, LOGARITHM, WAVE, SIGMOID, KINK, TOWER, OWN, OTHER = BASES = tuple(range(11))
ONE, RECIPROCAL, SQUARED, ROOT, SIMPLE, FREE, EXTREME = EXPONENTS = tuple(range(7))
MOST_COUNTED = 5  # longer sums and products share a symbol
MOST_PARTS = 1024  # the rest of a huge network goes undescribed
_LEAST_EXPONENT, _MOST_EXPONENT = 0.05, 4.5

_ONE_MINUS = OPCODES["one_minus"]
_FUNCTIONS = {
    "exp": EXPONENTIAL,
    "log": LOGARITHM,
    "log10": LOGARITHM,
    "sin": WAVE,
    "cos": WAVE,
    "tanh": SIGMOID,
    "min": KINK,
    "max": KINK,
    "abs": KINK,
    "pow": TOWER,
    **dict.fromkeys(("add", "sub", "one_minus", "avg"), BRACKET),
}
_BASE_OF = np.array(
    [_FUNCTIONS.get(BY_OPCODE[op].name, OTHER) if op in BY_OPCODE else INPUT for op in range(len(ARITY))]
)
# A bracket or a logarithm hands a scale on to its term. A wave has a phase, and a sigmoid a midpoint.
_MORE_CONSTANTS = np.array([{BRACKET: -1, LOGARITHM: -1, WAVE: 1, SIGMOID: 1}.get(base, 0) for base in BASES])
_IS_POWER = np.array([op in BY_OPCODE and BY_OPCODE[op].printed_as in ("pow", "div") for op in range(len(ARITY))])
_IS_POWER[OPCODES["sqrt"]] = True

PART = record(
    level="i8",
    place="i8",
    parent="i8",
    node="i8",
    base="i8",  # of a factor
    exponent="f8",
    has_constant="?",  # of a sum
    has_product="?",  # whether one of its terms has several inputs
    children="i8",
    constants="i8",  # its natural ones, whether or not the program has them all
    inputs="u8",  # a bit for each column
    key="u8",  # the same for parts that differ only in their numbers, and in which inputs they have
    symbol="u8",  # what the prior counts
    nats="f8",
    mentions="i8",
)
DESCRIPTION = record(
    count="i8",
    parts=(PART, MOST_PARTS),  # each comes after its parent
    inputs=("u8", MAX_NODES),
    values=("f8", MAX_NODES),  # of the nodes that have no input
    stack=(record(node="i8", exponent="f8"), MAX_NODES),
)
DESCRIPTION_TYPE = numba.from_dtype(DESCRIPTION)
_INT = types.int64


@kernel
def bit_count(bits: np.uint64) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - np.uint64(1)), count + 1
    return count


@exported(types.uint64, numba.from_dtype(PART))
def identity_of(part: Record) -> np.uint64:
    """Under which it is counted in one piece."""
    return chain(part.key, np.uint64(bit_count(part.inputs)))


@kernel
def _exponent_class(exponent: float) -> int:
    size = abs(exponent)
    if size == 1.0:
        return ONE if exponent > 0 else RECIPROCAL
    if size == 2.0 or size == 0.5:
        return SQUARED if size == 2.0 else ROOT
    if not _LEAST_EXPONENT <= size <= _MOST_EXPONENT:
        return EXTREME
    return SIMPLE if abs(6.0 * size - round(6.0 * size)) < 1e-9 else FREE


@exported(_INT, DESCRIPTION_TYPE, _INT, _INT, _INT, _INT)
def _add_part(description: Record, level: int, place: int, parent: int, node: int) -> int:
    index = min(description.count, MOST_PARTS - 1)
    part = description.parts[index]
    part.level, part.place, part.parent, part.node = level, place, parent, node
    part.inputs, part.key, part.children, part.has_constant = description.inputs[node], 0, 0, False
    part.nats, part.mentions, part.constants, part.has_product = 0.0, 0, 0, False
    description.count = index + 1
    return index


@kernel
def _put(description: Record, height: int, node: int, exponent: float) -> int:
    description.stack[height].node, description.stack[height].exponent = node, exponent
    return height + 1


@kernel
def _is_difference(program: Program, index: int) -> bool:
    """Of two inputs as they are, which reads as one quantity."""
    node = program.nodes[index]
    return node.op == SUB and program.nodes[node.left].op == program.nodes[node.right].op == VARIABLE


@kernel
def _split_sum(description: Record, program: Program, index: int) -> None:
    """A number times a sum is multiplied out."""
    part, inputs = description.parts[index], description.inputs
    height = _put(description, 0, part.node, 1.0)
    while height and description.count < MOST_PARTS:
        height -= 1
        at = description.stack[height].node
        node = program.nodes[at]
        if not inputs[at]:
            part.has_constant = True
        elif node.role == CALL or _is_difference(program, at):
            _add_part(description, TERM, part.place, index, at)
        elif _BASE_OF[node.op] == BRACKET:
            part.has_constant = part.has_constant or node.op == _ONE_MINUS
            height = _put(description, height, node.left, 1.0)
            if ARITY[node.op] == 2:
                height = _put(description, height, node.right, 1.0)
        elif node.op == NEG or ((node.op == MUL or node.op == DIV) and not inputs[node.right]):
            height = _put(description, height, node.left, 1.0)
        elif node.op == MUL and not inputs[node.left]:
            height = _put(description, height, node.right, 1.0)
        else:
            _add_part(description, TERM, part.place, index, at)


@kernel
def _add_factor(description: Record, term: int, first: int, node: int, base: int, exponent: float) -> None:
    """To the term's shape that has the same inputs. Powers of one input, and exponentials, are merged."""
    shape, place = -1, description.parts[term].place
    for index in range(first, description.count):
        other = description.parts[index]
        if other.inputs == description.inputs[node] and other.level == SHAPE:
            shape = index
        elif other.inputs == description.inputs[node] and other.base == base == INPUT:
            other.exponent += exponent
            return
    if shape < 0:
        shape = _add_part(description, SHAPE, place, term, node)
    factor = description.parts[_add_part(description, FACTOR, place, shape, node)]
    factor.base, factor.exponent = base, 1.0 if base == EXPONENTIAL else exponent


@kernel
def _split_term(description: Record, program: Program, index: int) -> None:
    """A power of a product is a product of powers."""
    inputs, first = description.inputs, description.count
    height = _put(description, 0, description.parts[index].node, 1.0)
    for _ in range(MAX_NODES // 2):
        if height == 0:
            break
        height -= 1
        at, exponent = description.stack[height].node, description.stack[height].exponent
        node = program.nodes[at]
        if not inputs[at]:
            continue
        if node.role == CALL or _is_difference(program, at):
            _add_factor(description, index, first, at, OWN if node.role == CALL else DIFFERENCE, exponent)
        elif node.op == MUL or node.op == DIV:
            height = _put(description, height, node.left, exponent)
            height = _put(description, height, node.right, exponent if node.op == MUL else -exponent)
        elif node.op == NEG or _IS_POWER[node.op]:
            height = _put(description, height, node.left, exponent * DEGREE[node.op])
        elif node.op == POW and not inputs[node.right]:
            height = _put(description, height, node.left, exponent * description.values[node.right])
        else:
            base = EXPONENTIAL if node.op == POW and not inputs[node.left] else _BASE_OF[node.op]
            _add_factor(description, index, first, at, base, exponent)


@kernel
def _add_arguments(description: Record, program: Program, index: int) -> None:
    """The sums inside a factor. What a user's own primitive does with its operands is free."""
    part = description.parts[index]
    is_bracket = part.base == BRACKET and part.place != IN_FUNCTION and abs(part.exponent) == 1.0
    place, first = IN_BRACKET if is_bracket else IN_FUNCTION, description.count
    if part.base == BRACKET:
        _add_part(description, SUM, place, index, part.node)
    height = _put(description, 0, part.node, 1.0) if part.base > BRACKET else 0
    for _ in range(MAX_NODES // 2):
        if height == 0:
            break
        height -= 1
        at = description.stack[height].node
        node, is_new = program.nodes[at], description.inputs[at] != 0
        for other in range(first, description.count):
            is_new = is_new and description.parts[other].node != at
        if is_new and (at == part.node or node.role == INNER):
            height = _put(description, _put(description, height, node.left, 1.0), node.right, 1.0)
        elif is_new:
            _add_part(description, SUM, place, index, at)


@kernel
def _name_part(description: Record, index: int) -> None:
    """Give a part its symbol and key, once its children have added theirs to it."""
    part = description.parts[index]
    if part.level == SUM:
        # A constant in an exponent or a phase, or at a kink, makes no other kind of formula.
        outer = description.parts[part.parent].base if index else BRACKET
        if outer == EXPONENTIAL or outer == WAVE or outer == KINK or outer == SIGMOID:
            part.has_constant = False
        if index:
            part.constants += (1 if part.has_constant else 0) + _MORE_CONSTANTS[outer]
        part.symbol = 2 * min(part.children, MOST_COUNTED) + (1 if part.has_constant else 0)
    elif part.level == TERM:
        part.symbol, part.constants = min(part.children, MOST_COUNTED), part.constants + 1
    elif part.level == SHAPE:
        part.symbol = bit_count(part.inputs)
    else:
        part.symbol = part.base * len(EXPONENTS) + _exponent_class(part.exponent)
        part.constants += 1 if _exponent_class(part.exponent) >= FREE else 0
        part.key += np.uint64(1 if part.exponent == -2.0 else 0)
    if index:
        parent = description.parts[part.parent]
        parent.key += mix(chain(part.key, part.symbol) + np.uint64(part.level))
        parent.children, parent.constants = parent.children + 1, parent.constants + part.constants
        parent.has_product = parent.has_product or bit_count(part.inputs) > 1


@exported(types.none, DESCRIPTION_TYPE, PROGRAM_TYPE)
def describe(description: Record, program: Program) -> None:
    """List the program's parts. The first is the whole sum."""
    inputs, values = description.inputs, description.values
    for index in range(program.length):
        node = program.nodes[index]
        if node.op == CONSTANT:
            inputs[index], values[index] = 0, node.value
        elif node.op == VARIABLE:
            inputs[index] = np.uint64(1) << np.uint64(node.column % 64)
        else:
            inputs[index] = inputs[node.left] | inputs[node.right]
            if not inputs[index]:
                values[index] = apply_scalar(node.op, values[node.left], values[node.right])
    description.count, index = 0, 0
    _add_part(description, SUM, TOP, 0, program.length - 1)
    while index < description.count < MOST_PARTS:
        level = description.parts[index].level
        if level == SUM:
            _split_sum(description, program, index)
        elif level == TERM:
            _split_term(description, program, index)
        elif level == FACTOR:
            _add_arguments(description, program, index)
        index += 1
    for index in range(description.count - 1, -1, -1):
        _name_part(description, index)
