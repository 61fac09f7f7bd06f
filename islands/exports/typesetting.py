"""Formulas for reading: LaTeX for a paper, MathML for the report."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.precedence import PRECEDENCE

from islands.data.symbols import symbols_for
from islands.exports.as_written import AsWritten, in_narrow_parts, latex_markup, mathml_markup, terms_as_written
from islands.models.model import Constant, Formula, Model, sharing_a_form
from operators.expressions.parsing import parse
from operators.expressions.printing import ordered_terms, to_text, with_halves
from operators.expressions.program import Nodes
from operators.expressions.simple_values import spelled, to_digits
from operators.expressions.symbolic import FOR_READING, WhereBase, to_sympy
from operators.expressions.text import printable

_WIDEST_TERM = 70  # characters of plain text
_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"}
_ESCAPES |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_ESCAPES |= {"−": "$-$", "√": r"$\surd$", "′": "$'$", "₀": "$_0$", "’": "'", "…": r"\ldots{}"}
_PRINTABLE_SIGNS = "°²³¹µ±×·–—ßøØæÆ"
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau".split()
_GREEK += "phi chi psi omega".split()
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split()


def _character(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    letter = name.rpartition(" ")[2].capitalize() if "CAPITAL" in name else name.rpartition(" ")[2].lower()
    if name.startswith("GREEK") and letter in _GREEK + _CAPITAL_GREEK:
        return f"$\\{letter}$"
    base, *accents = list(unicodedata.normalize("NFD", character))
    if (
        character.isascii()
        or character in _PRINTABLE_SIGNS
        or (ord(character) < 0x180 and accents and accents != ["\u0328"])
    ):
        return character if character.isprintable() else " "
    return base if base.isascii() and base.isalpha() else "?"


def escaped(text: str) -> str:
    """Text that stays text in pdfLaTeX; a character that its fonts lack becomes a question mark."""
    return "".join(map(_character, text))


def _decimal(number: Any) -> tuple[str, str]:
    """Fifteen digits hide what is left when SymPy multiplies a form's numbers out."""
    digits, _, exponent = spelled(to_digits(float(number), 15)).partition("e")
    return digits, exponent


def _stem_and_index(symbol: Any) -> tuple[str, str]:
    """Symbols spell λ as Unicode and SymPy do, since Python keeps `lambda` for itself."""
    stem, _, index = re.sub(r"(?<![a-zA-Z])([lL])amda(?![a-z])", r"\1ambda", symbol.name).rstrip("_").partition("_")
    letters = stem.rstrip("0123456789")
    return (stem, index) if index else (letters, stem[len(letters) :])


def _needs_brackets(item: Any, level: int) -> bool:
    return bool(getattr(item, "is_Float", False) and _decimal(item)[1] and level >= PRECEDENCE["Pow"])


def _cases(choice: Any) -> list[tuple[Any, Any]]:
    """Each piece with the choice that takes it; None for the last."""
    rest = choice.args[3]
    return [(choice.args[2], choice), *(_cases(rest) if isinstance(rest, WhereBase) else [(rest, None)])]


class _Latex(LatexPrinter):
    def parenthesize(self, item: Any, level: int, *more: Any, **named: Any) -> str:
        if _needs_brackets(item, level):
            return rf"\left({self._print(item)}\right)"
        return super().parenthesize(item, level, *more, **named)

    def _print_log(self, logarithm: Any, exp: str | None = None) -> str:
        """ln(x)² could be read as ln(x²)."""
        text = super()._print_log(logarithm)
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    _print_exp = LatexPrinter._print_ExpBase  # the stand-in that keeps exp(1.5 - x) whole

    def _print_WhereBase(self, choice: Any, exp: str | None = None) -> str:
        lines = []
        for piece, own in _cases(choice):
            sign = own and {"<=": r"\le", ">=": r"\ge"}.get(own.comparison, own.comparison)
            condition = rf"\text{{if }} {self._print(own.args[0])} {sign} {self._print(own.args[1])}" if own else None
            lines.append(f"{self._print(piece)} & " + (condition or r"\text{otherwise}"))
        cases = r"\begin{cases} " + r" \\ ".join(lines) + r" \end{cases}"
        return cases if exp is None else rf"\left({cases}\right)^{{{exp}}}"

    def _print_Float(self, number: Any) -> str:
        digits, exponent = _decimal(number)
        return rf"{digits} \cdot 10^{{{exponent}}}" if exponent else digits

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        """SymPy would read endings such as `bar` and `dot` as accents."""
        stem, index = _stem_and_index(symbol)
        stem = f"\\{stem}" if stem in _GREEK + _CAPITAL_GREEK else stem if len(stem) == 1 else rf"\mathit{{{stem}}}"
        return rf"{stem}_{{\mathrm{{{index.replace('_', ',')}}}}}" if index else stem

    def _as_ordered_terms(self, expression: Any, order: str | None = None) -> list[Any]:
        return ordered_terms(expression)


def _latex_terms(form: AsWritten) -> list[str]:
    markup = latex_markup(lambda name: latex(sympy.Symbol(name)), lambda value: latex(sympy.Float(value)))
    first, *others = (f"{'-' if is_less else '+'} {text}" for is_less, text in terms_as_written(form, markup))
    return [first.removeprefix("+ "), *others]


def latex(expression: Any) -> str:
    if isinstance(expression, AsWritten):
        return " ".join(_latex_terms(expression))
    expression = with_halves(expression)
    return _Latex({"ln_notation": True, "inv_trig_style": "full", "mul_symbol": r"\,"}).doprint(expression)


class _MathMl(MathMLPresentationPrinter):
    def _element(self, tag: str, *children: Any) -> Any:
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(self.dom.createTextNode(child) if isinstance(child, str) else child)
        return element

    def _print_WhereBase(self, choice: Any) -> Any:
        make, rows = self._element, []
        for piece, own in _cases(choice):
            condition = [make("mtext", "if\u00a0" if own else "otherwise")]
            if own:
                sign = {"<=": "≤", ">=": "≥"}.get(own.comparison, own.comparison)
                condition += [self._print(own.args[0]), make("mo", sign), self._print(own.args[1])]
            rows.append(make("mtr", make("mtd", self._print(piece)), make("mtd", *condition)))
        return make("mrow", make("mo", "{"), make("mtable", *rows))

    def _print_Float(self, number: Any) -> Any:
        digits, exponent = _decimal(number)
        power = self._element("msup", self._element("mn", "10"), self._element("mn", exponent.replace("-", "−")))
        factor = (self._element("mo", "·"), power) if exponent else ()
        return self._element("mrow", self._element("mn", digits.replace("-", "−")), *factor)

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> Any:
        stem, index = _stem_and_index(symbol)
        if stem in _GREEK + _CAPITAL_GREEK:
            case = "CAPITAL" if stem[0].isupper() else "SMALL"
            stem = unicodedata.lookup(f"GREEK {case} LETTER {stem.upper().replace('LAMBDA', 'LAMDA')}")
        base = self._element("mi", stem)
        return self._element("msub", base, self._element("mtext", index.replace("_", ","))) if index else base

    def parenthesize(self, item: Any, level: int, *more: Any, **named: Any) -> Any:
        if _needs_brackets(item, level) or (isinstance(item, sympy.Function) and level == PRECEDENCE["Pow"]):
            return self._element("mrow", self._element("mo", "("), self._print(item), self._element("mo", ")"))
        return super().parenthesize(item, level, *more, **named)

    def _as_ordered_terms(self, expression: Any, order: str | None = None) -> list[Any]:
        return ordered_terms(expression)


def _terms(expression: Any) -> list[Any]:
    return ordered_terms(expression) if expression.is_Add else [expression]


def mathml_terms(expression: Any) -> list[str]:
    """One <math> per term, so that a long formula can wrap."""
    printer, parts = _MathMl({"ln_notation": True, "inv_trig_style": "full", "mul_symbol": "dot"}), list[str]()
    if isinstance(expression, AsWritten):
        show = printer.doprint
        markup = mathml_markup(lambda name: show(sympy.Symbol(name)), lambda value: show(sympy.Float(value)))
        terms = terms_as_written(expression, markup)
    else:
        signs = {term: bool(term.as_coeff_Mul()[0].is_negative) for term in _terms(expression)}
        terms = [(is_negative, printer.doprint(-term if is_negative else term)) for term, is_negative in signs.items()]
    for is_negative, text in terms:
        sign = (
            f'<mo form="infix" lspace="0">{"−" if is_negative else "+"}</mo>'
            if parts
            else ("<mo>−</mo>" if is_negative else "")
        )
        parts.append(f'<math displaystyle="true">{sign}{text}</math>')
    return [part.replace("<mo>-</mo>", "<mo>−</mo>") for part in parts]


def _in_parts(left: Any, right: Any, spare: Iterator[Any]) -> list[tuple[Any, Any]]:
    """A sum can be broken into lines, but a term cannot. So one that is too wide has its widest part named."""
    lines, terms = list[tuple[Any, Any]](), list[Any]()
    for term in sympy.Add.make_args(right):
        while not term.has(WhereBase) and _width(term) > _WIDEST_TERM:
            parts = [part for part in sympy.preorder_traversal(term) if part != term and part.args]
            if not parts:
                break
            part, name = max(parts, key=lambda part: (part.is_Add and _width(part) > 15, _width(part))), next(spare)
            lines, term = [*lines, *_in_parts(name, part, spare)], term.xreplace({part: name})
        terms.append(term)
    return [*lines, (left, sympy.Add(*terms) if lines else right)]


def _width(expression: Any) -> int:
    return len(to_text(expression))


def _as_read(nodes: Nodes, names: Iterable[str]) -> Any:
    return with_halves(to_sympy(nodes, list(map(sympy.Symbol, names)), FOR_READING))


def latex_of(formula: Formula) -> str:
    """Its right side, on one line."""
    if formula.constants:
        return latex(AsWritten(formula.program(), list(formula.variables)))
    return latex(_as_read(formula.program(), formula.variables))


def _in_symbols(model: Model, formula: Formula, text: str) -> AsWritten:
    names = list(dict.fromkeys([*symbols_for(list(model.ranges)), *(constant.name for constant in formula.constants)]))
    return AsWritten(parse(text, names), names)


def _written_in_parts(left: Any, right: AsWritten) -> list[tuple[Any, Any]]:
    *parts, whole = in_narrow_parts(right, _WIDEST_TERM)
    return [*zip(map(sympy.Symbol, whole.symbols[len(right.symbols) :]), parts), (left, whole)]


def equations(model: Model, formula: Formula, stem: str = "u") -> list[tuple[Any, Any]]:
    """Left and right sides: dimensionless groups, a network's neurons or a wide term's parts, and last the target."""
    *steps, (_, result) = formula.in_groups or formula.lines or [(model.target, formula.formula)]
    names = [*formula.variables, *(name for name, _ in steps)]
    target = sympy.Symbol(symbols_for([*model.ranges, model.target])[-1])
    if formula.constants and not steps:
        return _written_in_parts(target, _in_symbols(model, formula, formula.form or formula.formula))
    sides = [*((sympy.Symbol(name), text) for name, text in steps), (target, result)]
    symbols = list(map(sympy.Symbol, names))
    spare = sympy.numbered_symbols(stem, start=1, exclude=[*symbols, target])
    return [line for left, text in sides for line in _in_parts(left, _as_read(parse(text, names), names), spare)]


def _wrapped(expression: Any, width: int = 55) -> str:
    """A sum, broken into lines of about `width` characters of plain text."""
    if isinstance(expression, AsWritten):
        terms = [(text, len(re.sub(r"\\[a-z]+|[{} ]", "", text))) for text in _latex_terms(expression)]
    else:
        first, *others = ((latex(term), _width(term)) for term in _terms(expression))
        terms = [first, *((text if text.startswith("-") else f"+ {text}", own) for text, own in others)]
    lines, used = [""], 0
    for text, own in terms:
        if used and used + own > width:
            lines, used = [*lines, ""], 0
        lines[-1], used = f"{lines[-1]} {text}".lstrip(), used + own
    return " \\\\\n  &\\quad ".join(lines)


def _error(member: Formula, part: str) -> str:
    rmse = member.metrics[part].get("rmse")
    return "--" if rmse is None else f"${latex(sympy.Float(to_digits(rmse, 3)))}$"


def align(sides: Sequence[tuple[Any, Any]]) -> list[str]:
    lines = " \\\\\n".join(f"  {latex(left)} &= {_wrapped(right)}" for left, right in sides)
    return [r"\begin{align*}", lines, r"\end{align*}"]


def _meanings(model: Model, target: Any) -> list[str]:
    meanings = ({target.name: model.target} if target else {}) | model.chosen.variables
    named = [f"${latex(sympy.Symbol(own))}$ is {escaped(column)}" for own, column in meanings.items() if own != column]
    return [f"where {', '.join(named)}."] if named else []


def shared_equations(model: Model) -> list[tuple[Any, Any]]:
    """Return the sides of the form that it shares. Where targets share it, y stands for each."""
    taken = [*model.ranges, *(constant.name for constant in model.chosen.constants)]
    left = sympy.Symbol(symbols_for([*taken, "y" if model.group is None else model.target])[-1])
    return _written_in_parts(left, _in_symbols(model, model.chosen, str(model.chosen.shared_form)))


def tabular(layout: str, head: Sequence[str], body: Iterable[Sequence[str]]) -> list[str]:
    first, *others = (" & ".join(row) + r" \\" for row in (head, *body))
    return [rf"\begin{{tabular}}{{{layout}}}", r"\hline", first, r"\hline", *others, r"\hline", r"\end{tabular}", ""]


def _with_error(constant: Constant) -> str:
    value, error = (text and re.sub(r"e(-?\d+)", r" \\cdot 10^{\1}", text) for text in constant.rounded())
    return f"${value}$" if error is None else rf"${value} \pm {error}$"


def _label(constant: Constant) -> str:
    """A time constant's name ends in its unit."""
    symbol, *unit = constant.name.split(" ", 1)
    return " ".join([f"${latex(sympy.Symbol(symbol))}$", *map(escaped, unit)])


def constants_table(formula: Formula) -> list[str]:
    rows = [(_label(each), _with_error(each)) for each in formula.constants]
    return tabular("lr", ["Constant", r"Value $\pm$ standard error"], rows) if rows and not formula.in_groups else []


def _shared(models: Sequence[Model]) -> list[str]:
    sides, names = shared_equations(models[0]), [constant.name for constant in models[0].chosen.constants]
    text = [*align(sides), *_meanings(models[0], sides[-1][0] if models[0].group else None), ""]
    if not names:
        return text
    rows = ([escaped(model.group or model.target), *map(_with_error, model.chosen.constants)] for model in models)
    return [*text, *tabular("l" + "r" * len(names), ["", *(f"${latex(sympy.Symbol(name))}$" for name in names)], rows)]


def latex_document_part(models: Sequence[Model], front: bool, recipe: Sequence[str] = ()) -> list[str]:
    """Needs the amsmath package."""
    text = [f"% {printable(line)}" for line in recipe]
    if not front and (sets := sharing_a_form(models)) and len(sets[0]) > 1:
        return text + [line for own in sets for line in _shared(own)]
    for model in models:
        if front:
            text += [r"\begin{tabular}{rrrp{0.55\linewidth}}", r"\hline"]
            text += [rf"Size & Training RMSE & Test RMSE & {escaped(model.title)} \\", r"\hline"]
            for member in model.front:
                cells = member.size, _error(member, "train"), _error(member, "test"), f"${latex(member.sympy())}$"
                text.append(" & ".join(map(str, cells)) + r" \\")
            text += [r"\hline", r"\end{tabular}", ""]
            continue
        sides = equations(model, model.chosen)
        text += [f"% {printable(model.chosen.published_as)}"] if model.chosen.published_as else []
        text += [f"For {escaped(model.group)}:"] if model.group is not None else []
        text += [*align(sides), *_meanings(model, sides[-1][0]), "", *constants_table(model.chosen)]
    return text
