"""A formula as a sum of weighted products of powers, in which programs that spell the same thing come out the same."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from operators.expressions.primitives import (
    ADD,
    BY_OPCODE,
    CONSTANT,
    DIV,
    EXP,
    MUL,
    OPCODES,
    POW,
    SUB,
    VARIABLE,
)
from operators.expressions.program import Nodes
from operators.expressions.reference import MATHS

ABS, LOG = OPCODES["abs"], OPCODES["log"]
_POWERS = {OPCODES[name] for name in ("inv", "square", "cube", "sqrt", "cbrt", "root4", "root5")}
_CANCELLED = 1e-9  # of the numbers that were added


class Factor(NamedTuple):
    base: "int | Sum | Call"  # a column, a bracket or a function
    exponent: float = 1.0


class Term(NamedTuple):
    weight: float
    factors: tuple[Factor, ...]


class Sum(NamedTuple):
    terms: tuple[Term, ...] = ()
    constant: float = 0.0


class Call(NamedTuple):
    op: int
    arguments: tuple[Sum, ...]


def columns_of(part: "int | Sum | Call | Term | Factor") -> list[int]:
    """In order, and as often as they occur."""
    if isinstance(part, int):
        return [part]
    if isinstance(part, Factor):
        return columns_of(part.base)
    inner = part.terms if isinstance(part, Sum) else part.factors if isinstance(part, Term) else part.arguments
    return [column for each in inner for column in columns_of(each)]


def is_call(factor: Factor, *ops: int) -> bool:
    return isinstance(factor.base, Call) and factor.base.op in ops


def _order_of(factor: Factor) -> tuple[int, int, list[int], float]:
    base = factor.base
    return (
        (0, 0, [base], factor.exponent)
        if isinstance(base, int)
        else (
            1 + isinstance(base, Call),
            base.op if isinstance(base, Call) else len(base.terms),
            columns_of(base),
            factor.exponent,
        )
    )


def alone(base: "int | Sum | Call", exponent: float = 1.0, weight: float = 1.0) -> Sum:
    return Sum((Term(weight, (Factor(base, exponent),)),))


def _total(numbers: Sequence[float]) -> float:
    return total if abs(total := sum(numbers)) > _CANCELLED * max(map(abs, numbers)) else 0.0


def added(*sums: Sum) -> Sum:
    """Like terms are merged, and short ones come first."""
    weights: dict[tuple[Factor, ...], list[float]] = {}
    for term in (term for each in sums for term in each.terms):
        weights.setdefault(term.factors, []).append(term.weight)
    terms = [Term(weight, factors) for factors, own in weights.items() if (weight := _total(own))]
    terms.sort(key=lambda term: (len(columns_of(term)), [_order_of(factor) for factor in term.factors]))
    return Sum(tuple(terms), _total([each.constant for each in sums]))


def scaled(total: Sum, number: float) -> Sum:
    terms = tuple(Term(number * term.weight, term.factors) for term in total.terms if number)
    return Sum(terms, number * total.constant)


def as_term(total: Sum) -> Term:
    if not total.terms:
        return Term(total.constant, ())
    return total.terms[0] if len(total.terms) == 1 and not total.constant else Term(1.0, (Factor(total),))


def product(weight: float, factors: Iterable[Factor]) -> Sum:
    """Like bases are merged, and so are all exponentials."""
    exponents: dict[int | Sum | Call, list[float]] = {}
    rates = []
    for factor in factors:
        if isinstance(factor.base, Call) and factor.base.op == EXP:
            rates.append(scaled(factor.base.arguments[0], factor.exponent))
        else:
            exponents.setdefault(factor.base, []).append(factor.exponent)
    merged = [Factor(base, exponent) for base, own in exponents.items() if (exponent := _total(own))]
    if rates and (rate := added(*rates)).terms:
        merged.append(Factor(Call(EXP, (rate,))))
    elif rates:
        weight *= math.exp(rate.constant)
    if len(merged) == 1 and isinstance(merged[0].base, Sum) and merged[0].exponent == 1:
        return scaled(merged[0].base, weight)
    return Sum((Term(weight, tuple(sorted(merged, key=_order_of))),)) if merged and weight else Sum((), weight)


def multiplied(one: Sum, other: Sum) -> Sum:
    first, second = as_term(one), as_term(other)
    return product(first.weight * second.weight, first.factors + second.factors)


def _is_not_negative(factor: Factor, not_negative: Sequence[bool]) -> bool:
    return (
        factor.exponent % 1 != 0
        or is_call(factor, EXP, ABS)
        or (isinstance(factor.base, int) and not_negative[factor.base])
    )


def _raised(total: Sum, exponent: float, not_negative: Sequence[bool]) -> Sum:
    """The root of a square is an absolute value."""
    weight, factors = as_term(total)
    if exponent % 1:
        signed = [factor for factor in factors if not _is_not_negative(factor, not_negative)]
        is_bracket = len(signed) == 1 and signed[0].exponent % 2 == 1 and weight > 0
        if weight < 0 or not (is_bracket and len(factors) == 1 or all(factor.exponent % 2 == 0 for factor in signed)):
            return alone(total, exponent) if factors else Sum((), math.nan)
        factors = tuple(
            Factor(Call(ABS, (product(1.0, [Factor(base)]),)), own)
            if Factor(base, own) in signed and not is_bracket and own * exponent % 2
            else Factor(base, own)
            for base, own in factors
        )
    return product(weight**exponent, [Factor(base, own * exponent) for base, own in factors])


def _applied(op: int, a: Sum, b: Sum, not_negative: Sequence[bool]) -> Sum:
    primitive = BY_OPCODE[op]
    if not (a.terms or b.terms):
        return Sum((), float(primitive.value(MATHS, *(a.constant, b.constant)[: primitive.arity])))
    if op in (ADD, SUB):
        return added(a, b if op == ADD else scaled(b, -1.0))
    if op in (MUL, DIV):
        return multiplied(a, b if op == MUL else _raised(b, -1.0, not_negative))
    if op in _POWERS or (op == POW and not b.terms):
        return _raised(a, b.constant if op == POW else primitive.degree, not_negative)
    if op == POW and not a.terms:
        return alone(Call(EXP, (scaled(b, math.log(a.constant)),)))
    linear = {"neg": (-1.0, 0.0, 0.0), "one_minus": (-1.0, 0.0, 1.0), "avg": (0.5, 0.5, 0.0)}.get(primitive.name)
    if linear:
        return added(scaled(a, linear[0]), scaled(b, linear[1]), Sum((), linear[2]))
    if primitive.name == "log10":
        return alone(Call(LOG, (a,)), weight=math.log10(math.e))
    return alone(Call(op, (a, b)[: primitive.arity]))


def normal_form(nodes: Nodes, not_negative: Sequence[bool]) -> Sum:
    """`not_negative` says which columns never are. Numbers that leave float64 raise ArithmeticError or ValueError."""
    sums: list[Sum] = []
    for op, _, left, right, column, value in nodes.tolist():
        if op in (CONSTANT, VARIABLE):
            sums.append(Sum((), value) if op == CONSTANT else alone(column))
        else:
            sums.append(_applied(op, sums[left], sums[right], not_negative))
    return sums[-1]
