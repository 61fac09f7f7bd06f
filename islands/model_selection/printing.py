"""From a program to the text that is the model."""

import re
from typing import Any

import sympy

from islands.exports.expressions import PLAIN, statements
from islands.models.model import Formula
from islands.problem.task import Task
from operators.constraints.intervals import is_pole_free
from operators.expressions import symbolic
from operators.expressions.parsing import parse
from operators.expressions.program import Nodes, columns_used
from operators.expressions.symbolic import size_of
from operators.variation.letters import Wiring, write_chromosome


def _chromosome(lines: list[tuple[Any, Any]], inputs: dict[int, Any]) -> str | None:
    """None if the network holds a migrant's term, which no letter stands for."""
    wiring: dict[Any, Wiring] = {symbol: column for column, symbol in inputs.items()}
    for name, expression in lines:
        operands = [wiring[symbol] for symbol in expression.free_symbols]
        if not 1 <= len(operands) <= 2 or not expression.is_polynomial():
            return None
        wiring[name] = operands[0] if len(operands) == 1 else (operands[0], operands[1])
    return write_chromosome(wiring[None]) if len(lines) <= 32 else None


def _variables(text: str, nodes: Nodes, task: Task, symbols: list[str]) -> dict[str, str]:
    names = set(re.findall(r"\b[A-Za-z]\w*", text))
    return {symbols[column]: task.features[column] for column in columns_used(nodes) if symbols[column] in names}


def printed(nodes: Nodes, task: Task, symbols: list[str], kind: str | None) -> Formula:
    """In SymPy's arrangement; a GMDH network also neuron by neuron."""
    stem = "z"
    while any(re.fullmatch(rf"{stem}\d+", symbol) for symbol in symbols):
        stem += "z"
    used = {column: sympy.Symbol(symbols[column]) for column in columns_used(nodes)}
    *steps, (_, result) = symbolic.to_lines(nodes, used, stem)  # type: ignore[arg-type]
    lines = [(str(name), symbolic.to_text(expression)) for name, expression in steps]
    text = last_line = symbolic.to_text(result)
    for name, definition in reversed(lines):
        text = re.sub(rf"\b{name}\b", f"({definition})", text)
    variables = _variables(text, nodes, task, symbols)
    return Formula(
        size=size_of(parse(last_line, list(variables), lines)),
        formula=text,
        variables=variables,
        lines=[*lines, (task.target, last_line)] if kind == "gmdh" else [],
        found_by=kind,
        chromosome=_chromosome([*steps, (None, result)], used) if kind == "gmdh" else None,
        pole_free=is_pole_free(nodes, task.train.ranges),
    )


def printed_as_typed(nodes: Nodes, task: Task, symbols: list[str], kind: str | None) -> Formula:
    """A user's formula keeps its arrangement."""
    ((_, text),) = statements(nodes, symbols, PLAIN, None)
    variables = _variables(text, nodes, task, symbols)
    size, pole_free = size_of(parse(text, list(variables))), is_pole_free(nodes, task.train.ranges)
    return Formula(size=size, formula=text, variables=variables, found_by=kind, pole_free=pole_free)
