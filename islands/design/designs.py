"""The best designs for some goals, each with its intervals and what a user should know of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from islands.data.symbols import aliases_for
from islands.design.optimisers import DesignProblem, best_point, pareto_points
from islands.design.space import DesignSpace, Limits, has_few_levels
from islands.design.wishes import Condition, Goal
from islands.errors import IslandsError, suggestion
from islands.models.model import Model
from operators.expressions.program import Array

LEVEL = 0.9  # of the intervals
_MOST_DESIGNS = 25
_SAME = 1e-3  # designs whose goals differ by less than this share of their spread count as one
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Brief:
    """What the user asks for."""

    goals: Sequence[Goal]
    conditions: Sequence[Condition] = ()
    limits: Limits | None = None
    anywhere: bool = False  # designs may be far from the training rows
    keeps_levels: bool = False  # an input that had few levels stays on them


@dataclass
class Design:
    goals: list[float]
    inputs: dict[str, float]  # one that no goal or condition depends on has its value in the nearest training row
    targets: dict[str, tuple[float, float, float]]  # each prediction, and the ends of its interval
    remarks: dict[str, str]  # on single inputs
    extrapolations: list[str]
    warnings: list[str]  # of other things


def resolve_input(name: str, models: Sequence[Model]) -> str:
    """A column, named in full or by its symbol."""
    inputs = list(models[0].ranges)
    if (column := aliases_for(inputs).get(name)) is None:
        raise IslandsError(f"{name!r} is not an input of the model. {suggestion(name, inputs)}")
    return column


def _problem(models: Sequence[Model], rows: pd.DataFrame, brief: Brief) -> DesignProblem:
    levelled = [name for name in models[0].ranges if brief.keeps_levels and has_few_levels(rows[name])]
    formulas = [*(goal.value for goal in brief.goals), *(condition.excess for condition in brief.conditions)]
    space = DesignSpace(models, rows, formulas, brief.limits or {}, levelled, brief.anywhere)
    return DesignProblem(space, brief.goals, brief.conditions)


def _best_allowed(problem: DesignProblem, goal: int = 0) -> Array | None:
    point = best_point(problem, goal) if problem.space.names else np.empty((0, 1))
    return point if problem.violations(point)[0] <= 0 else None


def _why_impossible(models: Sequence[Model], rows: pd.DataFrame, brief: Brief) -> str:
    """Name a condition that cannot hold even by itself, and how near it comes."""
    where = "within the inputs' training ranges" + " and the limits that you gave" * bool(brief.limits)
    where += " and levels" * brief.keeps_levels
    for condition in brief.conditions:
        ends = []
        for maximise in (False, True):
            problem = _problem(
                models, rows, replace(brief, goals=[Goal("", condition.excess, maximise)], conditions=())
            )
            point = _best_allowed(problem)
            ends.append(np.nan if point is None else problem.space.values([condition.excess], point).item())
        if (miss := max(ends[0], -ends[1] * condition.is_equality)) > 0:
            return (
                f"no design meets {condition.text}: {where}, the nearest misses by {miss:.4g}. "
                "--bound COL=LOW:HIGH lets an input go further."
            )
    if brief.conditions:
        return f"no design was found that meets {' and '.join(each.text for each in brief.conditions)}, {where}"
    return "the formula has no finite value within those limits"


def _spread_out(losses: Array) -> list[int]:
    """The best for each goal, and then always the one furthest from those taken. In order of the first goal."""
    scaled = (losses / np.maximum(np.ptp(losses, axis=1, keepdims=True), _ROUNDING * np.abs(losses).max() + 1e-300)).T
    taken: list[int] = []
    for extreme in [*losses.argmin(axis=1).tolist(), *[None] * (_MOST_DESIGNS - len(losses))]:
        distances = np.abs(scaled[:, None] - scaled[taken]).sum(axis=2).min(axis=1, initial=np.inf)
        if distances[chosen := int(distances.argmax()) if extreme is None else extreme] > _SAME:
            taken.append(chosen)
    return sorted(taken, key=lambda place: losses[0, place])


def _remarks(problem: DesignProblem, point: Array) -> Iterator[tuple[str, str]]:
    space = problem.space
    formulas = [*(goal.value for goal in problem.goals), *(condition.excess for condition in problem.conditions)]
    yield from ((name, "no effect: it is not in the formula") for name in space.ranges if name not in space.names)
    for place, (name, value, (low, high)) in enumerate(zip(space.names, point, space.box)):
        line = np.repeat(point[:, None], 50, axis=1)
        line[place] = np.linspace(*space.ranges[name], 50)
        values = space.values(formulas, line)
        if low == high:
            yield name, "fixed"
        elif (np.ptp(values, axis=1) <= _ROUNDING * np.abs(values).max(axis=1)).all():
            yield name, "no effect at this optimum"
        elif min(value - low, high - value) < 1e-5 * (high - low):
            yield name, "at its bound" if name in space.limits else "at the edge of the data"


def _extrapolations(space: DesignSpace, point: Array, distance: float) -> list[str]:
    outside = [
        f"This is an extrapolation: {name} = {value:.4g} is outside the training range, {low:.4g} to {high:.4g}."
        for name, value, width in zip(space.names, point, space.scale[:, 0])
        for low, high in [space.ranges[name]]
        if not low - _ROUNDING * width <= value <= high + _ROUNDING * width
    ]
    is_far = distance > 1.05
    return outside or ["This is an extrapolation: no training row has a combination of inputs like this one."] * is_far


def _design(problem: DesignProblem, point: Array) -> Design:
    space, targets, warnings = problem.space, {}, []
    distance, row = space.nearest_row(point)
    inputs = {name: float(np.clip(row[name], *space.limits.get(name, (None, np.inf)))) for name in space.ranges}
    inputs |= dict(zip(space.names, point.tolist()))
    column, names = np.array(list(inputs.values()))[:, None], list(inputs)
    for model in space.models:
        low, high = model.interval(column, names, LEVEL)
        targets[model.target] = model.chosen.evaluate(column, names).item(), low.item(), high.item()
    if not (extrapolations := _extrapolations(space, point, distance)) and distance > 0.99:
        warnings.append("The model goes on improving away from the training rows; --anywhere follows it there.")
    if not all(model.chosen.pole_free for model in space.involved):
        warnings.append("The formula is not proven free of poles in the training range; the optimum may lie at one.")
    if not space.names:
        warnings = ["The model is a constant."]
    goals = space.values([goal.value for goal in problem.goals], point[:, None])[:, 0].tolist()
    return Design(goals, inputs, targets, dict(_remarks(problem, point)), extrapolations, warnings)


def best_designs(models: Sequence[Model], rows: pd.DataFrame, brief: Brief) -> list[Design]:
    """Return the best design, or for several goals the Pareto set, given one group's models and training rows.

    If the conditions cannot be met near those rows, the designs lie further away, and say so.
    """
    with np.errstate(all="ignore"):
        problem = _problem(models, rows, brief)
        extremes = [_best_allowed(problem, goal) for goal in range(len(brief.goals))]
        if not (found := [point for point in extremes if point is not None]):
            if brief.anywhere or not brief.conditions:
                raise IslandsError(_why_impossible(models, rows, brief))
            return best_designs(models, rows, replace(brief, anywhere=True))
        points = found[0]
        if len(brief.goals) > 1 and problem.space.names:
            points = pareto_points(problem, np.hstack(found))
        return [_design(problem, points[:, place]) for place in _spread_out(problem.losses(points))]
