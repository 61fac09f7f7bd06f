import numpy as np
import pytest
import sympy
from scipy.stats import pearsonr
from sklearn import metrics

from islands.models.symbols import symbols_for
from operators import reference, symbolic
from operators.metrics import measure
from operators.parsing import FormulaError, parse
from operators.refitting import free_constants, refit, shorten, snap
from tests.support import random_tree, task_for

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
        text = symbolic.to_text(symbolic.to_sympy(symbolic.simplify(nodes), SYMBOLS))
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


def test_metrics_match_scikit_learn_and_scipy():
    expected = {
        "rmse": metrics.root_mean_squared_error(A, B),
        "mse": metrics.mean_squared_error(A, B),
        "mae": metrics.mean_absolute_error(A, B),
        "mbe": np.mean(B - A),
        "mape": 100 * metrics.mean_absolute_percentage_error(A, B),
        "r2": metrics.r2_score(A, B),
        "correlation": pearsonr(A, B)[0],
    }
    assert {name: measure(A, B)[name] for name in expected} == pytest.approx(expected)
    assert measure(np.ones(3), np.ones(3))["r2"] is None


def test_any_header_becomes_a_symbol_of_its_own():
    headers = [
        "dT (°C)",
        "T (K)",
        "T (°C)",
        "I",
        "E",
        "lambda",
        "RH %",
        "2θ",
        "",
        "温度",
        "a b",
        "a_b",
        "sin",
        "pi",
    ]
    symbols = symbols_for(headers)
    assert symbols[:5] == ["dT", "T_K", "T_C", "I_", "E_"] and symbols[11] == "a_b"
    assert len(set(symbols)) == len(headers)
    assert all(sympy.sympify(symbol) == sympy.Symbol(symbol) for symbol in symbols)
