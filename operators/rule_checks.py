"""Whether a program obeys the user's rules: quickly in the search, and strictly for a formula to be printed."""

from typing import Any

import numpy as np
from numba import types

from operators.dimensions import is_consistent
from operators.jit import exported
from operators.primitives import ARITY, VARIABLE
from operators.program import MAX_NODES, PROGRAM, Array, Nodes, Program, load
from operators.rules import PRINTED_OPCODE, Rules
from operators.shapes import has_shape
from operators.workspace import PROGRAM_TYPE, RULEBOOK, RULEBOOK_TYPE, new_record

_SEARCH_TOLERANCE = 2e-3  # in powers of dimensions, since a fitted exponent is not snapped until the end
_SEARCH_BOXES = 16
_FINAL_BOXES = 5000


def load_rules(book: Any, rules: Rules | None, tolerance: float = _SEARCH_TOLERANCE) -> Any:
    book["active"], book["required_count"] = rules is not None, 0 if rules is None else len(rules.required)
    if rules is None:
        return book
    book["required"][: len(rules.required)] = rules.required
    book["forbidden"] = 0
    for inner, outer in rules.forbidden:
        book["forbidden"][outer] |= 1 << inner
    book["trends"][: len(rules.trends)], book["trend_count"] = np.reshape(rules.trends, (-1, 2)), len(rules.trends)
    book["low"], book["high"] = rules.bounds
    book["box"][: len(rules.box)], book["has_shape"] = rules.box, bool(rules.trends or np.isfinite(rules.bounds).any())
    book["has_units"], book["dimensional_constants"] = rules.dimensions is not None, rules.dimensional_constants
    if rules.dimensions is not None:
        book["dimensions"][: len(rules.dimensions) - 1], book["tolerance"] = rules.dimensions[:-1], tolerance
        book["target"]["powers"] = np.nan_to_num(rules.dimensions[-1])
        book["target"]["free"] = np.isnan(rules.dimensions[-1, 0])
    return book


@exported(types.boolean, RULEBOOK_TYPE, PROGRAM_TYPE)
def _nests_as_allowed(book: Any, program: Program) -> bool:
    """Parts with no variable are numbers, and count as no function."""
    for index in range(program.length):
        node, inside = program.nodes[index], 0
        if ARITY[node.op] > 0:
            inside = book.inside[node.left] | book.inside[node.right]
        if inside & book.forbidden[PRINTED_OPCODE[node.op]]:
            return False
        book.inside[index] = inside | 1 << PRINTED_OPCODE[node.op] if inside or node.op == VARIABLE else 0
    return True


@exported(types.int64, RULEBOOK_TYPE, PROGRAM_TYPE)
def required_inputs(book: Any, program: Program) -> int:
    """A bit for each required input that the program uses."""
    used = 0
    for index in range(program.length):
        for number in range(book.required_count if program.nodes[index].op == VARIABLE else 0):
            used |= (program.nodes[index].column == book.required[number]) << number
    return used


@exported(types.boolean, RULEBOOK_TYPE, PROGRAM_TYPE, types.boolean)
def is_well_formed(book: Any, program: Program, gets_a_weight: bool) -> bool:
    book.work += 20.0 * program.length
    if book.has_units and not is_consistent(book, program, gets_a_weight and book.dimensional_constants):
        return False
    return _nests_as_allowed(book, program)


@exported(types.int64, RULEBOOK_TYPE, PROGRAM_TYPE)
def count_breaches(book: Any, program: Program) -> int:
    """A count, so that a search can approach the rules one by one."""
    used, breaches = required_inputs(book, program), 0 if is_well_formed(book, program, False) else 1
    for number in range(book.required_count):
        breaches += 1 - (used >> number & 1)
    return breaches + (book.has_shape and not has_shape(book, program, _SEARCH_BOXES))


def _opened(rules: Rules, nodes: Nodes) -> tuple[Any, Program]:
    return load_rules(new_record(RULEBOOK), rules, 1e-9), load(new_record(PROGRAM), nodes)


def breach_of(rules: Rules | None, nodes: Nodes) -> str | None:
    """The first rule that the program breaks, in words that follow its name."""
    if rules is None:
        return None
    if len(nodes) > MAX_NODES:
        return "is too long to check"
    book, program = _opened(rules, nodes)
    if required_inputs(book, program) != (1 << len(rules.required)) - 1:
        return "lacks a required input"
    if not _nests_as_allowed(book, program):
        return "has a forbidden nesting"
    if book["has_units"] and not is_consistent(book, program, False):
        return "is not dimensionally consistent"
    if book["has_shape"] and not has_shape(book, program, _FINAL_BOXES):
        return "is not proven to rise, fall or keep its bounds as required, over the range of the data"
    return None


def node_dimensions(rules: Rules, nodes: Nodes, of_any_dimension: bool = True) -> Array | None:
    """A row per node, NaN where any dimension will do. None if the program is not consistent."""
    book, program = _opened(rules, nodes)
    if not is_consistent(book, program, of_any_dimension):
        return None
    quantities = book["quantities"][: len(nodes)]
    return np.where(quantities["free"][:, None], np.nan, quantities["powers"])
