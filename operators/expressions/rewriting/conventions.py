"""Writes a formula as people do, with a constant of its own for every scale that depends on the units.

The numbers that belong to a shape, such as the 1 in 1 + k*x, are FIXED, so that no fit moves them.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from operators.expressions.primitives import ADD, DIV, EXP, MAX, MIN, MUL, NEG, OPCODES, POW, SQRT, SUB
from operators.expressions.program import FIXED, NAMED, Array, Builder, Nodes
from operators.expressions.quantities import KELVIN_AT_ZERO_CELSIUS
from operators.expressions.reference import evaluate
from operators.expressions.rewriting.normal_form import (
    ABS,
    LOG,
    Call,
    Factor,
    Sum,
    Term,
    added,
    columns_of,
    normal_form,
    scaled,
)
from operators.expressions.rewriting.usual_shapes import (
    Vocabulary,
    column_of,
    in_usual_shapes,
    is_difference,
    is_rise,
    is_tied,
    sigmoid_of,
    with_common_factors_out,
)
from operators.expressions.simple_values import SIMPLE_EXPONENTS

WAVES = (OPCODES["sin"], OPCODES["cos"], OPCODES["tan"])
_NUDGE = 1 + 1e-7  # a weight of exactly -1 would pass for a minus sign
_CHECKED_ROWS = 64
_MOST_NODES = 200


def is_angle(low: float, high: float) -> bool:
    """Whether an input with this range looks like one in radians."""
    return max(-low, high) <= 2.02 * math.pi and high - low > 1


class _Writer:
    def __init__(self, words: Vocabulary, ranges: Array) -> None:
        self.builder, self.quantities, self.ranges = Builder(), words.quantities, ranges

    def _fixed(self, value: float) -> int:
        return self.builder.name(self.builder.constant(value), FIXED)

    def _fitted(self, value: float) -> int:
        return self.builder.constant(value * _NUDGE if abs(value) == 1 else value)

    def _shifted(self, term: Term, origin: float) -> int:
        return self.builder.apply(ADD, self._product(term.factors), self._fitted(-origin))

    def _power(self, base: int, exponent: float) -> int:
        if exponent in (1, 0.5):
            return base if exponent == 1 else self.builder.apply(SQRT, base)
        if exponent not in SIMPLE_EXPONENTS:
            return self.builder.apply(POW, base, self.builder.constant(exponent))
        if (fraction := Fraction(exponent).limit_denominator(10)).denominator == 3:
            return self.builder.apply(
                POW, base, self.builder.apply(DIV, self._fixed(fraction.numerator), self._fixed(3))
            )
        return self.builder.apply(POW, base, self._fixed(exponent))

    def _sigmoid(self, term: Term) -> int:
        """The 1 + t of a logistic or of Hill's curve, with its midpoint in sight."""
        builder, ((base, exponent),) = self.builder, term.factors
        if isinstance(base, Call):
            rate = added(base.arguments[0], Sum((), math.log(term.weight)))
            inner = builder.apply(EXP, self._exponent(rate))
        else:
            midpoint = self._fitted(term.weight ** (-1 / exponent))
            ratio = builder.apply(DIV, *(self._base(base, False), midpoint)[:: 1 if exponent > 0 else -1])
            inner = builder.apply(POW, ratio, self._fitted(abs(exponent)))
        return builder.apply(ADD, self._fixed(1.0), inner)

    def _exponent(self, rate: Sum) -> int:
        if len(rate.terms) > 1 or not rate.constant:
            return self.sum(rate)
        (term,) = rate.terms
        return self.builder.apply(MUL, self._fitted(term.weight), self._shifted(term, -rate.constant / term.weight))

    def _is_bare_angle(self, term: Term) -> bool:
        column = column_of(term)
        return column is not None and abs(term.weight) in (0.5, 1, 2) and is_angle(*self.ranges[column])

    def _call(self, call: Call, has_constant_beside: bool) -> int:
        first, *others = call.arguments
        if call.op == EXP:
            return self.builder.apply(EXP, self._exponent(first))
        if call.op in WAVES and all(map(self._is_bare_angle, first.terms)):
            return self.builder.apply(call.op, self.sum(first, settled=first.terms))
        if call.op in (MIN, MAX):
            inner = self.sum(first, settled=first.terms[:1])
            level = self.sum(others[0], settled=others[0].terms) if any(others[0]) else self._fixed(0.0)
            return self.builder.apply(call.op, *((inner, level) if any(others[0]) else (level, inner)))
        if call.op == LOG and first.constant:
            is_shifted = first.constant != 1 and has_constant_beside and abs(first.terms[0].weight) == 1
            return self.builder.apply(LOG, self.sum(first, first.terms[:1] if is_shifted else (), first.constant == 1))
        is_unit_free = call.op == ABS or (call.op == LOG and (has_constant_beside or self._is_ratio(first.terms[0])))
        settled = first.terms[:1] if is_unit_free and first.terms[0].weight == 1 else ()
        return self.builder.apply(call.op, self.sum(first, settled), *map(self.sum, others))

    def _is_ratio(self, term: Term) -> bool:
        """Of two like inputs."""
        bases = [base for base, _ in term.factors if isinstance(base, int)]
        is_pair = len(bases) == len(term.factors) == 2 and self.quantities.are_alike(*bases)
        return is_pair and not sum(exponent for _, exponent in term.factors)

    def _base(self, base: "int | Sum | Call", has_constant_beside: bool) -> int:
        if isinstance(base, int):
            return self.builder.variable(base)
        if isinstance(base, Call):
            return self._call(base, has_constant_beside)
        first = next((term for term in base.terms if abs(term.weight) == 1), None)
        if abs(base.constant) == 1:
            bare = [
                term for term in base.terms if is_rise(base, term) or (abs(term.weight) == 1 and self._is_ratio(term))
            ]
            return self.sum(base, bare, True)
        return self.sum(base, [first] if first else [], constant_first=first is None)

    def _upright(self, term: Term) -> Term:
        """(Tm - Ta), where Tm is the higher."""
        weight, factors = term.weight, list(term.factors)
        for place, (base, exponent) in enumerate(factors):
            is_pair = isinstance(base, Sum) and len(base.terms) == 2 and not (base.constant or exponent % 1)
            if isinstance(base, Sum) and is_pair and is_difference(base.terms[0], base.terms[1], self.quantities):
                if sum(each.weight * self.ranges[column_of(each)].sum() for each in base.terms) < 0:
                    weight, factors[place] = -weight if exponent % 2 else weight, Factor(scaled(base, -1.0), exponent)
        return Term(weight, tuple(factors))

    def _monic(self, term: Term) -> Term:
        """x/(x + K) and 1/(T + 273.15), where the constant has a meaning."""
        weight, factors = term.weight, list(term.factors)
        for place, (base, exponent) in enumerate(factors):
            if isinstance(base, Sum) and exponent == -1 and base.constant and len(base.terms) == 1:
                column, rate = column_of(base.terms[0]), base.terms[0].weight
                shift = KELVIN_AT_ZERO_CELSIUS if is_tied(1 / rate, KELVIN_AT_ZERO_CELSIUS) else 1 / rate
                if column is not None and (len(factors) == 1 or Factor(column) in factors):
                    weight, factors[place] = (
                        weight / rate,
                        Factor(Sum((base.terms[0]._replace(weight=1.0),), shift), -1.0),
                    )
        return Term(weight, tuple(factors))

    def _product(self, factors: Sequence[Factor], first: int | None = None, has_constant_beside: bool = False) -> int:
        """Inputs that share an exponent which was fitted stay under it together."""
        builder, above, below = self.builder, [] if first is None else [first], list[int]()
        groups: dict[float | Factor, list[Factor]] = {}
        for factor in factors:
            is_shared = isinstance(factor.base, int) and factor.exponent % 1
            groups.setdefault(abs(factor.exponent) if is_shared else factor, []).append(factor)
        for group in groups.values():
            base, exponent = factor = max(group, key=lambda factor: factor.exponent)
            if len(group) > 1:
                inner = self._product([Factor(each, own / exponent) for each, own in group])
            elif sigmoid := sigmoid_of(factor):
                inner = self._sigmoid(sigmoid)
            else:
                inner = self._base(base, has_constant_beside and len(factors) == 1 and exponent == 1)
            is_divisor = exponent < 0 and (exponent in SIMPLE_EXPONENTS or not isinstance(base, int))
            (below if is_divisor else above).append(self._power(inner, -exponent if is_divisor else exponent))
        times = functools.partial(builder.apply, MUL)
        top = functools.reduce(times, above) if above else self._fixed(1.0)
        return builder.apply(DIV, top, functools.reduce(times, below)) if below else top

    def _grouped(self, total: Sum, settled: Sequence[Term]) -> tuple[list[tuple[Term, bool]], float]:
        """Each term with whether its weight is settled, and the constant. Differences and rises become one term."""
        terms, constant, grouped = list(total.terms), total.constant, []
        while terms:
            term = terms.pop(0)
            if partner := next((other for other in terms if is_difference(term, other, self.quantities)), None):
                terms.remove(partner)
                if term in settled or partner in settled:
                    grouped += [(term, True), (partner, True)]
                    continue
                weight = abs(term.weight)
                difference = Factor(scaled(Sum((term, partner)), 1 / weight))
                grouped.append((self._upright(Term(weight, (difference,))), False))
            elif term not in settled and constant and is_rise(total, term):
                rise = Sum((term._replace(weight=-1.0),), 1.0)
                grouped, constant = [*grouped, (Term(constant, (Factor(rise),)), False)], 0.0
            else:
                grouped.append((term, True) if term in settled else (self._monic(self._upright(term)), False))
        return grouped, constant

    def sum(self, total: Sum, settled: Sequence[Term] = (), is_unit: bool = False, constant_first: bool = False) -> int:
        """The weights of the `settled` terms are not fitted, nor is the constant if it `is_unit`."""
        builder, (terms, constant) = self.builder, self._grouped(total, settled)
        parts: list[tuple[float, int]] = []  # each with its sign
        for term, is_settled in terms:
            is_bare = is_settled and is_tied(abs(term.weight), 1)
            weight = None if is_bare else (self._fixed if is_settled else self._fitted)(term.weight)
            parts.append((term.weight if is_bare else 1.0, self._product(term.factors, weight, bool(constant))))
        leads = [term.weight > 0 for term, _ in terms]
        if constant or not parts:
            is_fixed = is_unit or constant == KELVIN_AT_ZERO_CELSIUS
            place = 0 if is_unit or constant_first else len(parts)
            parts.insert(place, (1.0, (self._fixed if is_fixed else builder.constant)(constant)))
            leads.insert(place, constant > 0)
        sign, result = parts.pop(leads.index(True) if any(leads) else 0)
        result = result if sign > 0 else builder.apply(NEG, result)
        for sign, part in parts:
            result = builder.apply(ADD if sign > 0 else SUB, result, part)
        return result

    def whole(self, total: Sum) -> int:
        """Min(3000, 0.97*x - 0.1*y), if the whole formula is clipped. A kink in one input shows its threshold."""
        weight, factors = total.terms[0] if len(total.terms) == 1 else (0.0, ())
        kink = factors[0].base if len(factors) == 1 and factors[0].exponent == 1 else None
        if isinstance(kink, Call) and kink.op in (MIN, MAX):
            op, (inner, level) = kink
            if len(columns_of(inner)) > 1 or (column_of(inner.terms[0]) is None and not level.terms):
                inner, level = (added(scaled(each, weight), Sum((), total.constant)) for each in (inner, level))
                cap = self.sum(level) if any(level) else self._fixed(0.0)
                return self.builder.apply(op if weight > 0 else MIN + MAX - op, cap, self.whole(inner))
        factored = with_common_factors_out(total, self.quantities)
        has_weights_inside = factored is not total and factored.terms[0].weight == 1
        if has_weights_inside:  # where a 1 would pass for the bracket's unit
            factored = with_common_factors_out(scaled(total, _NUDGE), self.quantities)
        return self.sum(factored, factored.terms if has_weights_inside else ())


def as_people_write(nodes: Nodes, words: Vocabulary, inputs: Array, ranges: Array) -> Nodes | None:
    """With the same values on these rows. None for networks, calls and pieces, and where the numbers forbid it."""
    if len(nodes) > _MOST_NODES or (nodes["role"] == NAMED).any() or (nodes["role"] > FIXED).any():
        return None
    writer, inputs = _Writer(words, ranges), inputs[:, :_CHECKED_ROWS]
    with np.errstate(all="ignore"):
        try:
            total = in_usual_shapes(normal_form(nodes, (ranges[:, 0] >= 0).tolist()), words)
            written = writer.builder.finish(writer.whole(total))
        except (ArithmeticError, ValueError, IndexError, TypeError):  # a part has overflowed, or come to nothing
            return None
        before, after = evaluate(nodes, inputs), evaluate(written, inputs)
        return written if np.abs(after - before).max() <= 1e-4 * np.abs(before).max() else None
