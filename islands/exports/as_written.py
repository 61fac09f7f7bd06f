"""A form in LaTeX or MathML with the user's own arrangement. SymPy would reorder it and multiply it out."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from islands.exports.expressions import PLAIN, statements
from operators.expressions.parts import part_at, signed_terms
from operators.expressions.primitives import ADD, BY_OPCODE, CONSTANT, DIV, MUL, NEG, OPCODES, POW, SQRT, SUB, VARIABLE
from operators.expressions.program import Nodes
from operators.expressions.simple_values import spelled
from operators.expressions.typed.pieces import FIRST_CHOICE, GLUE, choice_at, has_pieces

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_NAMES = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class AsWritten(NamedTuple):
    nodes: Nodes
    symbols: Sequence[str]
    delays: Mapping[str, str] = {}  # the symbol of each delayed input's delay
    is_rate: bool = False  # whether it stands for its own derivative by time


class Markup(NamedTuple):
    """Templates, and the functions that set a symbol and a positive number."""

    symbol: Callable[[str], str]
    number: Callable[[float], str]
    sign: Callable[[str], str]
    space: str
    brackets: str
    bars: str
    fraction: str
    power: str
    root: str
    function: str
    case: str
    last_case: str
    cases: str


def latex_markup(symbol: Callable[[str], str], number: Callable[[float], str]) -> Markup:
    signs = {"·": r"\cdot", "<=": r"\le", ">=": r"\ge"}
    return Markup(
        symbol,
        number,
        sign=lambda sign: ", " if sign == "," else f" {signs.get(sign, sign)} ",
        space=r"\,",
        brackets=r"\left({}\right)",
        bars=r"\left|{}\right|",
        fraction=r"\frac{{{}}}{{{}}}",
        power="{{{}}}^{{{}}}",
        root=r"\sqrt{{{}}}",
        function=r"\operatorname{{{}}}{}",
        case=r"{} & \text{{if }} {} \\ ",
        last_case=r"{} & \text{{otherwise}}",
        cases=r"\begin{{cases}} {} \end{{cases}}",
    )


def mathml_markup(symbol: Callable[[str], str], number: Callable[[float], str]) -> Markup:
    signs = {"-": "−", "<=": "≤", ">=": "≥"}
    return Markup(
        symbol,
        number,
        sign=lambda sign: f"<mo>{escape(signs.get(sign, sign))}</mo>",
        space='<mspace width="0.17em"></mspace>',
        brackets="<mrow><mo>(</mo>{}<mo>)</mo></mrow>",
        bars="<mrow><mo>|</mo>{}<mo>|</mo></mrow>",
        fraction="<mfrac><mrow>{}</mrow><mrow>{}</mrow></mfrac>",
        power="<msup><mrow>{}</mrow><mrow>{}</mrow></msup>",
        root="<msqrt>{}</msqrt>",
        function="<mrow><mi>{}</mi>{}</mrow>",
        case="<mtr><mtd>{}</mtd><mtd><mtext>if\u00a0</mtext>{}</mtd></mtr>",
        last_case="<mtr><mtd>{}</mtd><mtd><mtext>otherwise</mtext></mtd></mtr>",
        cases="<mrow><mo>{{</mo><mtable>{}</mtable></mrow>",
    )


class _Part(NamedTuple):
    """A sum of terms, each with whether it is subtracted. Any other part is a sum of one."""

    terms: list[tuple[bool, str]]
    binding: int = _ATOM
    starts_with_digit: bool = False
    cases: str | None = None


class _Setter:
    def __init__(self, markup: Markup) -> None:
        self.markup = markup

    def text(self, part: _Part, binding: int = _SUM) -> str:
        """In brackets unless it binds so tightly. A leading minus binds as a sum does."""
        signed = (self.markup.sign("-" if is_less else "+") + text for is_less, text in part.terms)
        text = "".join(signed).removeprefix(self.markup.sign("+")).strip()
        own = _SUM if part.terms[0][0] else part.binding
        return text if own >= binding else self.markup.brackets.format(text)

    def _negated(self, part: _Part) -> _Part:
        if part.binding == _SUM:
            return _Part([(True, self.text(part, _PRODUCT))], _PRODUCT)
        return part._replace(terms=[(not part.terms[0][0], part.terms[0][1])])

    def _without_sign(self, part: _Part) -> tuple[bool, _Part]:
        is_less = part.binding > _SUM and part.terms[0][0]
        return is_less, self._negated(part) if is_less else part

    def number(self, value: float) -> _Part:
        text = self.markup.symbol("pi") if abs(value) == math.pi else self.markup.number(abs(value))
        return _Part([(value < 0, text)], _PRODUCT if "e" in spelled(value) else _ATOM, abs(value) != math.pi)

    def choice(self, comparison: str, one: _Part, other: _Part, first: _Part, second: _Part) -> _Part:
        markup, condition = self.markup, self.text(one) + self.markup.sign(comparison) + self.text(other)
        cases = markup.case.format(self.text(first), condition)
        cases += second.cases or markup.last_case.format(self.text(second))
        return _Part([(False, markup.cases.format(cases))], _SUM, cases=cases)

    def operation(self, op: int, a: _Part, b: _Part) -> _Part:
        markup = self.markup
        if op == NEG:
            return self._negated(a)
        if op in (ADD, SUB):
            b = b if b.binding > _SUM else _Part([(False, self.text(b, _PRODUCT))])
            return _Part([*a.terms, *(b if op == ADD else self._negated(b)).terms], _SUM, a.starts_with_digit)
        if op in (MUL, DIV):
            (is_less, a), (is_other_less, b) = self._without_sign(a), self._without_sign(b)
            if op == DIV:
                return _Part([(is_less != is_other_less, markup.fraction.format(self.text(a), self.text(b)))], _PRODUCT)
            between = markup.sign("·") if b.starts_with_digit and b.binding > _SUM else markup.space
            text = self.text(a, _PRODUCT) + between + self.text(b, _PRODUCT)
            return _Part([(is_less != is_other_less, text)], _PRODUCT, a.starts_with_digit and a.binding > _SUM)
        if op == POW:
            text = markup.power.format(self.text(a, _ATOM), self.text(b))
            return _Part([(False, text)], _POWER, a.starts_with_digit and a.binding == _ATOM)
        if op in (SQRT, OPCODES["abs"]):
            return _Part([(False, (markup.root if op == SQRT else markup.bars).format(self.text(a)))], _POWER)
        primitive = BY_OPCODE[op]
        arguments = markup.brackets.format(markup.sign(",").join(map(self.text, (a, b)[: primitive.arity])))
        return _Part([(False, markup.function.format(_NAMES.get(primitive.name, primitive.name), arguments))], _POWER)


def in_narrow_parts(form: AsWritten, width: int) -> list[AsWritten]:
    """A sum can be broken into lines, but a term cannot. So name the parts of any that has more characters than that.

    Return those parts, and last the whole. Their names follow the form's own symbols.
    """
    nodes, symbols, parts = form.nodes.copy(), list(form.symbols), list[Nodes]()

    def length(index: int) -> int:
        return len(statements(part_at(nodes, index), symbols, PLAIN, None)[-1][1])

    def narrowed(root: int) -> None:
        for term in signed_terms(nodes[: root + 1]):
            while length(term) > width:
                inner, pending = list[int](), [term]
                while pending:
                    operands = {int(nodes[side][pending[-1]]) for side in ("left", "right")} - {pending.pop()}
                    inner += (own := [index for index in operands if nodes["op"][index] not in (CONSTANT, VARIABLE)])
                    pending += own
                if not inner:
                    break
                widest = max(
                    inner, key=lambda index: (nodes["op"][index] in (ADD, SUB) and length(index) > 15, length(index))
                )
                narrowed(widest)
                parts.append(part_at(nodes, widest))
                nodes[widest] = VARIABLE, 0, widest, widest, len(symbols), 0.0
                symbols.append(next(name for number in itertools.count(1) if (name := f"u{number}") not in symbols))

    if not has_pieces(nodes):
        narrowed(len(nodes) - 1)
    return [
        form._replace(nodes=own, symbols=symbols)
        for own in (*parts, part_at(nodes, len(nodes) - 1) if parts else nodes)
    ]


def _variable(form: AsWritten, name: str, markup: Markup) -> str:
    symbol, (d, t) = markup.symbol(name), map(markup.symbol, "dt")
    if form.is_rate:
        return markup.fraction.format(f"{d} {symbol}", f"{d} {t}")
    if name in form.delays:
        return symbol + markup.brackets.format(t + markup.sign("-") + markup.symbol(form.delays[name]))
    return symbol


def terms_as_written(form: AsWritten, markup: Markup) -> list[tuple[bool, str]]:
    """Those of the outermost sum, each with whether it is subtracted."""
    setter, parts = _Setter(markup), list[_Part]()
    for op, role, left, right, column, value in (rows := form.nodes.tolist()):
        if op == CONSTANT:
            parts.append(setter.number(value))
        elif op == VARIABLE or role == GLUE:
            parts.append(_Part([(False, _variable(form, form.symbols[column], markup) if op == VARIABLE else "")]))
        elif role >= FIRST_CHOICE:
            comparison, operands = choice_at(rows, len(parts))
            parts.append(setter.choice(comparison, *(parts[operand] for operand in operands)))
        else:
            parts.append(setter.operation(op, parts[left], parts[right]))
    return parts[-1].terms
