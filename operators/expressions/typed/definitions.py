"""Users' own primitives from their definitions, such as `logistic(x) = 1/(1 + exp(-x))`."""

import functools
import re

from operators.expressions.parsing import CALLS, HOLE, FormulaError, parse
from operators.expressions.primitives import MOST_OWN, OPCODES
from operators.expressions.program import columns_used
from operators.expressions.typed.calls import OwnPrimitive, defined
from operators.expressions.typed.number_parts import with_large_numbers_worked_out
from operators.expressions.typed.pieces import has_pieces

MOST_BODY_NODES = 64
_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_DEFINITION = re.compile(rf"\s*({_NAME})\s*\(\s*({_NAME}(?:\s*,\s*{_NAME})*)\s*\)\s*=(.*)", re.DOTALL)
_TAKEN = {*CALLS, *OPCODES, HOLE, "where", "pi"}


def is_definition(text: str) -> bool:
    return "=" in text or "(" in text


def _read(text: str, earlier: tuple[OwnPrimitive, ...]) -> OwnPrimitive:
    if not (parts := _DEFINITION.fullmatch(text)):
        raise FormulaError("give its name, its arguments and its formula, as in logistic(x) = 1/(1 + exp(-x))")
    name, arguments = parts[1], re.findall(_NAME, parts[2])
    if name.lower() in _TAKEN or name in (each.name for each in earlier):
        raise FormulaError(f"the name {name} is taken")
    if len(arguments) > 2 or len(set(arguments)) < len(arguments):
        raise FormulaError("it may have one argument, or two with different names")
    nodes = with_large_numbers_worked_out(parse(parts[3].strip(), arguments, primitives=earlier))
    if unused := [argument for column, argument in enumerate(arguments) if column not in columns_used(nodes)]:
        raise FormulaError(f"its formula does not use {unused[0]}")
    if has_pieces(nodes):
        raise FormulaError("the search cannot fit where(). Write it with min, max, abs or sign")
    if not 1 < len(nodes) <= MOST_BODY_NODES:
        raise FormulaError(f"its formula must have from 2 to {MOST_BODY_NODES} parts")
    return defined(name, " ".join(text.split()), nodes)


@functools.lru_cache(maxsize=16)
def read_definitions(*texts: str) -> tuple[OwnPrimitive, ...]:
    """Each may use those before it."""
    if len(texts) > MOST_OWN:
        raise FormulaError(f"at most {MOST_OWN} primitives may be your own")
    primitives: tuple[OwnPrimitive, ...] = ()
    for text in texts:
        try:
            primitives += (_read(text, primitives),)
        except FormulaError as error:
            raise FormulaError(f"{text[:80]!r}: {error}") from None
    return primitives
