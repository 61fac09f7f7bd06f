"""A program as an expression in another language, with the same operations in the same order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from operators.parsing import FUNCTIONS
from operators.primitives import ADD, BY_OPCODE, CONSTANT, DIV, MUL, NEG, POW, SUB, VARIABLE
from operators.program import NAMED, Nodes

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_NAMES = [BY_OPCODE[op].name for op in FUNCTIONS.values()]  # every printed formula is made of these and + - * / **


@dataclass(frozen=True)
class Language:
    functions: Mapping[str, str]  # templates, with {0} and {1} for the operands
    pi: str
    power: str  # an operator, or a template
    times: str = "*"
    over: str = "/"
    whole_number: str = "{}"


def _calls(spell: str, **special: str) -> dict[str, str]:
    return {name: special.get(name, spell.format(name)) for name in _NAMES}


PYTHON = Language(
    _calls(
        "np.{}({{0}})",
        asin="np.arcsin({0})",
        acos="np.arccos({0})",
        atan="np.arctan({0})",
        min="np.minimum({0}, {1})",
        max="np.maximum({0}, {1})",
    ),
    pi="np.pi",
    power="**",
)
PLAIN = Language(_calls("{}({{0}})", abs="Abs({0})", min="Min({0}, {1})", max="Max({0}, {1})"), "pi", "**")
C = Language(
    _calls("{}({{0}})", abs="fabs({0})", sign="sign_of({0})", min="fmin({0}, {1})", max="fmax({0}, {1})"),
    pi=repr(math.pi),
    power="pow({0}, {1})",
    whole_number="{}.0",  # or 1/3 would be 0
)
MATLAB = Language(_calls("{}({{0}})", min="min({0}, {1})", max="max({0}, {1})"), "pi", ".^", ".*", "./")
EXCEL = Language(
    {
        name: call.upper()
        for name, call in _calls("{}({{0}})", log="ln({0})", min="min({0},{1})", max="max({0},{1})").items()
    },
    pi="PI()",
    power="^",
)


class _Text(NamedTuple):
    text: str
    binding: int

    def at_least(self, binding: int) -> str:
        """A leading minus is bracketed wherever an operator comes before it."""
        return self.text if self.binding >= binding and not self.text.startswith("-") else f"({self.text})"


def _number(value: float, language: Language) -> _Text:
    text = language.whole_number.format(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return _Text(language.pi if value == math.pi else text, _ATOM)


def _operation(op: int, a: _Text, b: _Text, language: Language) -> _Text:
    if op == NEG:  # Excel reads -x^2 as (-x)^2
        return _Text(f"-{a.at_least(_ATOM)}", _PRODUCT)
    if op == POW and "{" in language.power:
        return _Text(language.power.format(a.text, b.text), _ATOM)
    if op == POW:  # languages disagree on a^b^c
        return _Text(f"{a.at_least(_ATOM)}{language.power}{b.at_least(_ATOM)}", _POWER)
    if op in (ADD, SUB):
        return _Text(f"{a.text} {'+' if op == ADD else '-'} {b.at_least(_PRODUCT)}", _SUM)
    if op in (MUL, DIV):
        left, sign = a.text if a.binding >= _PRODUCT else f"({a.text})", language.times if op == MUL else language.over
        return _Text(
            f"{left}{' ' * sign.startswith('.')}{sign}{' ' * sign.startswith('.')}{b.at_least(_POWER)}", _PRODUCT
        )
    return _Text(language.functions[BY_OPCODE[op].name].format(a.text, b.text), _ATOM)


def statements(nodes: Nodes, variables: Sequence[str], language: Language, stem: str | None) -> list[tuple[str, str]]:
    """(name, expression) for each neuron, and last ("", the result). With no stem, the result alone."""
    texts: list[_Text] = []
    lines: list[tuple[str, str]] = []
    for op, role, left, right, column, value in nodes.tolist():
        if op == CONSTANT:
            text = _number(value, language)
        else:
            text = (
                _Text(variables[column], _ATOM)
                if op == VARIABLE
                else _operation(op, texts[left], texts[right], language)
            )
        if role == NAMED and stem:
            lines.append((f"{stem}{len(lines) + 1}", text.text))
            text = _Text(lines[-1][0], _ATOM)
        texts.append(text)
    return [*lines, ("", texts[-1].text)]
