"""A formula's terms, as a reader sees them."""

from operators.expressions.primitives import ADD, CONSTANT, MUL, NEG, SUB, VARIABLE
from operators.expressions.program import FIXED, Builder, Nodes, columns_used


def part_at(nodes: Nodes, index: int) -> Nodes:
    builder = Builder()
    return builder.finish(builder.insert(nodes[: index + 1]))


def terms_of(nodes: Nodes) -> list[Nodes]:
    """Those that use an input, without their signs and leading numbers."""
    pending, seen, terms = [len(nodes) - 1], set[int](), []
    while pending:
        if (index := pending.pop()) in seen:
            continue
        seen.add(index)
        op, role, left, right, *_ = nodes[index].tolist()
        if role < FIXED and (op in (NEG, ADD, SUB) or (op == MUL and CONSTANT in nodes["op"][[left, right]])):
            pending += [right, left]
        elif columns_used(term := part_at(nodes, index)):
            terms.append(term)
    return terms


def signed_terms(nodes: Nodes) -> list[int]:
    """The nodes that the outermost sum adds or subtracts, each with its coefficient."""
    pending, terms = [len(nodes) - 1], list[int]()
    while pending and len(terms) < len(nodes):
        op, _, left, right, *_ = nodes[index := pending.pop()].tolist()
        if op in (ADD, SUB):
            pending += [right, left]
        else:
            terms.append(index)
    return terms


def inputs_of_nodes(nodes: Nodes) -> list[frozenset[int]]:
    """The columns on which each node depends."""
    columns: list[frozenset[int]] = []
    for op, _, left, right, column, _ in nodes.tolist():
        is_leaf = op in (CONSTANT, VARIABLE)
        columns.append(frozenset([column] if op == VARIABLE else []) if is_leaf else columns[left] | columns[right])
    return columns
