"""From the islands' balances to a front of printed models, and the choice by free runs on held-out periods."""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from islands.data.symbols import symbols_for
from islands.errors import IslandsError
from islands.models.model import Formula, Model
from islands.objectives.dynamic.balance import Balance, balance_of
from islands.objectives.dynamic.describing import described, rounded
from islands.objectives.dynamic.prices import is_linear
from islands.objectives.dynamic.rows import series_of
from islands.objectives.dynamic.search.fitness import LEAST_ERROR, FreeRuns
from islands.objectives.dynamic.search.moves import HOLDS
from islands.objectives.dynamic.writing import Written, written
from islands.objectives.printing import with_choice
from islands.search.findings import Findings, Finished, Job
from migration.archive import pareto_front
from migration.migrant import Migrant
from operators.expressions.program import Array
from operators.fitness.metrics import measure
from operators.fitting.noise import correlation_time
from operators.simulation.fitting import BLOCKS, Fitter, block_borders
from operators.simulation.stability import stays_bounded, stress_run
from operators.simulation.system import FAIR, FINE, FreeRun

_LEAST_PRICE = 0.01  # of a nat, in log(error), however many rows there are
_OPTIMISM = 0.35  # the rest of its price, over the independent rows: the search saw the blocks that are held out here
_MOST_JUDGED, _MOST_MEMBERS = 14, 8
_CURVATURE = 10.0  # the price of a nonlinear term, times the number of independent swings in the rate of change
_JUDGING_SHARE = 0.5  # of the time
_REFIT_STEPS, _LAST_STEPS = 3, 12


class _Entry(NamedTuple):
    balance: Balance
    errors: Array  # on held-out rows
    score: float


class _Finisher:
    def __init__(self, findings: Findings) -> None:
        assert isinstance(fitness := findings.problem.fitness, FreeRuns)
        self.task, self.settings, self.fitness = findings.task, findings.settings, fitness
        self.limits, self.series = fitness.limits, series_of(self.task.train, self.task)
        self.fitter, archive = Fitter(fitness.series, limits=self.limits), findings.archives[0]
        self.finds = list(dict.fromkeys([*archive.front, *archive.pool]))
        if not self.finds:
            raise IslandsError(
                f"no model of {self.task.title} could be simulated over the training rows. "
                + ("Give starting values with --start NAME=VALUE." if fitness.form else "Search for longer.")
            )
        self.useful = [find for find in self.finds if find.error < 1] or self.finds  # better than a constant
        leader = self.fitter.run(fitness.system_of(self.balance_of(min(self.finds, key=lambda find: find.cost))))
        misses = leader.residuals[fitness.series.is_measured]
        changes = np.diff(leader.output)[fitness.series.steps[:-1] > 0]  # the measurements' would be mostly noise
        self.swings = len(changes) / correlation_time(changes - changes.mean())
        self.price = _OPTIMISM * correlation_time(misses) / len(misses) + _LEAST_PRICE * (
            self.settings.prefer == "plain"
        )

    def _price_of(self, find: Migrant) -> float:
        """A log of a few slow swings cannot vouch for a curved shape, however closely that follows them."""
        curved = sum(not is_linear(term.nodes) for term in self.balance_of(find).terms)
        return self.price * find.nats + _CURVATURE * math.sqrt(curved) / self.swings

    def balance_of(self, find: Migrant) -> Balance:
        return balance_of(find.code, len(self.task.features))

    def _held_out_errors(self, run: FreeRun, steps: int) -> Array:
        """Each block's, in a run of its own, after so many steps of a fit to the others."""
        series, errors = run.series, []
        rows, borders = np.arange(len(series)), block_borders(series)
        for first, end in zip(borders, borders[1:]):
            others, block, system = (
                Fitter(series.at(np.delete(rows, slice(first, end))), limits=self.limits),
                series.at(rows[first:end]),
                run.system,
            )
            if steps:
                system = others.fitted(others.run(system), steps).system
            errors.append(others.run(system, block).residuals[block.is_judged])
        worst = 10 * np.ptp(series.measured[series.is_measured])
        return np.nan_to_num(np.concatenate(errors), nan=worst).clip(-worst, worst)

    def judged(self, find: Migrant) -> _Entry:
        balance = self.balance_of(find)
        run = self.fitter.fitted(self.fitter.run(self.fitness.system_of(balance)), _REFIT_STEPS)
        errors = self._held_out_errors(run, _REFIT_STEPS)
        latest = errors[-len(errors) // BLOCKS :]  # new rows will be later still
        error = ((np.mean(errors**2) + np.mean(latest**2)) / run.series.spread**2 + find.error) / 3
        return _Entry(balance.as_fitted(run.system), errors, math.log(error + LEAST_ERROR) + self._price_of(find))

    def ranking(self, deadline: float) -> Iterator[_Entry]:
        """The likeliest are judged, as far as time allows. Others follow, in case none of those is bounded."""
        finds = sorted(self.finds, key=lambda find: math.log(find.error + LEAST_ERROR) + self._price_of(find))
        entries = [self.judged(finds.pop(0))]
        while finds and len(entries) < _MOST_JUDGED and time.monotonic() < deadline and not self.fitness.form:
            entries.append(self.judged(finds.pop(0)))
        yield from sorted(entries, key=lambda entry: entry.score)
        yield from map(self.judged, finds)

    def _written(self, balance: Balance) -> Written:
        if form := self.fitness.form:
            return Written(form.system(balance), form.states, form.names)
        *symbols, target = symbols_for([*self.task.features, self.task.target])
        return written(balance, symbols, target)

    def printed(self, balance: Balance, errors: Array | None) -> Formula | None:
        """Fitted to all rows, if it has been judged. None if it is not bounded, unless it is the user's own."""
        own, fitter, is_chosen = self._written(balance), Fitter(self.series, FAIR, self.limits), errors is not None
        holds = HOLDS if len(self.series) > len(self.fitness.series) and is_chosen else [balance.hold]
        run = min((fitter.run(own.system.replaced(hold=hold)) for hold in holds), key=lambda run: run.error)
        run = fitter.settled(run, _LAST_STEPS, 1e-4) if is_chosen else run
        if run.error == math.inf:
            return None
        run = rounded(run, fitter).system.run(self.series, FINE)
        stressed = stress_run(run.system, self.series, self.fitness.ranges, is_thorough=True)
        if not (self.fitness.form or stays_bounded(stressed, self.series)):
            return None
        held_out = self._held_out_errors(run, 0) if errors is None else errors
        formula = described(own, run, stressed, held_out, self.task, self.settings, is_chosen)
        formula.metrics["train"] = measure(
            *(each[self.series.is_judged] for each in (self.series.measured, run.output))
        )
        return formula


def _spread_out(front: Sequence[Migrant]) -> list[Migrant]:
    return [front[place] for place in np.unique(np.linspace(0, len(front) - 1, _MOST_MEMBERS).round().astype(int))]


def finish(job: Job) -> Finished:
    began, (findings,) = time.monotonic(), job.findings
    task, others = findings.task, list[Formula | None]()
    with np.errstate(all="ignore"):
        finisher = _Finisher(findings)
        ranking = finisher.ranking(began + _JUDGING_SHARE * job.seconds)
        if (chosen := next(filter(None, (finisher.printed(own.balance, own.errors) for own in ranking)), None)) is None:
            raise IslandsError(f"no model of {task.title} stays bounded over all training rows. Search for longer.")
        for find in (
            _spread_out(pareto_front(finisher.useful)) if task.fold is None and not finisher.fitness.form else ()
        ):
            if not others or time.monotonic() < began + job.seconds:
                others.append(finisher.printed(finisher.balance_of(find), None))
    front, choice = with_choice([member for member in others if member], chosen)
    ranges = dict(zip(task.features, map(tuple, task.train.ranges.tolist())))
    return Finished([Model(target=task.target, group=task.group, front=front, choice=choice, ranges=ranges)], 0.0)
