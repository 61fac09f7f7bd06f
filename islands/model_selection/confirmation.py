"""The last pass: printed formulas are measured on all training rows, one is chosen, and only then is it tested."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from islands.config.settings import Settings
from islands.errors import IslandsError
from islands.model_selection.evidence import Evidence
from islands.model_selection.selector import Verdict
from islands.models.model import Formula, Model, MoreAccurate, NoiseFound
from islands.problem.task import MOST_ROWS, Task
from operators.expressions.program import Array
from operators.fitness.metrics import measure, meets

_LEAST_GAIN = 0.995  # a larger member must have at most this share of a smaller one's error
_CLEAR_GAIN = 0.2  # in the logarithm of the squared error: a tenth of the RMSE


class Finalist(NamedTuple):
    formula: Formula
    verdict: Verdict
    is_shortlisted: bool
    is_typed: bool = False  # a guess as the user gave it
    is_preferred: bool = False  # a published model that the rows cannot tell from the best, or the most accurate

    @property
    def error(self) -> float:
        """On all training rows, by the user's loss, which is the RMSE unless they chose weights or another."""
        figures = self.formula.metrics["train"]
        error = figures.get("loss", figures["rmse"])
        return math.inf if error is None else error


def _is_wild(task: Task, predicted: Array) -> bool:
    """Off by more than the target's whole range, on a row that the choice did not see."""
    low, high, unseen = task.train.measured.min(), task.train.measured.max(), predicted[task.shuffled[MOST_ROWS:]]
    return bool(((unseen / 2 < low - high / 2) | (unseen / 2 > high - low / 2)).any())


def _measured(task: Task, finalists: Sequence[Finalist]) -> list[Finalist]:
    """Those that hold on every training row."""
    rows, holding = None if task.train.weighing.is_plain else task.rows(), []
    for finalist in finalists:
        predicted = finalist.formula.evaluate(task.train.inputs, task.features)
        figures = finalist.formula.metrics["train"] = measure(task.train.measured, predicted)
        if rows is not None:
            loss = math.sqrt(rows.error_of(predicted)) * task.spread / task.train.weighing.typical_uncertainty
            figures["loss"] = loss if loss < math.inf else None
        is_users = finalist.is_typed or not task.needs_search
        if finalist.error < math.inf and (is_users or not _is_wild(task, predicted)):
            holding.append(finalist)
    return holding


def _choice(finalists: Sequence[Finalist], settings: Settings) -> Finalist:
    to_beat = min((finalist.error for finalist in finalists if finalist.is_typed), default=math.inf)
    good = [finalist for finalist in finalists if finalist.error <= to_beat]
    wanted = [finalist for finalist in good if meets(finalist.formula.metrics["train"], settings.stop_at)]
    if settings.choice == "best":
        return min(wanted or good, key=lambda finalist: (not finalist.is_shortlisted, finalist.error))
    return min(wanted or good, key=lambda each: (not each.is_preferred, not each.is_shortlisted, each.verdict.score))


def _front_around(chosen: Finalist, finalists: Sequence[Finalist], task: Task, settings: Settings) -> list[Finalist]:
    """Rising size and falling error, with the chosen formula on it."""
    floor = 1e-11 * task.spread / task.train.weighing.typical_uncertainty

    def is_better(one: Finalist, other: Finalist, gain: float = 1.0) -> bool:
        is_closer = max(one.error, floor) < max(other.error, floor) * gain
        return is_closer and (not settings.models_noise or one.verdict.error < other.verdict.error)

    def belongs(each: Finalist) -> bool:
        if settings.models_noise and not (each.verdict.is_sound or each.is_typed or each.formula.size == 1):
            return False
        size, chosen_size = each.formula.size, chosen.formula.size
        return size > chosen_size or (size < chosen_size and each.error > max(chosen.error, floor))

    members: list[Finalist] = []
    for each in sorted(finalists, key=lambda finalist: (finalist.formula.size, finalist.error)):
        if each is chosen or (belongs(each) and (not members or is_better(each, members[-1], _LEAST_GAIN))):
            members.append(each)
    return members


def _more_accurate(chosen: Finalist, front: Sequence[Finalist], evidence: Evidence) -> MoreAccurate | None:
    """The sound member with the lowest likely error, if it beats the choice by two standard errors too."""
    sound = [chosen, *(member for member in front if member.verdict.is_sound)]
    errors = [member.verdict.parts.likely_error(evidence.scarcity) for member in sound]
    error, size = min(zip(errors, (member.formula.size for member in sound)))
    is_clear = math.inf > errors[0] - error > max(_CLEAR_GAIN, 2 * math.sqrt(2 / evidence.independent_rows))
    if not (is_clear and size > chosen.formula.size):
        return None
    return MoreAccurate(size=size, rmse_ratio=round(math.exp((error - errors[0]) / 2), 3))


def confirmed(task: Task, settings: Settings, finalists: Sequence[Finalist], evidence: Evidence) -> Model:
    if not (holding := _measured(task, finalists)):
        raise IslandsError(
            f"no formula was found for {task.title} that obeys the rules. Search for longer, or ease them."
        )
    chosen = _choice(holding, settings)
    front = _front_around(chosen, holding, task, settings)
    model = model_of(task, [member.formula for member in front], chosen.formula, evidence.noise_found())
    if settings.prefer == "plain" and settings.models_noise:
        model.more_accurate = _more_accurate(chosen, front, evidence)
    return model


def model_of(task: Task, front: list[Formula], chosen: Formula, noise: NoiseFound | None) -> Model:
    for member in front:
        member.metrics["test"] = measure(task.test.measured, member.evaluate(task.test.inputs, task.features))
    return Model(
        target=task.target,
        group=task.group,
        front=front,
        choice=next(index for index, member in enumerate(front) if member is chosen),
        ranges={feature: (low, high) for feature, (low, high) in zip(task.features, task.train.ranges.tolist())},
        noise=noise,
        guesses=list(task.priors.rivals),
    )
