import numpy as np
import pytest
import sympy

from operators.expressions import symbolic
from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from operators.fitting.refitting import free_constants, refit
from operators.fitting.rounding import shorten, snap, with_least_phases
from tests.support import task_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(0.3, 0.9, (3, 200))
SYMBOLS = sympy.symbols("a b c")


def polished(text, target):
    rows, nodes = task_for(INPUTS, target).rows(200), parse(text, "abc")
    nodes, error = refit(nodes, rows, free_constants(nodes), 30)
    nodes = symbolic.simplify(snap(nodes, rows, error)[0])
    return shorten(nodes, rows, free_constants(nodes)), rows, error


@pytest.mark.parametrize(
    ("rough", "law"),
    [
        ("0.99*a**1.98*b**-1.01 + 0.001*c + 0.01", "a**2/b"),
        ("0.08*a*b**0.49 + 0.001", "a*sqrt(b)/(4*pi)"),
        ("3.1*a/(2.9*b + 3.2)", "a/(b + 1)"),
    ],
)
def test_exact_fits_print_as_the_law(rough, law):
    nodes = polished(rough, sympy.lambdify(SYMBOLS, law)(*INPUTS))[0]
    assert symbolic.to_sympy(nodes, SYMBOLS) == sympy.sympify(law)


def test_digits_are_cut_without_changing_the_error():
    target = 3.14159 * np.exp(1.23456 * A) - 27.1828 * B + np.random.default_rng(2).normal(0, 0.1, 200) + 9
    nodes, rows, error = polished("3*exp(1.2*a) + -27*b + 9", target)
    assert rows.error(nodes) == pytest.approx(error, rel=1e-3)
    assert all(len(repr(abs(value)).replace(".", "").strip("0")) <= 4 for value in nodes["value"].tolist())


@pytest.mark.parametrize("text", ["sin(40202.966 - b)", "cos(b - 40202.966)", "sin(a + (b + 40202.966))"])
def test_a_phase_is_reduced_to_one_turn(text):
    reduced = with_least_phases(nodes := parse(text, list("abc")))
    assert np.abs(reduced["value"]).max() <= np.pi
    np.testing.assert_allclose(evaluate(reduced, INPUTS), evaluate(nodes, INPUTS), atol=1e-9)
