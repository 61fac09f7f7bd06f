"""From a program to the text that is the model."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from islands.data.symbols import symbols_for
from islands.exports.expressions import PLAIN, statements
from islands.models.model import Constant, Formula
from islands.problem.task import Task
from operators.constraints.intervals import is_pole_free
from operators.expressions import symbolic
from operators.expressions.parsing import parse
from operators.expressions.primitives import VARIABLE
from operators.expressions.printing import to_text
from operators.expressions.program import Array, Nodes, columns_used
from operators.expressions.rewriting.usual_forms import with_calls_as_divisors
from operators.expressions.symbolic import size_of
from operators.expressions.typed.calls import has_calls
from operators.fitness.metrics import measure
from operators.fitting.joint import JointFit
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
    if has_calls(nodes):
        text = to_text(symbolic.to_sympy(nodes, list(map(sympy.Symbol, symbols))), task.priors.primitives)
        return printed_as_typed(parse(text, symbols, primitives=task.priors.primitives), task, symbols, kind)
    stem = "z"
    while any(re.fullmatch(rf"{stem}\d+", symbol) for symbol in symbols):
        stem += "z"
    used = {column: sympy.Symbol(symbols[column]) for column in columns_used(nodes)}
    *steps, (_, result) = symbolic.to_lines(nodes, used, stem)  # type: ignore[arg-type]
    lines = [(str(name), to_text(expression)) for name, expression in steps]
    text = last_line = to_text(result)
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
    ((_, text),) = statements(with_calls_as_divisors(nodes), symbols, PLAIN, None)
    ((_, called),) = statements(nodes, symbols, PLAIN, None, primitives := task.priors.primitives)
    variables = _variables(text, nodes, task, symbols)
    return Formula(
        size=size_of(parse(called, list(variables), primitives=primitives)),
        formula=text,
        variables=variables,
        found_by=kind,
        pole_free=is_pole_free(nodes, task.train.ranges),
        with_own_primitives=None if called == text else called,
        own_primitives=[] if called == text else [each.definition for each in primitives],
    )


def printed_as_written(nodes: Nodes, task: Task, symbols: list[str], kind: str | None) -> Formula:
    """Node for node. What a GMDH island found comes as a network of one line."""
    formula = printed_as_typed(nodes, task, symbols, kind)
    if kind != "gmdh":
        return formula
    used = {column: sympy.Symbol(symbols[column]) for column in columns_used(nodes)}
    chromosome = _chromosome([(None, symbolic.to_sympy(nodes, used))], used)  # type: ignore[arg-type]
    return formula.model_copy(update={"lines": [(task.target, formula.formula)], "chromosome": chromosome})


def _names_for(fit: JointFit, task: Task, symbols: list[str]) -> dict[int, str]:
    """By place among the free constants: a form's own names, and letters for the others that differ between groups."""
    typed = dict(enumerate(task.priors.form.names if task.priors.form else []))
    letters = (f"{letter}{number or ''}" for number in itertools.count() for letter in "abcdghkmnpqrsuw")
    unused = (name for name in letters if name not in (*symbols, *typed.values()))
    places = enumerate(fit.free.tolist())
    return {
        place: typed.get(index) or next(unused) for place, index in places if index in typed or not fit.is_common[place]
    }


def printed_for_groups(fit: JointFit, errors: Array, tasks: Sequence[Task], kind: str | None) -> list[Formula]:
    """In one arrangement and with one size, and measured on each group's training rows."""
    symbols = symbols_for(tasks[0].features)
    names, template = _names_for(fit, tasks[0], symbols), fit.of_group(0)
    template["op"][named := fit.free[list(names)]] = VARIABLE
    template["column"][named] = len(symbols) + np.arange(len(named))
    ((_, shared_form),) = statements(with_calls_as_divisors(template), [*symbols, *names.values()], PLAIN, None)
    formulas = [printed_as_typed(fit.of_group(group), task, symbols, kind) for group, task in enumerate(tasks)]
    common = {"shared_form": shared_form, "size": max(formula.size for formula in formulas)}
    for group, (task, formula) in enumerate(zip(tasks, formulas)):
        constants = [
            Constant(
                name=name,
                value=fit.values[group, place],
                standard_error=None if np.isnan(errors[group, place]) else errors[group, place],
                is_common=bool(fit.is_common[place]),
            )
            for place, name in names.items()
        ]
        metrics = {"train": measure(task.train.measured, formula.evaluate(task.train.inputs, task.features))}
        formulas[group] = formula.model_copy(update=common | {"constants": constants, "metrics": metrics})
    return formulas
