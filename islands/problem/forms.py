"""A form: a formula whose named constants are to be fitted, and which may have holes for the search to fill."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from islands.config.fields import Ends
from islands.data.formulas import read_formula
from islands.errors import IslandsError, suggestion
from operators.expressions.parsing import FormulaError
from operators.expressions.primitives import CONSTANT
from operators.expressions.program import FIXED, MAX_PARAMETERS, PARAMETER, Array, Builder, Nodes, columns_used
from operators.expressions.typed.calls import OwnPrimitive, is_in_call

MOST_HOLES = 6  # each has an archipelago of its own

Fillings = tuple[Nodes, ...]  # one for each hole, whose arguments are its columns


def _column_of_hole(number: int, features: int) -> int:
    return features + (MAX_PARAMETERS + number if number else 0)


def _is_own(nodes: Nodes) -> Array:
    """The constants that belong to a filling."""
    return (nodes["op"] == CONSTANT) & (nodes["role"] < FIXED)


@dataclass(frozen=True, eq=False)
class Form:
    nodes: Nodes  # its columns are the features, the first hole, room for the named constants, and the other holes
    features: int
    names: list[str]
    holes: list[list[Nodes]]  # the arguments of each
    values: Array  # of the named constants, to start from
    limits: Array | None = None  # their lowest and highest values, if any has one
    robust_fit: Nodes | None = None  # a first fit that follows the noise, with stand-ins for the holes
    stand_ins: Fillings = ()  # where it has several holes, what fills the others while one is searched

    @property
    def arguments(self) -> list[Nodes]:
        """Of all holes."""
        return [argument for hole in self.holes for argument in hole]

    def _filled(self, builder: Builder, number: int, filling: Nodes) -> dict[int, int]:
        arguments = dict(enumerate(map(builder.insert, self.holes[number])))
        return {_column_of_hole(number, self.features): builder.insert(filling, arguments)}

    def composed(self, values: Array, fillings: Fillings | None) -> Nodes:
        """A program over the features."""
        builder = Builder()
        inputs = {self.features + 1 + number: builder.constant(value) for number, value in enumerate(values.tolist())}
        for number, filling in enumerate(fillings or ()):
            inputs |= self._filled(builder, number, filling)
        nodes = builder.finish(builder.insert(self.nodes, inputs))
        nodes["role"][: len(values)] = PARAMETER
        return nodes

    def taken_apart(self, composed: Nodes, fillings: Fillings | None) -> tuple[Array, Fillings | None]:
        """The named constants and the fillings, with the values that they have in `composed`."""
        values, fillings = composed["value"][_is_own(composed)], fillings and tuple(each.copy() for each in fillings)
        for filling in fillings or ():
            own, values = np.split(values, [_is_own(filling).sum()])
            filling["value"][_is_own(filling)] = own
        return composed["value"][: len(self.names)].copy(), fillings

    def with_one_hole(self, number: int, others: Fillings | None = None) -> "Form":
        """The other holes are held at these fillings, or else at their stand-ins."""
        if len(self.holes) == 1:
            return self
        builder = Builder()
        inputs = {_column_of_hole(number, self.features): builder.variable(self.features)}
        for other, filling in enumerate(others or self.stand_ins):
            inputs |= {} if other == number else self._filled(builder, other, filling)
        nodes = _with_fixed_numbers(builder.finish(builder.insert(self.nodes, inputs)))
        return dataclasses.replace(self, nodes=nodes, holes=[self.holes[number]], stand_ins=())


def _with_fixed_numbers(nodes: Nodes) -> Nodes:
    nodes["role"][(nodes["op"] == CONSTANT) & ~is_in_call(nodes)] = FIXED
    return nodes


def read_form(text: str, features: Sequence[str], primitives: Sequence[OwnPrimitive], what: str = "form") -> Form:
    names, holes = list[str](), list[list[Nodes]]()

    def column_for_constant(name: str) -> int:
        if name not in names:
            names.append(name)
        if len(names) > MAX_PARAMETERS:
            raise FormulaError(f"a {what} may have {MAX_PARAMETERS} named constants")
        return len(features) + 1 + names.index(name)

    def column_for_hole(operands: list[Nodes]) -> int:
        if len(holes) == MOST_HOLES:
            raise FormulaError(f"a form may have {MOST_HOLES} holes")
        for used in map(columns_used, operands):
            if any(_column_of_hole(number, len(features)) in used for number in range(len(holes))):
                raise FormulaError("a hole may not stand inside another")
            if not used or used[-1] >= len(features):
                name = f": {names[used[-1] - len(features) - 1]!r} is not a column" if used else ""
                raise FormulaError(f"each argument of the hole must be made of inputs{name}")
        holes.append(list(map(_with_fixed_numbers, operands)))
        return _column_of_hole(len(holes) - 1, len(features))

    hole = column_for_hole if what == "form" else None
    nodes = read_formula(text, features, what, primitives, column_for_constant, hole)
    return Form(_with_fixed_numbers(nodes), len(features), names, holes, np.ones(len(names)))


def with_starts_and_limits(form: Form, starts: Mapping[str, float], limits: Mapping[str, Ends]) -> Form:
    for setting, names in (("start", starts), ("limit", limits)):
        if unknown := [name for name in names if name not in form.names]:
            hint = suggestion(unknown[0], form.names) if form.names else "It has none."
            raise IslandsError(f"{setting}: {unknown[0]!r} is not a named constant of the form. {hint}")
    ends = np.array([limits.get(name, (None, None)) for name in form.names], float).reshape(-1, 2)
    ends = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
    values = np.array([starts.get(name, 1.0) for name in form.names]).clip(*ends.T)
    return dataclasses.replace(form, values=values, limits=ends if limits else None)
