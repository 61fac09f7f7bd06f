"""The inputs that maximise or minimise a model, kept near the rows that it was fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.spatial import KDTree

from islands.errors import IslandsError, suggestion
from islands.models.model import Model
from operators.expressions.program import Array

_MOST_ROWS = 20_000
_LEAST_RADIUS = 0.1  # in units of each input's range
_POPULATION = 120


@dataclass
class Optimum:
    value: float
    inputs: dict[str, float]
    remarks: dict[str, str]  # on single inputs
    warnings: list[str]


def resolve_input(name: str, model: Model) -> str:
    """A column, named in full or by its symbol."""
    column = name if name in model.ranges else model.chosen.variables.get(name)
    if column is None:
        raise IslandsError(f"{name!r} is not an input of the model. {suggestion(name, model.ranges)}")
    return column


def _without_effect(model: Model, best: Array, column: int, names: list[str]) -> bool:
    line = np.repeat(best[:, None], 50, axis=1)
    line[column] = np.linspace(*model.ranges[names[column]], 50)
    values = model.chosen.evaluate(line, names)
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def optimise(
    model: Model, rows: pd.DataFrame, maximise: bool, limits: Mapping[str, tuple[float, float]], anywhere: bool
) -> Optimum:
    """`limits` bounds inputs, or fixes them where both ends are equal. A bounded input is free to leave the data."""
    names = list(model.chosen.variables.values())
    remarks = {name: "no effect: it is not in the formula" for name in model.ranges if name not in names}
    if not names:
        return Optimum(float(model.chosen.evaluate(np.empty((0, 1)), [])[0]), {}, remarks, ["The model is a constant."])
    seen = np.array([model.ranges[name] for name in names])
    box = np.array([limits.get(name, model.ranges[name]) for name in names])
    scale = np.where(np.ptp(seen, axis=1) > 0, np.ptp(seen, axis=1), 1.0)
    data = rows[names].drop_duplicates().sample(frac=1, random_state=0)[:_MOST_ROWS].to_numpy(float)
    everywhere = KDTree(data / scale)
    gaps = everywhere.query(data / scale, 2)[0][:, 1]
    radius = max(_LEAST_RADIUS, float(np.quantile(gaps, 0.95)) if len(data) > 1 else 0.0)

    held = np.array([not anywhere and (name not in limits or low == high) for name, (low, high) in zip(names, box)])
    near, starts = KDTree(data * held / scale), np.clip(data, *box.T)
    reach = float(np.hypot(near.query(starts * held / scale)[0].min(), radius))  # fixed inputs may force a distance

    def loss(points: Array) -> Array:
        points = points.reshape(len(names), -1)
        values = model.chosen.evaluate(points, names) * (-1 if maximise else 1)
        allowed = np.isfinite(values) & (near.query(points.T * held / scale)[0] <= reach)
        return np.where(allowed, values, np.inf)

    rng = np.random.default_rng(0)
    starts = starts[np.argsort(loss(starts.T))[: _POPULATION // 2]]
    starts = np.vstack([starts, rng.uniform(box[:, 0], box[:, 1], (_POPULATION - len(starts), len(names)))])
    with np.errstate(all="ignore"):
        found = differential_evolution(
            loss, box, init=starts, maxiter=400, tol=1e-12, polish=False, vectorized=True, updating="deferred", seed=rng
        )
    if not np.isfinite(found.fun):
        raise IslandsError("the formula has no finite value within those limits")

    for column, (name, value, (low, high)) in enumerate(zip(names, found.x, box)):
        if low == high:
            remarks[name] = "fixed"
        elif _without_effect(model, found.x, column, names):
            remarks[name] = "no effect at this optimum"
        elif min(value - low, high - value) < 1e-5 * (high - low):
            remarks[name] = "at its bound" if name in limits else "at the edge of the data"
    warnings = [
        f"This is an extrapolation: {name} = {value:.4g} is outside the training range, {low:.4g} to {high:.4g}."
        for name, value, (low, high), width in zip(names, found.x, seen, scale)
        if not low - 1e-9 * width <= value <= high + 1e-9 * width
    ]
    distance = everywhere.query(found.x / scale)[0]
    if not warnings and distance > radius * 1.05:
        warnings.append("This is an extrapolation: no training row has a combination of inputs like this one.")
    elif not warnings and distance > radius * 0.99:
        warnings.append("The model goes on improving away from the training rows; --anywhere follows it there.")
    if not model.chosen.pole_free:
        warnings.append("The formula is not proven free of poles in the training range; the optimum may lie at one.")
    return Optimum(float(-found.fun if maximise else found.fun), dict(zip(names, found.x.tolist())), remarks, warnings)
