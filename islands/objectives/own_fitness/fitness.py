"""An island's epoch under a user's fitness: so many calls, spent on one move after another."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from islands.config.settings import Settings
from islands.objectives.breeding.trees import as_tree
from islands.objectives.own_fitness.calling import Caller, Ending, usual_wait
from islands.objectives.own_fitness.function import Function
from islands.objectives.own_fitness.ledger import Ledger, fingerprint
from islands.problem.scoring import Evolved, Turn
from migration.migrant import Migrant
from operators.expressions.program import NODE, Array, Nodes
from operators.expressions.reference import evaluate

_FEWEST_CALLS, _MOST_CALLS = 6, 48  # in an island's epoch, once the first few are over
_CALLS_PER_TIMEOUT = 8  # what a call that hangs counts for
_IDLE_MOVES = 200  # in an epoch, that find nothing new to score
_NODE_PRICES = (0.004, 0.02, 0.002, 0.05, 0.008, 0.03)  # by island, in log(stake)
_SIMPLE_SIZE = 5
_FORMULAS = ("parent", "mate", "leader")


def stake_of(value: float, front: Sequence[Migrant]) -> float:
    """Return about how much is left to gain on a value, since a fitness has no unit and may have any offset.

    It is the value itself, as for an error, unless that is more than has been gained on the simplest formulas.
    """
    simple = [member for member in front[:-1] if member.size <= _SIMPLE_SIZE] or front[:1]
    gained = 2 * (simple[-1].error - front[-1].error) if front else 0.0
    return min(abs(value), gained + value - front[-1].error) if gained else 0.0


def best_for_price(front: Sequence[Migrant], price: float) -> Migrant:
    """Return the member with the lowest value, once each node costs that share of the stake."""
    best, stake = front[-1].error, stake_of(front[-1].error, front) or 1e-300
    return min(front, key=lambda member: math.log1p(min((member.error - best) / stake, 1e300)) + price * member.size)


def _cost_of(value: float) -> float:
    """It rises with the value, and a difference of 0.01 is about 1% of it, as for every other objective."""
    return math.copysign(math.log(abs(value)) + 745, value) if value else 0.0


class _Spent(Exception):
    """The epoch has no call left."""


class _Epoch:
    def __init__(self, turn: Turn, variables: Sequence[str], caller: Caller) -> None:
        self.turn, self.variables, self.caller, self.ledger = turn, variables, caller, Ledger(turn.memory)
        self.calls, self.spent = 0, 0
        self.seen = turn.memory.get("seen", np.empty((len(variables), 0)))
        self.relative_step = float(turn.memory.get("relative_step", 0.3))
        self.answers: list[float] = turn.memory.get("answers", np.empty(0)).tolist()  # that the present move has had
        self.replayed = 0

    def _value_of(self, nodes: Nodes) -> float:
        if not np.isfinite(nodes["value"]).all():
            return math.inf
        if (value := self.ledger.value_of(key := fingerprint(nodes, len(self.variables)))) is None:
            if self.spent >= self.turn.work:
                raise _Spent
            self.turn.heed()
            outcome = self.caller.call(function := Function(nodes, self.variables), self.turn.heed)
            self.ledger.enter(key, outcome)
            self.calls, value, front = self.calls + 1, outcome.value, self.turn.residents.front
            self.spent += _CALLS_PER_TIMEOUT if outcome.ending == Ending.TIMEOUT else 1
            if outcome.ending != Ending.TIMEOUT and (
                not self.seen.size or value < (front[-1].error if front else math.inf)
            ):
                self.seen = seen if (seen := function.seen()).size else self.seen
        if value < math.inf:
            self.turn.residents.offer(Migrant(nodes.tobytes(), len(nodes), value, _cost_of(value), self.turn.island))
        return value

    def score(self, nodes: Nodes) -> float:
        """A move that is made again gets its earlier answers first, and so goes on where it was cut short."""
        if self.replayed == len(self.answers):
            self.answers.append(self._value_of(nodes))
        self.replayed += 1
        return self.answers[self.replayed - 1]

    def is_ours(self, nodes: Nodes) -> bool:
        """Each formula has one island that may score it, so the islands need not tell each other what they have."""
        return fingerprint(nodes, len(self.variables)) % (self.turn.problem.settings.islands or 1) == self.turn.island

    def _unit_of_steps(self, parent: Nodes, stake: float) -> float:
        """The size of the formula's values, less as less is left to gain."""
        values = evaluate(parent, self.seen)
        size = float(np.median(np.abs(values[np.isfinite(values)]))) if np.isfinite(values).any() else 0.0
        front = self.turn.residents.front
        share = stake / (stake + front[0].error - front[-1].error) if stake else 1.0
        return (size or 1.0) * math.sqrt(share)

    def situation(self) -> dict[str, Any]:
        rng, members, front = self.turn.rng, self.turn.residents.members, self.turn.residents.front
        situation = {"seed": int(rng.integers(2**63)), "seen": self.seen}
        if not members:
            return situation | dict.fromkeys(_FORMULAS, np.empty(0, NODE)) | {"value": 0.0, "stake": 0.0, "step": 1.0}
        favourite, chance = best_for_price(front, _NODE_PRICES[self.turn.island % len(_NODE_PRICES)]), rng.random()
        pool = [favourite] if chance < 0.65 else front if chance < 0.9 else members
        parent, mate = pool[rng.integers(len(pool))], members[rng.integers(len(members))]
        stake = stake_of(parent.error, front)
        step = self.relative_step * self._unit_of_steps(parent.nodes, stake)
        situation |= dict(zip(_FORMULAS, (as_tree(each.nodes) for each in (parent, mate, front[-1]))))
        return situation | {"value": parent.error, "stake": stake, "step": min(max(step, 1e-200), 1e200)}

    def run(self, starts: Sequence[Nodes]) -> Mapping[str, Array]:
        from islands.objectives.own_fitness.moves import Move, Situation

        memory, settings = self.turn.memory, self.turn.problem.settings
        situation: dict[str, Any] = {name[5:]: value for name, value in memory.items() if name.startswith("move_")}
        for name in _FORMULAS if situation else ():
            situation[name] = np.frombuffer(situation[name].tobytes(), NODE)
        situation = {name: value.item() if value.ndim == 0 else value for name, value in situation.items()}
        with suppress(_Spent):
            for nodes in filter(self.is_ours, starts):
                self._value_of(nodes)
            for _ in range(_IDLE_MOVES):
                situation = situation or self.situation()
                move = Move(
                    Situation(**situation), settings, settings.kind_of(self.turn.island), self.score, self.is_ours
                )
                self.relative_step = min(max(self.relative_step * move.make() / situation["step"], 1e-9), 10.0)
                situation, self.answers, self.replayed = {}, [], 0
                if self.spent >= self.turn.work:
                    break
        for name in _FORMULAS if situation else ():
            situation[name] = np.frombuffer(situation[name].tobytes(), np.uint8)
        kept = {"seen": self.seen, "relative_step": self.relative_step, "answers": self.answers}
        kept |= {f"move_{name}": value for name, value in situation.items()}
        return self.ledger.stored() | {name: np.asarray(value) for name, value in kept.items()}


class Calls:
    """A user's fitness, as a `Fitness`. Work is counted in calls."""

    def __init__(self, settings: Settings, variables: Sequence[str]) -> None:
        self.settings, self.variables = settings, list(variables)
        self._caller: Caller | None = None  # it learns how long calls take in this process

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_caller": None}

    @property
    def longest_epoch(self) -> float:
        return _MOST_CALLS * max(usual_wait(self.settings), 1.0)

    def work_at(self, epoch: int) -> float:
        """The first epochs are short, since a call may take minutes."""
        return min(2 ** min(epoch - 1, 10), max(epoch // 2, _FEWEST_CALLS), _MOST_CALLS)

    def evolve(self, turn: Turn) -> Evolved:
        self._caller = self._caller or Caller(turn.problem.plug_ins[str(self.settings.objective)], self.settings)
        with self._caller as caller:
            epoch = _Epoch(turn, self.variables, caller)
            return Evolved(epoch.run(turn.problem.starts), epoch.calls)
