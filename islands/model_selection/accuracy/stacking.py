"""Stacking: one sum of the terms that different islands found, chosen by forward selection.

It is fitted to the rows and to the consensus between them, which keeps a long sum from following the noise.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from operators.constraints.intervals import is_pole_free
from operators.expressions.parts import terms_of
from operators.expressions.primitives import ADD, ARITY, DIV, MUL, OPCODES, SUB
from operators.expressions.program import ORDINARY, Array, Builder, Nodes
from operators.expressions.reference import evaluate
from operators.expressions.typed.calls import is_in_call
from operators.fitting.refitting import Rows
from operators.fitting.uncertainty import structure_of

_RIDGE = 1e-3  # of each term's variance
_LEAST_NOVELTY = 1e-4  # the share of a term's variance that the chosen ones must leave
_EXTRA_NODES = {DIV: 2, SUB: 2} | {OPCODES[name]: 1 for name in ("square", "sqrt", "cube", "inv", "neg")}  # in SymPy
_AMPLE_ROWS = 700  # beyond them, the consensus counts for ever less


def distinct_terms(formulas: Iterable[Nodes], ranges: Array, most: int) -> list[Nodes]:
    """Return each structure once, from the earlier formulas first. None has a pole within the inputs' ranges."""
    terms: dict[bytes, Nodes | None] = {}
    for nodes in formulas:
        if len(terms) >= most:
            break
        for term in terms_of(nodes):
            if (structure := structure_of(term)) not in terms:
                term["role"][~is_in_call(term)] = ORDINARY
                terms[structure] = term if is_pole_free(term, ranges) else None
    return [term for term in terms.values() if term is not None]


def size_in_sum(term: Nodes) -> int:
    """About the nodes that it adds to a printed sum, with its weight. A product of products is one node there."""
    ops, sizes = term["op"].tolist(), list[int]()
    for op, _, left, right, *_ in term.tolist():
        operands = (left, right)[: ARITY[op]]
        merged = sum(ops[each] == op and op in (ADD, MUL) for each in operands)
        sizes.append(1 + _EXTRA_NODES.get(op, 0) + sum(sizes[each] for each in operands) - merged)
    return sizes[-1] + (1 if ops[-1] in (MUL, DIV) else 2)


def _forward(columns: Array, target: Array, sizes: Array, limits: Sequence[int]) -> Iterator[list[int]]:
    """Add the column that gains most for its nodes, and yield those chosen at each limit. They have length 1."""
    overlaps, novelties = columns @ target, np.full(len(columns), 1 + _RIDGE)
    chosen, directions = list[int](), np.empty((0, len(columns)))
    for limit in limits:
        before = len(chosen)
        while (may_enter := (novelties > _RIDGE + _LEAST_NOVELTY) & (sizes <= limit - 2 - sizes[chosen].sum())).any():
            gains = overlaps**2 / np.maximum(novelties, _RIDGE) / sizes
            chosen.append(best := int(np.where(may_enter, gains, -1).argmax()))
            length = math.sqrt(novelties[best])
            direction = (columns @ columns[best] - directions[:, best] @ directions) / length
            overlaps, novelties = overlaps - direction * overlaps[best] / length, novelties - direction**2
            novelties[best], directions = 0.0, np.vstack([directions, direction])
        if len(chosen) > before:
            yield list(chosen)


def weighted_sum(terms: Sequence[Nodes], weights: Array, intercept: float) -> Nodes:
    builder = Builder()
    total = builder.constant(intercept)
    for term, weight in zip(terms, weights.tolist()):
        total = builder.apply(ADD, total, builder.apply(MUL, builder.constant(weight), builder.insert(term)))
    return builder.finish(total)


def stacks(terms: Sequence[Nodes], rows: Rows, probes: Rows, limits: Sequence[int]) -> list[tuple[int, Nodes]]:
    """Return a sum with its size for each of the rising limits of size that allows another term."""
    inputs, target = np.hstack([rows.inputs, probes.inputs]), np.append(rows.target, probes.target)
    scale = np.append(rows.scale, probes.scale * math.sqrt(min(_AMPLE_ROWS / len(rows.target), 1.0)))
    shares = (scale / scale.max()) ** 2
    shares /= shares.sum()
    columns, figures, usable = np.empty((len(terms), len(target)), np.float32), [], list[Nodes]()
    with np.errstate(all="ignore"):
        for term in terms:
            values = evaluate(term, inputs)
            values = (values - (mean := values @ shares)) * np.sqrt(shares)
            if 1e-9 * abs(mean) < (spread := np.linalg.norm(values)) < math.inf:
                columns[len(usable)] = values / spread
                usable.append(term)
                figures.append((mean, spread))
    if not usable:
        return []
    columns, (means, spreads), sums = columns[: len(usable)], np.array(figures).T, []
    centred, sizes = (target - target @ shares) * np.sqrt(shares), np.array(list(map(size_in_sum, usable)))
    for chosen in _forward(columns, (centred / np.abs(centred).max()).astype(np.float32), sizes, limits):
        own = columns[chosen].astype(float)
        weights = np.linalg.solve(own @ own.T + _RIDGE * np.eye(len(own)), own @ centred) / spreads[chosen]
        intercept = float(target @ shares - weights @ means[chosen])
        nodes = weighted_sum([usable[place] for place in chosen], weights, intercept)
        sums.append((int(sizes[chosen].sum()) + 2, nodes))
    return sums
