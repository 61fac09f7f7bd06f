import numpy as np
import pandas as pd
import pint
import pytest
import sympy

from islands import IslandRegressor, IslandsError
from islands.knowledge.units import dimensions_of
from operators.parsing import parse
from operators.primitives import OPCODES
from operators.reference import evaluate
from operators.rule_checks import breach_of
from operators.rules import Rules
from tests.support import random_tree

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.uniform(1, 3, (120, 3)), columns=["m", "v", "h"])
M, V, H = X.to_numpy().T
NOISE = RNG.normal(0, 0.05, 120)
BOX = np.array([[0.5, 2.0], [-1.0, 1.5], [0.0, 0.9]])
UNITS = {"m": "kg", "v": "m/s", "h": "m"}


def front(y, kinds=None, epochs=4, form=None, **settings):
    model = IslandRegressor(max_epochs=epochs, kinds=kinds, n_islands=kinds and 2, form=form, settings=settings).fit(
        X, y
    )
    return model, [sympy.sympify(formula) for formula in model.front_["formula"]]


def test_what_is_proven_of_a_shape_is_true():
    points = RNG.uniform(*BOX.T, (300, 3)).T
    further, proven = points.copy(), {}
    further[1] = RNG.uniform(points[1], BOX[1, 1])
    for nodes in (random_tree(RNG, levels=3) for _ in range(1500)):
        values = evaluate(nodes, points)
        for sign in (1, -1):
            if breach_of(Rules(BOX, trends=((1, sign),)), nodes) is None:
                steps = sign * (evaluate(nodes, further) - values)
                assert steps.min() >= -1e-9 * np.abs(values).max()
                proven |= dict.fromkeys(nodes["op"].tolist() * bool(steps.any()))
        if breach_of(Rules(BOX, bounds=(0, 1)), nodes) is None:
            assert 0 <= values.min() <= values.max() <= 1
    assert proven.keys() >= set(OPCODES.values())


@pytest.mark.parametrize(
    ("text", "rises"), [("a**2 - 0.9*a", True), ("a**2 - 1.1*a", False), ("a/(1 + a)", True), ("-1/(a - 1)", False)]
)
def test_halving_the_range_proves_what_one_interval_cannot(text, rises):
    assert (breach_of(Rules(BOX, trends=((0, 1),)), parse(text, "abc")) is None) == rises


@pytest.mark.parametrize("kinds", [None, "gep", "gmdh"])
def test_every_member_has_the_required_shape(kinds):
    y = np.sin(1.1 * M) - V * H / 4 + NOISE
    model, members = front(y, kinds, rising="m", falling="v", bounds=[-3, 0.6])
    grid = np.meshgrid(*(np.linspace(X[name].min(), X[name].max(), 12) for name in X), indexing="ij")
    for member in members:
        values = sympy.lambdify(sympy.symbols("m v h"), member)(*grid) + 0 * grid[0]
        assert np.diff(values, axis=0).min() >= -1e-12 and np.diff(values, axis=1).max() <= 1e-12
        assert -3 <= values.min() and values.max() <= 0.6
    assert model.score(X, y) > 0.4


def test_required_inputs_and_forbidden_nestings():
    y = np.exp(np.exp(M / 2)) + np.sin(np.cos(3 * V))
    model, members = front(y, require="h", forbid=["exp in exp", "sin, cos in sin, cos"], max_size=30)
    for member in members:
        assert sympy.Symbol("h") in member.free_symbols and len(list(sympy.preorder_traversal(member))) <= 30
        for family in ((sympy.exp,), (sympy.sin, sympy.cos)):
            assert not any(call.args[0].has(*family) for call in member.atoms(*family))
    assert model.score(X, y) > 0.99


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
        rules = Rules(BOX, dimensions=dimensions, dimensional_constants=free)
        assert (breach_of(rules, parse(text, list(X))) is None) == expected


def test_units_as_people_write_them():
    units = {"a": "W/m2", "b": "kW m^-2", "c": "W/m²", "d": "°C", "e": "K", "f": "%", "g": "1"}
    a, b, c, d, e, f, g = dimensions_of(units, list(units), []).tolist()
    assert a == b == c != d == e != f == g and not any(g)


@pytest.mark.parametrize("form", [None, "m*f(v, h, t)"])
def test_pint_agrees_with_every_member_where_constants_have_no_units(form):
    registry, table = pint.UnitRegistry(), X.assign(t=RNG.uniform(1, 3, 120))
    y, units = M * V**2 * np.tanh(H / V / table.t) + 0.2 * NOISE, UNITS | {"t": "s", "y": "J"}
    model = IslandRegressor(max_epochs=8, form=form, settings={"units": units, "dimensional_constants": False}).fit(
        table, y.to_numpy()
    )
    quantities = [registry.Quantity(np.array([1.5]), units[name]) for name in table]
    for formula in model.front_["formula"]:
        result = sympy.lambdify(sympy.symbols("m v h t"), sympy.sympify(formula), "numpy")(*quantities)
        powers = (result / registry.joule).dimensionality.values()
        assert all(abs(power) < 1e-9 for power in powers), formula
    assert model.score(table, y) > 0.99


def test_constants_take_on_units_only_if_allowed():
    y, units = M * V**2 / 2 + 9.81 * M * H, UNITS | {"y": "J"}
    assert front(y, units=units)[0].score(X, y) == pytest.approx(1)
    assert front(y, units=units, dimensional_constants=False)[0].score(X, y) < 0.9
    with pytest.raises(IslandsError, match="no product of the inputs"):
        front(y, units=UNITS | {"y": "K"}, dimensional_constants=False)
