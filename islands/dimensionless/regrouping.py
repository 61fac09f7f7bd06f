"""Rewrites a printed formula in named dimensionless groups, as h = 0.023*k/D*Re**0.8*Pr**0.4."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from islands.config.settings import Settings
from islands.data.symbols import aliases_for, symbols_for
from islands.data.unit_names import Unit, read_unit
from islands.dimensionless.basis import simplest_regrouping
from islands.dimensionless.classical import Group, classical_groups
from islands.dimensionless.products import Products, product_text
from islands.models.model import Formula
from islands.problem.task import MOST_ROWS, Task
from operators.constraints.checks import violation_of
from operators.expressions.parsing import parse
from operators.expressions.primitives import DIV, MUL, POW, SUB, VARIABLE
from operators.expressions.program import ORDINARY
from operators.expressions.symbolic import FOR_READING, Expression, size_of, to_sympy

_MOST_QUANTITIES = 10  # the ways to regroup them grow exponentially


class _Quantity(NamedTuple):
    """An input that has a dimension, or a difference of two."""

    unit: Unit
    is_signed: bool  # negative on some row


def _units(task: Task, typed: Mapping[str, str]) -> dict[str, Unit]:
    """By column. One that needs none, such as an indicator, is a plain number."""
    aliases = aliases_for(columns := [*task.features, task.target])
    given = {aliases.get(name, name): unit for name, unit in typed.items()}
    return {column: read_unit(column, given.get(column, "1")) for column in columns}


def _in_quantities(
    formula: Formula, task: Task, units: dict[str, Unit]
) -> tuple[Expression, dict[Expression, _Quantity]]:
    """The formula, where a difference such as (Ts - Ta) is one symbol, and the quantities that it then has."""
    nodes, names, columns = formula.program(), list(formula.variables), list(formula.variables.values())
    values = [task.train.inputs[task.features.index(column)] for column in columns]
    found = [_Quantity(units[column], own.min() < 0) for column, own in zip(columns, values)]
    products = nodes[np.isin(nodes["op"], (MUL, DIV, POW))]
    for index in sorted({*products["left"].tolist(), *products["right"].tolist()}):
        operands = nodes[[nodes["left"][index], nodes["right"][index]]]
        one, other = operands["column"].tolist()
        if nodes["op"][index] == SUB and (operands["op"] == VARIABLE).all() and found[one].unit == found[other].unit:
            nodes[index] = (VARIABLE, ORDINARY, index, index, len(names), 0.0)
            names.append(f"({names[one]} - {names[other]})")
            found.append(_Quantity(found[one].unit, (values[one] < values[other]).any()))
    symbols = list(map(sympy.Symbol, names))
    used = (expression := to_sympy(nodes, symbols, FOR_READING)).free_symbols
    return expression, {symbol: each for symbol, each in zip(symbols, found) if symbol in used and each.unit.dimensions}


def _names(groups: Sequence[Group], taken: Collection[str]) -> list[str]:
    numbered = (name for number in itertools.count(1) if (name := f"Pi{number}") not in taken)
    return [group.name if group.name and group.name not in taken else next(numbered) for group in groups]


def _definition(group: Group, quantities: list[str]) -> str:
    """A classical group has its factors in the textbook's order."""
    order = list(group.roles.values()) or list(range(len(quantities)))
    return product_text([quantities[place] for place in order], group.powers[order])


def _lines(formula: Formula, task: Task, units: dict[str, Unit]) -> list[tuple[str, str]]:
    """Each group's definition, and last the target in them. Nothing if groups would not make it simpler."""
    expression, quantities = _in_quantities(formula, task, units)
    if not 2 <= len(quantities) <= _MOST_QUANTITIES:
        return []
    products = Products(expression, list(quantities), [symbol for symbol, each in quantities.items() if each.is_signed])
    if not len(products.powers):
        return []
    own = [each.unit for each in quantities.values()]
    bases = sorted({base for unit in own for base in unit.dimensions})
    dimensions = np.array([[unit.dimensions.get(base, 0) for base in bases] for unit in own], float)
    classical = list(classical_groups(own, [units[column] for column in task.features], units[task.target]))
    if (found := simplest_regrouping(products.powers, dimensions, classical)) is None:
        return []
    names = _names(found.groups, {*units, *symbols_for(list(units))})
    definitions = [_definition(group, [symbol.name for symbol in quantities]) for group in found.groups]
    return [*zip(names, definitions), (task.target, products.text_with(names, found.powers, found.rests))]


def _written_out(lines: list[tuple[str, str]]) -> str:
    *definitions, (_, text) = lines
    for name, definition in definitions:
        text = re.sub(rf"(?<=\(){name}(?=\))|^{name}$", definition, text)
        text = re.sub(rf"\b{name}\b", f"({definition})", text)
    return text


def _has_same_values(one: Formula, other: Formula, task: Task) -> bool:
    """Regrouped, a product may divide 0 by 0 or take the root of a negative number."""
    inputs = task.train.inputs
    rows = np.unique([*task.shuffled[:MOST_ROWS], *np.abs(inputs).argmin(axis=1), *inputs.argmin(axis=1)])
    values, others = (each.evaluate(inputs[:, rows], task.features) for each in (one, other))
    return bool(np.allclose(others, values, rtol=1e-9, atol=1e-12 * task.spread))


def in_named_groups(formula: Formula, task: Task, settings: Settings) -> Formula:
    """The same function of the inputs, to be measured afterwards, or the formula itself where groups do not help.

    A form, a GMDH network and a formula with the user's own primitives keep their arrangement.
    """
    is_network = len(formula.lines) > 1 or formula.chromosome
    if not settings.units or task.priors.form or is_network or formula.with_own_primitives:
        return formula
    if not (lines := _lines(formula, task, _units(task, settings.units))):
        return formula
    text = _written_out(lines)
    if not set(formula.variables) <= set(re.findall(r"\w+", text)):  # it had one that cancels
        return formula
    size = size_of(parse(text, list(formula.variables)))
    regrouped = formula.model_copy(update={"formula": text, "size": size, "lines": [], "in_groups": lines}, deep=True)
    obeys = size <= settings.max_size and not violation_of(task.priors.constraints, regrouped.program(task.features))
    return regrouped if obeys and _has_same_values(formula, regrouped, task) else formula
