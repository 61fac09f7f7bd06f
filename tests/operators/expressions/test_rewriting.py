import numpy as np
import pytest
import sympy

from operators.expressions import links, symbolic
from operators.expressions.parsing import parse
from operators.expressions.printing import to_text
from operators.expressions.program import Builder
from operators.expressions.reference import evaluate
from operators.expressions.rewriting.arches import with_parabolas_for_arches
from operators.expressions.rewriting.rearranging import rearrangements
from operators.expressions.rewriting.usual_forms import with_levels_in_sight, with_plain_powers, with_rates_in_sight
from tests.support import random_tree

INPUTS = np.random.default_rng(0).uniform(0.1, 0.9, (3, 50))
SYMBOLS = sympy.symbols("a b c")


def text_of(nodes):
    return to_text(symbolic.to_sympy(nodes, SYMBOLS))


@pytest.mark.parametrize(
    "link", [links.IDENTITY, links.SQUARE, links.INVERSE, links.INVERSE_SQUARE, links.SINE, links.COSINE]
)
def test_a_links_inverse_and_slope_agree_with_it(link):
    target, builder = INPUTS[0], Builder()
    undone = builder.finish(link.inverse(builder, parse("z", ["z"])))
    np.testing.assert_allclose(evaluate(undone, link.forward(target)[None]), target)
    products = link.slope(target) * (link.forward(target + 1e-7) - link.forward(target))
    np.testing.assert_allclose(products, products[0], 1e-4)


@pytest.mark.parametrize(
    ("rewrite", "given", "usual"),
    [
        (with_rates_in_sight, "exp(a)**0.25", "exp(0.25*a)"),
        (with_rates_in_sight, f"{np.exp(0.5)}**a", "exp(0.5*a)"),
        (with_levels_in_sight, "0.5*Min(100, Max(8, a)) + 4", "Min(54, Max(8, 0.5*a + 4))"),
        (with_levels_in_sight, "7 + (-2)*Min(3, a*b)", "Max(1, 7 - 2*a*b)"),
        (with_levels_in_sight, "2*Max(15.5, a) + 1", "2*Max(15.5, a) + 1"),
        (lambda nodes: with_plain_powers(nodes, INPUTS), "(a**2)**0.8", "a**1.6"),
    ],
)
def test_shapes_are_written_as_usual(rewrite, given, usual):
    assert text_of(rewrite(parse(given, list("abc")))) == text_of(parse(usual, list("abc")))


def test_rewriting_keeps_the_values():
    rng = np.random.default_rng(1)
    for _ in range(300):
        nodes = random_tree(rng, names=("add", "mul", "pow", "square", "exp", "min", "max", "cbrt"))
        before = evaluate(nodes, INPUTS - 0.3)
        after = evaluate(
            with_levels_in_sight(with_plain_powers(with_rates_in_sight(nodes), INPUTS - 0.3)), INPUTS - 0.3
        )
        np.testing.assert_allclose(after[np.isfinite(before)], before[np.isfinite(before)], 1e-8, 1e-10)


@pytest.mark.parametrize(
    ("found", "law"),
    [
        ("1/sqrt((a*(a + b)/(1 - a**2) + 1)**2)", "(1 - a**2)/(1 + a*b)"),
        ("a*sqrt(1 + b**2/a**2)", "sqrt(a**2 + b**2)"),
        ("sqrt(c + a**2 - 2*a*b + b**2)", "sqrt(c + (a - b)**2)"),
    ],
)
def test_an_exact_law_has_a_rearrangement_about_as_short_as_the_textbooks(found, law):
    law, forms = parse(law, list("abc")), rearrangements(parse(found, list("abc")), [True] * 3)
    sizes = [size for size, nodes in forms if np.allclose(evaluate(nodes, INPUTS), evaluate(law, INPUTS))]
    assert min(sizes) <= symbolic.size_of(law)


def test_a_number_before_a_sum_is_not_multiplied_in_when_the_text_is_read_back():
    nodes = parse("3/(8*pi*a)*(b + c)", list("abc"))
    assert symbolic.count_nodes(sympy.sympify(text_of(nodes))) == symbolic.size_of(nodes) == 11


def test_an_arch_becomes_its_least_squares_parabola_and_a_wave_stays():
    (a, b, c), names = INPUTS, ["a", "b", "c"]
    nodes = with_parabolas_for_arches(parse("2*sin(4*a*b) + cos(40*c)", names), INPUTS)
    parabola = np.polyval(np.polyfit(a * b, np.sin(4 * a * b), 2), a * b)
    np.testing.assert_allclose(evaluate(nodes, INPUTS), 2 * parabola + np.cos(40 * c), atol=1e-9)
    assert with_parabolas_for_arches(parse("a + cos(40*c)", names), INPUTS) is None
