import numpy as np
import pandas as pd
import pytest

from islands.problem.knowledge.units import dimensions_of
from operators.constraints.checks import violation_of
from operators.constraints.definition import Constraints
from operators.expressions.parsing import parse
from operators.expressions.primitives import OPCODES
from operators.expressions.reference import evaluate
from tests.support import random_tree

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.uniform(1, 3, (120, 3)), columns=["m", "v", "h"])
BOX = np.array([[0.5, 2.0], [-1.0, 1.5], [0.0, 0.9]])
UNITS = {"m": "kg", "v": "m/s", "h": "m"}


def test_what_is_proven_of_a_shape_is_true():
    points = RNG.uniform(*BOX.T, (300, 3)).T
    further, proven = points.copy(), {}
    further[1] = RNG.uniform(points[1], BOX[1, 1])
    for nodes in (random_tree(RNG, levels=3) for _ in range(4000)):
        values = evaluate(nodes, points)
        for sign in (1, -1):
            if violation_of(Constraints(BOX, trends=((1, sign),)), nodes) is None:
                steps = sign * (evaluate(nodes, further) - values)
                assert steps.min() >= -1e-9 * np.abs(values).max()
                if steps.any():
                    proven |= dict.fromkeys(nodes["op"].tolist())
        if violation_of(Constraints(BOX, bounds=(0, 1)), nodes) is None:
            assert 0 <= values.min() <= values.max() <= 1
    assert proven.keys() >= set(OPCODES.values())


@pytest.mark.parametrize(
    ("text", "rises"), [("a**2 - 0.9*a", True), ("a**2 - 1.1*a", False), ("a/(1 + a)", True), ("-1/(a - 1)", False)]
)
def test_halving_the_range_proves_what_one_interval_cannot(text, rises):
    assert (violation_of(Constraints(BOX, trends=((0, 1),)), parse(text, "abc")) is None) == rises


@pytest.mark.parametrize(
    ("text", "plain", "dimensional"),
    [
        ("m*v**2/2", True, True),
        ("sqrt(m**2*v**4) - m*v**2*exp(h/Abs(h))", True, True),
        ("m*v**2 + 9.81*m*h", False, True),
        ("3*exp(0.1*h) + 2", False, True),
        ("m*v**2 - m*h", False, False),
        ("2*exp(h)", False, False),
        ("1/v", False, False),
        ("2*v**h", False, False),
    ],
)
def test_dimensional_analysis(text, plain, dimensional):
    dimensions = dimensions_of(UNITS | {"y": "kWh"}, [*X, "y"], [])
    for free, expected in ((False, plain), (True, dimensional)):
        rules = Constraints(BOX, dimensions=dimensions, dimensional_constants=free)
        assert (violation_of(rules, parse(text, list(X))) is None) == expected
