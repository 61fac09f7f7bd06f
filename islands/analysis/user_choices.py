"""A run's models with the formulas that the user chose, and all that depends on those worked out again."""

import logging
from collections.abc import Mapping
from typing import NamedTuple

from islands.analysis.assessment import assess
from islands.analysis.baseline_formulas import PrintedBaseline, printed_baseline, with_fitted_constants
from islands.analysis.baselines import BOOSTING
from islands.analysis.ranking import published_program
from islands.analysis.remarks import CROSS_VALIDATION
from islands.catalogue.entries import key_of
from islands.config.settings import LEARNERS
from islands.data.symbols import symbols_for
from islands.errors import IslandsError, suggestion
from islands.model_selection.candidates import Contest
from islands.model_selection.uncertainty import error_band, with_uncertainty
from islands.models.error_band import ErrorBand
from islands.models.model import Formula, Model, Overall, Published
from islands.models.model_file import ModelFile
from islands.models.user_choice import OwnChoice, UserChoice
from islands.polishing.printing import printed_as_typed
from islands.problem.task import Task
from islands.search.state import Search
from operators.constraints.checks import violation_of

log = logging.getLogger("islands")

Key = tuple[str, str | None]  # a model's target and group


class Wish(NamedTuple):
    """What the user asks for: a size on the front, or a name."""

    size: int | None = None
    name: str | None = None


def rival_named(model: Model, name: str) -> tuple[str, Published | str]:
    """Find a rival's name as results show it, and the published model or else its key among the baselines."""
    methods = {method: method for method in model.baselines}
    # Of two with one name, the user's own guess is meant.
    rivals: dict[str, Published | str] = {each.name: each for each in model.published} | model.by_name(methods)
    names = {key_of(method): shown for shown, method in model.by_name(methods).items()}
    names |= {key_of(shown): shown for shown in rivals}
    if (found := name if name in rivals else names.get(key_of(name))) is None:
        known = [shown for shown, rival in rivals.items() if rival != BOOSTING]
        raise IslandsError(
            f"{model.title} was compared with no published model, guess or regression called {name!r}. "
            + suggestion(name, known)
        )
    if rivals[found] == BOOSTING:
        raise IslandsError("gradient boosting has no formula, so it cannot be a run's model")
    return found, rivals[found]


def _band(contest: Contest, baseline: PrintedBaseline) -> ErrorBand | None:
    """From the errors out of fold, or its own where those are larger: the folds' fits follow the noise, unlike its."""
    refitted, fixed = (
        error_band(contest, nodes) for nodes in (baseline.nodes, with_fitted_constants(baseline.nodes, 0))
    )
    if refitted is None or fixed is None:
        return fixed
    return ErrorBand(widths=list(map(max, refitted.widths, fixed.widths)), knee=fixed.knee)


def _twin_of(model: Model, formula: Formula) -> int | None:
    """The place of the same formula on the front. One that groups share is another, whatever its numbers."""
    twins = (place for place, member in enumerate(model.front) if member.formula == formula.formula)
    return next((place for place in twins if not model.front[place].shared_form), None)


def _placed(model: Model, formula: Formula) -> int | None:
    """Put a formula on the front and choose it. Returns its place, unless it only replaces its twin."""
    if (twin := _twin_of(model, formula)) is not None:
        model.choice, model.front[twin] = twin, formula
        return None
    model.choice = sum(member.size <= formula.size for member in model.front)
    model.front.insert(model.choice, formula)
    return model.choice


def _with_uncertainty_anew(model: Model, contest: Contest) -> Model:
    """The bands that were stored stay, since each belongs to its own formula."""
    stored = list(model.front)
    model = with_uncertainty(model, contest)
    model.front = [old if old.band else new for old, new in zip(stored, model.front)]
    return model


def _as_wished(own: Model, wish: Wish, search: Search, number: int) -> Model:
    """Return a copy of the model with that formula chosen. It is still to be assessed."""
    model, task = own.model_copy(deep=True), search.tasks[number]
    name, rival = (None, None) if wish.name is None else rival_named(model, wish.name)
    baseline = printed_baseline(task, rival) if isinstance(rival, str) else None
    if isinstance(rival, Published):
        measured = {part: figures for part, figures in rival.fit.metrics.items() if part in ("train", "test")}
        formula = rival.fit.model_copy(update={"metrics": measured})
    else:
        formula = baseline.formula if baseline else model.with_size(wish.size).chosen
    if own.choice == (model.with_size(wish.size).choice if name is None else _twin_of(model, formula)):
        return model
    contest, added_at = Contest(search.findings(number)), None
    if name is None:
        model = model.with_size(wish.size)
    else:
        added_at = _placed(
            model, formula.model_copy(update={"band": _band(contest, baseline)}) if baseline else formula
        )
        if violation := violation_of(task.priors.constraints, formula.program(task.features)):
            log.warning("%s: %s breaks one of the run's rules. It %s.", model.title, name, violation)
    model = _with_uncertainty_anew(model, contest)
    if baseline:  # its text alone does not say which numbers were fitted, or how
        model.fitted_constants = baseline.constants
    if model.noise:
        model.noise.adaptive_constants = []
    model.guesses = list(task.priors.rivals)
    model.chosen_by_user = UserChoice(
        size=None if name else formula.size,
        name=name,
        after_seeing_test_errors=any(own.chosen.metrics.get(part) for part in ("test", CROSS_VALIDATION)),
        added_at=added_at,
        instead_of=OwnChoice(formula=own.chosen.formula, size=own.chosen.size, metrics=own.chosen.metrics),
    )
    return model


def _refitted_in_folds(model: Model, search: Search) -> list[tuple[Task, Model]]:
    """A rival that has a name can be fitted again in each fold. Any other formula has seen all the folds' rows."""
    if not (name := model.chosen_by_user and model.chosen_by_user.name):
        return []
    rival = rival_named(model, name)[1]

    def fitted_to(fold: Task) -> Formula:
        if isinstance(rival, str):
            return printed_baseline(fold, rival).formula
        return printed_as_typed(published_program(rival, fold, model), fold, symbols_for(fold.features), None)

    folds = (task for task in search.tasks if task.fold is not None)
    return [
        (fold, model.model_copy(update={"front": [fitted_to(fold)], "choice": 0}))
        for fold in folds
        if (fold.target, fold.group) == (model.target, model.group)
    ]


def _without_cross_validation(overall: Overall) -> Overall:
    for parts in (overall.metrics, *overall.baselines.values()):
        parts.pop(CROSS_VALIDATION, None)
    return overall.model_copy(update={"left_out": None})


def with_wishes(own: ModelFile, wishes: Mapping[Key, Wish], search: Search) -> ModelFile:
    """Return the run's own models with the wishes carried out. A wish for the run's own choice changes nothing."""
    models, overall = list(own.models), {each.target: each for each in own.overall}
    for target in dict.fromkeys(target for target, _ in wishes):
        copies = {
            number: _as_wished(model, wishes[target, model.group], search, number)
            if (target, model.group) in wishes
            else model.model_copy(deep=True)
            for number, model in enumerate(own.models)
            if model.target == target
        }
        if not (changed := [number for number, model in copies.items() if model.chosen_by_user]):
            continue
        folds = [_refitted_in_folds(model, search) for model in copies.values()]
        pairs = [*((search.tasks[number], model) for number, model in copies.items()), *sum(folds, [])]
        learners = [name for name in LEARNERS if name in own.models[changed[0]].baselines]
        assessed, (pooled,) = assess([task for task, _ in pairs], [model for _, model in pairs], learners)
        overall[target] = pooled if all(folds) else _without_cross_validation(pooled)
        for number, model in zip(copies, assessed):
            models[number] = model if number in changed else models[number]
    return own.model_copy(update={"models": models, "overall": list(overall.values())})
