"""The uncertainty of a finished model: of its predictions, its constants and its parts."""

import math

import numpy as np
from scipy import special

from islands.data.symbols import symbols_for
from islands.dimensionless.products import columns_that_matter
from islands.exports.expressions import PLAIN, statements
from islands.model_selection.candidates import Contest
from islands.models.error_band import SCORES, ErrorBand, spreads_at
from islands.models.model import Agreement, Constant, Formula, Model
from islands.problem.task import REFIT_ROWS, Task
from operators.expressions.parsing import parse
from operators.expressions.parts import part_at, terms_of
from operators.expressions.primitives import ADD, ARITY, DIV, MUL, SUB, VARIABLE
from operators.expressions.program import INNER, Array, Nodes, columns_used
from operators.expressions.reference import evaluate, jacobian
from operators.expressions.simple_values import to_digits
from operators.expressions.typed.pieces import GLUE
from operators.fitting.refitting import Rows
from operators.fitting.uncertainty import fitted_constants, standard_errors

_LONGEST_LABEL = 48


def _errors_out_of_fold(contest: Contest, nodes: Nodes) -> tuple[Array, Array]:
    """In the target's units, with each one's row. The constants are one Gauss-Newton step from the fold's own."""
    evidence, rows, free = contest.evidence, contest.evidence.rows, fitted_constants(nodes)
    errors = rows.target - evaluate(nodes, rows.inputs)
    if not len(free):
        return errors, np.arange(len(errors))
    residuals = contest.selector.linearised(nodes, free)[0]
    effects = jacobian(nodes, rows.inputs, free)
    effects /= np.maximum(np.abs(effects).max(axis=1, keepdims=True), 1e-300)
    weights = np.divide(residuals, errors, out=rows.scale.copy(), where=errors != 0)
    weighted = effects * weights
    curvature, gradient, misses = weighted @ weighted.T, weighted @ residuals, []
    folds = [fold for fold, _ in evidence.held_out]
    if evidence.independent_rows == evidence.count:  # such rows are not expected to come from the ends
        folds = folds[: np.searchsorted(np.cumsum(list(map(len, folds))), evidence.count) + 1]
    for fold in folds:
        own = weighted[:, fold]
        ridge = 1e-9 * np.diag(np.diag(curvature) + 1e-290)
        misses.append(
            errors[fold]
            - np.linalg.solve(curvature - own @ own.T + ridge, gradient - own @ residuals[fold]) @ effects[:, fold]
        )
    return np.concatenate(misses), np.concatenate(folds)


def error_band(contest: Contest, nodes: Nodes) -> ErrorBand | None:
    """Quantiles of the errors out of fold, widened for the choice of structure and for few independent rows."""
    evidence, rows = contest.evidence, contest.evidence.rows
    knee = evidence.noise.knee if evidence.noise and math.isfinite(evidence.noise.knee) else None
    knee = float(np.abs(rows.target).min()) if contest.settings.loss == "relative" else knee
    with np.errstate(all="ignore"):
        predicted, (errors, places) = evaluate(nodes, rows.inputs), _errors_out_of_fold(contest, nodes)
        spreads = spreads_at(predicted, knee)
        errors, fitted = np.abs(errors / spreads[places]), np.abs((rows.target - predicted) / spreads)
        levels = special.erf(SCORES / math.sqrt(2))
        seen = levels <= max(1 - 1 / evidence.count, levels[0])
        widths = np.quantile(errors, levels[seen])
        widths = np.concatenate([widths, widths[-1] * SCORES[~seen] / SCORES[seen][-1]])
        freedom = max(evidence.independent_rows - len(fitted_constants(nodes)), 3)
        widths *= special.stdtrit(freedom, (1 + levels) / 2) / SCORES
        if contest.task.needs_search and fitted.any():  # no fold could refit the structure, as in the choice
            widths *= np.clip(errors.mean() / fitted.mean(), 1, 2)
    return ErrorBand(widths=[to_digits(width, 4) for width in widths], knee=knee) if np.isfinite(widths).all() else None


def _program(formula: Formula, task: Task) -> Nodes:
    """With its calls, whose numbers were not fitted."""
    if formula.with_own_primitives is None:
        return formula.program(task.features)
    return parse(formula.with_own_primitives, symbols_for(task.features), primitives=task.priors.primitives)


def _text(nodes: Nodes, symbols: list[str], task: Task) -> str:
    return statements(nodes, symbols, PLAIN, None, task.priors.primitives)[-1][1]


def _place_of(nodes: Nodes, index: int, symbols: list[str], task: Task) -> str:
    """The part of the formula around a constant, which is c in it: its term, or the sum that it is added to."""
    marked, label = nodes.copy(), next(name for name in ("c", "k", "const", "constant_") if name not in symbols)
    marked["op"][index], marked["column"][index], names = VARIABLE, len(symbols), [*symbols, label]
    rows, place = marked.tolist(), index
    for parent, (op, role, left, right, _, _) in enumerate(rows):
        if parent <= place or place not in (left, right) or not ARITY[op]:
            continue
        is_sum, is_first, place = op in (ADD, SUB) and role < INNER, label == names[-1], parent
        if role in (INNER, GLUE):
            continue
        if is_sum and is_first and parent == len(rows) - 1:
            return "constant term"
        text = _text(part_at(marked, parent), names, task)
        if is_first or not (is_sum or len(text) > _LONGEST_LABEL):
            label = text
        if is_sum or len(text) > _LONGEST_LABEL:
            break
    return label if len(label) <= 2 * _LONGEST_LABEL else f"{label[:40]} … {label[-40:]}"


def _sign_of_term(nodes: Nodes, index: int, place: str) -> int:
    """-1 for the coefficient of a term that is subtracted, since its place names the term without that sign."""
    below = index
    for parent, (op, _, left, right, _, _) in enumerate(nodes.tolist()):
        if parent > below and below in (left, right):
            if not (op == MUL or (op == DIV and below == left)):
                is_apart = below != index or place == "constant term"
                return -1 if op == SUB and below == right and is_apart else 1
            below = parent
    return 1


def labelled_constants(model: Model, task: Task, rows: Rows) -> list[Constant]:
    if model.chosen.constants or model.chosen.shared_form:
        return model.chosen.constants
    nodes, symbols = _program(model.chosen, task), symbols_for(task.features)
    free, constants = fitted_constants(nodes).tolist(), []
    places = [_place_of(nodes, index, symbols, task) for index in free]
    for number, (index, place, (value, error)) in enumerate(zip(free, places, standard_errors(nodes, rows))):
        name = (
            place
            if places.count(place) == 1
            else f"{place} ({places[: number + 1].count(place)} of {places.count(place)})"
        )
        constants.append(Constant(name=name, value=value * _sign_of_term(nodes, index, place), standard_error=error))
    return constants


def _agreement(contest: Contest, nodes: Nodes) -> Agreement | None:
    searches, task = contest.searches, contest.task
    if not searches or not columns_used(nodes):
        return None
    terms = {
        _text(term, symbols_for(task.features), task): searches.with_term(
            term, columns_that_matter(term, searches.inputs)
        )
        for term in terms_of(nodes)
    }
    inputs = {task.features[column]: searches.with_input(column) for column in columns_used(nodes)}
    return Agreement(searches=len(searches), inputs=inputs, terms=terms)


def with_uncertainty(model: Model, contest: Contest) -> Model:
    if contest.task.fold is not None:
        return model
    programs = [_program(member, contest.task) for member in model.front]
    model.front = [
        member.model_copy(update={"band": error_band(contest, nodes)}) for member, nodes in zip(model.front, programs)
    ]
    model.fitted_constants = labelled_constants(model, contest.task, contest.evidence.more_rows(REFIT_ROWS))
    model.agreement = _agreement(contest, programs[model.choice])
    return model
