import inspect

import numpy as np
import pytest

from operators.expressions.primitives import ARITY, CONSTANT, OPCODES, VARIABLE
from operators.expressions.program import nodes_of
from operators.variation import terms, trees
from tests.support import program, random_tree, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


def assert_postfix(nodes):
    stack = []
    for index, node in enumerate(nodes):
        operands = [stack.pop() for _ in range(ARITY[node["op"]])][::-1] or [index]
        assert (node["left"], node["right"]) == (operands[0], operands[-1])
        stack.append(index)
    assert len(stack) == 1


@pytest.mark.parametrize(
    "operator",
    [
        trees.subtree_crossover,
        trees.subtree_mutation,
        trees.point_mutation,
        trees.hoist_mutation,
        trees.constant_mutation,
        terms.insertion,
        terms.term_addition,
        terms.term_crossover,
    ],
    ids=lambda operator: operator.__name__,
)
def test_each_tree_operator_gives_valid_trees_of_the_chosen_primitives(operator):
    names = ("add", "mul", "exp")
    rng, ws, child, changed = np.random.default_rng(2), workspace_for(INPUTS, primitives=names), program(), 0
    for _ in range(300):
        tools = {"breeder": ws.breeder, "cache": ws.scorer.solver.cache}
        parameters = inspect.signature(operator).parameters
        parents = [random_tree(rng, names=names) for name in ("parent", "mate") if name in parameters]
        operator(*(tool for name, tool in tools.items() if name in parameters), child, *map(program, parents))
        assert_postfix(nodes_of(child))
        assert set(nodes_of(child)["op"]) <= {CONSTANT, VARIABLE, *map(OPCODES.get, names)}
        changed += not np.array_equal(nodes_of(child), parents[0])
    assert changed > 100
