"""The mean of the islands' best formulas. It is too long to print, but predicts better than any one of them."""

from collections.abc import Sequence

import numpy as np

from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.refitting import Rows

_PROBES, _NEIGHBOURS, _MOST_ROWS = 1500, 12, 1500
_OVERSHOOT = 0.3
_LEAST_MEMBERS, _MOST_MEMBERS = 3, 32
_PEER_ERROR = 1.5  # times that of the last of the least members
_MOST_STRAY = 2.0  # a member's distance from the median that counts, in the typical error


def _between_neighbours(inputs: Array) -> tuple[Array, Array]:
    """Return points that each lie in the box between a row and one near it, and the numbers of those rows."""
    rng, known = np.random.default_rng(0), inputs[:, :_MOST_ROWS]
    low, high = known.min(axis=1, keepdims=True), known.max(axis=1, keepdims=True)
    scaled = (known / 2 - low / 2) / np.maximum(high / 2 - low / 2, 1e-300)
    scaled = (scaled / np.maximum(scaled.std(axis=1, keepdims=True), 1e-9)).astype(np.float32)
    distances, count = (scaled**2).sum(axis=0) - 2 * scaled.T @ scaled, min(_NEIGHBOURS, known.shape[1])
    nearest, origins = np.argpartition(distances, count - 1)[:, :count], np.arange(_PROBES) % known.shape[1]
    others = known[:, nearest[origins, rng.integers(count, size=_PROBES)]]
    is_switch = ((known == low) | (known == high)).all(axis=1, keepdims=True)
    shares = np.where(is_switch, 0.0, rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, (len(known), _PROBES)))
    return ((1 - shares) * known[:, origins] + shares * others).clip(low, high), origins


class Consensus:
    """What it predicts between the rows, where single formulas go astray."""

    def __init__(self, formulas: Sequence[Nodes], rows: Rows) -> None:
        """`rows` are in a random order."""
        errors = np.array([rows.error(nodes) for nodes in formulas])
        order = np.argsort(errors, kind="stable")[:_MOST_MEMBERS]
        order = order[errors[order] <= _PEER_ERROR * errors[order[:_LEAST_MEMBERS][-1]]]
        self.members = [formulas[place] for place in order]
        points, origins = _between_neighbours(rows.inputs)
        scale = rows.scale[origins] * np.sqrt(len(rows.target) / _PROBES)
        with np.errstate(all="ignore"):
            values = np.array([evaluate(nodes, points) for nodes in self.members])
            median, reach = np.median(values, axis=0), _MOST_STRAY * np.sqrt(errors[order].mean() / _PROBES) / scale
            values = values.clip(median - reach, median + reach).mean(axis=0)
            is_kept = (rows.target.min() - reach <= values) & (values <= rows.target.max() + reach)
        self.probes = Rows(points[:, is_kept], values[is_kept], scale[is_kept])
