"""Terms that a balance might gain, with their values along its free run."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from islands.config.settings import Settings
from islands.objectives.breeding.terms import Terms
from islands.objectives.breeding.trees import applied, variable
from islands.objectives.dynamic.balance import ONE, OUTPUT, with_plain_numbers_fixed
from operators.constraints.intervals import is_pole_free
from operators.expressions.primitives import EXP, MAX, MIN, MUL, OPCODES, POW, SQRT, SQUARE, SUB, VARIABLE
from operators.expressions.program import Array, Nodes, columns_used
from operators.expressions.quantities import Quantities
from operators.expressions.reference import evaluate

_MOST_COLUMNS, _DIFFERENCES, _SHAPES, _PRODUCTS, _RANDOM_TERMS = 24, 12, 14, 36, 2
_MOST_SPREADS = 2.5
_ABS = OPCODES["abs"]


class Option(NamedTuple):
    """Its nodes are made only if it is chosen."""

    values: Array
    nats: float  # roughly
    make: Callable[[], Nodes]


def _product(one: Option, other: Option) -> Option:
    return Option(
        one.values * other.values, one.nats + other.nats - 0.5, lambda: applied(MUL, one.make(), other.make())
    )


class Library:
    """`points` has a row for each input and then for each state. `box` holds the values that inputs may take."""

    def __init__(
        self, settings: Settings, points: Array, box: Array, quantities: Quantities, rng: np.random.Generator
    ) -> None:
        self.settings, self.points, self.box, self.rng = settings, points, box, rng
        self.inputs, self.ops = len(box), {OPCODES[name] for name in settings.built_in_primitives}
        self.quantities = quantities  # of the inputs and the first state
        self.means, self.spreads = points.mean(axis=1), points.std(axis=1)

    def _some(self, things: list, most: int) -> list:
        return things if len(things) <= most else [things[place] for place in self.rng.permutation(len(things))[:most]]

    def column(self, column: int) -> Option:
        return Option(self.points[column], 5.0, lambda: variable(column))

    def _difference(self, one: int, other: int) -> Option:
        return Option(self.points[one] - self.points[other], 5.0, lambda: applied(SUB, variable(one), variable(other)))

    def are_alike(self, one: int, other: int) -> bool:
        """Whether they could be in one unit: by their names where those tell, and otherwise by their values."""
        units = self.quantities.unit_of(one), self.quantities.unit_of(other)
        if all(units):
            return units[0] == units[1]
        if (
            max(one, other) <= self.inputs
            and self.quantities.unit_of(self.inputs)
            and any(unit and self.quantities.units.count(unit) > 1 for unit in units)
        ):
            return False  # the table names the columns of that unit
        if max(one, other) == self.inputs and self.quantities.has_arbitrary_zero(min(one, other)):
            return True  # a temperature, and a target without a telling name
        low, high = sorted(self.spreads[[one, other]])
        return bool(high < _MOST_SPREADS * low and abs(self.means[one] - self.means[other]) < _MOST_SPREADS * high)

    def _shapes(self, base: Option, column: int | None) -> Iterator[Option]:
        """Those that the primitives allow. `column` is None for a difference."""
        values, nats, make, rng = base.values, base.nats, base.make, self.rng
        knee, is_input = (
            float(np.quantile(values[:: len(values) // 200 + 1], rng.beta(0.8, 0.8))),
            (column or 0) < self.inputs,
        )
        low = -1.0 if column is None else self.box[column, 0] if is_input else values.min()
        has_no_zero = column is not None and self.quantities.has_arbitrary_zero(column)
        for op in self._some([MAX, MAX, MIN, EXP, *[SQUARE, SQUARE, POW, SQRT, SQRT, _ABS] * (not has_no_zero)], 3):
            if op == SQUARE and op in self.ops:
                yield Option(values**2, nats + 4.5, lambda: applied(SQUARE, make()))
            elif op == POW and op in self.ops:
                yield Option(values**2 * values, nats + 5, lambda: applied(POW, make(), 3.0))
            elif op == SQRT and op in self.ops and low >= 0 and is_input:
                yield Option(np.sqrt(np.abs(values)), nats + 4.5, lambda: applied(SQRT, make()))
            elif op == SQRT and {SQRT, MAX} <= self.ops and np.mean(values >= 0) > 0.9:
                yield Option(np.sqrt(np.maximum(values, 0)), nats + 5, lambda: applied(SQRT, applied(MAX, make(), 0.0)))
            elif op == MAX and op in self.ops:
                yield Option(
                    np.maximum(values - knee, 0), nats + 9.5, lambda: applied(MAX, applied(SUB, make(), knee), 0.0)
                )
            elif op == MIN and op in self.ops:
                yield Option(np.minimum(values, knee), nats + 9.5, lambda: applied(MIN, make(), knee))
            elif op == EXP and op in self.ops and column is not None and self.spreads[column]:
                rate = float(rng.choice([-1, 1]) * rng.uniform(0.3, 1.5) / self.spreads[column])
                if abs(rate * self.means[column]) < 30:
                    yield Option(
                        np.exp(rate * values), nats + 9, functools.partial(applied, EXP, applied(MUL, rate, make()))
                    )
            elif op == _ABS and op in self.ops and values.min() < 0:
                yield Option(np.abs(values), nats + 6, lambda: applied(_ABS, make()))

    def _random(self) -> Iterator[Option]:
        terms = Terms(self.settings, self.points[: self.inputs, :: self.points.shape[1] // 50 + 1], [], self.rng)
        for _ in range(_RANDOM_TERMS * bool(self.inputs)):
            if is_pole_free(nodes := terms.draw((0.0, 0.7, 0.3)), self.box):
                yield Option(evaluate(nodes, self.points), 8.0 + 2 * len(nodes), lambda nodes=nodes: nodes)  # type: ignore[misc]

    def options(self, equation: int) -> list[Option]:
        """Return a random part of the terms that suit an equation. The output's are nearly all of the inputs alone."""
        count = self.inputs if equation == OUTPUT else len(self.points)
        columns = self._some([column for column in range(count) if self.spreads[column]], _MOST_COLUMNS)
        own = self.inputs + equation
        pairs = [(column, own) for column in columns if column != own and equation != OUTPUT]
        pairs += self._some(list(itertools.combinations(sorted({*columns} - {own}), 2)), 2)
        pairs = self._some([pair for pair in pairs if self.are_alike(*pair) and SUB in self.ops], _DIFFERENCES)
        plain, differences = list(map(self.column, columns)), [self._difference(*pair) for pair in pairs]
        bases = [*zip(plain, columns), *((each, None) for each in self._some(differences, 2))]
        bases += [(self.column(own), own)] * (equation != OUTPUT)
        with np.errstate(all="ignore"):
            shapes = [shape for base in self._some(bases, _SHAPES // 2) for shape in self._shapes(*base)]
            shapes = [*self._some(shapes, _SHAPES), *self._random()]
            scales = [each for each, column in zip(plain, columns) if not self.quantities.has_arbitrary_zero(column)]
            factors = [*itertools.combinations(scales, 2), *itertools.product(scales, differences)]
            factors += [
                (each, self.column(own))
                for each in scales
                if equation != OUTPUT and self.quantities.has_arbitrary_zero(own)
            ]
            factors = self._some(factors, 2 * _PRODUCTS // 3)
            factors += self._some([*itertools.product(shapes, [*scales, *differences])], _PRODUCTS // 3)
            products = [_product(*pair) for pair in factors]
        others = self._limits() if equation == OUTPUT else [Option(np.ones(self.points.shape[1]), 4.0, lambda: ONE)]
        return [*plain, *differences, *shapes, *products, *others]

    def _limits(self) -> list[Option]:
        """How far the first state is above a high level: a sensor may saturate, or a tank overflow."""
        values, state = self.points[self.inputs], variable(self.inputs)
        return [
            Option(np.maximum(values - knee, 0), 14.0, functools.partial(applied, MAX, applied(SUB, state, knee), 0.0))
            for knee in np.quantile(values, self.rng.uniform(0.8, 0.99, 2)).tolist()
            if {MAX, SUB} <= self.ops
        ]


def made(option: Option) -> Nodes:
    nodes = option.make()
    if nodes["op"].tolist() == [VARIABLE, SQUARE, VARIABLE, MUL] and len(columns_used(nodes)) == 1:
        nodes = applied(POW, nodes[:1], 3.0)
    return with_plain_numbers_fixed(nodes)
