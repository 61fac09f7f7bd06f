"""A system as the search edits it: each equation is a weighted sum of terms. It travels as one program."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from islands.objectives.dynamic.prices import NATS_OF_DELAY, nats_of_term
from operators.expressions.primitives import ADD, CONSTANT, MUL, POW, VARIABLE
from operators.expressions.program import FIXED, NODE, Array, Builder, Nodes, columns_used
from operators.expressions.simple_values import SIMPLE_EXPONENTS
from operators.simulation.system import System

ONE: Nodes = np.empty(0, NODE)  # the term of an intercept
OUTPUT = -1  # in place of a state's number, for a direct term
# In the program, each number is multiplied by a column that says what it is. No table has so many.
_WEIGHT, _FIXED_WEIGHT, _SCALE, _HOLD, _CONSTANT, _DELAY = 30_001, 30_101, 30_200, 30_300, 30_400, 31_000


class Term(NamedTuple):
    equation: int
    weight: float
    nodes: Nodes
    is_fixed: bool = False  # whether its weight is, as in dy/dt = v

    @property
    def free(self) -> Array:
        """The indices of its own constants that may be fitted."""
        return np.flatnonzero((self.nodes["op"] == CONSTANT) & (self.nodes["role"] != FIXED))


def with_plain_numbers_fixed(nodes: Nodes) -> Nodes:
    """Return it with 0, 1 and simple exponents set apart from the constants that are fitted."""
    nodes = nodes.copy()
    rows = nodes.tolist()
    exponents = {right for op, _, _, right, _, _ in rows if op == POW}
    for index, (op, _, _, _, _, value) in enumerate(rows):
        if op == CONSTANT and (value in (0, 1) or (index in exponents and value in SIMPLE_EXPONENTS)):
            nodes["role"][index] = FIXED
    return nodes


def with_columns(nodes: Nodes, columns: Mapping[int, int]) -> Nodes:
    nodes, uses = nodes.copy(), np.flatnonzero(nodes["op"] == VARIABLE)
    nodes["column"][uses] = [columns.get(column, column) for column in nodes["column"][uses].tolist()]
    return nodes


@dataclasses.dataclass(frozen=True, eq=False)
class Balance:
    """The output is the first state, plus the direct terms. The other fields are those of a `System`."""

    terms: tuple[Term, ...]
    delays: Array
    hold: float
    scales: Array
    noise: float
    constants: tuple[float, ...] = ()  # a user's form has these in place of terms

    @property
    def states(self) -> int:
        return self.scales.shape[1]

    @property
    def inputs(self) -> int:
        return len(self.delays)

    def terms_of(self, equation: int) -> list[Term]:
        return [term for term in self.terms if term.equation == equation]

    def with_terms(self, terms: Iterable[Term], **changes: object) -> "Balance":
        """Return it with these terms, in order, and without the states and delays that no longer act on the output."""
        own = dataclasses.replace(self, terms=tuple(terms), **changes)  # type: ignore[arg-type]
        uses = [(term.equation, set(columns_used(term.nodes))) for term in own.terms]
        reached = {own.inputs}
        for _ in range(own.states + 1):
            reached = reached.union(*(used for at, used in uses if at == OUTPUT or own.inputs + at in reached))
        kept = [state for state in range(own.states) if own.inputs + state in reached]
        columns = {own.inputs + old: own.inputs + new for new, old in enumerate(kept)}
        in_rates = set().union(*(used for at, used in uses if at in kept))
        terms = [
            term._replace(
                equation=new, nodes=term.nodes if len(kept) == own.states else with_columns(term.nodes, columns)
            )
            for new, old in (*enumerate(kept), (OUTPUT, OUTPUT))
            for term in own.terms_of(old)
        ]
        delays = own.delays * [column in in_rates for column in range(own.inputs)]
        return dataclasses.replace(own, terms=tuple(terms), delays=delays, scales=own.scales[:, kept])

    def system(self) -> System:
        """Its constants come term by term, each weight before the term's own."""
        equations = []
        for equation in (*range(self.states), OUTPUT):
            builder = Builder()
            total = builder.variable(self.inputs) if equation == OUTPUT else None
            for term in self.terms_of(equation):
                part = builder.name(builder.constant(term.weight), FIXED if term.is_fixed else 0)
                part = builder.apply(MUL, part, builder.insert(term.nodes)) if len(term.nodes) else part
                total = part if total is None else builder.apply(ADD, total, part)
            if total is None:
                builder.name(builder.constant(0.0), FIXED)
            equations.append(np.array(builder.rows, NODE))
        return System(tuple(equations), self.delays, self.hold, self.scales, self.noise)

    def places_of_weights(self) -> list[int]:
        """Return the place of each term's weight among the system's constants, and last where the delays begin."""
        return np.cumsum([0, *((not term.is_fixed) + len(term.free) for term in self.terms)]).tolist()

    def as_fitted(self, system: System) -> "Balance":
        values, terms = system.constants, []
        for term, place in zip(self.terms, self.places_of_weights()):
            nodes, first = term.nodes.copy(), place + (not term.is_fixed)
            nodes["value"][term.free] = values[first : first + len(term.free)]
            terms.append(term._replace(weight=term.weight if term.is_fixed else float(values[place]), nodes=nodes))
        constants = tuple(values[: len(self.constants)].tolist())
        return Balance(tuple(terms), system.delays, system.hold, system.scales, system.noise, constants)

    @property
    def size(self) -> int:
        """About the nodes of its printed equations."""
        return sum(len(term.nodes) + 2 for term in self.terms) + 2 * int(np.count_nonzero(self.delays)) + 1

    @property
    def nats(self) -> float:
        others = NATS_OF_DELAY * np.count_nonzero(self.delays)
        return float(
            others
            + sum(nats_of_term(term.nodes, self.inputs, term.equation) for term in self.terms if not term.is_fixed)
        )

    @property
    def structure(self) -> bytes:
        parts = sorted(
            bytes([term.equation + 1]) + term.nodes["op"].tobytes() + term.nodes["column"].tobytes()
            for term in self.terms
        )
        return b"|".join([*parts, bytes(self.delays > 0), bytes([int(2 * self.hold)])])

    def program(self) -> Nodes:
        entries: list[tuple[int, float, Nodes]] = [(_HOLD + int(2 * self.hold), self.noise, ONE)]
        entries += [
            ((_FIXED_WEIGHT if own.is_fixed else _WEIGHT) + own.equation, own.weight, own.nodes) for own in self.terms
        ]
        entries += [(_SCALE, value, ONE) for value in self.scales.ravel().tolist()]
        entries += [(_CONSTANT, value, ONE) for value in self.constants]
        entries += [(_DELAY + column, self.delays[column], ONE) for column in np.flatnonzero(self.delays).tolist()]
        builder = Builder()
        total = builder.constant(0.0)
        for tag, value, nodes in entries:
            part = builder.apply(MUL, builder.variable(tag), builder.constant(value))
            total = builder.apply(ADD, total, builder.apply(MUL, part, builder.insert(nodes)) if len(nodes) else part)
        return np.array(builder.rows, NODE)


def _entries(program: Nodes) -> Sequence[tuple[int, float, Nodes]]:
    """Each is its tag, its number, their product, and then its term, if any, and one or two nodes that join it in."""
    firsts = np.flatnonzero((program["op"] == VARIABLE) & (program["column"] >= _WEIGHT + OUTPUT)).tolist()
    entries = []
    for first, end in zip(firsts, [*firsts[1:], len(program)]):
        nodes = program[first + 3 : end - 2].copy()
        for side in ("left", "right"):
            nodes[side] -= first + 3
        entries.append((int(program["column"][first]), float(program["value"][first + 1]), nodes))
    return entries


@functools.lru_cache(maxsize=512)
def balance_of(code: bytes, inputs: int) -> Balance:
    """Undo `Balance.program`."""
    (hold, noise, _), *entries = _entries(np.frombuffer(code, NODE))
    terms, delays = [], np.zeros(inputs)
    for tag, value, nodes in entries:
        if tag >= _DELAY:
            delays[tag - _DELAY] = value
        elif tag < _SCALE:
            is_fixed = tag >= _FIXED_WEIGHT + OUTPUT
            terms.append(Term(tag - (_FIXED_WEIGHT if is_fixed else _WEIGHT), value, nodes, is_fixed))
    scales, constants = ([value for tag, value, _ in entries if tag == wanted] for wanted in (_SCALE, _CONSTANT))
    return Balance(tuple(terms), delays, (hold - _HOLD) / 2, np.reshape(scales, (3, -1)), noise, tuple(constants))
