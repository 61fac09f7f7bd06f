"""A formula as the genes of gene expression programming, in Karva notation (Ferreira 2001)."""

from typing import NamedTuple

from islands.models.model import Formula
from operators.expressions.parts import part_at
from operators.expressions.primitives import ADD, ARITY, BY_OPCODE, CONSTANT, DIV, MUL, NEG, POW, SUB, VARIABLE
from operators.expressions.program import Nodes
from operators.expressions.simple_values import spelled
from operators.expressions.typed.pieces import has_pieces

_SIGNS = {ADD: "+", SUB: "-", MUL: "*", DIV: "/", POW: "^", NEG: "neg"}
_MOST_GENES, _MOST_NODES = 12, 150


class Gene(NamedTuple):
    link: str  # + or -, by which it joins the genes before it
    nodes: Nodes
    labels: list[str]  # of the nodes
    karva: str  # the tree, read level by level and from left to right
    constants: dict[str, str]


def operands_of(nodes: Nodes, index: int) -> list[int]:
    return [int(nodes[side][index]) for side in ("left", "right")][: ARITY[nodes["op"][index]]]


def _gene(link: str, nodes: Nodes, symbols: list[str]) -> Gene:
    order, labels, constants = [len(nodes) - 1], [""] * len(nodes), dict[str, str]()
    stem = next(
        stem
        for stem in ("c", "k", "const", "constant_")
        if not any(own.rstrip("0123456789") == stem for own in symbols)
    )
    for index in order:
        order += operands_of(nodes, index)
        op, _, _, _, column, value = nodes[index].tolist()
        if op == CONSTANT:
            labels[index] = labels[index] or f"{stem}{len(constants)}"
            constants[labels[index]] = spelled(value)
        else:
            labels[index] = (
                symbols[column] if op == VARIABLE else _SIGNS.get(op) or BY_OPCODE[op].name.replace("log", "ln")
            )
    return Gene(link, nodes, labels, ".".join(labels[index] for index in order), constants)


def genes_of(formula: Formula) -> list[Gene]:
    """Return a gene for each term of the printed formula; none if it is too long, or has neurons or conditions."""
    nodes, genes = formula.program(), list[Gene]()
    if formula.lines or has_pieces(nodes) or len(nodes) > _MOST_NODES:
        return []
    index = len(nodes) - 1
    while (op := nodes["op"][index]) in (ADD, SUB):
        index, right = operands_of(nodes, index)
        genes.insert(0, _gene(_SIGNS[op], part_at(nodes, right), list(formula.variables)))
    return [_gene("+", part_at(nodes, index), list(formula.variables)), *genes] if len(genes) < _MOST_GENES else []
