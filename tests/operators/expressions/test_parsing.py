import numpy as np
import pytest
import sympy

from operators.expressions import reference, symbolic
from operators.expressions.parsing import FormulaError, parse
from operators.expressions.printing import to_text
from tests.support import random_tree

A, B, C = INPUTS = np.random.default_rng(0).uniform(0.3, 0.9, (3, 200))
SYMBOLS = sympy.symbols("a b c")


def test_printing_then_parsing_keeps_value_and_size():
    rng, checked = np.random.default_rng(1), 0
    for _ in range(400):
        nodes = random_tree(rng)
        values = reference.node_values(nodes, INPUTS)
        if not all(np.all(np.abs(value) < 1e3) for value in values):
            continue
        checked += 1
        text = to_text(symbolic.to_sympy(symbolic.simplify(nodes), SYMBOLS))
        parsed = parse(text, "abc")
        np.testing.assert_allclose(reference.evaluate(parsed, INPUTS), values[-1], 1e-6, 1e-7, err_msg=text)
        if not any(name in text for name in ("Min", "Max", "Abs", "sign")):
            size = symbolic.count_nodes(symbolic.to_sympy(parsed, SYMBOLS))
            assert size == len(list(sympy.preorder_traversal(sympy.sympify(text)))), text
    assert checked > 150


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "a.real", "a if b else c", "[a]", "d", "sin(a, b)", "a +", "(" * 999, "'a'", "True"],
)
def test_the_parser_takes_formulas_only(text):
    with pytest.raises(FormulaError):
        parse(text, "abc")
