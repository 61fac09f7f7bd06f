import pint
import pytest

from islands.data.unit_names import read_unit
from islands.errors import IslandsError

REGISTRY = pint.UnitRegistry()
MEANINGS = {
    "W/(m**2*K)": "W/m²K, W/m2K, W/m^2 K, W/m2·K, W/(m²·K), W m-2 K-1, Wm⁻²K⁻¹, W/m2/K, W/m²°C, W/m2C, W/m2-K",
    "J/(kg*K)": "J/kg K, J/kgK, kJ/kg.K, J/(kg °C)",
    "W/(m*K)": "W/mK, W/(mK), W/m K",
    "K": "C, °C, deg C, degC, F, mK, ºC",
    "dimensionless": "%RH, % RH, %, 1, -",
    "W": "kWp, Wdc",
    "J/m**2": "kWh/m2, MJ/m^2, Wh m-2",
    "N*m": "Nm",
    "m/s**2": "m/s^2, m/s/s, m s-2",
    "m**0.5/s": "m^(1/2)/s, m**0.5/s",
    "1/K": "1/K, %/°C, %/C",
    "Pa": "cmH2O, hPa, inHg",
}


@pytest.mark.parametrize("meaning", MEANINGS)
def test_units_are_read_as_engineers_mean_them(meaning):
    for unit in MEANINGS[meaning].split(", "):
        assert read_unit("x", unit).dimensions == dict(REGISTRY.parse_units(meaning).dimensionality), unit


@pytest.mark.parametrize(
    ("unit", "readings"), [("W/m^2*K", r"W/\(m\*\*2\*K\) or W\*K/m\*\*2"), ("ms-1", "millisecond")]
)
def test_two_readings_are_both_named(unit, readings):
    with pytest.raises(IslandsError, match=readings):
        read_unit("x", unit)
