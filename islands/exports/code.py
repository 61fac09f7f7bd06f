"""Models as Python, C, MATLAB or Excel. Each target becomes one function or formula, which routes rows itself."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from islands.data.routing import Routing
from islands.data.symbols import symbols_for
from islands.errors import IslandsError
from islands.exports.expressions import EXCEL, MATLAB, PYTHON, C, Language, statements
from islands.models.model import Model
from islands.storage import as_text_cell
from operators.expressions.text import printable

_RESERVED = re.compile(
    r"np|math|group|month|day|season|result|rows|value|(?:sign|min|max)_of|if_real|choose|fabs|fmin|fmax|pow|strcmp|predict.*|z\d+"
    r"|auto|case|char|const|default|do|double|enum|extern|goto|inline|long|register|restrict|short|signed|sizeof|static"
    r"|struct|switch|typedef|union|unsigned|void|volatile|asm|typeof|linux|unix|errno|NULL|NAN|INFINITY|HUGE.*|M_.*|FP_.*|MATH_.*"
    r"|end.*|function|elseif|otherwise|catch|persistent|parfor|spmd|classdef|until|unwind_protect.*|NaN|size|imag|real|nargin"
)
_EXCEL_CHARACTERS, _EXCEL_NESTING = 8192, 64
C_HELPERS = {
    "sign_of": "static double sign_of(double x) { return isnan(x) ? x : (x > 0) - (x < 0); }",
    "min_of": "static double min_of(double a, double b) { return a < b || isnan(a) ? a : b; }",
    "max_of": "static double max_of(double a, double b) { return a > b || isnan(a) ? a : b; }",
}
_MATLAB_EXTREME = """function value = {0}_of(a, b)
  a = if_real(a);
  b = if_real(b);
  value = {0}(a, b);
  value(isnan(a) | isnan(b)) = NaN;
end"""
MATLAB_HELPERS = {
    "choose": """function value = choose(condition, first, value)
  shape = zeros(size(condition + first + value));
  condition = logical(condition + shape);
  first = first + shape;
  value = value + shape;
  value(condition) = first(condition);
end""",
    "min_of": _MATLAB_EXTREME.format("min"),
    "max_of": _MATLAB_EXTREME.format("max"),
    "if_real": """function value = if_real(x)
  value = real(x);
  value(imag(x) ~= 0) = NaN;
end""",
}


def helpers_for(code: list[str], helpers: dict[str, str]) -> list[str]:
    """A helper may use those after it."""
    lines: list[str] = []
    for name, definition in helpers.items():
        lines += ["", definition] if any(f"{name}(" in line for line in (*code, *lines)) else []
    return lines


@dataclass
class _Case:
    group: str | None
    season: int | None
    lines: list[tuple[str, str]]


class Export:
    def __init__(
        self, models: Sequence[Model], routing: Routing, recipe: Sequence[str] = (), heading: str = "{}_predicted"
    ) -> None:
        """`heading` makes a spreadsheet's heading of a target's name."""
        self.models, self.recipe, self.heading = models, recipe, heading
        self.routing = routing if len({model.group for model in models}) > 1 else Routing()
        features = list(models[0].ranges)
        used = {column for model in models for column in model.chosen.variables.values()}
        self.names = safe_names(features, {*(used or features[:1])})
        self.targets = safe_names(list(dict.fromkeys(model.target for model in models)), None)
        self.extra = [] if self.routing.group is None else ["group"]
        if self.routing.is_seasonal:
            self.extra += ["month", "day"]
        self.borders = [int(start.replace("-", "")) for start in self.routing.season_starts]

    def cases(self, target: str, language: Language, stem: str | None = "z") -> Iterator[_Case]:
        for model in self.models:
            if model.target == target:
                variables = [self.names[column] for column in model.chosen.variables.values()]
                group, season = self.routing.parts_of(model.group or "") if self.extra else (None, None)
                yield _Case(group, season, statements(model.chosen.program(), variables, language, stem))

    def season(self, code: str) -> str:
        """The season's number, from month*100 + day: the last one also covers the start of the year."""
        passed = " + ".join(f"1*({code} >= {border})" for border in self.borders)
        return f"{passed} - 1 + {len(self.borders)}*({code} < {self.borders[0]})"

    def comments(self, mark: str) -> list[str]:
        """Names are quoted and escaped, so that none can end its comment."""
        lines = [f"{name}: {quoted(column)}" for column, name in self.names.items()]
        lines += [f"group: {quoted(self.routing.group)}"] if self.routing.group is not None else []
        if self.routing.is_seasonal:
            lines.append(f"month (1-12), day (1-31): of {quoted(str(self.routing.date))}")
        lines += (
            ["Made from the file's columns by:", *(f"  {quoted(line)}" for line in self.recipe)] if self.recipe else []
        )
        return [f"{mark} {line}" for line in (f"Predicts {', '.join(map(quoted, self.targets))} from:", *lines)]


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def safe_names(columns: list[str], wanted: set[str] | None, is_argument: bool = False) -> dict[str, str]:
    symbols, names = symbols_for(columns), {}
    for column, symbol in zip(columns, symbols):
        if (is_argument or wanted is not None) and _RESERVED.fullmatch(symbol):
            symbol = f"x_{symbol}"
            while symbol in symbols:
                symbol += "_"
        if wanted is None or column in wanted:
            names[column] = symbol
    return names


def _python(export: Export) -> list[str]:
    code = []
    for target, name in export.targets.items():
        code += ["", "", f"def predict_{name}({', '.join([*export.names.values(), *export.extra])}):"]
        code += [f"    {each} = np.asarray({each}, dtype=float)" for each in export.names.values()]
        if export.routing.is_seasonal:
            code += ["    day = 100*np.asarray(month) + np.asarray(day)", f"    season = {export.season('day')}"]
        if export.extra:
            code.append("    result = np.nan")
        for case in export.cases(target, PYTHON):
            *steps, (_, value) = case.lines
            tests = [f"(np.asarray(group, dtype=str) == {case.group!r})"] if case.group is not None else []
            if case.season is not None:
                tests.append(f"(season == {case.season})")
            code += [f"    {step} = {text}" for step, text in steps]
            shaped = (
                value
                if re.search("[a-df-zA-Z]", value)
                else f"np.full_like({next(iter(export.names.values()))}, {value})"
            )
            code.append(
                f"    result = np.where({' & '.join(tests)}, {value}, result)" if tests else f"    return {shaped}"
            )
        if export.extra:
            code.append("    return result")
    imports = ["import math", ""] if any(re.search(r"\bmath\.", line) for line in code) else []
    return [*export.comments("#"), "", *imports, "import numpy as np", *code]


def _c_string(text: str) -> str:
    return (
        '"'
        + "".join(
            chr(byte) if bytes([byte]).isalnum() or byte in b" -_." else f"\\{byte:03o}" for byte in text.encode()
        )
        + '"'
    )


def _c(export: Export) -> list[str]:
    parameters = [f"double {name}" for name in export.names.values()]
    parameters += ["const char *group" if name == "group" else f"int {name}" for name in export.extra]
    code = []
    for target, name in export.targets.items():
        code += ["", f"double predict_{name}({', '.join(parameters)})", "{"]
        code += [f"    const int season = {export.season('100*month + day')};"] if export.routing.is_seasonal else []
        for case in export.cases(target, C):
            tests = [f"strcmp(group, {_c_string(case.group)}) == 0"] if case.group is not None else []
            if case.season is not None:
                tests.append(f"season == {case.season}")
            body = [
                f"    const double {step} = {text};" if step else f"    return {text};" for step, text in case.lines
            ]
            code += [f"    if ({' && '.join(tests)}) {{", *(f"    {line}" for line in body), "    }"] if tests else body
        code += ["    return NAN;", "}"] if export.extra else ["}"]
    head = [*export.comments("//"), "", "#include <math.h>"]
    if "group" in export.extra:
        head.append("#include <string.h>")
    return head + helpers_for(code, C_HELPERS) + code


def _matlab(export: Export) -> list[str]:
    outputs, inputs = [f"predicted_{name}" for name in export.targets.values()], list(export.names.values())
    function = f"predict_{next(iter(export.targets.values()))}"
    code = [f"function [{', '.join(outputs)}] = {function}({', '.join(inputs + export.extra)})", *export.comments("%")]
    code += [f"% Save as {function}.m. Inputs are arrays of one size; a group is text or a cell array of it."]
    code += [f"  season = {export.season('100*month + day')};"] if export.routing.is_seasonal else []
    for target, output in zip(export.targets, outputs):
        code.append(f"  {output} = NaN(size({' + '.join(inputs)}));")
        for case in export.cases(target, MATLAB):
            label = printable(case.group or "").replace("'", "''")
            tests = [f"strcmp(group, '{label}')"] if case.group is not None else []
            if case.season is not None:
                tests.append(f"season == {case.season}")
            code += [f"  {step or 'value'} = {text};" for step, text in case.lines]
            code += [f"  value = value + zeros(size({output}));"]
            code += [f"  rows = {' & '.join([*tests, 'imag(value) == 0'])};", f"  {output}(rows) = real(value(rows));"]
    return [*code, "end", *helpers_for(code, MATLAB_HELPERS)]


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(ord("A") + (number - 1) % 26) if number else ""


def _excel(export: Export) -> list[str]:
    """Two rows to paste at A1: the headings, and under them the formulas, to the right of the inputs."""
    routing = export.routing
    headings = [*export.names, *filter(None, [routing.group, routing.date if routing.is_seasonal else None])]
    cells = {heading: f"{column_letters(number)}2" for number, heading in enumerate(headings, 1)}
    export.names = {column: cells[column] for column in export.names}
    formulas = []
    for target in export.targets:
        formula = "NA()"
        for case in reversed(list(export.cases(target, EXCEL, None))):
            tests = []
            if case.group is not None:
                label = " ".join(case.group.replace('"', '""').splitlines()).replace("\t", " ")
                tests.append(f'EXACT({cells[str(routing.group)]},"{label}")')
            if case.season is not None:
                start, end = export.borders[case.season], export.borders[(case.season + 1) % len(export.borders)]
                code = f"100*MONTH({cells[str(routing.date)]})+DAY({cells[str(routing.date)]})"
                tests.append(f"{'AND' if start < end else 'OR'}({code}>={start},{code}<{end})")
            value = case.lines[-1][1].replace(" ", "")
            formula = (
                f"IF({tests[0] if len(tests) == 1 else 'AND(' + ','.join(tests) + ')'},{value},{formula})"
                if tests
                else value
            )
        if len(formula) >= _EXCEL_CHARACTERS or len(export.models) > _EXCEL_NESTING * len(export.targets):
            raise IslandsError(
                f"the formula for {target} is beyond Excel's limits. Export a smaller --size, or one --group."
            )
        formulas.append(f"={formula}")
    headings += [export.heading.format(target) for target in export.targets]
    headings += [f"Made from the file's columns by: {'; '.join(export.recipe)}"] if export.recipe else []
    top = [as_text_cell(" ".join(str(heading).replace('"', "'").split())) for heading in headings]
    return ["\t".join(top), "\t" * len(cells) + "\t".join(formulas)]


WRITERS: dict[str, Callable[[Export], list[str]]] = {"python": _python, "c": _c, "matlab": _matlab, "excel": _excel}
