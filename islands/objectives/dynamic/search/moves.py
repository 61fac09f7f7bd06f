"""The ways from one balance to the next. Each gives children, as lists of starts of which the best is fitted."""

import math
from collections.abc import Iterator

import numpy as np

from islands.config.settings import Settings
from islands.objectives.breeding.trees import applied, as_tree, constants_of, variable
from islands.objectives.breeding.variation import Variation
from islands.objectives.dynamic.balance import (
    ONE,
    OUTPUT,
    Balance,
    Term,
    balance_of,
    with_columns,
    with_plain_numbers_fixed,
)
from islands.objectives.dynamic.prices import nats_of_term
from islands.objectives.dynamic.search.library import Library, Option, made
from islands.objectives.dynamic.search.screening import Screen
from operators.constraints.intervals import is_pole_free
from operators.expressions.primitives import ADD, DIV, MAX, MUL, POW, SQRT, SUB, VARIABLE
from operators.expressions.program import Array, columns_used
from operators.expressions.quantities import Quantities
from operators.expressions.reference import evaluate
from operators.simulation import free_run
from operators.simulation.fitting import Fitter
from operators.simulation.system import FreeRun

MOST_FOUND_STATES = 3
HOLDS = (0.0, 0.5, 1.0)
_FIRST_INPUTS = 6
_FORECASTS, _CHILDREN = 5, 2
_LAGGED_SOURCES, _LAGS = 8, 3

Children = Iterator[list[Balance]]


class Moves:
    def __init__(
        self,
        settings: Settings,
        kind: str,
        fitter: Fitter,
        box: Array,
        quantities: Quantities,
        rng: np.random.Generator,
    ) -> None:
        self.quantities, self._runs = quantities, dict[bytes, FreeRun]()
        self.settings, self.kind, self.fitter, self.box, self.rng = settings, kind, fitter, box, rng
        self.series, self.inputs = fitter.series, len(box)

    def time_constant(self, longest: float = math.inf) -> float:
        shortest = self.series.step / 2
        return shortest * (max(min(longest, self.series.duration / 4), 2 * shortest) / shortest) ** self.rng.random()

    def empty(self, states: int = 1) -> Balance:
        series, spread = self.series, self.series.spread
        scales = np.repeat([[np.nanmean(series.measured)], [spread], [spread / series.step / 3]], states, axis=1)
        return Balance((), np.zeros(self.inputs), float(self.rng.choice(HOLDS)), scales, spread / 10)

    def _some_inputs(self) -> list[int]:
        varying = np.flatnonzero(np.ptp(self.series.inputs, axis=1))
        count = _FIRST_INPUTS if self.rng.random() < 0.6 else self.rng.integers(1, 3)
        return sorted(self.rng.permutation(varying)[:count].tolist())

    def first_order(self) -> Children:
        """Linear in some inputs, with a time constant at random."""
        empty, rate = self.empty(), 1 / self.time_constant()
        terms = [Term(0, -rate, variable(self.inputs)), Term(0, rate * empty.scales[0, 0], ONE)]
        yield [empty.with_terms([*terms, *(Term(0, 0.0, variable(column)) for column in self._some_inputs())])]

    def _alike(self, columns: list[int]) -> list[int]:
        """Those inputs that could be in the target's unit."""
        measured = np.nan_to_num(self.series.measured, nan=float(np.nanmean(self.series.measured)))
        points = np.vstack([self.series.inputs, measured])
        library = Library(self.settings, points, self.box, self.quantities, self.rng)
        return [column for column in columns if library.are_alike(column, self.inputs)]

    def exchange(self) -> Children:
        """The usual heat balance: losses to a like input, gains from the others, and a flow that sets one exchange."""
        empty, rate, columns, y = self.empty(), 1 / self.time_constant(), self._some_inputs(), variable(self.inputs)
        alike = self._alike(columns)
        gaps = [applied(SUB, variable(column), y) for column in self.rng.permutation(alike).tolist()]
        others = [column for column in columns if column not in alike]
        if not (flows := [column for column in others if np.quantile(self.series.inputs[column], 0.02) >= 0]):
            return
        flow = variable(column := int(self.rng.choice(flows)))
        scale = rate / float(self.series.inputs[column].mean())
        terms = (
            [Term(0, rate / 10, gaps[0])]
            if gaps
            else [Term(0, -rate / 10, y), Term(0, rate / 10 * empty.scales[0, 0], ONE)]
        )
        terms.append(
            Term(0, scale, applied(MUL, flow, gaps[-1])) if gaps else Term(0, -scale / 10, applied(MUL, flow, y))
        )
        is_carried = self.rng.random() < 0.4  # the gains then reach the sensor only with the flow
        gains = (
            applied(MUL, flow, variable(each)) if is_carried else variable(each) for each in others if each != column
        )
        yield [empty.with_terms([*terms, *(Term(0, 0.0, nodes) for nodes in gains)])]

    def two_stores(self) -> Children:
        """The usual systems of two states: tanks in a row, or a node that exchanges heat with a hidden one."""
        empty, rng, series = self.empty(2), self.rng, self.series
        (y, x), level = map(variable, (self.inputs, self.inputs + 1)), empty.scales[0, 0]
        fast, slow = sorted((1 / self.time_constant() for _ in range(2)), reverse=True)
        alike = self._alike(columns := self._some_inputs())
        if rng.random() < 0.5:
            if (
                np.nanmin(series.measured) >= 0 < level
                and {"sqrt", "max"} <= {*self.settings.primitives}
                and rng.random() < 0.5
            ):
                y, x = (with_plain_numbers_fixed(applied(SQRT, applied(MAX, each, 0.0))) for each in (y, x))
                fast, slow, level = 2 * level**0.5 * fast, 2 * level**0.5 * slow, level**0.5
            terms = [Term(0, fast, applied(SUB, x, y)), Term(1, -slow, x), Term(1, slow * level, ONE)]
            terms += [Term(1, 0.0, variable(column)) for column in columns]
        else:
            terms = [Term(0, fast, applied(SUB, x, y)), Term(1, slow, applied(SUB, y, x))]
            if alike:
                columns.remove(outside := int(rng.choice(alike)))
                terms.append(Term(1, slow / 5, applied(SUB, variable(outside), x)))
            else:
                terms += [Term(1, -slow / 5, x), Term(1, slow / 5 * level, ONE)]
            terms += [Term(0, 0.0, variable(column)) for column in columns]
        yield [empty.with_terms(terms)]

    def second_order(self) -> Children:
        """An oscillator. Its constants begin as a regression of differences, since a wrong frequency leads nowhere."""
        series, columns, empty = self.series, self._some_inputs(), self.empty(2)
        span = int(max(len(series) / 30, 1) ** (self.rng.random() ** 2))
        rows = np.arange(span, len(series) - span)
        rows = rows[series.first_rows[rows + span] <= rows - span]
        before, now, after = (series.measured[rows + shift] for shift in (-span, 0, span))
        length = np.maximum((series.times[rows + span] - series.times[rows - span]) / 2, 1e-300)
        rate, bend = (after - before) / (2 * length), (after - 2 * now + before) / length**2
        design = np.array([now, rate, np.ones(len(rows)), *series.inputs[columns][:, rows]]).T[np.isfinite(bend)]
        if len(design) > 2 * design.shape[1] and (sizes := np.linalg.norm(design, axis=0)).all():
            weights = np.linalg.lstsq(design / sizes, bend[np.isfinite(bend)], rcond=None)[0] / sizes
            frequency = math.sqrt(abs(weights[0])) or 1 / series.duration
            weights[:2] = -(frequency**2), min(weights[1], -0.05 * frequency)
            parts = variable(self.inputs), variable(self.inputs + 1), ONE, *map(variable, columns)
            empty.scales[:, 1] = 0.0, series.spread * frequency, series.spread * frequency**2
            terms = [Term(1, float(weight), nodes) for weight, nodes in zip(weights, parts)]
            yield [empty.with_terms([Term(0, 1.0, variable(self.inputs + 1), is_fixed=True), *terms])]

    def _library(self, run: FreeRun, equation: int) -> Library:
        return Library(
            self.settings,
            run.points_of(run.system.states if equation == OUTPUT else equation),
            self.box,
            self.quantities,
            self.rng,
        )

    def _equation(self, parent: Balance) -> int:
        """Any but the one that defines a velocity."""
        equations = [each for each in range(parent.states) if not any(term.is_fixed for term in parent.terms_of(each))]
        return OUTPUT if self.inputs and self.rng.random() < 0.15 else int(self.rng.choice(equations))

    def other_terms(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """Add the terms that promise most, each with the loss of any that it makes needless."""
        screen, equation = Screen(parent, run, price), self._equation(parent)
        options = self._library(run, equation).options(equation)
        effects = screen.effects_of(np.array([each.values for each in options]), equation)
        self.fitter.work += 4000 + effects.size / 15
        gains = screen.rough_gains(effects, np.array([each.nats for each in options]))
        plain = [place for place, each in enumerate(options) if each.nats <= 9.5]
        present, forecasts = {term.nodes.tobytes() for term in parent.terms_of(equation)}, []
        for place in {*np.argsort(-gains)[:_FORECASTS].tolist(), *self.rng.choice(plain, 3).tolist()}:
            if (nodes := made(options[place])).tobytes() not in present:
                forecast = screen.forecast(effects[:, place], nats_of_term(nodes, self.inputs, equation))
                forecasts.append((forecast.gain + self.rng.gumbel(0, price), forecast, Term(equation, 0.0, nodes)))
        for rank, (_, forecast, term) in enumerate(sorted(forecasts, key=lambda each: -each[0])[:_CHILDREN]):
            if not rank or forecast.gain > 0:
                yield screen.starts(forecast, [term])

    def fewer_terms(self, parent: Balance, run: FreeRun, price: float) -> Children:
        screen = Screen(parent, run, price)
        if len(screen.terms) > 1:
            spared = self.rng.permutation(len(screen.terms))[: self.rng.integers(len(screen.terms) // 2 + 1)]
            yield screen.starts(screen.forecast(None, 0.0, 1, spared.tolist()), [])

    def _with_state(self, parent: Balance, values: Array, time_constant: float) -> Array:
        spread = float(values.std()) or 1.0
        return np.column_stack([parent.scales, [values.mean(), spread, spread / max(time_constant, self.series.step)]])

    def lagged_term(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """A new state that follows an input or a state, such as a hidden mass, and acts on an equation."""
        screen, equation, new = Screen(parent, run, price), self._equation(parent), self.inputs + parent.states
        library, trials = self._library(run, 0), list[tuple[Option, float, Array]]()
        sources = [each for each in library.options(OUTPUT) if each.nats <= 5 or self.rng.random() < 0.1] + [
            library.column(self.inputs)
        ] * 2
        for place in self.rng.permutation(len(sources))[:_LAGGED_SOURCES]:
            for time_constant in (self.time_constant() for _ in range(_LAGS)):
                lagged = np.empty(len(self.series))
                free_run.lag(np.ascontiguousarray(sources[place].values), self.series.steps, time_constant, lagged)
                trials.append((sources[place], time_constant, lagged))
        is_flow = np.array([equation == 0 and columns_used(own.make()) == [self.inputs] for own, _, _ in trials])
        values = np.array([lagged for _, _, lagged in trials]) - is_flow[:, None] * run.points[self.inputs]
        effects = screen.effects_of(values, equation)
        self.fitter.work += 4000 + effects.size / 5
        place = int(screen.rough_gains(effects, np.array([source.nats for source, _, _ in trials])).argmax())
        source, time_constant, lagged = trials[place]
        acting = applied(SUB, variable(new), variable(self.inputs)) if is_flow[place] else variable(new)
        terms = [
            Term(equation, 0.0, acting),
            Term(parent.states, 1 / time_constant, applied(SUB, made(source), variable(new))),
        ]
        if np.isfinite(lagged).all():
            scales = self._with_state(parent, lagged, time_constant)
            yield screen.starts(screen.forecast(effects[:, place], source.nats), terms, scales=scales)

    def _main_time_constant(self, run: FreeRun) -> float:
        return 1 / max(float(np.median(-run.slopes[:, 0, -1])), 1 / self.series.duration)

    def lagged_input(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """An input acts through a first-order lag, wherever it stands in the rates."""
        used = sorted({column for term in parent.terms for column in columns_used(term.nodes) if column < self.inputs})
        if used:
            column, new = int(self.rng.choice(used)), self.inputs + parent.states
            time_constant = self.time_constant(self._main_time_constant(run))
            terms = [
                own if own.equation == OUTPUT else own._replace(nodes=with_columns(own.nodes, {column: new}))
                for own in parent.terms
            ]
            terms.append(Term(parent.states, 1 / time_constant, applied(SUB, variable(column), variable(new))))
            yield [parent.with_terms(terms, scales=self._with_state(parent, run.held[column], time_constant))]

    def lagged_output(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """The old output becomes a hidden state that the new one follows, as a sensor or a lower tank would."""
        first, time_constant = self.inputs, self.time_constant(self._main_time_constant(run))
        columns = {first + state: first + state + 1 for state in range(parent.states)}
        terms = [
            own._replace(equation=own.equation + (own.equation != OUTPUT), nodes=with_columns(own.nodes, columns))
            for own in parent.terms
        ]
        terms.append(Term(0, 1 / time_constant, applied(SUB, variable(first + 1), variable(first))))
        yield [parent.with_terms(terms, scales=np.column_stack([parent.scales[:, 0], parent.scales]))]

    def other_timing(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """Another hold, or an input with a new delay or without its old one."""
        rng, terms = self.rng, parent.terms
        used = sorted({column for term in terms for column in columns_used(term.nodes) if column < self.inputs})
        if used and rng.random() < 0.3:
            yield [parent.with_terms(terms, hold=hold) for hold in HOLDS if hold != parent.hold]
        elif used:
            is_own = np.arange(self.inputs) == rng.choice(used)
            longest = min(2 * self._main_time_constant(run) + 4 * self.series.step, self.series.duration / 8)
            delays = (
                [0.0]
                if parent.delays[is_own].any() and rng.random() < 0.5
                else [self.time_constant(longest) for _ in range(4)]
            )
            yield [parent.with_terms(terms, delays=np.where(is_own, delay, parent.delays)) for delay in delays]

    def free_exponent(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """An input that is never negative gets a power, which begins near 1."""
        number = int(self.rng.integers(len(parent.terms)))
        nodes = parent.terms[number].nodes
        uses = [at for at in np.flatnonzero(nodes["op"] == VARIABLE).tolist() if nodes["column"][at] < self.inputs]
        if (uses := [at for at in uses if self.box[nodes["column"][at], 0] >= 0]) and "pow" in self.settings.primitives:
            edit = int(self.rng.choice(uses)), lambda part: applied(POW, part, 0.99)
            yield self._with_term(parent, number, with_plain_numbers_fixed(as_tree(nodes, edit=edit)))

    def _with_term(self, parent: Balance, number: int, nodes: np.ndarray, factor: float = 1.0) -> list[Balance]:
        new = parent.terms[number]._replace(nodes=nodes, weight=parent.terms[number].weight * factor)
        return [parent.with_terms([*parent.terms[:number], new, *parent.terms[number + 1 :]])]

    def bred_term(self, parent: Balance, run: FreeRun, price: float) -> Children:
        """Vary a term by the island's own operators, GP's or GEP's, and screen the children."""
        terms = [term for term in parent.terms if len(term.nodes) and not term.is_fixed]
        if not terms:
            return
        term, mate = (terms[place] for place in self.rng.integers(len(terms), size=2))
        points = run.points_of(parent.states if term.equation == OUTPUT else term.equation)
        variation, screen = Variation(self.settings, self.kind, len(points), self.rng), Screen(parent, run, price)
        box = np.vstack([self.box, parent.scales[0][:, None] + np.outer(parent.scales[1], [-10, 10])])
        bred = (variation.child_of(as_tree(term.nodes), as_tree(mate.nodes)) for _ in range(16))
        children = [
            own
            for own in bred
            if columns_used(own)
            and len(constants_of(own)) <= len(term.free) + (own["op"][-1] not in (ADD, SUB, MUL, DIV))
            and len(own) < 16
            and is_pole_free(own, box)
        ]
        children = [
            with_plain_numbers_fixed(own)
            for own in children
            if not (term.equation == OUTPUT and self.inputs in columns_used(own))
        ]
        # A sum might add unlike things.
        if children := [own for own in children if np.isin(own["op"], (ADD, SUB)).sum() == 0]:
            effects = screen.effects_of(np.array([evaluate(own, points) for own in children]), term.equation)
            nats = np.array([nats_of_term(own, self.inputs, term.equation) for own in children])
            place = int(screen.rough_gains(effects, nats).argmax())
            self.fitter.work += 4000 + effects.size / 5
            yield screen.starts(screen.forecast(effects[:, place], nats[place]), [term._replace(nodes=children[place])])

    def children_of(self, code: bytes, price: float, has_start: bool = False) -> Children:
        """A new start keeps to its own states at first."""
        parent = balance_of(code, self.inputs)
        if code not in self._runs:
            self._runs[code] = self.fitter.run(parent.system())
        run = self._runs[code]
        chances = {
            self.other_terms: 5.0,
            self.fewer_terms: 1.0,
            self.other_timing: 1.2,
            self.bred_term: 0.4,
            self.free_exponent: 0.2,
        }
        if parent.states < MOST_FOUND_STATES - has_start:
            chances |= {self.lagged_term: 1.0, self.lagged_input: 0.4, self.lagged_output: 0.5}
        weights = np.array(list(chances.values()))
        if run.error < math.inf and parent.terms:
            yield from list(chances)[self.rng.choice(len(weights), p=weights / weights.sum())](parent, run, price)
