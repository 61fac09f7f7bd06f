"""What a run says in words about its split, its noise and its errors, for the terminal and the report alike."""

from collections.abc import Iterator

from islands.config.settings import AUTOMATIC, RunConfig
from islands.data.splits import CHRONOLOGICAL, LAST_OF_EACH_CLASS, RANDOM
from islands.models.left_out import LeftOut
from islands.models.model import Model, NoiseFound
from operators.fitness.metrics import Metrics

IN_RANGE, CROSS_VALIDATION = "test_in_range", "cross_validation"
_FAR_WORSE = 2.0  # in RMSE

Parts = dict[str, Metrics]
_MOST_REMARKED_CONSTANTS = 30


def _counted(count: float, noun: str) -> str:
    return f"{count:.0f} {noun}{'' if count == 1 else 's'}"


def split_remark(split: str | None, config: RunConfig, is_dated: bool | None = None) -> str | None:
    """`is_dated` is None where it is not known whether the rows went by their dates."""
    is_dated = bool(config.date or config.test_from) or is_dated
    is_automatic = config.split == AUTOMATIC and not config.test_from
    if split == LAST_OF_EACH_CLASS:
        return "Split: the last rows of each class are the test rows, since the log's end alone would lack a class."
    if split == CHRONOLOGICAL and config.dynamic:
        return "Split: chronological. The model runs freely over the last rows, which are the test rows."
    if split == RANDOM and config.classify:
        return "Split: random, with the same share of each class."
    if split == CHRONOLOGICAL:
        order = {True: " by their dates", False: " in file order", None: ""}[is_dated]
        cause = "the rows are a log" if config.classify else "the errors are serially correlated"
        reason = f", since {cause}. --split random draws them at random"
        return f"Split: chronological. The test rows are the last ones{order}{reason if is_automatic else ''}."
    if split != RANDOM:
        return None
    if not is_automatic:
        return "Split: random."
    if config.seasons:
        return "Split: random, since every season needs training rows."
    if is_dated:
        return "Split: random, since the errors show no serial correlation."
    return f"Split: random, since the rows do not read as a log{'' if is_dated is None else ' in file order'}."


def _percentage(share: float) -> str:
    """To one digit, or two if the first is 1."""
    rough = f"{100 * share:.1e}"
    return f"{float(rough if rough.startswith('1') else f'{100 * share:.0e}'):g}%"


def _growth(noise: NoiseFound) -> str:
    if noise.knee is None:
        return "constant"
    if noise.is_proportional:
        growth = "proportional to the value"
    else:
        growth = f"constant below about {noise.knee:.2g}, and proportional to the value above"
    return f"{growth} (too mildly to weight the rows)" if noise.is_mild else growth


def _size_remarks(noise: NoiseFound) -> Iterator[str]:
    if noise.standard_deviation is None:
        return
    size = f"{float(f'{noise.standard_deviation:.2g}'):g}"
    if noise.relative_deviation is not None:
        share = _percentage(noise.relative_deviation)
        size = f"{share} of each value" if noise.is_proportional else f"{size}, or {share} of a large value"
    yield f"Its standard deviation is about {size}."


def _advice(model: Model, noise: NoiseFound) -> Iterator[str]:
    """For a form that was fitted without regard to its noise."""
    if noise.weights_rows or model.chosen_by_user or not (noise.knee or noise.outliers):
        return
    values = ", ".join(
        f"{each.name} = {each.value:.5g}" + ("" if each.standard_error is None else f" ± {each.standard_error:.2g}")
        for each in noise.adaptive_constants
    )
    outcome = f", which {'for this group alone ' if model.chosen.shared_form else ''}gives {values}" if values else ""
    yield f"The form was fitted by plain least squares; --loss adaptive follows the noise{outcome}."


def noise_remark(model: Model) -> str | None:
    if (noise := model.noise) is None:
        return None
    is_users = not noise.weights_rows and noise.standard_deviation is None
    findings = ["weighted as you asked" if is_users else _growth(noise)]
    if noise.is_correlated or noise.correlation_time > 1:
        rows = model.chosen.metrics["train"]["rows"] or 0
        findings.append(f"serially correlated, so {rows:.0f} rows count as {rows / noise.correlation_time:.0f}")
    else:
        findings.append("independent from row to row")
    if not is_users:
        fate = " set aside" if noise.weights_rows else ""
        findings.append(_counted(noise.outliers, "outlier") + fate if noise.outliers else "no outliers")
    return " ".join([f"Noise: {'; '.join(findings)}.", *_size_remarks(noise), *_advice(model, noise)])


def _range_remark(metrics: Parts) -> str:
    rows, inside = metrics["test"]["rows"] or 0, metrics[IN_RANGE].get("rows") or 0
    fault = "outside the training range" + (" or without a finite value" if metrics["test"]["undefined_rows"] else "")
    rmse = metrics[IN_RANGE].get("rmse")
    rest = "" if rmse is None else f" On the other {inside:.0f} the RMSE is {rmse:.4g}."
    return f"{rows - inside:.0f} of {_counted(rows, 'test row')} {'is' if rows - inside == 1 else 'are'} {fault}.{rest}"


def _baseline_remark(metrics: Parts, baselines: dict[str, Parts], part: str) -> str | None:
    own = metrics[part]["rmse"]
    errors = [(error, method) for method, parts in baselines.items() if (error := parts[part]["rmse"]) is not None]
    if not errors:
        return None
    error, method = min(errors)
    is_exact = own is not None and (metrics[part]["r2_uncentred"] or 0) > 1 - 1e-15
    if is_exact or (own is not None and float(f"{error:.3g}") >= float(f"{own:.3g}")):
        return None
    rival = f"Your {method.replace('_', ' ')}" if method.startswith("guess") else f"The {method} baseline"
    where = "on the test rows" if part == "test" else "in cross-validation"
    against = "" if own is None else f" against {own:.4g}"
    return f"{rival} beats the formula {where}: RMSE {error:.4g}{against}."


def poor_form_remark(model: Model) -> str | None:
    if model.chosen_by_user and model.chosen_by_user.name:
        return None
    if not model.chosen.constants or (model.chosen.shared_form and model.chosen.found_by != "form"):
        return None
    metrics, baselines = model.chosen.metrics, model.baselines
    errors = [(error, method) for method, parts in baselines.items() if (error := parts["train"]["rmse"]) is not None]
    own, is_close = metrics["train"]["rmse"], (metrics["train"]["r2"] or 0) > 1 - 1e-9
    if own is None or is_close or not errors or own <= _FAR_WORSE * min(errors)[0]:
        return None
    return (
        f"The form fits far worse than the {min(errors)[1]} baseline: training RMSE {own:.4g} against "
        f"{min(errors)[0]:.4g}. It may not suit these rows, or may need --start NAME=VALUE."
    )


def warnings_about(metrics: Parts, baselines: dict[str, Parts]) -> Iterator[str]:
    for part, figures in metrics.items():
        if figures.get("undefined_rows"):
            yield f"The formula has no finite value on {figures['undefined_rows']:.0f} {part} rows."
    if IN_RANGE in metrics:
        yield _range_remark(metrics)
    for part in ("test", CROSS_VALIDATION):
        if metrics.get(part) and (remark := _baseline_remark(metrics, baselines, part)):
            yield remark


def left_out_remark(left_out: LeftOut) -> str:
    return (
        f"Each {left_out.column} was left out whole: its errors are those of the formula and the baselines "
        "that were found and fitted without it."
    )


def choice_remark(model: Model, of_all_groups: bool = False) -> str | None:
    """Say that the user chose the formula, and what the run had chosen. None if the run's own choice stands."""
    if (choice := model.chosen_by_user) is None:
        return None
    own, seen = choice.instead_of, ", after seeing the test errors" if choice.after_seeing_test_errors else ""
    remark = f"It was chosen by the user ({choice.label}){seen}. The run's own choice had {_counted(own.size, 'node')}"
    if not of_all_groups:
        names = {"test": "test", CROSS_VALIDATION: "cross-validated"}
        errors = {name: own.metrics.get(part, {}).get("rmse") for part, name in names.items()}
        remark += "".join(f" and a {name} RMSE of {error:.4g}" for name, error in errors.items() if error is not None)
    if CROSS_VALIDATION in own.metrics and CROSS_VALIDATION not in model.chosen.metrics:
        return f"{remark}. This formula has not been cross-validated."
    return f"{remark}."


def memory_remark(model: Model) -> str | None:
    """Say that the errors are one step ahead, or that a dynamic model would do better."""
    if model.past_inputs:
        return (
            f"These errors are one step ahead: the input {model.past_inputs[0]} holds the measured past of "
            f"{model.target}. Persistence, which repeats that value, is among the baselines. "
            "For a model that runs forward from the other inputs alone, use --dynamic."
        )
    if model.share_of_past:
        return (
            f"The errors follow the inputs' past, which would explain {model.share_of_past:.0%} of their square. "
            f"If {model.target} takes time to respond, try --dynamic."
        )
    return None


def sureness_remarks(model: Model) -> Iterator[str]:
    if (rival := model.more_accurate) and not model.chosen_by_user:
        yield (
            f"The formula of size {rival.size} is more accurate: expect about {1 - rival.rmse_ratio:.0%} less RMSE. "
            f"Take it with `islands choose --size {rival.size}`, or search with --prefer accurate."
        )
    if len(model.fitted_constants) > _MOST_REMARKED_CONSTANTS:
        return  # such a formula is not read part by part
    if agreement := model.agreement:
        inputs, terms = (
            ", ".join(f"{name if len(name) < 60 else name[:58] + '…'} in {count}" for name, count in counts.items())
            for counts in (agreement.inputs, agreement.terms)
        )
        yield f"Of {agreement.searches} independent searches, the inputs turned up: {inputs}. The terms: {terms}."
    for each in (constant for constant in model.fitted_constants if constant.is_doubtful):
        yield f"The rows cannot tell {each.value:.4g} ± {each.standard_error:.2g} ({each.name}) from 0."


def form_remark(model: Model) -> str | None:
    """The chosen formula with its constants' names, and the published model that it is."""
    chosen = model.chosen
    if chosen.published_as is None:
        return f"that is {chosen.form}" if chosen.form and chosen.constants else None
    own = next((each for each in model.published if each.fit.published_as == chosen.published_as), None)
    form = chosen.form or (own and own.fit.form)
    credit = "" if own is None or own.source == "Elementary" else f". Source: {own.source}"
    return f"that is {chosen.published_as}{f': {form}' if form else ''}{credit}"
