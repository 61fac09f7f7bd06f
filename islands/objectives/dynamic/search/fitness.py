"""An island's epoch on a dynamic problem: edit a balance, fit it to its free run, and score it on held-out blocks."""

import dataclasses
import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.objectives.dynamic.balance import Balance, balance_of
from islands.objectives.dynamic.forms import DynamicForm, fitted_to_differences, random_constants
from islands.objectives.dynamic.search.moves import HOLDS, Children, Moves
from islands.problem.scoring import Evolved, Turn
from migration.migrant import Migrant
from operators.expressions.program import Array
from operators.expressions.quantities import Quantities
from operators.simulation.fitting import Fitter
from operators.simulation.series import Series
from operators.simulation.stability import stays_bounded, stress_run
from operators.simulation.system import FreeRun, System

LEAST_ERROR = 1e-9  # below it, a shorter model is worth more than a closer one
NAT_PRICE = 0.004  # in log(error). It is lower than in the choice, so that the front reaches beyond that.
_NAT_PRICES = (0.02, 0.012, 0.04, 0.025, 0.008, 0.015)  # by island, for picking parents
_FIRST_WORK, _MOST_WORK = 4e4, 3e5
_STEPS, _FORM_STEPS = 12, 40
_REMEMBERED = 3000  # structures that an island has tried
_LINEAGE_SHARES, _PATIENCE = (0.1, 0.5), 5  # of the moves, by island
_FORM_STARTS = 6
_SHORTEST = 0.1  # of a delay or a time constant, in steps


@dataclasses.dataclass(frozen=True, eq=False)
class FreeRuns:
    """The error of a free run, as a `Fitness`. Work is counted in simulated rows."""

    series: Series
    ranges: Array  # of the inputs
    box: Array  # those ranges, widened to where new rows may fall
    quantities: Quantities  # of the inputs and then the target
    form: DynamicForm | None
    longest_epoch: float = 10.0

    @property
    def limits(self) -> Array | None:
        return self.form.limits if self.form else None

    def work_at(self, epoch: int) -> float:
        return min(_FIRST_WORK * (1 + epoch / 4), _MOST_WORK)

    def system_of(self, balance: Balance) -> System:
        return self.form.system(balance) if self.form else balance.system()

    def evolve(self, turn: Turn) -> Evolved:
        epoch = _Epoch(self, turn)
        with np.errstate(all="ignore"):
            while epoch.fitter.work < turn.work:
                turn.heed()
                epoch.fitter.work += 500
                try:
                    for starts in epoch.form_children() if self.form else epoch.children():
                        epoch.score(starts)
                except np.linalg.LinAlgError:  # a run so wild that its derivatives have overflowed
                    continue
        return Evolved(epoch.memory(), epoch.evaluations)


def _has_idle_state(run: FreeRun) -> bool:
    """One that follows the others within a small part of a step is none that the rows could show."""
    speeds = -np.median(run.slopes[:: len(run.series) // 100 + 1, :, -1], axis=0) * run.series.step
    return len(speeds) > 1 and bool(speeds.max() > 1 / _SHORTEST)


class _Lineage(NamedTuple):
    """A new start is improved by itself for a while, since it cannot compete with the residents at once."""

    code: bytes  # of its best balance
    cost: float  # at the island's price
    patience: int  # moves without a gain that it has left


class _Epoch:
    def __init__(self, fitness: FreeRuns, turn: Turn) -> None:
        self.fitness, self.turn, self.rng, self.settings = fitness, turn, turn.rng, turn.problem.settings
        self.fitter = Fitter(fitness.series, limits=fitness.limits)
        self.moves = Moves(
            self.settings, self.settings.kind_of(turn.island), self.fitter, fitness.box, fitness.quantities, turn.rng
        )
        self.tried, self.evaluations = turn.memory.get("tried", np.empty(0, np.int64)).tolist(), 0
        cost, patience = turn.memory.get("lineage_figures", np.array([math.inf, 0])).tolist()
        self.lineage = _Lineage(turn.memory.get("lineage", np.empty(0, np.uint8)).tobytes(), cost, int(patience))
        self.follows_lineage = False
        self.price = _NAT_PRICES[turn.island % len(_NAT_PRICES)]

    def memory(self) -> dict[str, Array]:
        code, cost, patience = self.lineage
        kept: dict[str, Array] = {
            "tried": np.array(self.tried[-_REMEMBERED:], np.int64),
            "lineage": np.frombuffer(code, np.uint8),
        }
        return kept | {"lineage_figures": np.array([cost, patience])}

    def _parent(self) -> bytes:
        """Mostly among the best at the island's price. A richer structure needs some care before it can lead."""
        inputs, members = len(self.fitness.box), self.turn.residents.members
        if self.rng.random() < 0.35:
            states = balance_of(members[self.rng.integers(len(members))].code, inputs).states
            members = [member for member in members if balance_of(member.code, inputs).states == states]
        ranking = sorted(members, key=lambda member: member.cost + (self.price - NAT_PRICE) * member.nats)
        rank = self.rng.integers(len(ranking)) if self.rng.random() < 0.2 else self.rng.geometric(0.4) - 1
        return ranking[min(rank, len(ranking) - 1)].code

    def children(self) -> Children:
        members, lineage = self.turn.residents.members, self.lineage
        self.follows_lineage = len(members) < 2 or self.rng.random() < _LINEAGE_SHARES[self.turn.island % 2]
        if not self.follows_lineage:
            return self.moves.children_of(self._parent(), self.price)
        if lineage.patience:
            self.lineage = lineage._replace(patience=lineage.patience - 1)
            return self.moves.children_of(lineage.code, self.price, has_start=True)
        moves, self.lineage = self.moves, _Lineage(b"", math.inf, 0)
        starts = moves.first_order, moves.exchange, moves.two_stores, moves.second_order
        return starts[self.rng.choice(4, p=(0.15, 0.35, 0.35, 0.15) if members else (0.6, 0.4, 0, 0))]()

    def form_children(self) -> Children:
        """A new start, or the best so far with a few of its constants drawn afresh."""
        form, rng, series, starts = self.fitness.form, self.rng, self.fitness.series, list[Balance]()
        assert form is not None
        parent = (
            balance_of(self._parent(), len(self.fitness.box))
            if self.turn.residents.members and rng.random() < 0.6
            else None
        )
        for _ in range(_FORM_STARTS):
            values = random_constants(form, series, self.moves.time_constant(), rng)
            if parent:
                is_new, old = rng.random(len(values)) < 1.5 / max(len(values), 1), np.array(parent.constants)
                nudged = (old * np.exp(rng.normal(0, 1, len(values)))).clip(*form.limits.T)
                values = np.where(is_new, values if rng.random() < 0.5 else nudged, old)
            elif np.isfinite(form.starts).any() and (not self.evaluations or rng.random() < 0.5):
                values = np.where(np.isfinite(form.starts), form.starts, values)
            elif not starts:
                values = fitted_to_differences(form, values, series, int((len(series) / 20 + 1) ** rng.random()))
                self.fitter.work += 8000
            base = parent or self.moves.empty(len(form.states))
            starts.append(dataclasses.replace(base, constants=tuple(values.tolist()), hold=float(rng.choice(HOLDS))))
        yield starts

    def _is_new(self, balance: Balance) -> bool:
        """A structure that has been tried gets another start only now and then."""
        key = zlib.crc32(balance.structure)
        is_new = key not in self.tried
        self.tried += [key] * is_new
        return is_new or self.rng.random() < 0.15

    def _cost_to_beat(self, size: int) -> float:
        """Return the cost of the third best among the residents of at most this size."""
        costs = sorted(member.cost for member in self.turn.residents.members if member.size <= size)
        return costs[2] if len(costs) > 2 else math.inf

    def score(self, starts: Sequence[Balance]) -> None:
        fitness, fitter, first = self.fitness, self.fitter, starts[0]
        size = sum(map(len, fitness.form.equations)) if fitness.form else first.size
        if not fitness.form and (size > self.settings.max_size or not all(map(first.terms_of, range(first.states)))):
            return
        if not (fitness.form or self._is_new(first) or self.follows_lineage):
            return
        self.evaluations += 1
        bars = self._cost_to_beat(size) - NAT_PRICE * first.nats, self.lineage.cost - self.price * first.nats
        to_beat = math.exp(min(max(bars) if self.follows_lineage else bars[0], 50))
        run, balance = min(
            ((fitter.run(fitness.system_of(own)), own) for own in starts), key=lambda pair: pair[0].error
        )
        run = fitter.settled(run, _FORM_STEPS if fitness.form else _STEPS, to_beat=to_beat)
        if (is_idle := (run.system.delays > 0) & (run.system.delays < _SHORTEST * fitness.series.step)).any():
            balance = dataclasses.replace(balance.as_fitted(run.system), delays=run.system.delays * ~is_idle)
            run = fitter.run(fitness.system_of(balance))
        if not run.error < to_beat or (not fitness.form and _has_idle_state(run)):
            return
        error, balance = run.error if fitness.form else fitter.held_out_error(run), balance.as_fitted(run.system)
        if not error < to_beat:
            return
        stressed = None if fitness.form else stress_run(run.system, fitness.series, fitness.ranges, is_thorough=False)
        fitter.work += 2000 + stressed.substeps if stressed else 0
        if stressed is None or stays_bounded(stressed, fitness.series):
            cost, code, nats = math.log(error + LEAST_ERROR), balance.program().tobytes(), balance.nats
            self.turn.residents.offer(
                Migrant(code, size, float(error), cost + NAT_PRICE * nats, self.turn.island, nats)
            )
            if self.follows_lineage and (gain := self.lineage.cost - cost - self.price * nats) > 0:
                self.lineage = _Lineage(
                    code, cost + self.price * nats, _PATIENCE if gain > 0.05 else self.lineage.patience
                )
