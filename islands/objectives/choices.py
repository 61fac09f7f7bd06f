"""A user's choice of another member of the front, for the objectives that have no named rivals to choose."""

from collections.abc import Mapping, Sequence

from islands.analysis.remarks import CROSS_VALIDATION
from islands.analysis.user_choices import Key, Wish
from islands.config.settings import LEARNERS
from islands.models.model import Model
from islands.models.model_file import ModelFile
from islands.models.user_choice import OwnChoice, UserChoice
from islands.objectives.interface import Objective
from islands.problem.task import Task


def _as_wished(own: Model, wish: Wish | None) -> Model:
    model, before = own.model_copy(deep=True).with_size(wish.size if wish else None), own.chosen
    model.chosen.metrics.pop(CROSS_VALIDATION, None)  # the folds tested the run's own way of choosing
    if model.choice != own.choice:
        model.chosen_by_user = UserChoice(
            size=model.chosen.size,
            after_seeing_test_errors=any(before.metrics.get(part) for part in ("test", CROSS_VALIDATION)),
            instead_of=OwnChoice(formula=before.formula, size=before.size, metrics=before.metrics),
        )
    return model


def with_sizes(objective: Objective, own: ModelFile, wishes: Mapping[Key, Wish], tasks: Sequence[Task]) -> ModelFile:
    """Return the run's own models with the wishes carried out, and assessed again."""
    models = [_as_wished(model, wishes.get((model.target, model.group))) for model in own.models]
    models, overall = objective.assess(
        tasks[: len(models)], models, [name for name in LEARNERS if name in own.models[0].baselines]
    )
    return own.model_copy(update={"models": models, "overall": overall})
