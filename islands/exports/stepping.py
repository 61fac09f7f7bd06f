"""A dynamic model in other languages: a function that takes one step, a row to fill down, and equations to read."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from islands.errors import IslandsError
from islands.exports import code
from islands.exports.as_written import AsWritten
from islands.exports.code import Export
from islands.exports.expressions import EXCEL, MATLAB, PYTHON, C, Language, statements
from islands.models.model import Formula
from islands.storage import as_text_cell
from operators.expressions.parsing import parse
from operators.expressions.program import columns_used
from operators.expressions.simple_values import spelled

_OWN_NAMES = {"state", "inputs", "rate"}
_MOST_EXCEL_COLUMNS = 16_384
_READINGS = {
    0.0: "its value at the step's start",
    0.5: "the mean of its values at both ends",
    1.0: "its value at the step's end",
}


def typeset(formula: Formula) -> list[tuple[Any, Any]]:
    """Return the sides of the equations, with names for the constants. A delayed input is written u(t - delay)."""
    dynamics, sides = formula.equations_of_motion, []
    names = [*formula.variables, *dynamics.rates, dynamics.symbol, *(own.name for own in formula.constants)]
    delays = {name: delay for _, text in dynamics.equations for name, delay in re.findall(r"(\w+)\(t - (\w+)\)", text)}
    for left, text in dynamics.equations:
        state, right = (
            left[1:-3] if left.endswith("/dt") else left,
            parse(re.sub(r"(?<=\w)\(t - \w+\)", "", text), names),
        )
        sides.append(
            (
                AsWritten(parse(state, names), names, is_rate=state != left),
                AsWritten(right, names, delays if state != left else {}),
            )
        )
    return sides


class _Stepper:
    def __init__(self, export: Export) -> None:
        if len(export.models) > 1:
            raise IslandsError("a dynamic model is exported by itself. Pick one with --target and --group.")
        (self.model,), self.recipe = export.models, export.recipe
        self.variables, self.dynamics = self.model.chosen.variables, self.model.chosen.equations_of_motion
        self.programs, self.name = self.dynamics.programs(list(self.variables)), next(iter(export.targets.values()))
        symbols = [*self.variables, *self.dynamics.rates]
        safe = code.safe_names([f"x_{own}" if own in _OWN_NAMES else own for own in symbols], None, is_argument=True)
        self.names, self.inputs, self.states = list(safe.values()), len(self.variables), len(self.dynamics.rates)
        self.longest = spelled(self.dynamics.explicit_step)

    def texts(self, language: Language, names: Sequence[str] | None = None) -> list[str]:
        return [statements(nodes, names or self.names, language, None)[-1][1] for nodes in self.programs]

    def loads(self, is_output: bool, line: str, base: int = 0) -> list[str]:
        """A line for each input and state that the rates or the output use."""
        used = {
            column
            for nodes in (self.programs[-1:] if is_output else self.programs[:-1])
            for column in columns_used(nodes)
        }
        places = (("inputs", at) if at < self.inputs else ("state", at - self.inputs) for at in sorted(used))
        return [line.format(self.names[at], source, place + base) for at, (source, place) in zip(sorted(used), places)]

    def comments(self, mark: str) -> list[str]:
        dynamics, quoted = self.dynamics, code.quoted
        lines = [
            f"A dynamic model of {quoted(self.model.target)}. Time is in "
            f"{dynamics.unit or 'the unit of the training table'}."
        ]
        lines += [f"inputs, in order: {', '.join(map(quoted, self.variables.values())) or 'none'}"]
        starts = ", ".join(
            f"{name} (typically {own[0]:g})" for name, own in zip(self.names[self.inputs :], dynamics.scales)
        )
        lines += [f"state, in order: {starts}"]
        lines += [f"For a step, give each input as {_READINGS.get(dynamics.hold, 'a constant')}."]
        lines += [
            f"Give {quoted(self.variables[name])} to a step as it was {spelled(delay)} earlier."
            for name, delay in dynamics.delays.items()
        ]
        lines += [
            "The output takes the inputs of the moment. For the steady state, step until the state stays the same."
        ]
        lines += [f"Made from the file's columns by: {quoted(line)}" for line in self.recipe]
        return [f"{mark} {line}" for line in lines]


def _python(own: _Stepper) -> list[str]:
    (*rates, output), dynamics = own.texts(PYTHON), own.dynamics
    delays = [dynamics.delays.get(symbol, 0.0) for symbol in own.variables]
    body = f'''
def rates(state, inputs):
{chr(10).join(own.loads(False, "    {} = {}[{}]"))}
    return np.array([{", ".join(rates)}], dtype=float)


def output(state, inputs):
{chr(10).join(own.loads(True, "    {} = {}[{}]"))}
    return {output}


def step(state, inputs, dt):
    """Return the state dt later, by the Runge-Kutta method."""
    count = max(math.ceil(dt / {own.longest}), 1)
    state, h = np.array(state, dtype=float), dt / count
    for _ in range(count):
        k1 = rates(state, inputs)
        k2 = rates(state + h / 2 * k1, inputs)
        k3 = rates(state + h / 2 * k2, inputs)
        k4 = rates(state + h * k3, inputs)
        state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return state


def simulate(state, inputs, times):
    """Return the output at each time, from the state at the first. `inputs` has an array for each input."""
    times = np.asarray(times, dtype=float)
    inputs, steps = np.reshape(np.asarray(inputs, dtype=float), ({own.inputs}, len(times))), np.diff(times)
    moments = times[:-1] + {dynamics.hold} * steps
    held = [np.interp(moments - delay, times, values) for values, delay in zip(inputs, {delays})]
    results = [output(state, inputs[:, 0])]
    for row, dt in enumerate(steps):
        state = step(state, [values[row] for values in held], dt)
        results.append(output(state, inputs[:, row + 1]))
    return np.array(results)'''
    return [*own.comments("#"), "", "import math", "", "import numpy as np", "", body]


def _c(own: _Stepper) -> list[str]:
    (*rates, output), count, name = own.texts(C), own.states, own.name
    lines = [
        "",
        f"static void rates_{name}(const double *state, const double *inputs, double *rate)",
        "{",
        *own.loads(False, "    const double {} = {}[{}];"),
        "    (void)state, (void)inputs;",
        *(f"    rate[{place}] = {text};" for place, text in enumerate(rates)),
        "}",
        "",
        f"double output_{name}(const double *state, const double *inputs)",
        "{",
        *own.loads(True, "    const double {} = {}[{}];"),
        "    (void)state, (void)inputs;",
        f"    return {output};",
        "}",
        f"""
// Moves the state on by dt, by the Runge-Kutta method.
void step_{name}(double *state, const double *inputs, double dt)
{{
    const long count = dt > {own.longest} ? (long)ceil(dt / {own.longest}) : 1;
    const double h = dt / count;
    double k[4][{count}], trial[{count}];
    for (long done = 0; done < count; done++) {{
        rates_{name}(state, inputs, k[0]);
        for (int stage = 1; stage < 4; stage++) {{
            for (int i = 0; i < {count}; i++)
                trial[i] = state[i] + (stage < 3 ? h / 2 : h) * k[stage - 1][i];
            rates_{name}(trial, inputs, k[stage]);
        }}
        for (int i = 0; i < {count}; i++)
            state[i] += h / 6 * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]);
    }}
}}""",
    ]
    return [*own.comments("//"), "", "#include <math.h>", *code.helpers_for(lines, code.C_HELPERS), *lines]


def _matlab(own: _Stepper) -> list[str]:
    *rates, output = own.texts(MATLAB)
    lines = [
        f"function [state, output] = step_{own.name}(state, inputs, dt, inputs_at_end)",
        *own.comments("%"),
        f"% Save as step_{own.name}.m. It returns the state and the output dt later, by the Runge-Kutta method.",
        f"""  if nargin < 4
    inputs_at_end = inputs;
  end
  count = max(ceil(dt / {own.longest}), 1);
  h = dt / count;
  state = state(:);
  for done = 1:count
    k1 = rates_of(state, inputs);
    k2 = rates_of(state + h / 2 * k1, inputs);
    k3 = rates_of(state + h / 2 * k2, inputs);
    k4 = rates_of(state + h * k3, inputs);
    state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
  end
  output = output_of(state, inputs_at_end);
end
""",
        "function rate = rates_of(state, inputs)",
        *own.loads(False, "  {} = {}({});", 1),
        f"  rate = [{'; '.join(f'({text})' for text in rates)}];",
        "end",
        "",
        "function value = output_of(state, inputs)",
        *own.loads(True, "  {} = {}({});", 1),
        f"  value = {output};",
        "end",
    ]
    return [*lines, *code.helpers_for(lines, code.MATLAB_HELPERS)]


class _Sheet:
    """Row 2 holds the start. Row 3 takes a step from it, and is to be filled down."""

    def __init__(self) -> None:
        self.columns: list[list[str]] = []

    def add(self, heading: str, formula: str = "", first: str = "") -> str:
        """Return the new column's letters."""
        self.columns.append(
            [
                as_text_cell(" ".join(heading.replace('"', "'").split())),
                first,
                formula and f"={formula.replace(' ', '')}",
            ]
        )
        return code.column_letters(len(self.columns))


def _held_input(sheet: _Sheet, symbol: str, column: str, own: _Stepper) -> str:
    hold, delay = own.dynamics.hold, own.dynamics.delays.get(symbol)
    if delay is None:
        return {0.0: f"{column}2", 1.0: f"{column}3"}.get(hold) or sheet.add(
            f"{symbol} held", f"{column}2+{hold}*({column}3-{column}2)"
        ) + "3"
    moment = sheet.add(f"time of {symbol}", f"MAX(A$2,A2+{hold}*(A3-A2)-{spelled(delay)})") + "3"
    row = sheet.add(f"row of {symbol}", f"MATCH({moment},A$2:A2,1)") + "3"
    (before, after), (start, end) = (
        [f"INDEX({at}$2:{at}3,{row}{more})" for more in ("", "+1")] for at in (column, "A")
    )
    return sheet.add(f"{symbol} held", f"{before}+({after}-{before})*({moment}-{start})/({end}-{start})") + "3"


def _excel(own: _Stepper) -> list[str]:
    """Three rows to paste at A1. The user fills in the time and the inputs, and the states in row 2."""
    sheet, dynamics = _Sheet(), own.dynamics
    count = math.ceil(dynamics.step / dynamics.explicit_step)
    if 7 * count * own.states > _MOST_EXCEL_COLUMNS - 3 * own.inputs - 20:
        raise IslandsError("the model is too stiff for a spreadsheet: a row would need more columns than Excel has")
    sheet.add(f"time ({dynamics.unit})" if dynamics.unit else "time")
    inputs = [sheet.add(column) for column in own.variables.values()]
    states = [
        sheet.add(f"state {name}", first=spelled(scales[0])) for name, scales in zip(dynamics.rates, dynamics.scales)
    ]
    outputs = (
        own.texts(EXCEL, [f"{column}{row}" for column in (*inputs, *states)])[-1].replace(" ", "") for row in (3, 2)
    )
    sheet.add(f"{own.model.target}_predicted", next(outputs), f"={next(outputs)}")
    held = [_held_input(sheet, symbol, column, own) for symbol, column in zip(own.variables, inputs)]
    h = sheet.add("substep", f"IF(A3-A2>{spelled(3 * count * dynamics.explicit_step)},NA(),(A3-A2)/{count})") + "3"
    now = [f"{column}2" for column in states]
    for done in range(1, count + 1):
        slopes: list[list[str]] = []
        for stage, share in enumerate(("", "/2", "/2", ""), 1):
            points = [f"({cell}+{h}{share}*{slope})" for cell, slope in zip(now, slopes[-1])] if slopes else now
            texts = own.texts(EXCEL, [*held, *points])
            slopes.append(
                [sheet.add(f"k{stage} of {name}, {done}", text) + "3" for name, text in zip(dynamics.rates, texts)]
            )
        ends = [f"{cell}+{h}/6*({k1}+2*{k2}+2*{k3}+{k4})" for cell, k1, k2, k3, k4 in zip(now, *slopes)]
        now = (
            ends
            if done == count
            else [sheet.add(f"{name}, {done}", text) + "3" for name, text in zip(dynamics.rates, ends)]
        )
    for place, text in enumerate(now):
        sheet.columns[1 + own.inputs + place][2] = f"={text}"
    return ["\t".join(row) for row in zip(*sheet.columns)]


_WRITERS: dict[str, Callable[[_Stepper], list[str]]] = {"python": _python, "c": _c, "matlab": _matlab, "excel": _excel}


def stepping_code(export: Export, language: str) -> list[str]:
    return _WRITERS[language](_Stepper(export))
