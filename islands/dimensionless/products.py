"""Finds the products of powers in a formula, and writes the formula with others in their places."""

import itertools
import re
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np
import sympy

from operators.expressions.printing import to_text
from operators.expressions.program import Array, Nodes, columns_used
from operators.expressions.reference import evaluate
from operators.expressions.simple_values import spelled, to_digits
from operators.expressions.symbolic import Expression


def _power_text(base: str, power: float) -> str:
    """Of a positive power."""
    fraction = Fraction(power).limit_denominator(12)
    if abs(fraction - power) < 1e-11 and 1000 % fraction.denominator:
        return f"{base}**({fraction})"
    return base if power == 1 else f"{base}**{spelled(to_digits(power, 12))}"


def product_text(names: Sequence[str], powers: Array) -> str:
    """In the order of the names, as rho*u*D/mu or u/sqrt(g*L)."""

    def side(sign: int) -> list[str]:
        own = [(name, sign * power) for name, power in zip(names, powers.tolist()) if sign * power > 0]
        under_root = [name for name, power in own if power == 0.5]
        root = [f"sqrt({'*'.join(under_root)})"] if under_root else []
        return [_power_text(name, power) for name, power in own if power != 0.5] + root

    above, below = "*".join(side(1)) or "1", side(-1)
    return above if not below else f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({'*'.join(below)})"


def columns_that_matter(nodes: Nodes, inputs: Array) -> list[int]:
    """Those that the program uses, but for any that cancel on these rows, as D does in k/D*Re."""

    def with_moved(column: int) -> Array:
        moved = inputs.copy()
        moved[column] *= 1.1
        return evaluate(nodes, moved)

    values = evaluate(nodes, inputs)
    return [column for column in columns_used(nodes) if not np.allclose(with_moved(column), values, 1e-11, 0)]


class Products:
    """A formula's products of powers of some quantities. Those that are `signed` cannot come out from under a root."""

    def __init__(self, formula: Expression, quantities: Sequence[Expression], signed: Collection[Expression]) -> None:
        self._quantities, self._signed = list(quantities), signed
        self._found: dict[Expression, tuple[Array, list[Expression]]] = {}
        self._formula = formula
        self._find_in(formula)
        self.powers = np.array([powers for powers, _ in self._found.values()])  # a row per product

    def _split(self, part: Expression) -> tuple[Array, list[Expression]]:
        """The quantities' powers, and the other factors: apart, since SymPy would multiply a number into a sum."""
        if part in self._quantities:
            return np.eye(len(self._quantities))[self._quantities.index(part)], []
        if part.is_Mul:
            powers, others = zip(*map(self._split, part.args))
            return np.sum(powers, axis=0), list(itertools.chain(*others))
        if part.is_Pow and part.exp.is_Number:
            inner, factors = self._split(part.base)
            is_signed = any(quantity in self._signed for quantity in itertools.compress(self._quantities, inner))
            if inner.any() and (part.exp.is_Integer or not is_signed):
                return inner * float(part.exp), [sympy.Mul(*factors) ** part.exp]
        return np.zeros(len(self._quantities)), [part]

    def _find_in(self, part: Expression) -> None:
        powers, others = self._split(part)
        if powers.round(12).any():
            self._found[part] = powers.round(12), others
        for operand in others if part in self._found else part.args:
            self._find_in(operand)

    def text_with(self, names: Sequence[str], powers: Array, rests: Array) -> str:
        """The formula, where each product that has powers of the named groups is its rest times those."""
        texts: list[str] = []
        quantities = [quantity.name for quantity in self._quantities]

        def held(text: str) -> Expression:
            """SymPy would scatter k/D and put Pr before Re, but it keeps numbered symbols in their order."""
            texts.append(text)
            return sympy.Symbol(f"_{len(texts) - 1:04}")

        def factors(bases: Sequence[str], own: Array) -> list[Expression]:
            pairs = itertools.compress(zip(bases, own.tolist()), own)
            return [held(_power_text(base, abs(power))) ** (1 if power > 0 else -1) for base, power in pairs]

        def scale(rest: Array) -> list[Expression]:
            if rest.max() <= 0:
                return factors(quantities, rest)
            order = np.argsort(np.abs(rest), kind="stable")  # rho*u**2
            return [held(product_text([quantities[place] for place in order], rest[order]))]

        def rewritten(part: Expression) -> Expression:
            if part in self._found and powers[row := list(self._found).index(part)].any():
                others = map(rewritten, self._found[part][1])
                return sympy.Mul(*scale(rests[row]), *factors(names, powers[row]), *others)
            if isinstance(part, sympy.Min | sympy.Max | sympy.Abs | sympy.sign):  # SymPy would ponder these for seconds
                return part.func(*map(rewritten, part.args), evaluate=False)
            return part.func(*map(rewritten, part.args)) if part.args else part

        def released(match: re.Match[str]) -> str:
            text, before, after = texts[int(match[1])], match.string[: match.start()], match.string[match.end() :]
            is_in_power = before.endswith("**") or after.startswith("**")
            return f"({text})" if is_in_power and not text.isidentifier() else text

        return re.sub(r"\b_(\d{4})\b", released, to_text(rewritten(self._formula)))
