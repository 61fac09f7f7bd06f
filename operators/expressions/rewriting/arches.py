"""Replacing a sine that only makes one arch by the parabola that an engineer would write for it."""

import math

import numpy as np

from operators.expressions.primitives import ADD, MUL, OPCODES, SQUARE, SUB
from operators.expressions.program import Array, Builder, Nodes
from operators.expressions.reference import node_values
from operators.expressions.rewriting.rules import rewritten
from operators.expressions.typed.calls import with_opaque_calls

_SINES = (OPCODES["sin"], OPCODES["cos"])
_LEAST_PHASE = 1e-3  # over less, a sine is a straight line


def with_parabolas_for_arches(nodes: Nodes, inputs: Array) -> Nodes | None:
    """Return the program with the nearest parabola for each sine of under one cycle, or None if it has none."""
    ops = with_opaque_calls(nodes)["op"]
    if not np.isin(ops, _SINES).any():
        return None
    values, replaced = node_values(nodes, inputs), list[int]()

    def rule(builder: Builder, moved: list[int], index: int) -> int | None:
        phase = values[argument := nodes["left"][index]]
        if ops[index] not in _SINES or not np.isfinite(phase).all() or not _LEAST_PHASE < np.ptp(phase) < 2 * math.pi:
            return None
        middle = float(np.mean(phase))
        (bend, slope, level), *_ = np.linalg.lstsq(np.vander(phase - middle, 3), values[index], rcond=None)
        if not bend:
            return None
        replaced.append(index)
        square = builder.apply(SQUARE, builder.apply(SUB, moved[argument], builder.constant(middle - slope / bend / 2)))
        arch = builder.apply(MUL, builder.constant(bend), square)
        return builder.apply(ADD, arch, builder.constant(level - slope**2 / bend / 4))

    result = rewritten(nodes, rule)
    return result if replaced else None
