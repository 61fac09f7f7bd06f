"""A balance as engineers write it: time constants in sight, signs in the equation, and a name for each constant."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from islands.objectives.breeding.trees import applied, constant, variable
from islands.objectives.dynamic.balance import OUTPUT, Balance, Term, with_plain_numbers_fixed
from operators.expressions.parsing import FUNCTIONS
from operators.expressions.parts import part_at
from operators.expressions.primitives import ADD, CONSTANT, DIV, MUL, NEG, POW, SQUARE, SUB, VARIABLE
from operators.expressions.printing import in_printed_order
from operators.expressions.program import FIXED, PARAMETER, Builder, Nodes
from operators.simulation.system import System


class Written(NamedTuple):
    system: System  # its constants have the role PARAMETER, and are numbered by their `column`
    states: list[str]
    names: list[str]  # of the constants, without the delays


def fresh_names(stems: Sequence[str], taken: Collection[str]) -> Iterator[str]:
    names = (f"{stem}{f'_{number}' * (number > 1)}" for number in itertools.count(1) for stem in stems)
    return (name for name in names if name not in taken)


def _with_plain_powers(nodes: Nodes) -> Nodes:
    """In the primitives that a printed formula has."""
    printable = {CONSTANT, VARIABLE, ADD, SUB, MUL, DIV, NEG, POW, *FUNCTIONS.values()}
    if not set(nodes["op"].tolist()) <= printable | {SQUARE}:
        return with_plain_numbers_fixed(in_printed_order(nodes))
    builder, places = Builder(), list[int]()
    for op, role, left, right, column, value in nodes.tolist():
        if op in (CONSTANT, VARIABLE):
            places.append(builder.name(builder.constant(value), role) if op == CONSTANT else builder.variable(column))
        elif op == SQUARE:
            places.append(builder.apply(POW, places[left], builder.name(builder.constant(2.0), FIXED)))
        else:
            places.append(builder.apply(op, places[left], places[right]))
    return builder.finish(places[-1])


class _Writer:
    def __init__(self, balance: Balance, states: Sequence[str], taken: Collection[str]) -> None:
        self.balance, self.states, self.names = balance, states, list[str]()
        self.letters, self.taus = fresh_names("abcdghkmnpqr", taken), fresh_names(["tau"], taken)
        self.taken = taken

    def named(self, value: float, name: str) -> Nodes:
        nodes = constant(value)
        nodes["role"], nodes["column"] = PARAMETER, len(self.names)
        self.names.append(name)
        return nodes

    def _with_names(self, nodes: Nodes) -> Nodes:
        nodes = _with_plain_powers(nodes)
        for index in np.flatnonzero((nodes["op"] == CONSTANT) & (nodes["role"] != FIXED)):
            nodes["role"][index], nodes["column"][index] = PARAMETER, len(self.names)
            self.names.append(next(self.letters))
        return nodes

    def _relaxes(self, term: Term) -> bool:
        """Whether it is a positive weight times something less the equation's own state."""
        nodes, own = term.nodes, self.balance.inputs + term.equation
        if term.equation == OUTPUT or term.weight <= 0 or not len(nodes) or nodes["op"][-1] != SUB:
            return False
        return bool(nodes["op"][-2] == VARIABLE and nodes["column"][-2] == own)

    def _parts(self, equation: int) -> Iterator[tuple[int, Nodes]]:
        """Each with ADD or SUB. What draws the state back comes first."""
        terms, state = self.balance.terms_of(equation), variable(self.balance.inputs + max(equation, 0))
        is_decay = (len(own.nodes) == 1 and own.nodes.tolist() == state.tolist() and own.weight < 0 for own in terms)
        decay = next(itertools.compress(terms, is_decay), None)
        intercept = next((own for own in terms if not len(own.nodes)), None)
        if equation == OUTPUT:
            yield ADD, state
        for term in filter(self._relaxes, terms):
            yield ADD, applied(DIV, self._with_names(term.nodes), self.named(1 / term.weight, next(self.taus)))
        is_velocity = equation and any(own.is_fixed for own in self.balance.terms)
        if decay and intercept and not is_velocity:
            name = next(fresh_names([f"{self.states[equation].rstrip('_')}_0"], {*self.taken, *self.names}))
            gap = applied(SUB, self.named(-intercept.weight / decay.weight, name), state)
            yield ADD, applied(DIV, gap, self.named(-1 / decay.weight, next(self.taus)))
            terms = [own for own in terms if own is not intercept]
        rest = [own for own in terms if own is not decay and not self._relaxes(own)]
        for term in sorted(rest, key=lambda own: (not len(own.nodes), own.weight < 0, len(own.nodes))):
            weight = None if term.is_fixed else self.named(abs(term.weight), next(self.letters))
            nodes = self._with_names(term.nodes) if len(term.nodes) else None
            factors = [each for each in (weight, nodes) if each is not None]
            yield ADD if term.weight >= 0 else SUB, _product(*factors) if len(factors) > 1 else factors[0]
        if decay and (is_velocity or not intercept):
            yield SUB, applied(DIV, state, self.named(-1 / decay.weight, next(self.taus)))

    def equation(self, equation: int) -> Nodes:
        total = None
        for op, part in self._parts(equation):
            total = applied(op, total, part) if total is not None else part if op == ADD else applied(NEG, part)
        return with_plain_numbers_fixed(constant(0.0)) if total is None else total


def _product(left: Nodes, right: Nodes) -> Nodes:
    """From left to right, so that it prints without brackets."""
    if right["op"][-1] not in (MUL, DIV):
        return applied(MUL, left, right)
    first, second = (part_at(right, int(right[side][-1])) for side in ("left", "right"))
    if right["op"][-1] == MUL:
        return _product(_product(left, first), second)
    is_one = len(first) == 1 and first["role"][0] == FIXED and first["value"][0] == 1
    return applied(DIV, left if is_one else _product(left, first), second)


def written(balance: Balance, symbols: Sequence[str], target: str) -> Written:
    """The first state is the target itself, unless an input adds to that directly."""
    taken = {*symbols, target}
    hidden = fresh_names(["x", "z", "w"], taken)
    states = [next(hidden) if balance.terms_of(OUTPUT) else target, *itertools.islice(hidden, balance.states - 1)]
    for term in (term for term in balance.terms if term.is_fixed):
        states[int(term.nodes["column"][0]) - balance.inputs] = next(fresh_names(["v"], taken))
    writer = _Writer(balance, states, {*taken, *states})
    equations = tuple(map(writer.equation, (*range(balance.states), OUTPUT)))
    return Written(System(equations, balance.delays, balance.hold, balance.scales, balance.noise), states, writer.names)
