"""What is said and drawn of a classification."""

from collections.abc import Iterator, Sequence

import numpy as np

from islands.analysis.remarks import CROSS_VALIDATION
from islands.models.model import Model, Overall
from islands.objectives.classification.assessment import COMMONEST, FORMULA, LOGISTIC, logistic_regression
from islands.objectives.common import choice_notes, figure, front_table, symbol_notes
from islands.objectives.interface import Account, Chart, Line, Table
from islands.problem.task import Task
from operators.expressions.program import Array

LABELS = {"log_loss": "log loss", "balanced_accuracy": "balanced accuracy", "auc": "AUC", "accuracy": "accuracy"}
_METHODS = {LOGISTIC: "logistic regression", COMMONEST: "the commonest class"}
_PARTS = {CROSS_VALIDATION: "cross-validation", "test": "test", "train": "training"}  # the most telling first
_FEW_ROWS = 10
_BINS = 10
_MOST_POINTS = 300


def _most_telling(assessed: Overall) -> str:
    return next(part for part in _PARTS if assessed.metrics.get(part))


def _verdict(assessed: Overall, classes: Sequence[str]) -> Iterator[str]:
    part = _most_telling(assessed)
    own, usual, constant = (
        assessed.metrics[part],
        *(assessed.baselines[method][part]["log_loss"] for method in (LOGISTIC, COMMONEST)),
    )
    if (loss := own["log_loss"]) is None:
        yield f"The formula has no value on {own['undefined_rows']:.0f} of the {_PARTS[part]} rows."
        return
    yield (
        f"On {own['rows']:.0f} {_PARTS[part]} rows the log loss is {figure(loss, 3)}, against {figure(usual, 3)} for "
        f"logistic regression and {figure(constant, 3)} for the commonest class. "
        f"The balanced accuracy is {own['balanced_accuracy']:.1%}, and the AUC {figure(own['auc'], 3)}."
    )
    if constant is not None and loss > 0.98 * constant:
        yield "The inputs tell the classes apart no better than their shares alone do."
    if part == "train":
        yield "No rows were held out, so these figures flatter the formula."
    for number, (label, counts) in enumerate(zip(classes, assessed.confusion[part])):
        if sum(counts) < _FEW_ROWS:
            yield f"The class {label!r} has {sum(counts)} of these rows, which is too few to judge it on."
        elif not counts[number]:
            yield (
                f"{label!r} is never the likeliest class where it is true. Use its probability, with a lower threshold."
            )


def _tables(assessed: Overall, classes: Sequence[str]) -> list[Table]:
    rows = [
        [f"{_PARTS[part]} ({own['rows']:.0f})" * (method == FORMULA), _METHODS.get(method, method)]
        + [figure(figures[part][name]) for name in LABELS]
        for part, own in assessed.metrics.items()
        if own
        for method, figures in ({FORMULA: assessed.metrics} | assessed.baselines).items()
    ]
    part = _most_telling(assessed)
    counts = [[label, *map(str, row)] for label, row in zip(classes, assessed.confusion[part])]
    return [
        Table("Errors", ["rows", "model", *LABELS.values()], rows, (0, 1)),
        Table(
            f"Confusion matrix of the {_PARTS[part]} rows", ["true class", *(f"as {own}" for own in classes)], counts
        ),
    ]


def account_of(model: Model) -> Account:
    reference, *others = model.classes
    assessed = Overall(
        target=model.target, metrics=model.chosen.metrics, baselines=model.baselines, confusion=model.confusion
    )
    equations = [(f"log(P({label})/P({reference}))", part.shown) for label, part in zip(others, model.chosen.log_odds)]
    reading = (
        f"P({others[0]}) = 1/(1 + exp(-z)), where z is this log-odds"
        if len(others) == 1
        else (
            "a class's probability is exp(z) over the sum of all exp(z), where "
            f"z is its log-odds, and 0 for {reference}"
        )
    )
    tables = [*_tables(assessed, model.classes), front_table(model, "log_loss", LABELS["log_loss"])]
    verdict = [*_verdict(assessed, model.classes), *choice_notes(model)]
    return Account(model.title, equations, [reading, *symbol_notes(model)], verdict, tables)


def account_of_groups(overall: Overall, classes: Sequence[str]) -> Account:
    return Account(
        f"{overall.target}, over all groups", [], [], [*_verdict(overall, classes)], _tables(overall, classes)
    )


def _roc(label: str, is_member: Array, chances: Array, style: str) -> Line:
    from sklearn.metrics import roc_curve

    false, true, _ = roc_curve(is_member, chances)
    kept = np.unique(np.linspace(0, len(true) - 1, _MOST_POINTS).round().astype(int))
    return Line(label, false[kept], true[kept], style)


def _calibration(label: str, is_member: Array, chances: Array, style: str) -> Line:
    from sklearn.calibration import calibration_curve

    bins = int(np.clip(len(chances) // (2 * _FEW_ROWS), 2, _BINS))
    observed, predicted = calibration_curve(is_member, chances.clip(0, 1), n_bins=bins, strategy="quantile")
    return Line(label, predicted, observed, f"o{style}")


def charts_of(model: Model, task: Task) -> list[Chart]:
    part, rows = ("test", task.test) if len(task.test) else ("training", task.train)
    chances = np.nan_to_num(model.chosen.probabilities(rows.inputs, task.features))
    curves = [(label, rows.measured == number, chances[number], "-") for number, label in enumerate(model.classes)]
    if len(model.classes) == 2:
        usual = logistic_regression(task, 2)(rows.inputs)[1]
        curves = [(FORMULA, *curves[1][1:]), (_METHODS[LOGISTIC], curves[1][1], usual, "--")]
    curves = [curve for curve in curves if 0 < curve[1].sum() < len(rows)]
    diagonal = Line(None, np.array([0, 1]), np.array([0, 1]), "k:")
    of_what = repr(model.classes[1]) if len(model.classes) == 2 else "each class against the others"
    return [
        Chart(
            "roc",
            f"ROC curve of {of_what}, on the {part} rows. A perfect model reaches the top left corner.",
            "false positive rate",
            "true positive rate",
            [*(_roc(*curve) for curve in curves), diagonal],
        ),
        Chart(
            "calibration",
            f"Calibration of {of_what}, on the {part} rows. Probabilities that can be trusted lie on the diagonal.",
            "predicted probability",
            "observed share",
            [*(_calibration(*curve) for curve in curves), diagonal],
        ),
    ]
