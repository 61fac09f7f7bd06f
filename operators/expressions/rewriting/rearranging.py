"""Other ways to write a formula, among which an exact law's shortest is sought. The caller checks their values."""

from collections.abc import Callable, Sequence

import sympy

from operators.expressions.primitives import CONSTANT
from operators.expressions.program import Builder, Nodes, columns_used
from operators.expressions.simple_values import closed_form, significant_digits
from operators.expressions.symbolic import Expression, build, count_nodes, size_of, to_sympy

_MOST_NODES, _MOST_SUMS = 80, 5  # these bound the time
_MOST_FACTORED_NODES = 70
_DIGITS_PER_NODE = 2


def _with_floats_hidden(change: Callable[[Expression], Expression], expression: Expression) -> Expression:
    """SymPy does not factor floats out, so equal ones stand in as symbols meanwhile."""
    stand_ins = {abs(number): sympy.Dummy(positive=True) for number in sorted(expression.atoms(sympy.Float))}
    hidden = expression.xreplace(stand_ins | {-number: -dummy for number, dummy in stand_ins.items()})
    return change(hidden).xreplace({dummy: number for number, dummy in stand_ins.items()})


def _with_cleared_roots(expression: Expression) -> Expression:
    """b*sqrt(a**2/b**2 + 1) is sqrt(a**2 + b**2), where b is positive."""
    return expression.replace(
        lambda part: part.is_Pow and part.base.is_Add, lambda part: sympy.together(part.base) ** part.exp
    )


def _factored(expression: Expression) -> Expression:
    """Each sum over one denominator and in factors, with roots of squares undone as if all were positive."""

    def factored(total: Expression) -> Expression:
        is_small = all(abs(power.exp) <= 8 for power in total.atoms(sympy.Pow) if power.exp.is_Rational)
        return sympy.factor(total) if is_small and count_nodes(total) <= _MOST_FACTORED_NODES else total

    def distributed(power: Expression) -> Expression:
        factors = (each.as_base_exp() for each in sympy.Mul.make_args(power.base))
        even, odd = sympy.utilities.sift(factors, lambda pair: bool(pair[1].is_even), binary=True)
        rest = sympy.Mul(*(base**exponent for base, exponent in odd)) ** power.exp
        return sympy.Mul(*(base ** (exponent * power.exp) for base, exponent in even)) * rest

    return expression.replace(lambda part: part.is_Add, factored).replace(
        lambda part: part.is_Pow and part.exp.is_Rational and part.exp.q == 2, distributed
    )


def _with_completed_squares(expression: Expression) -> Expression:
    """a**2 - 2*a*b + b**2 + c is (a - b)**2 + c."""

    def shortest(total: Expression) -> Expression:
        return min(total, *(_factored(total - term) + term for term in total.args), key=count_nodes)

    return expression.replace(lambda part: part.is_Add and len(part.args) == 4, shortest)


def _with_factor_under_root(expression: Expression) -> list[Expression]:
    """b*sqrt(1 + c) is sqrt(b**2 + b**2*c), for each symbol b that stands beside a root and in it."""
    factors = sympy.Mul.make_args(expression)
    roots = [each for each in factors if each.is_Pow and each.base.is_Add and abs(each.exp) == sympy.S.Half]
    if len(roots) != 1:
        return []
    base, exponent = roots[0].args
    powers = [each for each in factors if each.as_base_exp()[0] in base.free_symbols]
    return [
        expression / roots[0] / moved * sympy.expand_mul(base * moved ** (1 / exponent)) ** exponent
        for moved in (*powers, sympy.Mul(*powers))
    ]


def reading_effort(nodes: Nodes) -> float:
    values = nodes["value"][nodes["op"] == CONSTANT].tolist()
    return (
        size_of(nodes)
        + sum(1 if closed_form(value) else significant_digits(value) for value in values) / _DIGITS_PER_NODE
    )


def _with_number_moved_in(product: Expression) -> list[Expression]:
    """c*G/(v + d) is G/(v/c + d/c), and c*x*(x + d) is x*(c*x + c*d)."""
    number, rest = product.as_coeff_Mul()
    factors = (each.as_base_exp() for each in sympy.Mul.make_args(rest))
    sums = [(base, power) for base, power in factors if base.is_Add and power.is_Number and abs(power) <= 2]
    moved = [(base, power, abs(number) ** (1 / power)) for base, power in sums if number.is_Float]
    return [sympy.sign(number) * (rest / base**power) * (scale * base) ** power for base, power, scale in moved]


def _with_unit_in_sum(product: Expression) -> list[Expression]:
    """c*x*(d*T + e) is c*e*x*(d/e*T + 1), as with a coefficient of temperature."""
    factors = (each.as_base_exp() for each in sympy.Mul.make_args(product))
    sums = [(base, power, base.as_coeff_Add()[0]) for base, power in factors if base.is_Add and abs(power) == 1]
    return [
        sympy.Mul(product / base**power * term**power, (base / term) ** power)
        for base, power, term in sums
        if term.is_Float
    ]


def rescalings(nodes: Nodes) -> list[Nodes]:
    """The same formula with its numbers in other places, one product at a time; and multiplied out."""
    symbols = {column: sympy.Symbol(f"x{column}") for column in columns_used(nodes)}
    expression = to_sympy(nodes, symbols)  # type: ignore[arg-type]
    if count_nodes(expression) > _MOST_NODES or len(expression.atoms(sympy.Add)) > _MOST_SUMS:
        return []
    forms = [sympy.expand_mul(expression)]
    for product in sorted(expression.atoms(sympy.Mul), key=sympy.default_sort_key):
        others = [*_with_number_moved_in(product), *_with_unit_in_sum(product)]
        forms += [expression.xreplace({product: other}) for other in others]
    return [_program(form, symbols) for form in dict.fromkeys(forms) if form != expression and not form.has(sympy.I)]


def _program(form: Expression, symbols: dict[int, Expression]) -> Nodes:
    builder = Builder()
    return builder.finish(
        build(builder, form, {symbol: builder.variable(column) for column, symbol in symbols.items()})
    )


def rearrangements(nodes: Nodes, positive: Sequence[bool]) -> list[tuple[int, Nodes]]:
    """The program itself, and multiplied out and factored, each with its size. `positive` says which columns are."""
    columns = columns_used(nodes)
    symbols = {column: sympy.Symbol(f"x{column}", positive=bool(positive[column]) or None) for column in columns}
    plain = {symbol: sympy.Symbol(symbol.name) for symbol in symbols.values()}
    expression = to_sympy(nodes, symbols)  # type: ignore[arg-type]
    forms = [expression]
    if count_nodes(expression) <= _MOST_NODES and len(expression.atoms(sympy.Add)) <= _MOST_SUMS:
        expanded = sympy.expand_mul(sympy.expand_power_base(expression))
        factored = _with_floats_hidden(_factored, expression)
        forms += [expanded, factored, -factored, _with_cleared_roots(expression)]
        forms += [_with_floats_hidden(sympy.factor_terms, each) for each in (expression, expanded)]
        forms += [_with_floats_hidden(_with_completed_squares, expression), *_with_factor_under_root(expression)]
    forms = [form.xreplace(plain) for form in forms]
    forms += [sympy.powsimp(form, deep=True, force=True, combine="base") for form in forms[1:]]
    bare = {column: plain[symbol] for column, symbol in symbols.items()}
    return [(count_nodes(form), _program(form, bare)) for form in dict.fromkeys(forms) if not form.has(sympy.I)]
