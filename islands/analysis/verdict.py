"""A result in a few sentences: how good, against what, and where it must not be used."""

import math
from collections.abc import Sequence

from islands.analysis.remarks import CROSS_VALIDATION, IN_RANGE, memory_remark
from islands.data.splits import CHRONOLOGICAL, FILE, RANDOM
from islands.models.left_out import LeftOut
from islands.models.model import Model, Overall
from operators.fitness.metrics import Metrics, as_text, range_as_text, without_rounding_noise

_MOST_RANGES = 5
_HELD_OUT = {CHRONOLOGICAL: "the last {} rows, which were held out", FILE: "the {} rows of a separate test file"}
_HELD_OUT[RANDOM] = "{} rows held out at random"


def _how_good(figures: Metrics, part: str, split: str | None, in_range: Metrics | None) -> str:
    count = f"{figures['rows']:.0f}"
    if figures["rmse"] is None:
        return f"The formula has no finite value on {figures['undefined_rows']:.0f} of the {count} held-out rows."
    r2 = "" if figures["r2"] is None else f" (R² = {as_text(figures['r2'], 3, 'f')})"
    error = f"the formula's RMSE is {figures['rmse']:.3g}{r2}"
    if part == "train":
        return f"No rows were held out; on its own {count} training rows {error}, which flatters it."
    rows = _HELD_OUT.get(split or "", "{} test rows") if part == "test" else "{} cross-validated rows"
    beyond = 0 if in_range is None else (figures["rows"] or 0) - (in_range.get("rows") or 0)
    aside = f" ({beyond:.0f} outside the training range)" if beyond else ""
    return f"On {rows.format(count)}{aside}, {error}."


def _against(own: float | None, baselines: dict[str, dict[str, Metrics]], part: str) -> str:
    errors = {name: without_rounding_noise(parts[part])["rmse"] for name, parts in baselines.items()}
    if not (known := [(error, name) for name, error in errors.items() if error is not None]):
        return "No baseline has a finite error there."
    error, name = min(known)
    rival = f"the best baseline ({name.replace('_', ' ')}, {error:.3g})"
    if own is None or own > 1.02 * error:
        return f"That is worse than {rival}."
    if own >= 0.98 * error:
        return f"That is as good as {rival}."
    share = "over 99%" if 0 < own < 0.01 * error else f"{1 - own / error:.0%}"
    return f"That is {share} below {rival}."


def _whole_labels(left_out: LeftOut, pooled: float | None) -> str:
    """`pooled` is the RMSE over all labels, where the verdict has not given it yet."""
    (worst,), total = left_out.worst(1), "" if pooled is None else f", for an RMSE of {pooled:.3g}"
    error = "no finite value on some rows" if worst.rmse is None else f"an RMSE of {worst.rmse:.3g}"
    return (
        f"Cross-validation left out each {left_out.column} whole ({len(left_out.labels)} in all){total}; "
        f"the worst was {worst.label}, with {error}."
    )


def _who_chose(models: Sequence[Model]) -> list[str]:
    if not (choices := [model.chosen_by_user for model in models if model.chosen_by_user]):
        return []
    which = "the formula" if len(choices) == len(models) else f"the formula for {len(choices)} of {len(models)} groups"
    if any(choice.after_seeing_test_errors for choice in choices):
        return [f"The user chose {which} after seeing the test errors, so these figures may flatter it."]
    return [f"The user chose {which}."]


def _worst_group(models: Sequence[Model], part: str) -> list[str]:
    """A pooled R² also counts the differences between the groups, which need no formula."""
    figures = {str(model.group): without_rounding_noise(model.chosen.metrics.get(part, {})) for model in models}
    if len(figures := {group: own for group, own in figures.items() if own}) < 2:
        return []
    errors = {group: math.inf if own["rmse"] is None else own["rmse"] for group, own in figures.items()}
    scores = {group: own["r2"] for group, own in figures.items() if own["r2"] is not None}
    worst, lowest = max(errors, key=errors.__getitem__), min(scores, key=scores.__getitem__, default=None)
    error = f"an RMSE of {errors[worst]:.3g}" if errors[worst] < math.inf else "no finite value on some rows"
    score = (
        "" if lowest is None else f", and the lowest R² within a group is {as_text(scores[lowest], 3, 'f')} ({lowest})"
    )
    return [f"The worst of the {len(figures)} groups is {worst}, with {error}{score}."]


def _limits(models: Sequence[Model]) -> str:
    """For several groups, the ranges that all of them cover."""
    used = list(dict.fromkeys(name for model in models for name in model.chosen.variables.values()))
    ends = {
        name: (max(own.ranges[name][0] for own in models), min(own.ranges[name][1] for own in models)) for name in used
    }
    ranges = [f"{name} from {range_as_text(*own)}" for name, own in ends.items() if own[0] <= own[1]]
    listed = ", ".join(ranges[:_MOST_RANGES]) + (
        ", and the report's other ranges" if len(ranges) > _MOST_RANGES else ""
    )
    poles = "" if all(model.chosen.pole_free for model in models) else "; even there it is not proven free of poles"
    if len(models) == 1:
        return (
            f"Do not use it {f'outside {listed}' if ranges else 'under conditions that the rows do not cover'}{poles}."
        )
    common = f" All groups cover {listed}." if ranges and len(ranges) == len(used) else ""
    return (
        "Do not use a group's formula for another group, or outside that group's "
        f"own ranges in the report{poles}.{common}"
    )


def verdict(overall: Overall, models: Sequence[Model], split: str | None) -> list[str]:
    """`models` are those of the target."""
    part = next(part for part in ("test", CROSS_VALIDATION, "train") if overall.metrics.get(part))
    figures, baselines = without_rounding_noise(overall.metrics[part]), models[0].by_name(overall.baselines)
    how_good = _how_good(figures, part, split, overall.metrics.get(IN_RANGE))
    sentences = [how_good, _against(figures["rmse"], baselines, part), *_worst_group(models, part)]
    if overall.left_out:
        pooled = overall.metrics[CROSS_VALIDATION]["rmse"] if part == "test" else None
        sentences.append(_whole_labels(overall.left_out, pooled))
    sentences += [remark for remark in map(memory_remark, models) if remark][:1]
    return [*sentences, *_who_chose(models), _limits(models)]
