"""The ways to a better formula when each score is dear.

The arguments with which the fitness has called a formula show what a change does to its values. So a step can be
sized, and a child screened, before a call is spent on it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from islands.config.settings import Settings
from islands.objectives.breeding.terms import Terms
from islands.objectives.breeding.trees import applied, as_tree, constant, constants_of, with_values
from islands.objectives.breeding.variation import Variation
from islands.objectives.own_fitness.distilling import distilled
from operators.expressions.primitives import ADD, DIV, MUL, OPCODES, POW, VARIABLE
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate, jacobian
from operators.fitting.refitting import Rows, refit

_MARK = 1.2345678e-300  # stands for the new constant of a grown formula, until its place is known
_WORTHWHILE = 0.01  # of the stake: the gain for which another call is spent
_USUAL_RISE = 0.1  # of the stake, on a step of the right length to either side
_CALLS_PER_CONSTANT = 8  # in a tuning
_LEAST_DISTILLED, _MOST_DISTILLED = 4, 30  # nodes
_CHILDREN, _TRIES = 3, 30


class Situation(NamedTuple):
    """All that a move depends on, so that one which an epoch's end cut short can be made again."""

    seed: int
    parent: Nodes  # empty until a formula has been scored
    mate: Nodes
    leader: Nodes
    value: float  # the parent's
    stake: float  # about how much there is to gain, in the fitness's unit
    step: float  # a change of a formula's values that changes the fitness by a fair part of that
    seen: Array


def _length(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) if values.size else 0.0


class Move:
    def __init__(
        self,
        situation: Situation,
        settings: Settings,
        kind: str,
        score: Callable[[Nodes], float],
        is_ours: Callable[[Nodes], bool],
    ) -> None:
        """`is_ours` says whether this island may score a formula that another could make too."""
        self.at, self.settings, self.score, self.is_ours = situation, settings, score, is_ours
        self.kind, self.rng, self.step = kind, np.random.default_rng(situation.seed), situation.step
        self.seen = situation.seen if situation.seen.size else self.rng.uniform(0.5, 2, (len(situation.seen), 16))
        self.variation = Variation(settings, kind, len(self.seen), self.rng)
        parts = (
            as_tree(each, int(self.rng.integers(len(each)))) for each in (situation.parent, situation.mate) if len(each)
        )
        self.terms = Terms(settings, self.seen, [part for part in parts if 1 < len(part) < 12], self.rng)
        self.ops = {OPCODES[name] for name in settings.built_in_primitives}
        self.may_weight = {ADD, MUL} <= self.ops and settings.fit_constants

    def make(self) -> float:
        """Score some formulas, and return the step for the next move."""
        at, chance = self.at, self.rng.random()
        if not len(at.parent) or chance < 0.03 or (not at.stake and chance < 0.6):
            self._begin()
        elif chance < 0.12 and self.settings.fit_constants and len(constants_of(at.parent)):
            self._tune(at.parent, at.value)
        elif chance < 0.17 and self.may_weight and len(at.leader) > _LEAST_DISTILLED:
            self._distil()
        elif chance < 0.7 and self.may_weight:
            self._grow()
        else:
            self._vary()
        return self.step

    def _begin(self) -> None:
        """A small formula, whose values have any size."""
        rng, size = self.rng, float(self.rng.choice([1, 1, -1]) * 10 ** self.rng.normal(0, 0.7))
        if not self.may_weight or rng.random() < 0.2:
            nodes = self.variation.random_tree(int(rng.integers(1, 5)))
        elif not self.at.seen.size or rng.random() < 0.15:
            nodes = constant(size)
        else:
            term = self.terms.draw()
            nodes = applied(MUL, size / (_length(evaluate(term, self.seen)) or 1.0), term)
        if len(nodes) <= self.settings.max_size and (len(constants_of(nodes)) or self.is_ours(nodes)):
            self.score(nodes)

    def _tune(self, nodes: Nodes, value: float) -> None:
        """Nelder-Mead, in coordinates that each change the formula's values equally and independently."""
        free = constants_of(nodes)
        slopes = jacobian(nodes, self.seen, free).clip(-1e150, 1e150)
        lengths = np.array([_length(row) for row in slopes])
        if not lengths.any():
            return
        free, slopes, lengths = free[lengths > 0], slopes[lengths > 0], lengths[lengths > 0]
        axes, spreads, _ = np.linalg.svd(slopes / lengths[:, None] / math.sqrt(slopes.shape[1]), full_matrices=False)
        axes = (axes / np.maximum(spreads, 3e-3))[:, spreads > 1e-7] / lengths[:, None]
        count, step = axes.shape[1], self.step * math.exp(self.rng.normal(0, 0.5))
        axes = step * axes @ np.linalg.qr(self.rng.normal(size=(count, count)))[0]

        def fitness(point: Array) -> float:
            trial = with_values(nodes, free, nodes["value"][free] + axes @ point)
            return min(self.score(trial), 1e300) if point.any() else value

        simplex = np.vstack([np.zeros(count), np.diag(self.rng.choice([-1.0, 1.0], count))])
        options = {"initial_simplex": simplex, "maxfev": _CALLS_PER_CONSTANT * count + 4, "adaptive": count > 3}
        options |= {"xatol": math.inf, "fatol": _WORTHWHILE / 4 * self.at.stake}
        found = minimize(fitness, simplex[0], method="Nelder-Mead", options=options)
        if (simplex_values := found.final_simplex[1]).min() == simplex_values.max():
            self.step *= 2
        else:
            self.step *= float(np.clip(np.linalg.norm(found.x), 0.5, 4)) ** 0.5

    def _edited(self, part: Nodes) -> tuple[Nodes, float]:
        """The part with a new constant, and that constant's value for which nothing changes."""
        term, chance = self.terms.draw(), self.rng.random()
        weighted = applied(MUL, _MARK, term)
        if chance < 0.12 and POW in self.ops:
            return applied(POW, part, _MARK), 1.0
        if chance < 0.24 and POW in self.ops:
            return applied(MUL, part, applied(POW, self.terms.operand(), _MARK)), 0.0
        if chance < 0.34:
            return (applied(ADD, part, _MARK), 0.0) if chance < 0.3 else (applied(MUL, _MARK, part), 1.0)
        if chance < 0.55 and len(part) > 1:
            return applied(DIV if chance < 0.44 and DIV in self.ops else MUL, part, applied(ADD, 1.0, weighted)), 0.0
        return applied(ADD, part, weighted), 0.0

    def _grown(self) -> Callable[[float], Nodes] | None:
        """A line of formulas through the parent, along which its own constants could not have gone."""
        parent, rng = self.at.parent, self.rng
        point = len(parent) - 1 if rng.random() < 0.3 else int(rng.integers(len(parent)))
        inputs = np.flatnonzero(parent["op"] == VARIABLE)
        point = int(rng.choice(inputs)) if len(inputs) and rng.random() < 0.25 else point
        new_part, neutral = self._edited(as_tree(parent, point))
        child = as_tree(parent, edit=(point, lambda part: new_part))
        if len(child) > self.settings.max_size or not (is_new := child["value"] == _MARK).any():
            return None
        child["value"][is_new], free = neutral, constants_of(child)
        before, slopes = evaluate(child, self.seen), jacobian(child, self.seen, free).clip(-1e150, 1e150)
        lengths = np.linalg.norm(slopes, axis=1) + 1e-300
        slopes, is_new = slopes / lengths[:, None], is_new[free]
        others, direction = slopes[~is_new], is_new.astype(float)
        for ridge in (1e-6, 1e-3):  # the other constants make up for the new one, as far as a straight line holds
            direction[~is_new] = -np.linalg.solve(
                others @ others.T + ridge * np.eye(len(others)), others @ slopes[is_new][0]
            )
            if not (novelty := _length(direction @ slopes)) > 3e-4 / math.sqrt(len(before)):
                return None
            shift = direction / lengths / novelty
            ends = [with_values(child, free, child["value"][free] + side * self.step * shift) for side in (1, -1)]
            if _length(evaluate(ends[0], self.seen) + evaluate(ends[1], self.seen) - 2 * before) < self.step:
                return lambda distance: with_values(child, free, child["value"][free] + distance * shift)
        # Deep inside a formula the line bends. Then the other constants are refitted at each point of it.
        is_known, unit = np.isfinite(before), direction[is_new][0] / lengths[is_new][0] / _length(slopes[is_new][0])
        rows = Rows(self.seen[:, is_known], before[is_known], np.ones(is_known.sum()))

        def bent(distance: float) -> Nodes:
            return refit(with_values(child, free[is_new], neutral + 5 * distance * unit), rows, free[~is_new], 3)[0]

        return bent if rows.error(bent(self.step)) < math.inf else None

    def _grow(self) -> None:
        """Score a step to each side along a new direction, and then the lowest point of their parabola."""
        with np.errstate(all="ignore"):
            line = next(filter(None, (self._grown() for _ in range(_TRIES // 3))), None)
        if line is None:
            self.step *= 0.7
            return
        start, stake, step = self.at.value, self.at.stake, self.step * math.exp(self.rng.normal(0, 0.3))
        values = {0.0: start, step: self.score(line(step))}
        other = 2.5 * step if values[step] < start else -step
        values[other] = self.score(line(other))
        if math.inf not in values.values():
            slopes = [(values[end] - start) / end for end in (step, other)]
            bend = (slopes[1] - slopes[0]) / (other - step)
            slope = slopes[0] - bend * step
            rise = max(abs(bend) * step**2, abs(slope) * step / 4)
            self.step *= float(np.clip((_USUAL_RISE * stake / rise) ** 0.2, 0.6, 1.6)) if rise and stake else 1.6
            lowest = (
                float(np.clip(-slope / (2 * bend) if bend > 0 else -slope * math.inf, -8 * step, 8 * step))
                if slope
                else 0.0
            )
            if start + slope * lowest + bend * lowest**2 < min(values.values()) - _WORTHWHILE * stake:
                values[lowest] = self.score(line(lowest))
        best = min(values, key=values.__getitem__)
        if values[best] < start - 5 * _WORTHWHILE * stake and self.rng.random() < 0.6:
            self._tune(line(best), values[best])

    def _distil(self) -> None:
        """Score a few shorter formulas with the leader's values. One may have a shape that can go further."""
        leader, rng = self.at.leader, self.rng
        most = int(rng.uniform(0.4, 1) * min(len(leader), _MOST_DISTILLED)) + 2
        front = distilled(self.seen, evaluate(leader, self.seen), self.settings, self.kind, most, self.at.seed)
        scored = [
            (self.score(nodes), nodes)
            for nodes in front[:-5:-2]
            if len(nodes) <= self.settings.max_size and len(nodes) > 1
        ]
        if scored and (best := min(scored, key=lambda pair: pair[0]))[0] < self.at.value + self.at.stake:
            self._tune(best[1], best[0])

    def _vary(self) -> None:
        """Breed a few children, fit each to the leader's values, and score the one that comes closest."""
        # Other islands get other constants for the same child, since they fit it at other points.
        at, seen = self.at, self.seen[:, self.rng.permutation(self.seen.shape[1])[: 3 * self.seen.shape[1] // 4 + 1]]
        is_known = np.abs(wanted := evaluate(at.leader, seen)) < 1e100
        rows = Rows(seen[:, is_known], wanted[is_known], np.full(is_known.sum(), 1 / max(self.step, 1e-100)))
        children, usual = [], rows.error(at.parent)
        for _ in range(_TRIES):
            bred = child = self.variation.child_of(at.parent, at.mate)
            error = rows.error(child) if len(child) <= self.settings.max_size else math.inf
            if error < math.inf and (error != usual or len(child) < len(at.parent) or not is_known.any()):
                if self.settings.fit_constants and is_known.any():
                    child = refit(child, rows, constants_of(child), 5)[0]
                children += [child] * (child is not bred or self.is_ours(child))
            if len(children) == _CHILDREN:
                break
        if not children:
            return
        child = min(children, key=rows.error)
        if rows.error(child) < 1e-6 * len(wanted) and len(child) >= len(at.leader):
            return  # it is the leader in other words
        value = self.score(child)
        is_promising = value < at.value + 0.3 * at.stake and self.rng.random() < 0.25
        if is_promising and self.settings.fit_constants and len(constants_of(child)):
            self._tune(child, value)
