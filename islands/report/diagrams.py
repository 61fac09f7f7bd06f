"""A formula's structure: its expression tree, or its GMDH network."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from islands.models.model import Model
from islands.report.figures import short
from islands.report.karva import Gene, operands_of
from operators.expressions.printing import ordered_terms
from operators.expressions.simple_values import spelled
from operators.expressions.symbolic import WhereBase

MOST_NODES = 200
_LEAVES_ACROSS = 15
_SIGNS = {"Add": "+", "Mul": "×", "Pow": "^", "log": "ln"}

Node = tuple[float, float, str, bool | None]  # x, y, label, and whether it is an input; None for a heading


def _draw(nodes: list[Node], edges: list[tuple[int, int]], inches: tuple[float, float]) -> Figure:
    xs, ys = [node[0] for node in nodes], [node[1] for node in nodes]
    figure = Figure(figsize=((max(xs) - min(xs) + 1.6) * inches[0], (max(ys) - min(ys) + 1) * inches[1]))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(min(xs) - 0.8, max(xs) + 0.8), ylim=(max(ys) + 0.5, min(ys) - 0.5))
    axes.axis("off")
    for one, other in edges:
        is_skip = inches[0] > inches[1] and abs(xs[one] - xs[other]) > 1  # bent, to pass the layers between
        line = {"arrowstyle": "-", "color": "grey", "lw": 0.8, "connectionstyle": f"arc3,rad={0.2 if is_skip else 0}"}
        axes.annotate("", (xs[one], ys[one]), (xs[other], ys[other]), arrowprops=line, zorder=1)
    for x, y, label, is_input in nodes:
        box = {"boxstyle": "round", "fc": "#dcecf7" if is_input else "white", "ec": "grey", "lw": 0.8}
        axes.text(x, y, label, ha="center", va="center", bbox=None if is_input is None else box, fontsize=8)
    return figure


def tree(model: Model) -> Figure:
    """Lying on its side, so that long names have room."""
    nodes: list[Node] = []
    edges, leaves = list[tuple[int, int]](), itertools.count()

    def place(part: Any, level: int) -> int:
        children = [place(child, level + 1) for child in (ordered_terms(part) if part.is_Add else part.args)]
        height = (nodes[children[0]][1] + nodes[children[-1]][1]) / 2 if children else next(leaves)
        name = f"where {part.comparison}" if isinstance(part, WhereBase) else type(part).__name__
        label = _SIGNS.get(name, name) if children else spelled(float(part)) if part.is_Float else str(part)
        nodes.append((level, height, label, part.is_Symbol))
        edges.extend((len(nodes) - 1, child) for child in children)
        return len(nodes) - 1

    place(model.chosen.sympy(), 0)
    return _draw(nodes, edges, (1.0, 0.26))


def gene_trees(genes: Sequence[Gene]) -> Figure:
    """Side by side and from the top down, so that reading a tree level by level gives its Karva notation."""
    nodes, edges, leaves = list[Node](), list[tuple[int, int]](), itertools.count()

    def place(gene: Gene, index: int, level: float) -> int:
        children = [place(gene, operand, level + 1) for operand in operands_of(gene.nodes, index)]
        across = (nodes[children[0]][0] + nodes[children[-1]][0]) / 2 if children else next(leaves)
        nodes.append(
            (across, level, short(gene.labels[index], 8), not children and gene.labels[index] not in gene.constants)
        )
        edges.extend((len(nodes) - 1, child) for child in children)
        return len(nodes) - 1

    top = 0.0
    for number, gene in enumerate(genes, 1):
        if next(leaves) + sum(not operands_of(gene.nodes, index) for index in range(len(gene.nodes))) > _LEAVES_ACROSS:
            leaves, top = itertools.count(1), max((node[1] for node in nodes), default=-2) + 2
        root = place(gene, len(gene.nodes) - 1, top)
        nodes.append((nodes[root][0], top - 0.8, f"Gene {number}", None))
    return _draw(nodes, edges, (0.45, 0.46))


def network(model: Model) -> Figure:
    inputs, lines = list(model.chosen.variables), model.chosen.lines
    nodes: list[Node] = [(0, row, name, True) for row, name in enumerate(inputs)]
    edges, numbers = [], {name: number for number, name in enumerate(inputs)}
    for name, definition in lines:
        sources = sorted({numbers[word] for word in re.findall(r"\b[A-Za-z]\w*", definition) if word in numbers})
        layer = 1 + max((nodes[source][0] for source in sources), default=0)
        height = sum(nodes[source][1] for source in sources) / max(len(sources), 1)
        while any(node[0] == layer and abs(node[1] - height) < 0.7 for node in nodes):
            height += 0.7
        edges += [(source, len(nodes)) for source in sources]
        numbers[name] = len(nodes)
        nodes.append((layer, height, short(name), False))
    return _draw(nodes, edges, (1.4, 0.5))
