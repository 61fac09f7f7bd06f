import numpy as np
import pytest
import sympy
from scipy.optimize import curve_fit

from operators.expressions import reference
from operators.expressions.parsing import parse
from operators.expressions.program import nodes_of
from operators.expressions.symbolic import count_nodes, to_sympy
from operators.fitness.scoring import TUNE_ALL, score
from tests.support import program, random_tree, workspace_for

RNG = np.random.default_rng(0)
A, B, C = INPUTS = RNG.uniform(1, 3, (3, 500))
NOISE = RNG.normal(0, 0.05, 500)


def scored(text, target, how=0, limit=80, **settings):
    ws = workspace_for(INPUTS, target, **settings)
    score(ws.scorer, program(parse(text, "abc")), how, limit, ws.model)
    model = ws.model
    return reference.evaluate(nodes_of(model), INPUTS), model


@pytest.mark.parametrize("terms", ["a*b + sin(c) - a", "a*b + b*a*3 + sin(c) + a + a*(b + 1) + (c - c)/a"])
def test_weights_match_lstsq_even_with_collinear_terms(terms):
    target = 2 * A * B - np.sin(C) + 0.7 * A + 5 + NOISE
    design = np.column_stack([A * B, np.sin(C), A, np.ones(500)])
    expected = design @ np.linalg.lstsq(design, target)[0]
    values, model = scored(terms, target)
    np.testing.assert_allclose(values, expected, atol=2e-4)
    assert model["error"] == pytest.approx(np.mean((expected - target) ** 2) / target.var(), rel=1e-3)
    assert model["size"] == 13


def test_inner_constants_reach_scipys_optimum():
    def form(x, w, k, v, shift, b):
        return w * np.exp(k * x[0]) + v * np.sin(x[1] * 2 + shift) + b

    target = form(INPUTS, 3, -0.9, 1.5, 0.4, 1) + NOISE
    best = form(INPUTS, *curve_fit(form, INPUTS, target, [3, -0.9, 1.5, 0.4, 1])[0])
    values, _ = scored("exp(-0.5*a) + sin(b + b + 0.1)", target, TUNE_ALL)
    assert np.mean((values - target) ** 2) == pytest.approx(np.mean((best - target) ** 2), rel=5e-3)


def test_terms_that_are_not_finite_or_do_not_pay_are_dropped():
    values, model = scored("a + log(b - 2) + cos(c)", 2 * A + 1)
    np.testing.assert_allclose(values, 2 * A + 1, rtol=1e-5)
    assert model["size"] == 5


def test_the_weakest_terms_give_way_to_the_size_limit():
    values, model = scored("a + b + c", 5 * A + 0.1 * B + 2 * C, limit=8)
    assert model["size"] == 8
    assert np.std(values - 5 * A - 2 * C) < 0.02


def test_without_weighting_a_program_is_judged_as_written():
    values, model = scored("a*b", A * B + 1, weighting=False)
    np.testing.assert_allclose(values, A * B)
    assert model["error"] == pytest.approx(1 / np.var(A * B), rel=1e-4)
    assert scored("log(a - 2)", A, weighting=False)[1]["cost"] == np.inf


def test_estimated_size_is_mostly_sympys():
    rng, ws, estimates = np.random.default_rng(1), workspace_for(INPUTS, A, weighting=False, max_size=500), []
    for _ in range(300):
        nodes = random_tree(rng, names=("add", "sub", "mul", "div", "sin", "square", "tanh"))
        score(ws.scorer, program(nodes), 0, 500, ws.model)
        if ws.model["cost"] < np.inf:
            estimates.append(ws.model["size"] - count_nodes(to_sympy(nodes, sympy.symbols("a b c"))))
    assert np.median(estimates) == 0 and np.mean(np.array(estimates) < -2) < 0.03


def test_a_term_needs_the_support_of_many_rows_and_a_moderate_power():
    spike = np.exp(-1e7 * (A - A[0]) ** 2)
    assert scored(f"b + exp(-1e7*(a - {A[0]})**2)", B + NOISE + 0.5 * spike)[1]["size"] <= 5
    assert scored("b + (a/3)**40", B + (A / 3) ** 40)[1]["size"] <= 5 < scored("b + (a/3)**8", B + A**8)[1]["size"]
