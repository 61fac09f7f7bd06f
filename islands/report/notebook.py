"""Fitted models as a notebook shows them."""

from collections.abc import Sequence
from typing import Any

from islands.exports.typesetting import equations, mathml_terms
from islands.models.model import Model
from islands.report.templating import template
from operators.expressions.program import Array


def html_of(models: Sequence[Model]) -> str:
    sides = [
        [(mathml_terms(left)[0], mathml_terms(right)) for left, right in equations(own, own.chosen)] for own in models
    ]
    return template("notebook.html").render(sections=zip(models, sides))


def figure_of(models: Sequence[Model], inputs: Array | None, measured: Array | None) -> Any:
    """A row for each model: its front and, given rows, its curve if it has one input or else its parity plot."""
    import matplotlib
    from matplotlib import pyplot

    from islands.report import figures
    from islands.report.fonts import families_for

    names = [name for model in models for name in (model.target, *model.ranges)]
    with matplotlib.rc_context(figures.STYLE | {"font.family": families_for(names)}):  # type: ignore[arg-type]
        columns = 1 if inputs is None else 2
        figure, panels = pyplot.subplots(
            len(models), columns, figsize=(4.5 * columns, 3.3 * len(models)), squeeze=False
        )
        for number, (model, row) in enumerate(zip(models, panels)):
            figures.front(model, row[0])
            if inputs is not None and measured is not None:
                part = figures.Part(
                    "rows", inputs, measured[number], model.chosen.evaluate(inputs, list(model.ranges)), None
                )
                (figures.curve if len(model.chosen.variables) == 1 else figures.parity)(model, [part], row[1])
        figure.tight_layout()
    if "inline" in matplotlib.get_backend():  # or a notebook would show it twice
        pyplot.close(figure)
    return figure
