import sys

import numpy as np
import pytest
import sympy

from islands.exports.typesetting import equations, latex, mathml_terms
from islands.models.model import Formula, Model
from islands.polishing.versions import versions
from operators.expressions import symbolic
from operators.expressions.parsing import parse
from operators.expressions.printing import to_text
from operators.expressions.reference import evaluate
from operators.expressions.simple_values import spelled
from tests.support import random_tree, task_for

SYMBOLS = sympy.symbols("x v")


@pytest.mark.parametrize(
    ("found", "written"),
    [
        ("23*x*(x + 6/23) + 1987", "6*x + 23*x**2 + 1987"),
        ("(1/6.84)*x/(v + 3.47/6.84)", "x/(6.84*v + 3.47)"),
        ("exp(-0.5)**(x**2)", "exp(-x**2/2)"),
        ("exp(-1.246)**(x/10)*1.407e8", "1.407e8*exp(-0.1246*x)"),
        ("0.0021*x*(v - 1/0.0045)*-1", None),
    ],
)
def test_a_law_is_printed_as_a_person_would(found, written):
    inputs = np.random.default_rng(0).uniform(0.5, 3, (2, 200))
    nodes = parse(found, "xv")
    rows = task_for(inputs, evaluate(nodes, inputs)).rows()
    text = to_text(symbolic.to_sympy(next(versions(symbolic.simplify(nodes), rows, True, True, True, np.inf)), SYMBOLS))
    assert text == written if written else len(text) < 32


def test_numbers_keep_every_digit_and_no_more():
    assert list(map(spelled, [1987.0, 1.407e8, 124600.0, 123456.0, 0.003, -6.24e-7, 0.0])) == (
        "1987 1.407e8 1.246e5 123456 0.003 -6.24e-7 0".split()
    )
    values = np.random.default_rng(1).normal(size=300) * 10.0 ** np.arange(-150, 150)
    assert [float(spelled(value)) for value in values.tolist()] == values.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_conversions_of_deep_formulas_take_bounded_work(seed):
    """Counted in function calls, which no machine's speed changes."""
    rng, calls = np.random.default_rng(seed), 0
    names = ("tanh", "tanh", "cos", "exp", "sinh", "sqrt", "log", "add", "mul", "div", "max")

    def count(*_):
        nonlocal calls
        if (calls := calls + 1) > 6_000_000:
            raise AssertionError("too much work")

    for _ in range(8):
        nodes, calls = random_tree(rng, 2, 9, names), 0
        inputs = rng.uniform(0.5, 1.5, (2, 5))
        if not np.isfinite(expected := evaluate(nodes, inputs)).all():
            continue
        sys.setprofile(count)
        try:
            expression = symbolic.to_sympy(nodes, SYMBOLS)
            plain = symbolic.in_plain_sympy(expression)
            to_text(expression), latex(expression), mathml_terms(expression)
        finally:
            sys.setprofile(None)
        assert {type(each).__module__.partition(".")[0] for each in sympy.preorder_traversal(plain)} == {"sympy"}
        np.testing.assert_allclose(sympy.lambdify(SYMBOLS, plain)(*inputs), expected, rtol=1e-6, atol=1e-9)


def test_latex_spells_lambda_and_brackets_a_small_base():
    assert latex(sympy.Symbol("lamda_max")) == r"\lambda_{\mathrm{max}}"
    assert latex(sympy.Float(1.5e-5) ** SYMBOLS[0]) == r"{\left(1.5 \cdot 10^{-5}\right)}^{x}"
    assert "λ" in mathml_terms(sympy.Symbol("lamda"))[0].replace("&#955;", "λ")


def test_a_wide_term_is_typeset_in_parts_that_add_up_to_it():
    text = "x*exp(" + " + ".join(f"{n}.123*sin({n}.456*x + v)" for n in range(1, 7)) + ")"
    member = Formula(size=1, formula=text, variables={"x": "x", "v": "v"})
    model = Model(target="y", front=[member], choice=0, ranges={"x": (0, 1), "v": (0, 1)})
    *parts, (_, whole) = equations(model, member)
    assert parts and whole.subs(parts[::-1]) == member.sympy()
