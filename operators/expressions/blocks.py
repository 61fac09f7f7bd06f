"""Building blocks: small parts that recur in an approximation, and so are likely to be parts of the law itself."""

from collections import Counter

import numpy as np

from operators.expressions.primitives import ADD, CONSTANT, DIV, MUL, POW, SQRT, SQUARE, SUB, VARIABLE
from operators.expressions.program import INNER, SPINE, Builder, Nodes

_OF_PRODUCTS = {CONSTANT, MUL, DIV, POW, SQUARE, SQRT}
_LARGEST = 9  # nodes
_MOST_BLOCKS = 2
_CONSTANT_HANDICAP = 0.2  # a fitted constant is seldom the law's
_ABSORBED = 0.7  # of an input's uses: with so many inside blocks, it gives way to them


def substituted(nodes: Nodes, inputs: tuple[Nodes, ...]) -> Nodes:
    """With these programs in place of its columns. None at all leaves it as it is."""
    builder = Builder()
    return builder.finish(builder.insert(nodes, dict(enumerate(map(builder.insert, inputs)))))


def _small_parts(nodes: Nodes) -> list[tuple[int, ...]]:
    """For each node, what it is made of, with columns as negative numbers; or nothing if it is too large."""
    parts: list[tuple[int, ...]] = []
    for op, role, left, right, column, _ in nodes.tolist():
        if left == len(parts):
            parts.append((-1 - column if op == VARIABLE else op,))
            continue
        operands = [parts[left]] if left == right else [parts[left], parts[right]]
        part = (*(each for operand in (sorted(operands) if op in (ADD, MUL) else operands) for each in operand), op)
        parts.append(part if all(operands) and role != SPINE and len(part) <= _LARGEST else ())
    return parts


def _is_block(part: tuple[int, ...]) -> bool:
    """Products of powers are found otherwise, and a sum is news only if it joins inputs."""
    columns, others = {each for each in part if each < 0}, {each for each in part if each >= 0} - _OF_PRODUCTS
    return bool(columns) and bool(others - {ADD, SUB} or (others and len(columns) > 1))


def _with_plain_factors(block: Nodes) -> Nodes:
    """A factor near ±1 is likely to be just that."""
    is_near = (block["op"] == CONSTANT) & (block["role"] != INNER) & (np.abs(np.abs(block["value"]) - 1) < 0.25)
    block["value"][is_near] = np.sign(block["value"][is_near])
    return block


def inputs_with_blocks(donor: Nodes, columns: int, rng: np.random.Generator) -> tuple[Nodes, ...]:
    """New inputs, as programs: a few blocks of the donor, and the columns still needed. None without blocks."""
    parts, builder = _small_parts(donor), Builder()
    counts = Counter(part for part, role in zip(parts, donor["role"]) if role != INNER and _is_block(part))
    if not counts:
        return ()
    merits = np.array(
        [count**2 * len(part) * _CONSTANT_HANDICAP ** part.count(CONSTANT) for part, count in counts.items()]
    )
    drawn = rng.choice(len(counts), 1 + rng.integers(_MOST_BLOCKS), p=merits / merits.sum())
    blocks = [list(counts)[index] for index in dict.fromkeys(drawn.tolist())]
    builder.insert(donor)
    uses = Counter(donor["column"][donor["op"] == VARIABLE].tolist())
    inputs = [_with_plain_factors(builder.finish(parts.index(block))) for block in blocks]
    for column in range(columns):
        if max(counts[block] * block.count(-1 - column) for block in blocks) < _ABSORBED * max(uses[column], 1):
            inputs.append(builder.finish(builder.variable(column)))
    return tuple(inputs)
