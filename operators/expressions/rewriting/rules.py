"""Rebuilding a program node by node, under a rule."""

from collections.abc import Callable

import numpy as np

from operators.expressions.program import INNER, NAMED, Builder, Nodes

# Given the builder, where each earlier node went and a node's index: the new node, or None to keep it.
Rule = Callable[[Builder, list[int], int], int | None]


def rewritten(nodes: Nodes, rule: Rule) -> Nodes:
    """Return the program with each operation replaced by what the rule builds for it."""
    builder, moved = Builder(), list[int]()
    for index, (op, role, left, right, column, value) in enumerate(nodes.tolist()):
        if left == index:
            moved.append(builder.insert(np.array([(op, role, 0, 0, column, value)], nodes.dtype)))
        else:
            new = rule(builder, moved, index)
            moved.append(builder.apply(op, moved[left], moved[right]) if new is None else new)
        if role == NAMED or role >= INNER:
            builder.name(moved[-1], role)
    return builder.finish(moved[-1])
