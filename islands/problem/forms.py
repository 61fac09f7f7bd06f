"""A form: a formula whose named constants are to be fitted, and which may have a hole for the search to fill."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from islands.config.settings import Ends
from islands.data.formulas import read_formula
from islands.errors import IslandsError, suggestion
from operators.expressions.parsing import FormulaError
from operators.expressions.primitives import CONSTANT
from operators.expressions.program import FIXED, MAX_PARAMETERS, PARAMETER, Array, Builder, Nodes, columns_used
from operators.expressions.typed.calls import OwnPrimitive, is_in_call


@dataclass(frozen=True, eq=False)
class Form:
    nodes: Nodes  # its columns are the features, the hole, and the named constants
    features: int
    names: list[str]
    arguments: list[Nodes]  # of the hole; none if there is no hole
    values: Array  # of the named constants, to start from
    limits: Array | None = None  # their lowest and highest values, if any has one
    robust_fit: Nodes | None = None  # a first fit that follows the noise, with a stand-in for the hole

    def composed(self, values: Array, filling: Nodes | None) -> Nodes:
        """A program over the features. The filling's columns are the hole's arguments."""
        builder = Builder()
        inputs = {self.features + 1 + number: builder.constant(value) for number, value in enumerate(values.tolist())}
        if filling is not None:
            inputs[self.features] = builder.insert(filling, dict(enumerate(map(builder.insert, self.arguments))))
        nodes = builder.finish(builder.insert(self.nodes, inputs))
        nodes["role"][: len(values)] = PARAMETER
        return nodes

    def taken_apart(self, composed: Nodes, filling: Nodes | None) -> tuple[Array, Nodes | None]:
        """The named constants and the filling, with the values that they have in `composed`."""
        if filling is not None:
            filling, own = filling.copy(), (composed["op"] == CONSTANT) & (composed["role"] < FIXED)
            filling["value"][(filling["op"] == CONSTANT) & ~is_in_call(filling)] = composed["value"][own]
        return composed["value"][: len(self.names)].copy(), filling


def _with_fixed_numbers(nodes: Nodes) -> Nodes:
    nodes["role"][(nodes["op"] == CONSTANT) & ~is_in_call(nodes)] = FIXED
    return nodes


def read_form(text: str, features: Sequence[str], primitives: Sequence[OwnPrimitive], what: str = "form") -> Form:
    names, arguments = list[str](), list[Nodes]()

    def column_for_constant(name: str) -> int:
        if name not in names:
            names.append(name)
        if len(names) > MAX_PARAMETERS:
            raise FormulaError(f"a {what} may have {MAX_PARAMETERS} named constants")
        return len(features) + 1 + names.index(name)

    def column_for_hole(operands: list[Nodes]) -> int:
        if arguments:
            raise FormulaError("a form may have one hole, once")
        for used in map(columns_used, operands):
            if not used or used[-1] >= len(features):
                name = f": {names[used[-1] - len(features) - 1]!r} is not a column" if used else ""
                raise FormulaError(f"each argument of the hole must be made of inputs{name}")
        arguments.extend(map(_with_fixed_numbers, operands))
        return len(features)

    hole = column_for_hole if what == "form" else None
    nodes = read_formula(text, features, what, primitives, column_for_constant, hole)
    return Form(_with_fixed_numbers(nodes), len(features), names, arguments, np.ones(len(names)))


def with_starts_and_limits(form: Form, starts: Mapping[str, float], limits: Mapping[str, Ends]) -> Form:
    for setting, names in (("start", starts), ("limit", limits)):
        if unknown := [name for name in names if name not in form.names]:
            hint = suggestion(unknown[0], form.names) if form.names else "It has none."
            raise IslandsError(f"{setting}: {unknown[0]!r} is not a named constant of the form. {hint}")
    ends = np.array([limits.get(name, (None, None)) for name in form.names], float).reshape(-1, 2)
    ends = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
    values = np.array([starts.get(name, 1.0) for name in form.names]).clip(*ends.T)
    return dataclasses.replace(form, values=values, limits=ends if limits else None)
