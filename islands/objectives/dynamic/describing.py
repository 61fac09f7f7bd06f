"""From a fitted system to the stored model: rounded constants with their errors, time constants, the steady state."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
import sympy

from islands.config.settings import Settings
from islands.data.symbols import symbols_for
from islands.exports.expressions import PLAIN, statements
from islands.models.dynamics import Dynamics, Mode
from islands.models.model import Constant, Formula
from islands.objectives.dynamic.rows import gap_of
from islands.objectives.dynamic.writing import Written, fresh_names
from islands.problem.task import Task
from operators.expressions.primitives import VARIABLE
from operators.expressions.printing import to_text
from operators.expressions.program import PARAMETER, Array, Nodes, columns_used
from operators.expressions.simple_values import spelled, to_digits
from operators.expressions.symbolic import to_sympy
from operators.fitting.noise import correlation_time
from operators.simulation.fitting import Fitter, normalised
from operators.simulation.series import Series
from operators.simulation.stability import integrating_states, stays_bounded
from operators.simulation.system import FreeRun, System

_ROUNDING_SHARE = 0.004  # of the squared error
_LONGEST_STEADY_STATE = 160  # characters
_MOST_EXPLICIT_STEPS = 1e6  # in a usual step
_QUANTILES = 101


def rounded(run: FreeRun, fitter: Fitter) -> FreeRun:
    """Cut each constant to the digits that leave the error as it is to three figures."""
    values, lengths = run.system.constants, normalised(run.jacobian)[1]
    allowed = math.sqrt(_ROUNDING_SHARE * float(run.residuals @ run.residuals) / max(len(values), 1))
    for share in (1.0, 0.1, 1e-3):
        versions = ([to_digits(value, digits) for digits in range(3, 18)] for value in values.tolist())
        short = [
            next(each for each in own if abs(each - own[-1]) * length <= share * allowed)
            for own, length in zip(versions, lengths)
        ]
        if (trial := fitter.run(run.system.with_constants(np.array(short)))).error <= run.error * (
            1 + 2 * _ROUNDING_SHARE
        ):
            return trial
    return run


def standard_errors(run: FreeRun) -> list[float | None]:
    """Serially correlated rows count as the fewer that they are worth. None where the data cannot tell."""
    (slopes, lengths), misses = normalised(run.jacobian), run.residuals[run.series.is_measured]
    strengths, axes = np.linalg.eigh(slopes.T @ slopes)
    known = strengths > 1e-11
    variance = misses @ misses * correlation_time(misses) / max(len(misses) - known.sum(), 1)
    errors = np.sqrt(variance * (axes[:, known] ** 2 / strengths[known]).sum(axis=1)) / lengths
    return [
        error if share < 1e-4 else None for error, share in zip(errors.tolist(), (axes[:, ~known] ** 2).sum(axis=1))
    ]


def steady_run(system: System, inputs: Array) -> FreeRun:
    """Return a run of one row, in the steady state under those inputs."""
    return system.run(Series.ending_at(inputs[:, None], np.full(1, np.nan), np.zeros(1), np.array([1])))


def _modes(run: FreeRun) -> list[Mode]:
    """At the row where the states' own rates of decay are closest to their medians."""
    points = run.points[:, :: len(run.series) // 500 + 1]
    matrices = run.system.jacobians(points)
    typical = np.argsort(np.trace(matrices, axis1=1, axis2=2), kind="stable")[len(matrices) // 2]
    return [
        Mode(
            time_constant=-1 / root.real if root.real < 0 else None,
            period=2 * math.pi / root.imag if root.imag else None,
        )
        for root in sorted(map(complex, np.linalg.eigvals(matrices[typical])), key=lambda root: -root.real)
        if root.imag >= 0
    ]


def _explicit_step(runs: Sequence[FreeRun]) -> float:
    """Half the shortest time constant that the training rows or the extreme inputs bring about."""
    system, step = runs[0].system, runs[0].series.step
    points = np.hstack([run.points[:, :: len(run.series) // 1000 + 1] for run in runs])
    speeds = np.abs(np.linalg.eigvals(system.jacobians(points[:, np.isfinite(points).all(axis=0)]))).max(axis=1)
    speed = speeds.max() if system.layout.is_linear else max(np.quantile(speeds, 0.95), 1 / step)
    return to_digits(float(np.clip(0.5 / max(speed, 1e-300), step / _MOST_EXPLICIT_STEPS, 10 * step)), 2)


def _one_quotient(expression: sympy.Expr) -> sympy.Expr:
    """With a denominator that has more plus signs than minus signs."""
    above, below = (sympy.expand(part, power_exp=False, log=False) for part in expression.as_numer_denom())
    return -above / -below if below.could_extract_minus_sign() else above / below


def _steady_formula(system: System, symbols: Sequence[str]) -> str | None:
    """Where the rates are linear in the states, and the solution is short."""
    names = list(map(sympy.Symbol, symbols))
    states = names[len(system.delays) :]
    with suppress(ArithmeticError, TypeError, ValueError):
        *rates, output = (to_sympy(nodes, names) for nodes in system.equations)
        matrix = sympy.Matrix(rates).jacobian(states)
        if not matrix.free_symbols or len(states) == 1:
            solution = -matrix.LUsolve(sympy.Matrix(rates).subs(dict.fromkeys(states, 0)))
            steady = output.subs(dict(zip(states, solution)))
            steady = _one_quotient(steady) if matrix.free_symbols else sympy.expand(steady, power_exp=False, log=False)
            text = to_text(
                steady.xreplace({own: sympy.Float(to_digits(float(own), 4)) for own in steady.atoms(sympy.Float)})
            )
            return text if len(text) <= _LONGEST_STEADY_STATE and steady.is_finite is not False else None
    return None


def _text(nodes: Nodes, symbols: Sequence[str], names: Sequence[str] | None = None) -> str:
    if names is not None:
        nodes, is_named = nodes.copy(), nodes["role"] == PARAMETER
        nodes["op"][is_named], nodes["column"][is_named] = VARIABLE, len(symbols) + nodes["column"][is_named]
    return statements(nodes, [*symbols, *(names or ())], PLAIN, None)[-1][1]


def _sides(texts: Sequence[str], states: Sequence[str], target: str, delays: dict[str, str]) -> list[tuple[str, str]]:
    def delayed(name: re.Match[str]) -> str:
        return f"{name[0]}(t - {delays[name[0]]})" if name[0] in delays else name[0]

    rates = [(f"d{state}/dt", re.sub(r"(?<![\w.])[A-Za-z]\w*", delayed, text)) for state, text in zip(states, texts)]
    return rates + [(target, texts[-1])] * (texts[-1] != target)


def bounds_of(stressed: FreeRun, series: Series) -> Literal["bounded", "integrator", "not shown"]:
    if not stays_bounded(stressed, series):
        return "not shown"
    return "integrator" if integrating_states(stressed.system) else "bounded"


def described(
    own: Written, run: FreeRun, stressed: FreeRun, held_out: Array, task: Task, settings: Settings, is_chosen: bool
) -> Formula:
    """`run` is that of the written system, and `held_out` holds errors of runs on rows that a fit had not seen."""
    system, series, (*symbols, target) = run.system, run.series, symbols_for([*task.features, task.target])
    columns, delayed = [*symbols, *own.states], np.flatnonzero(system.delays).tolist()
    delay_names = fresh_names(["delay"], {*columns, *own.names})
    named_delays = {symbols[column]: next(delay_names) for column in delayed}
    delays = {symbols[column]: float(system.delays[column]) for column in delayed}
    texts, named = ([_text(nodes, columns, names) for nodes in system.equations] for names in (None, own.names))
    bounds, scales = (
        bounds_of(stressed, series),
        [
            (to_digits(typical, 6), to_digits(spread, 4), to_digits(rate, 4))
            for typical, spread, rate in system.scales.T.tolist()
        ],
    )
    steady = steady_run(system, series.inputs.mean(axis=1)).output[0] if bounds == "bounded" else math.nan
    dynamics = Dynamics(
        symbol=target,
        rates=dict(zip(own.states, texts)),
        output=texts[-1],
        delays=delays,
        hold=system.hold,
        scales=scales,
        noise=to_digits(system.noise, 4),
        clock=settings.step,
        run_column=task.leave_out,
        unit=task.time_unit,
        step=series.step,
        longest_step=gap_of(task),
        explicit_step=_explicit_step([run, stressed]),
        equations=_sides(named, own.states, target, named_delays),
        modes=_modes(run),
        steady_state=_steady_formula(system, columns)
        if is_chosen and system.layout.is_linear and bounds == "bounded"
        else None,
        steady_value=steady if math.isfinite(steady) else None,
        bounds=bounds,
        held_out_errors=np.quantile(np.abs(held_out), np.linspace(0, 1, _QUANTILES)).tolist(),
    )
    used = sorted({column for nodes in system.equations for column in columns_used(nodes) if column < len(symbols)})
    sides = _sides(texts, own.states, target, {symbol: spelled(delay) for symbol, delay in delays.items()})
    figures = zip([*own.names, *named_delays.values()], system.constants.tolist(), standard_errors(run))
    return Formula(
        size=sum(map(len, system.equations)) + 2 * len(delayed) - (texts[-1] == target),
        formula="; ".join(map(" = ".join, sides)),
        variables={symbols[column]: task.features[column] for column in used},
        constants=[Constant(name=name, value=value, standard_error=error) for name, value, error in figures],
        form="; ".join(map(" = ".join, dynamics.equations)),
        dynamics=dynamics,
    )
