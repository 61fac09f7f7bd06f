"""Figures that papers print beside a formula: a Taylor diagram, a histogram of errors, correlations, importance."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from islands.models.model import Model
from islands.report.figures import COLOURS, COLUMN, Part, legend_above, new_axes, short

_MOST_MODELS, _MOST_INPUTS = 12, 15
_LARGEST_RATIO = 2.5
_CORRELATIONS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.99)


def taylor_points(model: Model, part: str) -> dict[str, tuple[float, float]]:
    """Return each model's correlation with the measurements, and its standard deviation over theirs."""
    figures = {"this formula": model.chosen.metrics} | model.by_name(model.baselines)
    figures |= {own.name: own.fit.metrics for own in model.published if own.fit.formula != model.chosen.formula}
    pairs = {
        name: [parts.get(part, {}).get(key) for key in ("correlation", "spread_ratio")]
        for name, parts in figures.items()
    }
    return {name: (r, ratio) for name, (r, ratio) in pairs.items() if r is not None and ratio is not None}


def taylor(points: dict[str, tuple[float, float]]) -> Figure:
    """Taylor (2001). A model that lies beyond the rim is named, but not drawn."""
    points = dict(itertools.islice(points.items(), _MOST_MODELS))
    has_negative = any(r < 0 for r, _ in points.values())
    rim = min(max(1.3, 1.08 * max(ratio for _, ratio in points.values())), _LARGEST_RATIO)
    figure = Figure(
        figsize=(COLUMN, (2.3 if has_negative else 3.2) + 0.16 * math.ceil((len(points) + 1) / 2)), layout="constrained"
    )
    axes: Any = figure.add_subplot(projection="polar")
    ticks = np.array([-0.9, -0.6, -0.3, 0, 0.3, 0.6, 0.9, 0.99] if has_negative else _CORRELATIONS)
    axes.set_thetagrids(np.degrees(np.arccos(ticks)), [f"{tick:g}" for tick in ticks])
    axes.set(thetamin=0, thetamax=180 if has_negative else 90, rlim=(0, rim), rticks=np.arange(0.5, rim, 0.5))
    axes.grid(color="0.85", lw=0.6)
    axes.set_title("correlation", fontsize="medium", loc="right", pad=0)
    axes.set_xlabel("standard deviation over that of the measurements", labelpad=-22 if has_negative else 16)
    circle = np.exp(1j * np.linspace(0, math.pi, 120))
    for distance in (0.25, 0.5, 0.75, 1.0):
        axes.plot(np.angle(1 + distance * circle), np.abs(1 + distance * circle), ":", color="0.5", lw=0.7)
    axes.plot(0, 1, "k*", ms=9, clip_on=False, label="measured")
    for place, ((name, (r, ratio)), marker) in enumerate(zip(points.items(), itertools.cycle("os^vDP<>Xph"))):
        style = {"ms": 5, "mfc": "none" if place else None, "clip_on": False, "zorder": 4 - bool(place)}
        label = short(name, 22).lstrip("_") + " (beyond)" * (ratio > rim)
        axes.plot([math.acos(r)] * (ratio <= rim), [ratio] * (ratio <= rim), marker, label=label, **style)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure


def histogram(model: Model, parts: Sequence[Part]) -> Figure:
    axes = new_axes(f"predicted − measured {short(model.target, 24)}", "share of rows (%)")
    errors = [(own := part.predicted - part.measured)[np.isfinite(own)] for part in parts]
    everything = np.concatenate(errors)
    width = float(np.abs(everything).max(initial=0.0)) or 1.0
    edges = np.linspace(-width, width, 2 * int(np.clip(math.sqrt(len(everything)) / 1.5, 4, 20)))
    for part, own in zip(parts, errors):
        shares = 100 * np.histogram(own, edges)[0] / max(len(own), 1)
        axes.stairs(shares, edges, fill=True, alpha=0.5, color=COLOURS[part.name], label=part.name)
    axes.axvline(0, color="grey", lw=0.8)
    legend_above(axes)
    return axes.figure


def correlations(matrix: pd.DataFrame) -> Figure:
    count = len(matrix)
    side = COLUMN if count <= 7 else 5.0
    axes: Any = Figure(figsize=(side, 0.85 * side), layout="constrained").subplots()
    axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
    names = [short(name, 16) for name in matrix]
    axes.set_xticks(range(count), names, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(count), names)
    for (row, column), value in np.ndenumerate(matrix.to_numpy()):
        colour = "white" if abs(value) > 0.6 else "black"
        axes.text(
            column, row, "" if np.isnan(value) else f"{value:.2f}", ha="center", va="center", color=colour, size=6.5
        )
    return axes.figure


def importance(model: Model) -> Figure:
    shares = [(name, share) for name, share in model.importance.items() if share][:_MOST_INPUTS][::-1]
    axes = new_axes("share of the formula's variance (%)", "")
    axes.barh(range(len(shares)), [100 * share for _, share in shares], 0.6, color=COLOURS["train"])
    axes.set_yticks(range(len(shares)), [short(name, 20) for name, _ in shares])
    axes.figure.set_figheight(0.9 + 0.25 * len(shares))
    return axes.figure
