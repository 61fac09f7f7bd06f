"""Which member of the front to recommend, judged on the training rows alone."""

import math

import numpy as np

from operators.intervals import bound
from operators.primitives import COSINE, COURSE, SINE, TANGENT, VARIABLE, WORK
from operators.program import MAX_NODES, PROGRAM, Array, Nodes, load
from operators.reference import evaluate
from operators.refitting import Rows, free_constants
from operators.workspace import ERROR_FLOOR, new_record


def is_bounded(nodes: Nodes, box: Array) -> bool:
    """Whether interval arithmetic proves the formula finite everywhere in the box."""
    if len(nodes) > MAX_NODES:
        return False
    return bound(
        load(new_record(PROGRAM), nodes), np.ascontiguousarray(box, float), np.empty((len(nodes), 2))
    )


def features(nodes: Nodes, size: int, rows: Rows, ranges: Array) -> dict[str, float]:
    count, free = len(rows.target), free_constants(nodes)
    residuals = rows.residuals(nodes)
    error = float(residuals @ residuals)
    if not math.isfinite(error):
        return {}
    slopes = rows.slopes(nodes, free)[0]
    leverage = np.einsum(
        "ij,ij->j", slopes, np.linalg.solve(slopes @ slopes.T + 1e-9 * np.eye(len(free)), slopes)
    )
    loo = float(np.sum((residuals / np.maximum(1 - leverage, 0.02)) ** 2))
    width = ranges[:, 1] - ranges[:, 0]
    wide = ranges + np.column_stack([-width, width]) * 0.1
    wide[:, 0] = np.where(
        ranges[:, 0] > 0, np.maximum(wide[:, 0], ranges[:, 0] / 2), np.where(ranges[:, 0] == 0, 0, wide[:, 0])
    )
    rng = np.random.default_rng(0)
    a, b, c = (rows.inputs[:, rng.integers(count, size=1000)] for _ in range(3))
    probes = np.clip(a + 0.3 * (b - c), wide[:, :1], wide[:, 1:])
    with np.errstate(all="ignore"):
        values = evaluate(nodes, probes)
        low, high = rows.target.min(), rows.target.max()
        over = np.nan_to_num(
            np.maximum(np.maximum(values - high, low - values) - 0.25 * (high - low), 0)
            * rows.scale[0]
            * count**0.5,
            nan=10,
            posinf=10,
        )
    return dict(
        n=count,
        d=len(ranges),
        size=size,
        error=error,
        loo=loo,
        p=len(free),
        dof=float(leverage.sum()),
        bounded=is_bounded(nodes, ranges),
        wide=is_bounded(nodes, wide),
        over=float(np.mean(np.minimum(over, 10) ** 2)),
        variables=int((nodes["op"] == VARIABLE).sum()),
        functions=int((WORK[nodes["op"]] > 2).sum()),
        waves=int(np.isin(COURSE[nodes["op"]], (SINE, COSINE, TANGENT)).sum()),
    )


def description_length(nodes: Nodes, size: int, rows: Rows, ranges: Array) -> float:
    f = features(nodes, size, rows, ranges)
    if not f:
        return math.inf
    return (
        math.log(max(f["loo"], ERROR_FLOOR))
        + (1.5 / f["n"] + 3e-4) * size
        + (not f["bounded"]) * (0.05 + 10 / f["n"])
    )
