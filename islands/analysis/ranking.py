"""The chosen formula among its rivals: published models, guesses and regressions, in order of training AIC."""

import math
from collections.abc import Mapping

import numpy as np

from islands.analysis.baselines import FIT_ROWS, PERSISTENCE, regression_terms
from islands.analysis.remarks import CROSS_VALIDATION
from islands.config.settings import LEARNERS
from islands.data.symbols import symbols_for
from islands.models.model import Model, Published, Rank
from islands.problem.task import Task
from islands.published.information import aic, weighted_errors
from islands.published.named_formula import with_named_constants
from operators.expressions.program import PARAMETER, Array, Nodes
from operators.fitness.metrics import magnitude
from operators.fitting.noise import correlation_time
from operators.fitting.refitting import refit

_STEPS = 30
_LEAST_COMPARED_ROWS = 8
_ROUNDING = 1e-12  # of the target's magnitude

Values = Mapping[str, tuple[Array, Array]]  # measured and predicted, by part


def published_program(published: Published, task: Task, model: Model) -> Nodes:
    """Over the task's features. For a fold, its constants are fitted again, under the run's weights."""
    fit = published.fit
    if task.fold is None:
        return fit.program(task.features)
    names, values = [each.name for each in fit.constants], np.array([each.value for each in fit.constants])
    nodes = with_named_constants(str(fit.form), symbols_for(task.features), names, values)
    ends = np.array([published.limits.get(name, (None, None)) for name in names], float).reshape(-1, 2)
    rows = task.rows(FIT_ROWS)
    weights = weighted_errors(rows.target, rows.target - magnitude(rows.target), model.noise) / magnitude(rows.target)
    rows = rows._replace(scale=rows.scale * weights, limits=np.where(np.isnan(ends), [-math.inf, math.inf], ends))
    return refit(nodes, rows, np.flatnonzero(nodes["role"] == PARAMETER), _STEPS)[0]


def p_value(measured: Array, one: Array, other: Array) -> float | None:
    """Diebold and Mariano's test that two predictions have the same mean squared error. The rows must be in order."""
    from scipy import special  # which the first epoch need not wait for

    unit = magnitude(measured)
    with np.errstate(all="ignore"):
        differences = ((measured - one) / unit) ** 2 - ((measured - other) / unit) ** 2
    if not np.isfinite(differences).all() or len(differences) < 3:
        return None
    if np.abs(differences).max() < _ROUNDING**2 or np.abs(one - other).max() <= _ROUNDING * unit:
        return 1.0
    rows = max(len(differences) / correlation_time(differences), 2.0)
    score = abs(differences.mean()) * math.sqrt(rows) / (differences.std(ddof=1) + 1e-300)
    return float(2 * special.stdtr(rows - 1, -score))


def _described(method: str, task: Task, model: Model) -> tuple[str, str, int]:
    """A baseline's name, kind and number of constants."""
    if guess := next((guess for guess in model.guesses if guess.baseline == method), None):
        return guess.name or method, "guess", len(guess.constants)
    if method == PERSISTENCE:
        return method, "guess", 0
    return method, "regression", 1 + len(regression_terms(task, method, symbols_for(task.features)))


def ranking_of(
    task: Task, model: Model, chosen: Values, baselines: Mapping[str, Values], published: Mapping[str, Values]
) -> list[Rank]:
    """Errors are compared on the test rows, or failing that out of fold, or failing that on the training rows."""
    held_out = (part for part in ("test", CROSS_VALIDATION) if len(chosen.get(part, [()])[0]) >= _LEAST_COMPARED_ROWS)
    part = next(held_out, "train")
    order = np.argsort(task.train.places) if part == "train" else slice(None)
    title = model.chosen.published_as
    own = next((each for each in model.published if title and each.fit.published_as == title), None)
    name = "this formula" if own is None else own.name
    rivals = [((name, "chosen", len(model.chosen.constants or model.fitted_constants)), chosen, model.chosen.metrics)]
    for each in (each for each in model.published if each is not own):
        rivals.append(((each.name, "published", len(each.fit.constants)), published[each.name], each.fit.metrics))
    for method in (method for method in baselines if method not in LEARNERS):
        rivals.append((_described(method, task, model), baselines[method], model.baselines[method]))
    ranks = []
    for (name, kind, constants), values, metrics in rivals:
        criterion = aic(task, values["train"][1], constants, model.noise)
        rank = {"name": name, "kind": kind, "constants": constants, "aic": criterion if criterion < math.inf else None}
        rank["rmse"] = {own: metrics[own]["rmse"] for own in ("train", "test", CROSS_VALIDATION) if metrics.get(own)}
        if kind != "chosen" and part in values and part in chosen:
            rank |= {
                "p_value": p_value(*(each[order] for each in (*values[part], chosen[part][1]))),
                "compared_on": part,
            }
        ranks.append(Rank.model_validate(rank))
    return sorted(ranks, key=lambda rank: math.inf if rank.aic is None else round(rank.aic, 6))
