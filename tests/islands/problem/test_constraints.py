import numpy as np
import pandas as pd
import pint
import pytest
import sympy

from islands import IslandRegressor, IslandsError
from islands.problem.knowledge.units import dimensions_of

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.uniform(1, 3, (120, 3)), columns=["m", "v", "h"])
M, V, H = X.to_numpy().T
NOISE = RNG.normal(0, 0.05, 120)
UNITS = {"m": "kg", "v": "m/s", "h": "m"}


def front(y, kinds=None, epochs=4, form=None, **settings):
    model = IslandRegressor(max_epochs=epochs, kinds=kinds, n_islands=kinds and 2, form=form, settings=settings).fit(
        X, y
    )
    return model, [sympy.sympify(formula) for formula in model.front_["formula"]]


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
