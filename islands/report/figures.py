"""The report's plots. Each function draws one figure from the data it is given."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from islands.models.model import Model
from operators.expressions.program import Array
from operators.expressions.text import printable

STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "0",
}
COLOURS = {"train": "#0072b2", "test": "#d55e00", "gp": "#0072b2", "gep": "#009e73", "gmdh": "#cc79a7"}
_MOST_EFFECTS = 12
_MOST_MARKED_ROWS = 400


class Part(NamedTuple):
    """Training or test rows."""

    name: str
    inputs: Array  # one row per feature
    measured: Array
    predicted: Array
    places: Any  # dates, or row numbers


def short(text: str) -> str:
    return printable(text if len(text) <= 40 else text[:39] + "…")


def _axes(x_label: str, y_label: str, width: float = 4.2) -> Any:
    """Fixed margins: working them out would take longer than the drawing."""
    figure = Figure(figsize=(width, 3.3))
    figure.subplots_adjust(left=0.8 / width, right=0.955, bottom=0.15, top=0.94)
    return figure.subplots(subplot_kw={"xlabel": x_label, "ylabel": y_label})


def _logarithmic(axes: Any) -> None:
    """Over a narrow range, a plain axis reads better."""
    low, high = axes.dataLim.intervaly
    if 0 < 8 * low < high:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")


def _scatter(axes: Any, parts: Sequence[Part], points: Any) -> Figure:
    for part in parts:
        crowded = len(part.measured) > _MOST_MARKED_ROWS
        style = {"ms": 2 if crowded else 4, "alpha": 0.7, "mew": 0, "rasterized": crowded}
        axes.plot(*points(part), "o", color=COLOURS[part.name], label=part.name, **style)
    axes.legend(frameon=False, loc="best")
    return axes.figure


def front(model: Model) -> Figure:
    axes, floor = _axes("size (nodes)", "RMSE"), 1e-16 * (model.front[0].metrics["train"]["rmse"] or 1)
    for part in ("train", "test"):
        points = [
            (member.size, max(rmse, floor))
            for member in model.front
            if (rmse := member.metrics[part].get("rmse")) is not None
        ]
        if points:
            axes.plot(*zip(*points), "o-", ms=3, color=COLOURS[part], label=part)
    axes.axvline(model.chosen.size, color="grey", ls=":", label="chosen")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _logarithmic(axes)
    axes.legend(frameon=False)
    return axes.figure


def parity(model: Model, parts: Sequence[Part]) -> Figure:
    axes = _axes(f"measured {short(model.target)}", "predicted")
    axes.axline((float(parts[0].measured[0]),) * 2, slope=1, color="grey", lw=0.8)
    return _scatter(axes, parts, lambda part: (part.measured, part.predicted))


def residuals(model: Model, parts: Sequence[Part]) -> Figure:
    axes = _axes(f"predicted {short(model.target)}", "predicted − measured")
    axes.axhline(0, color="grey", lw=0.8)
    return _scatter(axes, parts, lambda part: (part.predicted, part.predicted - part.measured))


def relative_errors(model: Model, parts: Sequence[Part]) -> Figure:
    axes = _axes(f"measured {short(model.target)}", "relative error (%)")
    axes.axhline(0, color="grey", lw=0.8)
    return _scatter(
        axes, parts, lambda part: (part.measured, 100 * (part.predicted - part.measured) / np.abs(part.measured))
    )


def _series_without_gaps(axes: Any, parts: Sequence[Part], dates: Array, predicted: Array) -> Figure:
    """For dates that are mostly gap, such as a typical year's."""
    ticks = np.linspace(0, len(dates) - 1, 6).astype(int)
    axes.plot(predicted, "k", lw=0.7, label="predicted")
    axes.set_xticks(ticks, np.datetime_as_string(dates[ticks], "D"))
    axes.set_xlabel(f"{axes.get_xlabel()}, with the gaps closed")
    return _scatter(axes, parts, lambda part: (np.searchsorted(dates, part.places), part.measured))


def series(model: Model, parts: Sequence[Part], place_label: str) -> Figure:
    axes = _axes(place_label, short(model.target), 8.6)
    places, predicted = (np.concatenate([getattr(part, name) for part in parts]) for name in ("places", "predicted"))
    order = np.argsort(places, kind="stable")
    places, predicted = places[order], predicted[order]
    steps = np.diff(places).astype(float)
    breaks = (
        np.flatnonzero(steps > 10 * np.median(steps[steps > 0])) + 1 if steps.any() else np.empty(0, int)
    )  # no line across a gap
    if len(breaks) and places.dtype.kind == "M" and steps[breaks - 1].sum() > 0.8 * steps.sum():
        return _series_without_gaps(axes, parts, places, predicted)
    axes.plot(
        np.insert(places, breaks, places[breaks]), np.insert(predicted, breaks, np.nan), "k", lw=0.7, label="predicted"
    )
    return _scatter(axes, parts, lambda part: (part.places, part.measured))


def monthly_means(model: Model, parts: Sequence[Part]) -> Figure:
    axes = _axes("month", f"mean {short(model.target)}")
    for part in parts:
        means = (
            pd.DataFrame({"measured": part.measured, "predicted": part.predicted})
            .groupby(pd.DatetimeIndex(part.places).month)
            .mean()
        )
        means = means.reindex(range(1, 13))
        axes.plot(means["measured"], "o", color=COLOURS[part.name], mfc="none", label=f"{part.name}, measured")
        axes.plot(means["predicted"], "+-", lw=1, color=COLOURS[part.name], label=f"{part.name}, predicted")
    axes.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    axes.set_xlim(0.5, 12.5)
    axes.legend(frameon=False, fontsize=7)
    return axes.figure


def effects(model: Model, train: Part) -> Figure:
    """Each input swept over its range, the others as they are in a sample of rows: the median and the middle half."""
    features, used = list(model.ranges), list(model.chosen.variables.values())[:_MOST_EFFECTS]
    rows, sample = -(-len(used) // 4), train.inputs[:, :: max(1, len(train.measured) // 100)]
    figure = Figure(figsize=(8.6, 2.4 * rows))
    figure.subplots_adjust(left=0.09, right=0.98, bottom=0.22 / rows, top=1 - 0.08 / rows, hspace=0.4, wspace=0.12)
    panels = figure.subplots(rows, min(4, len(used)), sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, used):
        sweep, inputs = np.linspace(*model.ranges[name], 60), np.repeat(sample, 60, axis=1)
        inputs[features.index(name)] = np.tile(sweep, sample.shape[1])
        low, median, high = np.nanpercentile(
            model.chosen.evaluate(inputs, features).reshape(-1, 60), [25, 50, 75], axis=0
        )
        axes.fill_between(sweep, low, high, color=COLOURS["train"], alpha=0.2, lw=0)
        axes.plot(sweep, median, color=COLOURS["train"])
        axes.set_xlabel(short(name))
        axes.locator_params(nbins=4)
    for axes in panels.flat[len(used) :]:
        axes.remove()
    panels[0, 0].set_ylabel(short(model.target))
    return figure


def convergence(history: pd.DataFrame, prefix: str) -> Figure:
    axes, labelled = _axes("epoch", "lowest RMSE on the search rows"), set()
    for column in history.columns[history.columns.str.startswith(f"{prefix}island_")]:
        kind = column.removeprefix(prefix).removesuffix("_rmse").split("_", 2)[2]
        errors = history[column].where(history[column] > 0)
        axes.plot(
            history["epoch"],
            errors,
            ".-",
            ms=2,
            lw=1,
            color=COLOURS.get(kind),
            label=None if kind in labelled else kind,
        )
        labelled.add(kind)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _logarithmic(axes)
    axes.legend(frameon=False, title="islands")
    return axes.figure
