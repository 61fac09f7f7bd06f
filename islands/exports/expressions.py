"""A program as an expression in another language, with the same operations in the same order."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from operators.expressions.parsing import FUNCTIONS, parse
from operators.expressions.primitives import ADD, BY_OPCODE, CONSTANT, DIV, MUL, NEG, POW, SUB, VARIABLE, Primitive
from operators.expressions.program import CALL, NAMED, Nodes
from operators.expressions.simple_values import spelled
from operators.expressions.typed.calls import OwnPrimitive, call_at
from operators.expressions.typed.pieces import FIRST_CHOICE, GLUE, choice_at

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_WRITTEN_OUT = {  # the primitives that have no function in a printed formula
    "inv": "1/a",
    "one_minus": "1 - a",
    "square": "a**2",
    "cube": "a**3",
    "cbrt": "sign(a)*Abs(a)**(1/3)",
    "root4": "a**0.25",
    "root5": "sign(a)*Abs(a)**0.2",
    "log10": "log(a)/log(10)",
    "avg": "(a + b)/2",
}


@dataclass(frozen=True)
class Language:
    functions: Mapping[str, str]  # templates, with {0} and {1} for the operands
    pi: str
    power: str  # an operator, or a template
    where: str  # a template for a condition and two values
    times: str = "*"
    over: str = "/"
    whole_number: str = "{}"


def _calls(language: str, name_for: Callable[[Primitive], str], comma: str = ", ") -> dict[str, str]:
    """Every printed formula is made of these and + - * / **."""
    return {
        each.name: each.spellings.get(language) or f"{name_for(each)}({comma.join(('{0}', '{1}')[: each.arity])})"
        for each in (BY_OPCODE[op] for op in FUNCTIONS.values())
    }


# The languages' own would hide a NaN, or in MATLAB a complex value, where the model has no value.
_KEEPING_NAN = {name: f"{name}_of({{0}}, {{1}})" for name in ("min", "max")}

PYTHON = Language(_calls("python", lambda each: f"np.{each.name}"), "np.pi", "**", "np.where({}, {}, {})")
PLAIN = Language(_calls("plain", lambda each: str(each.call)), "pi", "**", "where({}, {}, {})")
C = Language(
    _calls("c", lambda each: each.name) | _KEEPING_NAN,
    pi=repr(math.pi),
    power="pow({0}, {1})",
    where="({} ? {} : {})",
    whole_number="{}.0",  # or 1/3 would be 0
)
MATLAB = Language(
    _calls("matlab", lambda each: each.name)
    | _KEEPING_NAN
    | {name: f"{name}(if_real({{0}}))" for name in ("abs", "sign")},
    "pi",
    ".^",
    "choose({}, {}, {})",
    " .* ",
    " ./ ",
)
EXCEL = Language(_calls("excel", lambda each: each.name.upper(), ","), "PI()", "^", "IF({},{},{})")


class _Text(NamedTuple):
    text: str
    binding: int

    def at_least(self, binding: int) -> str:
        """A leading minus is bracketed wherever an operator comes before it."""
        return self.text if self.binding >= binding and not self.text.startswith("-") else f"({self.text})"


def _number(value: float, language: Language) -> _Text:
    text = spelled(value)
    text = language.whole_number.format(int(value)) if text.lstrip("-").isdecimal() else text
    return _Text(language.pi if value == math.pi else text, _ATOM)


def _operation(op: int, a: _Text, b: _Text, language: Language) -> _Text:
    if op == NEG and a.binding == _ATOM and a.text.startswith("-"):  # a form's -k, where k is negative
        return _Text(a.text[1:], _ATOM)
    if op == NEG:  # Excel reads -x^2 as (-x)^2
        return _Text(f"-{a.at_least(_POWER if language.power == '**' else _ATOM)}", _PRODUCT)
    if op == POW and "{" in language.power:
        return _Text(language.power.format(a.text, b.text), _ATOM)
    if op == POW:  # languages disagree on a^b^c
        return _Text(f"{a.at_least(_ATOM)}{language.power}{b.at_least(_ATOM)}", _POWER)
    if op in (ADD, SUB) and b.text.startswith("-") and b.binding >= _PRODUCT:
        return _Text(f"{a.text} {'-' if op == ADD else '+'} {b.text[1:]}", _SUM)
    if op in (ADD, SUB):
        return _Text(f"{a.text} {'+' if op == ADD else '-'} {b.at_least(_PRODUCT)}", _SUM)
    if op in (MUL, DIV):
        left, sign = a.text if a.binding >= _PRODUCT else f"({a.text})", language.times if op == MUL else language.over
        return _Text(f"{left}{sign}{b.at_least(_POWER)}", _PRODUCT)
    if (name := BY_OPCODE[op].name) in _WRITTEN_OUT:
        parts: list[_Text] = []
        for own, _, left, right, column, value in parse(_WRITTEN_OUT[name], "ab").tolist():
            if own in (CONSTANT, VARIABLE):
                parts.append(_number(value, language) if own == CONSTANT else (a, b)[column])
            else:
                parts.append(_operation(own, parts[left], parts[right], language))
        return parts[-1]
    return _Text(language.functions[name].format(a.text, b.text), _ATOM)


def statements(
    nodes: Nodes,
    variables: Sequence[str],
    language: Language,
    stem: str | None,
    primitives: Sequence[OwnPrimitive] = (),
) -> list[tuple[str, str]]:
    """(name, expression) for each neuron, and last ("", the result). With no stem, the result alone.

    Calls of these primitives go by their names, and other calls are written out.
    """
    by_body = {each.body: each for each in primitives}
    texts: list[_Text] = []
    lines: list[tuple[str, str]] = []
    for op, role, left, right, column, value in (rows := nodes.tolist()):
        if op == CONSTANT:
            text = _number(value, language)
        elif op == VARIABLE:
            text = _Text(variables[column], _ATOM)
        elif role == GLUE:
            text = _Text("", _ATOM)
        elif role >= FIRST_CHOICE:
            comparison, operands = choice_at(rows, len(texts))
            one, other, *pieces = (texts[operand].text for operand in operands)
            text = _Text(language.where.format(f"{one} {comparison} {other}", *pieces), _ATOM)
        elif role == CALL and (own := by_body.get((call := call_at(rows, len(texts))).body)):
            text = _Text(f"{own.name}({own.arguments([texts[operand].text for operand in call.operands])})", _ATOM)
        else:
            text = _operation(op, texts[left], texts[right], language)
        if role == NAMED and stem:
            lines.append((f"{stem}{len(lines) + 1}", text.text))
            text = _Text(lines[-1][0], _ATOM)
        texts.append(text)
    return [*lines, ("", texts[-1].text)]
