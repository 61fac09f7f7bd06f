"""What is said of a dynamic model."""

from collections.abc import Iterator

from islands.analysis.remarks import CROSS_VALIDATION
from islands.models.dynamics import Dynamics, Mode
from islands.models.model import Model, Overall
from islands.objectives.common import choice_notes, figure, front_table, symbol_notes
from islands.objectives.interface import Account, Table
from operators.fitness.metrics import range_as_text

METHODS = {"persistence": "persistence", "linear": "a linear model", "static": "the static formula"}
HOLDS = {
    0.0: "at its value at the step's start",
    0.5: "at the mean of its values at both ends",
    1.0: "at its value at the step's end",
}
_PARTS = {"test": "test", CROSS_VALIDATION: "cross-validated", "train": "training"}  # the most telling first
_FIGURES = {"rmse": "RMSE", "mae": "MAE", "mbe": "MBE", "r2": "R²"}
_BOUNDS = {
    "bounded": "It stayed bounded when driven by extreme inputs within their training ranges.",
    "integrator": "It is an integrator: nothing draws it back, so it has no steady state and its errors add up.",
    "not shown": "It did not stay bounded when driven by extreme inputs within their training ranges.",
}
_LEVEL = 0.9


def _duration(length: float, dynamics: Dynamics) -> str:
    return f"{length:.3g} {dynamics.unit or ''}".strip()


def _in_words(mode: Mode, dynamics: Dynamics) -> str:
    decay = "infinite" if mode.time_constant is None else _duration(mode.time_constant, dynamics)
    return decay + (f" (oscillating with a period of {_duration(mode.period, dynamics)})" if mode.period else "")


def _notes(model: Model) -> Iterator[str]:
    dynamics = model.chosen.equations_of_motion
    yield f"t is in {dynamics.unit or 'the unit of the table’s time'}"
    if hidden := [state for state in dynamics.rates if state != dynamics.symbol]:
        yield f"{' and '.join(hidden)} {'are hidden states' if len(hidden) > 1 else 'is a hidden state'}"
    yield from symbol_notes(model)
    if dynamics.symbol != model.target:
        yield f"{dynamics.symbol} is {model.target}"
    if model.chosen.variables:
        yield f"over a step, each input is held {HOLDS.get(dynamics.hold, 'constant')}"
    modes = ", ".join(_in_words(mode, dynamics) for mode in dynamics.modes)
    yield f"time constant{'s' * (len(dynamics.modes) > 1)} on a typical row: {modes}"
    if dynamics.steady_state:
        yield f"steady state: {dynamics.symbol} = {dynamics.steady_state}"
    elif dynamics.steady_value is not None:
        yield f"steady state, with each input at its mean: {dynamics.symbol} = {dynamics.steady_value:.4g}"


def _how_good(assessed: Overall) -> Iterator[str]:
    part = next(part for part in _PARTS if assessed.metrics.get(part))
    own, errors = assessed.metrics[part], {method: assessed.baselines[method][part]["rmse"] for method in METHODS}
    if own["rmse"] is None:
        yield f"The free run diverges on the {_PARTS[part]} rows."
        return
    rivals = ", ".join(f"{figure(error, 3)} for {METHODS[method]}" for method, error in errors.items())
    yield (
        f"In a free run over {own['rows']:.0f} {_PARTS[part]} rows the RMSE is "
        f"{figure(own['rmse'], 3)}, against {rivals}."
    )
    if better := [
        METHODS[method] for method, error in errors.items() if error is not None and error < 0.98 * own["rmse"]
    ]:
        yield f"That is worse than {' and '.join(better)}."
    if part == "train":
        yield "No rows were held out, so these figures flatter the model."


def _errors(assessed: Overall) -> Table:
    rows = [
        [f"{_PARTS[part]} ({own['rows']:.0f})" * (method == "formula"), METHODS.get(method, "this model")]
        + [figure(figures[part][name]) for name in _FIGURES]
        for part, own in assessed.metrics.items()
        if own
        for method, figures in ({"formula": assessed.metrics} | assessed.baselines).items()
    ]
    return Table("Errors of free runs", ["rows", "model", *_FIGURES.values()], rows, (0, 1))


def account_of(model: Model) -> Account:
    chosen, dynamics = model.chosen, model.chosen.equations_of_motion
    assessed = Overall(target=model.target, metrics=chosen.metrics, baselines=model.baselines)
    verdict = [*_how_good(assessed), _BOUNDS[dynamics.bounds]]
    verdict.append(f"In held-out runs, {_LEVEL:.0%} of the errors were within ±{dynamics.half_width(_LEVEL):.3g}.")
    if ranges := [f"{name} from {range_as_text(*model.ranges[name])}" for name in chosen.variables.values()]:
        verdict.append(f"Do not use it outside {', '.join(ranges)}.")
    constants = [
        [own.name, value, error or "not determined"] for own in chosen.constants for value, error in [own.rounded()]
    ]
    tables = [Table("Constants", ["name", "value", "standard error"], constants)] * bool(constants)
    tables += [_errors(assessed), front_table(model, "rmse", "RMSE")]
    return Account(model.title, dynamics.equations, [*_notes(model)], [*verdict, *choice_notes(model)], tables)


def account_of_groups(overall: Overall) -> Account:
    return Account(f"{overall.target}, over all groups", [], [], [*_how_good(overall)], [_errors(overall)])
