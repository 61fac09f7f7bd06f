"""A system of differential equations with an output, and its free run on a series."""

import dataclasses
import functools
import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operators.compiled.memory import Record
from operators.expressions.primitives import ADD, CONSTANT, DIV, MUL, NEG, SUB, VARIABLE
from operators.expressions.program import FIXED, INNER, NODE, PARAMETER, Array, Nodes
from operators.expressions.reference import jacobian
from operators.simulation import free_run
from operators.simulation.integrator import SOLVER
from operators.simulation.series import Series


class Precision(NamedTuple):
    tolerance: float  # of a substep, in a state's spreads
    most_substeps: int  # in one row
    mean_substeps: float  # over the rows, beyond which a simulation is given up


ROUGH, FAIR, FINE = Precision(2e-3, 40, 8), Precision(3e-4, 2000, 500), Precision(1e-5, 20_000, math.inf)


def _degrees(nodes: Nodes, inputs: int) -> list[int]:
    """0 for a node that depends on no state, 1 for one that is linear in the states, and 2 for any other."""
    degrees: list[int] = []
    for op, _, left, right, column, _ in nodes.tolist():
        if op in (CONSTANT, VARIABLE):
            degrees.append(int(op == VARIABLE and column >= inputs))
        elif op in (ADD, SUB, NEG) or (op == DIV and not degrees[right]):
            degrees.append(max(degrees[left], degrees[right]))
        else:
            degrees.append(min((degrees[left] + degrees[right]) * (1 if op == MUL else 2), 2))
    return degrees


class _Layout:
    """What follows from the equations' structure, and so stays the same throughout a fit."""

    def __init__(self, equations: Sequence[Nodes], delays: Array) -> None:
        inputs, lengths = len(delays), np.array([len(each) for each in equations])
        self.nodes = nodes = np.concatenate([each.view("V16") for each in equations]).view(NODE)
        self.roots, firsts = np.cumsum(lengths) - 1, np.cumsum(lengths) - lengths
        for side in ("left", "right"):
            nodes[side] += np.repeat(firsts, lengths).astype(np.uint16)
        degrees, is_constant, is_variable = (
            np.array(_degrees(nodes, inputs)),
            nodes["op"] == CONSTANT,
            nodes["op"] == VARIABLE,
        )
        stretches = np.where(is_constant, 4, 2 * (np.arange(len(nodes)) >= firsts[-1]) + (degrees > 0))
        self.order, self.is_linear = np.argsort(stretches, kind="stable"), bool(degrees.max() < 2)
        self.borders = np.searchsorted(stretches[self.order], range(5))
        self.slopes = is_variable[:, None] & (nodes["column"][:, None] == inputs + np.arange(len(equations) - 1))
        # The constants that may be fitted, and the number of each. Those of a form that have one name share it.
        self.free = np.flatnonzero(is_constant & (nodes["role"] != FIXED) & (nodes["role"] != INNER))
        is_named = (nodes["role"] == PARAMETER).any()
        self.numbers = nodes["column"][self.free].astype(int) if is_named else np.arange(len(self.free))
        self.count, self.delayed = int(self.numbers.max(initial=-1)) + 1, np.flatnonzero(delays)
        self.stretches = [slice(first, root + 1) for first, root in zip(firsts.tolist(), self.roots.tolist())]

    @functools.cached_property
    def wanted(self) -> list[tuple[Array, list[int], list[int]]]:
        """For each equation: its free constants and delayed inputs, those inputs' columns, and all their numbers."""
        numbers, delayed, result = dict(zip(self.free.tolist(), self.numbers.tolist())), self.delayed.tolist(), []
        for stretch in self.stretches:
            rows = list(enumerate(self.nodes[stretch].tolist() if stretch is not self.stretches[-1] else ()))
            uses = [(index, row[4]) for index, row in rows if row[0] == VARIABLE and row[4] in delayed]
            own = [index for index in range(stretch.stop - stretch.start) if stretch.start + index in numbers]
            places = [numbers[stretch.start + index] for index in own] + [
                self.count + delayed.index(column) for _, column in uses
            ]
            result.append(
                (np.array([*own, *(index for index, _ in uses)], int), [column for _, column in uses], places)
            )
        return result


@functools.lru_cache(maxsize=8)
def _solver(thread: int) -> tuple[Record, dict[str, Array]]:
    """With a view of each field, since looking one up in a record is slow."""
    records = np.zeros(1, SOLVER)
    views = {name: records[name] if records[name].ndim == 1 else records[name][0] for name in SOLVER.names or ()}
    return records[0], views | {"nodes": views["nodes"].view("V16")}


class System:
    """In the equations, the columns are the inputs and then the states. Nothing changes a system once it is made."""

    def __init__(self, equations: Sequence[Nodes], delays: Array, hold: float, scales: Array, noise: float) -> None:
        """`equations` are each state's rate of change, and last the output. An input's delay holds in the rates, and
        may be fitted if it is above 0; for `hold`, see `Series.held`. `scales` has three rows: each state's typical
        value, its spread, and the spread of its rate. With the output's `noise`, they settle a run's first state.
        """
        self._templates, self.delays, self.hold, self.scales, self.noise = equations, delays, hold, scales, noise
        self.states, self.layout = len(equations) - 1, _Layout(equations, delays)
        self._values = self.layout.nodes["value"].copy()

    @property
    def equations(self) -> list[Nodes]:
        equations = [each.view("V16").copy().view(NODE) for each in self._templates]
        for equation, stretch in zip(equations, self.layout.stretches):
            equation["value"] = self._values[stretch]
        return equations

    @property
    def constants(self) -> Array:
        """Those that may be fitted, and then the delays."""
        layout = self.layout
        values = np.zeros(layout.count + len(layout.delayed))
        values[layout.numbers], values[layout.count :] = self._values[layout.free], self.delays[layout.delayed]
        return values

    def with_constants(self, constants: Array) -> "System":
        layout, delays, values = self.layout, self.delays.copy(), self._values.copy()
        values[layout.free], delays[layout.delayed] = (
            constants[layout.numbers],
            np.maximum(constants[layout.count :], 1e-300),
        )
        return self.replaced(_values=values, delays=delays)

    def replaced(self, **changes: object) -> "System":
        """Return a copy with another hold, noise, scales or delays. Which delays may be fitted stays the same."""
        system = object.__new__(System)
        vars(system).update(vars(self), **changes)
        return system

    def _loaded(self, precision: Precision) -> Record:
        (solver, fields), layout, count, length = (
            _solver(threading.get_ident()),
            self.layout,
            self.states,
            len(self._values),
        )
        fields["states"][0], fields["inputs"][0], fields["is_linear"][0] = count, len(self.delays), layout.is_linear
        fields["tolerance"][0], fields["most_substeps"][0], fields["noise"][0] = *precision[:2], self.noise
        fields["typical"][:count], fields["spreads"][:count], fields["rate_spreads"][:count] = self.scales
        fields["roots"][: count + 1], fields["borders"][:], fields["order"][:length] = (
            layout.roots,
            layout.borders,
            layout.order,
        )
        fields["nodes"][:length], fields["values"][:length] = layout.nodes.view("V16"), self._values
        fields["slopes"][:length, :count] = layout.slopes
        return solver

    def run(self, series: Series, precision: Precision = FINE) -> "FreeRun":
        """Simulate each run from its inputs alone, after its first known values have settled the states."""
        solver, count, rows, held = (
            self._loaded(precision),
            self.states,
            len(series),
            series.held(self.hold, self.delays),
        )
        output, states = np.full(rows, np.nan), np.full((count, rows), np.nan)
        slopes, gains = (
            np.zeros((rows, count, 2 * count + 2)),
            np.zeros((len(series.runs), count, count + series.window)),
        )
        most = int(min(precision.mean_substeps * (rows + 200 * len(series.runs)), 2**62))
        given = series.inputs, held, series.steps, series.known, series.runs
        free_run.simulate(solver, *given, most, output, states, slopes, gains)
        return FreeRun(self, series, held, output, states, slopes, gains, int(solver["substeps"]))

    def jacobians(self, points: Array) -> Array:
        """Return the rates' derivatives by the states, for each column of inputs and states."""
        result, inputs = np.zeros((points.shape[1], self.states, self.states)), len(self.delays)
        for row, nodes in enumerate(self.equations[:-1]):
            uses = np.flatnonzero((nodes["op"] == VARIABLE) & (nodes["column"] >= inputs))
            for column, slopes in zip(nodes["column"][uses].tolist(), jacobian(nodes, points, uses)):
                result[:, row, column - inputs] += slopes
        return result


@dataclasses.dataclass(frozen=True, eq=False)
class FreeRun:
    system: System
    series: Series
    held: Array
    output: Array  # NaN from where a run has diverged
    states: Array
    slopes: Array
    gains: Array
    substeps: int

    @functools.cached_property
    def residuals(self) -> Array:
        """0 where nothing was measured."""
        return np.where(self.series.is_measured, self.series.measured - self.output, 0.0)

    @functools.cached_property
    def error(self) -> float:
        """The mean squared one, over the measurements' variance."""
        total = float(np.einsum("i,i", self.residuals, self.residuals)) / self.series.spread**2
        return total / self.series.measurements if total < math.inf else math.inf

    @functools.cached_property
    def points(self) -> Array:
        """The inputs and states that stand for each step. A stiff state spends most of a step at its new value."""
        stiffness = np.maximum(-self.slopes[:, :, -1].T * self.series.steps, 0)
        share = 0.5 + 0.5 * stiffness / np.sqrt(36 + stiffness**2)
        return np.concatenate([self.held, self.states + share * (self.states[:, self.series.following] - self.states)])

    def points_of(self, equation: int) -> Array:
        return self.points if equation < self.system.states else np.concatenate([self.series.inputs, self.states])

    def effects(self, additions: Array, equation: int) -> Array:
        """Return the output's derivative by the weight of each row of values, added to an equation: a column each."""
        additions = np.ascontiguousarray(additions.T)
        effects, work = np.empty_like(additions), np.empty((2, self.system.states, additions.shape[1]))
        free_run.respond(self.slopes, self.gains, self.series.runs, additions, equation, effects, work)
        if self.series.measurements < len(effects):
            effects[~self.series.is_measured] = 0.0
        return effects

    @functools.cached_property
    def jacobian(self) -> Array:
        """The output's derivative by each of the system's constants, a column each."""
        system, series, layout, nudge = self.system, self.series, self.system.layout, 1e-3 * self.series.step
        result = np.zeros((layout.count + len(layout.delayed), len(series)))
        later = (
            series.held(system.hold, system.delays + nudge * (system.delays > 0)) if len(layout.delayed) else self.held
        )
        for equation, (nodes, (wanted, columns, numbers)) in enumerate(zip(system.equations, layout.wanted)):
            if numbers:
                additions = jacobian(nodes, self.points_of(equation), wanted)
                if columns:
                    additions[-len(columns) :] *= (later[columns] - self.held[columns]) / nudge
                for number, effect in zip(numbers, self.effects(additions, equation).T):
                    result[number] += effect
        return (result if abs(result.sum()) < 1e140 else np.where(np.abs(result) < 1e140, result, 0.0)).T

    def rescaled(self) -> System:
        """Return the system with the scales and the noise that this run has shown."""
        series, typical = self.series, self.states.mean(axis=1)
        spreads, moves = self.states.std(axis=1), series.steps > 0
        spreads = np.where(spreads > 1e-9 * np.abs(typical), spreads, self.system.scales[1])
        rates = (self.states[:, series.following] - self.states)[:, moves] / series.steps[moves]
        rates = np.maximum(np.sqrt(np.mean(rates**2, axis=1)), 0.1 * spreads / series.duration)
        noise = series.spread * min(max(math.sqrt(self.error), 1e-5), 0.3)
        return self.system.replaced(scales=np.array([typical, spreads, rates]), noise=noise)
