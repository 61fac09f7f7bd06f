"""Text to program. Python's parser supplies the syntax tree; nothing in it is ever executed."""

import ast
import math
from collections.abc import Mapping, Sequence

from operators.primitives import ADD, DIV, MUL, NEG, OPCODES, POW, SUB
from operators.program import Builder, Nodes

_OPERATORS = {ast.Add: ADD, ast.Sub: SUB, ast.Mult: MUL, ast.Div: DIV, ast.Pow: POW}
FUNCTIONS = {
    name: OPCODES[name.lower()] for name in "Abs sqrt exp log sin cos tan tanh asin acos atan sign Min Max".split()
}
_ANY_COUNT = (OPCODES["min"], OPCODES["max"])
MAX_CHARACTERS = 200_000


class FormulaError(ValueError):
    pass


def _operation(node: ast.expr, text: str) -> tuple[int | None, list[ast.expr]]:
    """A syntax node's opcode and operands; None passes the operand through."""
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)], [node.left, node.right]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
        return NEG if isinstance(node.op, ast.USub) else None, [node.operand]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        op = FUNCTIONS.get(node.func.id)
        if op is not None and (len(node.args) > 1 if op in _ANY_COUNT else len(node.args) == 1):
            return op, node.args
    raise FormulaError(f"{ast.get_source_segment(text, node)!r} is not part of a formula")


def _number(node: ast.expr) -> float | None:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub) and isinstance(node.operand, ast.Constant):
        value = _number(node.operand)
        return None if value is None else -value
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return float(node.value)  # type: ignore[arg-type]
    return None


def _build(builder: Builder, text: str, names: Mapping[str, int]) -> int:
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(f"the formula is longer than {MAX_CHARACTERS:,} characters")
    try:
        root = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError) as error:
        raise FormulaError(f"the formula cannot be read: {error.args[0]}") from None
    except (RecursionError, MemoryError):
        raise FormulaError("the formula is nested too deeply") from None
    built: dict[ast.expr, int] = {}
    pending = [root]
    while pending:
        node = pending.pop()
        if (value := _number(node)) is not None:
            built[node] = builder.constant(value)
        elif isinstance(node, ast.Name):
            if node.id not in names and node.id != "pi":
                raise FormulaError(f"the formula uses the unknown name {node.id!r}")
            built[node] = names[node.id] if node.id in names else builder.constant(math.pi)
        else:
            op, operands = _operation(node, text)
            if operands[0] not in built:
                pending += [node, *reversed(operands)]
                continue
            result = built[operands[0]]
            for operand in operands[1:]:
                result = builder.apply(op, result, built[operand])  # type: ignore[arg-type]
            built[node] = builder.apply(op, result) if op is not None and len(operands) == 1 else result
    return built[root]


def parse(text: str, symbols: Sequence[str], definitions: Sequence[tuple[str, str]] = ()) -> Nodes:
    """Symbol i becomes column i. `definitions` are named lines that later ones may use."""
    builder = Builder()
    names = {symbol: builder.variable(column) for column, symbol in enumerate(symbols)}
    try:
        for name, definition in definitions:
            names[name] = builder.name(_build(builder, definition, names))
        return builder.finish(_build(builder, text, names))
    except OverflowError:
        raise FormulaError("the formula has too many nodes, or too large a number") from None
