"""SymPy's expressions as the text of a formula."""

from collections.abc import Sequence

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from operators.expressions.parsing import parse
from operators.expressions.program import NODE, ORDINARY, Nodes
from operators.expressions.simple_values import spelled
from operators.expressions.symbolic import Expression, count_nodes, numbered_symbols, to_sympy
from operators.expressions.typed.calls import OwnPrimitive


def ordered_terms(expression: Expression) -> list[Expression]:
    """Short terms first, the constant last, and no leading minus where it can be avoided."""
    terms = sorted(expression.args, key=lambda term: (term.is_number, count_nodes(term)))
    first = next((term for term in terms if not term.as_coeff_Mul()[0].is_negative), terms[0])
    return [first, *(term for term in terms if term is not first)]


class _Printer(StrPrinter):
    def __init__(self, primitives: Sequence[OwnPrimitive]) -> None:
        super().__init__({"order": "none"})
        self.primitives = {each.body: each for each in primitives}

    def _print_CallBase(self, expression: Expression) -> str:
        operands = list(map(self._print, expression.args))
        if own := self.primitives.get(expression.body):
            return f"{own.name}({own.arguments(operands)})"
        body = np.frombuffer(expression.body, NODE).copy()
        body["role"] = ORDINARY
        return f"({self._print(to_sympy(body, [sympy.Symbol(f'({text})') for text in operands]))})"

    def _print_Float(self, number: Expression) -> str:
        return spelled(float(number))

    def _print_WhereBase(self, choice: Expression) -> str:
        left, right, first, second = map(self._print, choice.args)
        return f"where({left} {choice.comparison} {right}, {first}, {second})"

    def _print_Exp1(self, number: Expression) -> str:
        return "exp(1)"

    def _print_Mul(self, product: Expression) -> str:
        """3/x*(a + b), since 3*(a + b)/x would be read back with its number multiplied in."""
        sums, rest = sympy.utilities.sift(product.args, lambda factor: factor.is_Add, binary=True)
        above = [factor for factor in rest if not (factor.is_number or (factor.is_Pow and factor.exp.is_negative))]
        numerator = product.as_coeff_Mul()[0].as_numer_denom()[0]
        if above or not sums or numerator == 1 or all(factor.is_number for factor in rest):
            return super()._print_Mul(product)
        return "*".join([self._print(sympy.Mul(*rest)), *(f"({self._print(each)})" for each in sums)])

    def _as_ordered_terms(self, expression: Expression, order: str | None = None) -> list[Expression]:
        return ordered_terms(expression)


def with_halves(expression: Expression) -> Expression:
    """m*v**2/2 and exp(-x**2/2), but 0.5*x + 0.31*y."""
    halves = {
        number: sympy.Rational(float(number)) for number in expression.atoms(sympy.Float) if abs(float(number)) == 0.5
    }

    def halved(product: Expression) -> Expression:
        factor, rest = product.as_coeff_Mul()
        is_plain = factor in halves and not any(each.is_Add for each in sympy.Mul.make_args(rest))
        return halves[factor] * rest if is_plain and not rest.is_number else product

    if not halves:
        return expression
    if len(halves) == len(expression.atoms(sympy.Float)):
        return expression.replace(lambda part: part.is_Mul, halved)
    return expression.replace(sympy.exp, lambda argument: sympy.exp(halved(argument)))


def to_text(expression: Expression, primitives: Sequence[OwnPrimitive] = ()) -> str:
    """Calls of these go by their names, and other calls are written out."""
    return _Printer(primitives).doprint(with_halves(expression))


def in_printed_order(nodes: Nodes, primitives: Sequence[OwnPrimitive] = ()) -> Nodes:
    """The program that its own simplified text gives."""
    text = to_text(to_sympy(nodes, numbered_symbols(nodes)), primitives)
    return parse(text, [f"x{column}" for column in range(int(nodes["column"].max()) + 1)], primitives=primitives)
