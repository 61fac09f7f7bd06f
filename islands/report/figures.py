"""The report's plots. Each function draws one figure from the data it is given."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from islands.data.files.table import UNNAMED
from islands.models.model import Model
from islands.objectives.interface import Chart
from operators.expressions.program import Array
from operators.expressions.text import printable

STYLE = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.formatter.limits": (-3, 5),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "0",
}
COLOURS = {"train": "#0072b2", "test": "#d55e00", "gp": "#0072b2", "gep": "#009e73", "gmdh": "#cc79a7"}
COLUMN, PAGE = 3.5, 7.2  # the widths of a journal's column and page, in inches
LEVEL = 0.9  # of the bands
_BAND = {"color": "0.5", "alpha": 0.25, "lw": 0, "label": f"{LEVEL:.0%} interval"}
_MOST_EFFECTS, _MOST_PAIRS = 12, 6
_MOST_MARKED_ROWS = 400
_NEAR_ZERO = 0.1  # of the largest value


class Part(NamedTuple):
    """Training or test rows."""

    name: str
    inputs: Array  # one row per feature
    measured: Array
    predicted: Array
    places: Any  # dates, or row numbers


def short(text: str, most: int = 40) -> str:
    text = text.replace(UNNAMED, "column")
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def new_axes(x_label: str, y_label: str, width: float = COLUMN, given: Any = None) -> Any:
    if given is not None:
        given.set(xlabel=x_label, ylabel=y_label)
        return given
    figure = Figure(figsize=(width, 2.8), layout="constrained")
    return figure.subplots(subplot_kw={"xlabel": x_label, "ylabel": y_label})


def _logarithmic(axes: Any) -> None:
    """Over a narrow range, a plain axis reads better."""
    low, high = axes.dataLim.intervaly
    if 0 < 8 * low < high:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")


def legend_above(axes: Any) -> None:
    """Put it where it can hide no point."""
    if labels := axes.get_legend_handles_labels()[1]:
        characters = 17 * axes.figure.get_figwidth() / len(axes.figure.axes)
        columns = max(int(characters // (max(map(len, labels)) + 7)), 1)
        spacing = {"borderaxespad": 0, "columnspacing": 1, "handletextpad": 0.4, "handlelength": 1.6}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, **spacing)


def _scatter(axes: Any, parts: Sequence[Part], points: Any) -> Figure:
    for part in parts:
        crowded = len(part.measured) > _MOST_MARKED_ROWS
        style = {"ms": 2 if crowded else 4, "alpha": 0.7, "mew": 0, "rasterized": crowded}
        axes.plot(*points(part), "o", color=COLOURS.get(part.name, COLOURS["train"]), label=part.name, **style)
    legend_above(axes)
    return axes.figure


def front(model: Model, on: Any = None) -> Figure:
    axes, floor = new_axes("size (nodes)", "RMSE", given=on), 1e-16 * (model.front[0].metrics["train"]["rmse"] or 1)
    for part in ("train", "test"):
        points = [
            (member.size, max(rmse, floor))
            for member in model.searched_front
            if (rmse := member.metrics[part].get("rmse")) is not None
        ]
        if points:
            axes.plot(*zip(*points), "o-", ms=3, color=COLOURS[part], label=part)
    axes.axvline(model.chosen.size, color="grey", ls=":", label="chosen")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _logarithmic(axes)
    legend_above(axes)
    return axes.figure


def parity(model: Model, parts: Sequence[Part], on: Any = None) -> Figure:
    axes = new_axes(f"measured {short(model.target)}", "predicted", given=on)
    axes.axline((float(parts[0].measured[0]),) * 2, slope=1, color="grey", lw=0.8)
    return _scatter(axes, parts, lambda part: (part.measured, part.predicted))


def residuals(model: Model, parts: Sequence[Part]) -> Figure:
    axes = new_axes(f"predicted {short(model.target)}", "predicted − measured")
    axes.axhline(0, color="grey", lw=0.8)
    return _scatter(axes, parts, lambda part: (part.predicted, part.predicted - part.measured))


def least_divisor(parts: Sequence[Part]) -> float:
    """Where the target reaches 0, a relative error near there says nothing of the formula."""
    measured = np.concatenate([part.measured for part in parts])
    return _NEAR_ZERO * float(np.abs(measured).max()) if measured.min() <= 0 <= measured.max() else 0.0


def relative_errors(model: Model, parts: Sequence[Part]) -> Figure:
    axes, least = new_axes(f"measured {short(model.target)}", "relative error (%)"), least_divisor(parts)
    axes.axhline(0, color="grey", lw=0.8)

    def points(part: Part) -> tuple[Array, Array]:
        kept = np.abs(part.measured) > least
        return part.measured[kept], (100 * (part.predicted - part.measured) / np.abs(part.measured))[kept]

    return _scatter(axes, parts, points)


def _in_sequence(model: Model, parts: Sequence[Part]) -> tuple[Array, Array]:
    """The rows' places, and the predictions with their intervals' ends."""
    places, predicted = (np.concatenate([getattr(part, name) for part in parts]) for name in ("places", "predicted"))
    ends = model.interval(np.hstack([part.inputs for part in parts]), list(model.ranges), LEVEL)
    order = np.argsort(places, kind="stable")
    return places[order], np.array([predicted, *ends])[:, order]


def series(model: Model, parts: Sequence[Part], place_label: str) -> Figure:
    """Dates that are mostly gap, such as a typical year's, are closed up."""
    axes, (places, curves) = new_axes(place_label, short(model.target), PAGE), _in_sequence(model, parts)
    steps, is_dated = np.diff(places).astype(float), places.dtype.kind == "M"
    breaks = np.flatnonzero(steps > 10 * np.median(steps[steps > 0])) + 1 if steps.any() else np.empty(0, int)
    if is_dated and len(breaks) and steps[breaks - 1].sum() > 0.8 * steps.sum():
        ticks = np.linspace(0, len(places) - 1, 6).astype(int)
        axes.set_xticks(ticks, np.datetime_as_string(places[ticks], "D"))
        axes.set_xlabel(f"{place_label}, with the gaps closed")
        parts, places = (
            [part._replace(places=np.searchsorted(places, part.places)) for part in parts],
            np.arange(len(places)),
        )
    elif is_dated:
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=4, maxticks=9))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    places, (predicted, low, high) = (
        np.insert(places, breaks, places[breaks]),
        np.insert(curves, breaks, np.nan, axis=1),
    )
    axes.fill_between(places, low, high, rasterized=len(places) > _MOST_MARKED_ROWS, **_BAND)
    axes.plot(places, predicted, "k", lw=0.7, label="predicted")
    axes.margins(x=0.01)
    return _scatter(axes, parts, lambda part: (part.places, part.measured))


def curve(model: Model, parts: Sequence[Part], on: Any = None) -> Figure:
    """For a formula of one input."""
    (name,) = model.chosen.variables.values()
    axes, column = new_axes(short(name), short(model.target), PAGE, on), list(model.ranges).index(name)
    values = np.concatenate([part.inputs[column] for part in parts])
    sweep = np.linspace(values.min(), values.max(), 600)
    axes.fill_between(sweep, *model.interval(sweep[None], [name], LEVEL), **_BAND)
    axes.plot(sweep, model.chosen.evaluate(sweep[None], [name]), "k", lw=1, label="formula")
    return _scatter(axes, parts, lambda part: (part.inputs[column], part.measured))


def monthly_means(model: Model, parts: Sequence[Part]) -> Figure:
    axes = new_axes("month", f"mean {short(model.target)}")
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
    legend_above(axes)
    return axes.figure


def effects(model: Model, train: Part) -> Figure:
    """Each input swept over its range, the others as they are in a sample of rows: the median and the middle half."""
    features, used = list(model.ranges), list(model.chosen.variables.values())[:_MOST_EFFECTS]
    rows, sample = -(-len(used) // 4), train.inputs[:, :: max(1, len(train.measured) // 100)]
    figure = Figure(figsize=(PAGE, 2.1 * rows), layout="constrained")
    panels = figure.subplots(rows, min(4, len(used)), sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, used):
        sweep, inputs = np.linspace(*model.ranges[name], 60), np.repeat(sample, 60, axis=1)
        inputs[features.index(name)] = np.tile(sweep, sample.shape[1])
        low, median, high = np.nanpercentile(
            model.chosen.evaluate(inputs, features).reshape(-1, 60), [25, 50, 75], axis=0
        )
        axes.fill_between(sweep, low, high, color=COLOURS["train"], alpha=0.2, lw=0)
        own, errors = train.inputs[features.index(name)], train.measured - train.predicted
        dots = {"ms": 2.5, "mew": 0, "alpha": 0.6, "color": "0.3", "rasterized": len(own) > _MOST_MARKED_ROWS}
        axes.plot(own, np.interp(own, sweep, median) + errors, "o", **dots)
        axes.plot(sweep, median, color=COLOURS["train"])
        axes.set_xlabel(short(name, 26))
        axes.locator_params(nbins=4)
    for axes in panels.flat[len(used) :]:
        axes.remove()
    panels[0, 0].set_ylabel(short(model.target))
    return figure


def pareto_set(names: Sequence[str], values: Array, bands: Array, is_far: Array) -> Figure:
    """Each pair of goals. `values` has a row for each goal, and `bands` the ends of its intervals."""
    pairs = list(itertools.combinations(range(len(names)), 2))[:_MOST_PAIRS]
    columns, rows = min(len(pairs), 3), -(-len(pairs) // 3)
    figure = Figure(figsize=(COLUMN * columns, 2.8 * rows), layout="constrained")
    for place, (one, other) in enumerate(pairs, 1):
        axes = new_axes(short(names[one]), short(names[other]), given=figure.add_subplot(rows, columns, place))
        across, up = (np.abs(bands[goal] - values[goal]) for goal in (one, other))
        axes.errorbar(values[one], values[other], up, across, fmt="none", color="0.75", lw=0.8, label=_BAND["label"])
        for chosen, fill, label in ((~is_far, COLOURS["train"], "design"), (is_far, "white", "extrapolation")):
            if chosen.any():
                points = values[[one, other]][:, chosen]
                axes.scatter(*points, 18, fill, edgecolors=COLOURS["train"], label=label, zorder=3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def chart(given: Chart) -> Figure:
    axes = new_axes(short(given.x_label), short(given.y_label), PAGE if given.is_wide else COLUMN)
    for line in given.lines:
        axes.plot(
            line.x,
            line.y,
            line.style,
            lw=1,
            ms=3 if len(line.x) < _MOST_MARKED_ROWS else 1,
            label=line.label and short(line.label).lstrip("_"),
        )
    legend_above(axes)
    return axes.figure


def convergence(history: pd.DataFrame, prefix: str, name: str = "rmse", label: str = "RMSE") -> Figure:
    axes, labelled = new_axes("epoch", f"lowest {label} in the search"), set()
    for column in history.columns[history.columns.str.startswith(f"{prefix}island_")]:
        kind = column.removeprefix(prefix).removesuffix(f"_{name}").split("_", 2)[2]
        errors = history[column].where(history[column] != 0)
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
    legend_above(axes)
    return axes.figure
