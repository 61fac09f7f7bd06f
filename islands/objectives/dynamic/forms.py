"""A user's own equations, such as `dT/dt = (Ta - T)/tau + a*G`, and starting values for their constants."""

import dataclasses
import math
import re
from collections.abc import Sequence

import numpy as np

from islands.config.settings import Settings
from islands.data.series.equations import equations_in
from islands.data.symbols import column_called, symbols_for
from islands.errors import IslandsError
from islands.objectives.breeding.trees import variable
from islands.objectives.dynamic.balance import Balance
from islands.problem.forms import Form, read_form, with_starts_and_limits
from operators.expressions.primitives import CONSTANT, VARIABLE
from operators.expressions.program import MAX_NODES, MAX_PARAMETERS, PARAMETER, Array, Nodes
from operators.fitting.refitting import Rows, refit
from operators.simulation.integrator import MOST_STATES
from operators.simulation.series import Series
from operators.simulation.system import System

_TIME_CONSTANT = re.compile(r"(?i)tau.*|τ.*")


@dataclasses.dataclass(frozen=True, eq=False)
class DynamicForm:
    states: list[str]
    equations: tuple[Nodes, ...]  # as in a `System`
    names: list[str]
    starts: Array  # NaN where the user gave none
    limits: Array
    has_output: bool  # an equation of its own, since the target is not the first state

    def system(self, balance: Balance) -> System:
        system = System(self.equations, balance.delays, balance.hold, balance.scales, balance.noise)
        return system.with_constants(np.array(balance.constants))


def read_dynamic_form(settings: Settings, features: Sequence[str], target: str) -> DynamicForm:
    symbol, rates, output = symbols_for([*features, target])[-1], dict[str, str](), None
    for name, is_rate, text in equations_in(str(settings.form)):
        name = column_called(name or target, [*features, target])
        if name in features or name in rates or not (is_rate or (name == target and output is None)):
            raise IslandsError(
                f"form: give each state's rate once, as dx/dt = ..., and at most {symbol} = ...; not {name}"
            )
        rates, output = (rates | {name: text}, output) if is_rate else (rates, text)
    if (target in rates) == (output is not None) or not 1 <= len(rates) <= MOST_STATES:
        raise IslandsError(
            f"form: give d{symbol}/dt = ..., or else {symbol} = ... and 1 to {MOST_STATES} states' rates"
        )
    states, names, equations = sorted(rates, key=lambda name: name != target), list[str](), []
    for text in (*(rates[name] for name in states), *filter(None, [output])):
        form = read_form(text, [*features, *states], settings.own_primitives)
        if form.holes:
            raise IslandsError("form: a dynamic form may have named constants, but no hole such as f(x)")
        names += [name for name in form.names if name not in names]
        nodes = form.nodes.copy()
        for index in np.flatnonzero((nodes["op"] == VARIABLE) & (nodes["column"] > form.features)):
            number = names.index(form.names[nodes["column"][index] - form.features - 1])
            nodes[index] = CONSTANT, PARAMETER, index, index, number, 1.0
        equations.append(nodes)
    if output is not None and {target, symbol} & {*names}:
        raise IslandsError(f"form: {symbol} is the output, so the equations cannot use it. Write them in the states.")
    if len(names) > MAX_PARAMETERS or sum(map(len, equations)) >= MAX_NODES:
        raise IslandsError(f"form: it may have {MAX_PARAMETERS} named constants and {MAX_NODES - 1} parts")
    whole = with_starts_and_limits(
        Form(equations[0], 0, names, [], np.ones(len(names))), settings.start, settings.limit
    )
    limits = np.tile([-math.inf, math.inf], (len(names), 1)) if whole.limits is None else whole.limits
    starts = np.array([settings.start.get(name, math.nan) for name in names])
    equations += [variable(len(features))] * (output is None)
    return DynamicForm(states, tuple(equations), names, starts, limits, output is not None)


def random_constants(form: DynamicForm, series: Series, time_constant: float, rng: np.random.Generator) -> Array:
    """Draw values of the sizes that the columns and a time constant suggest. Most are positive."""
    sizes = np.append(np.sqrt(np.mean(series.inputs**2, axis=1)), [1.0, series.spread])
    sizes, count = np.where(sizes > 0, sizes, 1.0), len(form.names)
    values = series.spread ** rng.integers(2, size=count) / rng.choice(sizes, count)
    values *= time_constant ** rng.choice([-1.0, -1.0, 0.0, 1.0], count) * rng.choice([1, 1, 1, 1, 1, 1, 1, -1], count)
    values = np.where(rng.random(count) < 0.15, np.nanmean(series.measured), values)
    values = np.where([bool(_TIME_CONSTANT.fullmatch(name)) for name in form.names], time_constant, values)
    values *= np.exp(rng.normal(0, 1, count))
    low, high = form.limits.T
    with np.errstate(invalid="ignore"):
        values = np.where(np.isfinite(high - low), low + rng.random(count) * (high - low), values)
    return np.where(low >= 0, np.abs(values), values).clip(low, high)


def fitted_to_differences(form: DynamicForm, values: Array, series: Series, span: int) -> Array:
    """Fit the first rate to the measured changes over so many rows, with the measurements for every state."""
    rows = np.arange(len(series) - span)[:: len(series) // 400 + 1]
    rows = rows[(series.first_rows[rows + span] <= rows) & (series.times[rows + span] > series.times[rows])]
    rates = (series.measured[rows + span] - series.measured[rows]) / (series.times[rows + span] - series.times[rows])
    rows, rates = rows[np.isfinite(rates)], rates[np.isfinite(rates)]
    nodes, values = form.equations[0].copy(), values.copy()
    free = np.flatnonzero(nodes["role"] == PARAMETER)
    if form.has_output or len(rows) <= len(free) or not rates.any():
        return values
    middle = (series.measured[rows] + series.measured[rows + span]) / 2
    points = np.vstack([series.inputs[:, rows + span // 2], *[middle] * len(form.states)])
    nodes["value"][free], scale = values[nodes["column"][free]], np.full(len(rows), 1 / np.linalg.norm(rates))
    fit = refit(nodes, Rows(points, rates, scale, limits=form.limits[nodes["column"][free]]), free, 15, patient=True)[0]
    values[nodes["column"][free]] = fit["value"][free]
    return values
