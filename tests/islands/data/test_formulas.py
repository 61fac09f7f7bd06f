import numpy as np
import pandas as pd
import pytest

from islands import IslandsError
from islands.data.formulas import read_formula
from operators.expressions.reference import evaluate

RNG = np.random.default_rng(0)
X = pd.DataFrame({"dT (K)": RNG.uniform(5, 60, 150), "G": RNG.uniform(200, 1000, 150), "v": RNG.uniform(0.5, 6, 150)})
DT, G, V = X.to_numpy().T


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-v^2 + 2**-v*3", -(V**2) + 3 * 2**-V),
        ("2^v^0.5 - G/v/2", 2 ** (V**0.5) - G / V / 2),
        ("`dT (K)` − dT_K·v² × 1e-1", DT - DT * V**2 / 10),
        ("ln(v) + log10(G) + cbrt(-dT) + MAX(v, 2, 3)", np.log(V) + np.log10(G) - np.cbrt(DT) + np.maximum(V, 3)),
        ("pow(v, 2)*pi - -2^2", V**2 * np.pi + 4),
    ],
)
def test_typed_formulas_mean_what_they_say(text, expected):
    np.testing.assert_allclose(evaluate(read_formula(text, list(X), "guess"), X.to_numpy().T), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G + * v", "character 5: expected a number"),
        ("2G", "character 2: expected an operator"),
        ("G*(v + 1", "character 3: this bracket is never closed"),
        ("v + g", "character 5: 'g' is not an input. Did you mean 'G'"),
        ("sech(v)", "character 1: there is no function 'sech'"),
        ("G = v", "right-hand side alone"),
        ("", "ends too soon"),
        ("-" * 500 + "v", "nested more than 40"),
        ("v + 1/9^9^9", "no finite value"),
        ("+".join(["v"] * 2000), "more than 512 parts"),
    ],
    ids=range(10),
)
def test_errors_point_at_the_place(text, message):
    with pytest.raises(IslandsError, match=message):
        read_formula(text, list(X), "guess")
