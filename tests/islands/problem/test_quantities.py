import numpy as np
import pytest

from islands.model_selection.flaws import misuses_temperature
from islands.problem.knowledge.quantities import quantities_of
from operators.expressions.parsing import parse
from operators.expressions.quantities import CELSIUS, FAHRENHEIT, Quantities
from tests.support import task_for


def read(names, low=5.0, units=None):
    task = task_for(np.linspace(low, low + 30, 9) + np.zeros((len(names), 1)), np.arange(9.0))
    task.features = names
    return quantities_of(task, units or {})


@pytest.mark.parametrize(
    "name", "Ta|Tm|Tmax|T_cell|Tamb|TC|temp|AirTemp|module_temperature|T (°C)|water degC|Temp_F|T [°F]|Tin".split("|")
)
def test_a_name_tells_of_a_temperature_with_an_arbitrary_zero(name):
    assert read([name]).has_arbitrary_zero(0)


@pytest.mark.parametrize("name", "T|Time|Torque|Tilt|TK|TaK|T (K)|dT|dT (°C)|temp_rise|tempo|x0|C|attempts".split("|"))
def test_other_names_do_not(name):
    assert not read([name]).has_arbitrary_zero(0)


def test_values_and_declared_units_outrank_a_name():
    assert not read(["Tc"], low=301).has_arbitrary_zero(0)
    assert read(["Ta", "u", "w"], units={"Ta": "K", "u": "degC", "w": "°F"}).units == ("K", CELSIUS, FAHRENHEIT)


def test_columns_are_alike_only_in_the_same_known_unit():
    quantities = read(["Ta", "Tm", "TK", "a (m/s)", "b (m/s)", "c (km/h)", "lag(G)", "mean(G)", "x0", "x1"])
    alike = [(one, other) for other in range(10) for one in range(other) if quantities.are_alike(one, other)]
    assert alike == [(0, 1), (3, 4)]


@pytest.mark.parametrize(
    ("text", "is_misuse"),
    [
        *((text, True) for text in ("log(T)", "sqrt(T + 3)", "x/T", "T**2", "T*(1 + T)", "(x*T)**0.3", "exp(1/T)")),
        *((text, False) for text in ("x*T", "exp(0.1*T)", "(T - 3)**2", "sqrt(T - U)", "exp(1/(T + 273.15))")),
        ("1/(1 + exp(2*(T - 3)))", False),
    ],
)
def test_a_power_of_a_temperature_is_a_misuse_unless_the_zero_does_not_matter(text, is_misuse):
    assert misuses_temperature(parse(text, "xTU"), Quantities((None, CELSIUS, CELSIUS))) == is_misuse
