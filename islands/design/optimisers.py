"""Finding the best points of a design space: SciPy's differential evolution for one goal, NSGA-II for several."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution

from islands.design.space import DesignSpace
from islands.design.wishes import Condition, Goal
from operators.expressions.program import Array

TOLERANCE = 1e-9  # of a condition, over the spread that it has on the training rows
_POPULATION, _GENERATIONS = 120, 400
_PARETO_GENERATIONS = 150
_NEWTON_STEPS, _STEP = 6, 1e-7
_UNDEFINED = 1e12  # the violation of a point where a formula has no value


def _spreads(values: Array) -> Array:
    finite = np.ma.masked_invalid(values)
    sizes = [np.ma.filled(each, 0.0) for each in (finite.std(axis=1), np.abs(finite).mean(axis=1))]
    return np.where(sizes[0] > 1e-6 * sizes[1], sizes[0], np.where(sizes[1] > 0, sizes[1], 1.0))[:, None]


class DesignProblem:
    """The optimisers see only inequalities: each point that they propose is first moved onto the equalities."""

    def __init__(self, space: DesignSpace, goals: Sequence[Goal], conditions: Sequence[Condition]) -> None:
        self.space, self.goals, self.conditions = space, goals, conditions
        self._is_equality = np.array([condition.is_equality for condition in conditions], bool)
        self._units = _spreads(space.values([condition.excess for condition in conditions], space.starts))

    def _excesses(self, points: Array) -> Array:
        return self.space.values([condition.excess for condition in self.conditions], points) / self._units

    def _newton_step(self, points: Array) -> Array:
        """The shortest move, in units of the inputs' ranges, that meets the equalities if they are linear."""
        space, misses = self.space, self._excesses(points)[self._is_equality]
        slopes = np.zeros((points.shape[1], len(misses), len(points)))
        for place, (low, high) in enumerate(space.box):
            if low < high and place not in space.levels:
                moved = points.copy()
                moved[place] += _STEP * space.scale[place]
                slopes[:, :, place] = (self._excesses(moved)[self._is_equality] - misses).T / _STEP
        slopes, misses = (
            np.nan_to_num(each, nan=0.0, posinf=0.0, neginf=0.0) for each in (slopes, misses.T[..., None])
        )
        move = -(np.linalg.pinv(slopes) @ misses)[..., 0].T
        low, high = space.box.T[:, :, None]
        is_blocked = np.where(move < 0, points <= low, points >= high)
        return -(np.linalg.pinv(slopes * ~is_blocked.T[:, None]) @ misses)[..., 0].T * space.scale

    def repaired(self, points: Array) -> Array:
        points = self.space.snapped(points.reshape(len(self.space.names), -1))
        for _ in range(_NEWTON_STEPS if self._is_equality.any() else 0):
            points = self.space.snapped(points + self._newton_step(points))
        return points

    def losses(self, points: Array) -> Array:
        """A row for each goal. Lower is better."""
        signs = np.array([-1.0 if goal.maximise else 1.0 for goal in self.goals])[:, None]
        return signs * self.space.values([goal.value for goal in self.goals], points)

    def violations(self, points: Array) -> Array:
        """Of all conditions together. It is 0 for the points that are allowed."""
        excesses = self._excesses(points)
        excesses[self._is_equality] = np.abs(excesses[self._is_equality]) - TOLERANCE
        is_defined = np.isfinite(excesses).all(axis=0) & np.isfinite(self.losses(points)).all(axis=0)
        total = np.vstack([excesses, self.space.beyond_reach(points)]).clip(0, _UNDEFINED).sum(axis=0)
        return np.where(is_defined, total, _UNDEFINED)

    def population(self, goal: int, rng: np.random.Generator) -> Array:
        """Half are the training rows that do best, and half are random."""
        starts = self.repaired(
            self.space.starts[:, : 20 * _POPULATION] if self._is_equality.any() else self.space.starts
        )
        best = starts[:, np.lexsort((self.losses(starts)[goal], self.violations(starts)))[: _POPULATION // 2]]
        low, high = self.space.box.T[:, :, None]
        return np.hstack([best, rng.uniform(low, high, (len(best), _POPULATION - best.shape[1]))])


def best_point(problem: DesignProblem, goal: int = 0) -> Array:
    """Return a column. If no point is allowed, it is the one that comes closest."""
    rng = np.random.default_rng(0)
    allowed = NonlinearConstraint(lambda points: problem.violations(problem.repaired(points))[None], -np.inf, 0.0)
    found = differential_evolution(
        lambda points: problem.losses(problem.repaired(points))[goal],
        problem.space.box,
        init=problem.population(goal, rng).T,
        constraints=allowed,
        maxiter=_GENERATIONS,
        tol=1e-12,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=rng,
    )
    return problem.repaired(found.x)


def pareto_points(problem: DesignProblem, extremes: Array) -> Array:
    """Return allowed points of which none beats another in all goals. `extremes` are the best for each goal."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.config import Config
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.util.nds.non_dominated_sorting import find_non_dominated

    Config.warnings["not_compiled"] = False  # it would print to standard output
    low, width = problem.space.box[:, :1], np.ptp(problem.space.box, axis=1, keepdims=True)

    class InUnitBox(Problem):
        def _evaluate(self, shares: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            points = problem.repaired(low + width * shares.T)
            out["F"], out["G"] = np.nan_to_num(problem.losses(points)).T, problem.violations(points)

    starts = np.hstack([extremes, problem.population(0, np.random.default_rng(0))[:, extremes.shape[1] :]])
    found = minimize(
        InUnitBox(n_var=len(low), n_obj=len(problem.goals), n_ieq_constr=1, xl=0.0, xu=1.0),
        NSGA2(_POPULATION, sampling=((starts - low) / np.where(width > 0, width, 1.0)).T),
        ("n_gen", _PARETO_GENERATIONS),
        seed=0,
    )
    points = np.hstack([extremes, problem.repaired(low + width * found.pop.get("X").T)])
    points = points[:, problem.violations(points) <= 0]
    return points[:, find_non_dominated(problem.losses(points).T)]
