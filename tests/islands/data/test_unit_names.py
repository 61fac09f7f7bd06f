import pint
import pytest

from islands.data import known_units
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
    "Pa": "cmH2O, hPa, inHg, mb, pa, mbar, KPa, kpa, Mpa, PSI, psig, barg, Bar, mm Hg, inH2O, in WC, N/mm2, kgf/cm²",
    "m**3/s": "cfm, CFM, Nm3/h, Nm³/h, Nm^3/h, nm3/h, Sm3/d, gpm, GPM, l/min, LPM, m3/hr, M3/H, cubic feet per minute",
    "degC": "c, f, k, °c, oC, ℃, Deg C, degrees Celsius, Celsius, Kelvin, °K, deg_C, degree_Celsius",
    "percent": "pH, ppm, ppb, dB, dBA, wt%, ‰, deg, °, Degrees, p.u., [-], g/kg, RH",
    "ohm": "Ohm, ohms, kOhm, MOhm, Ω, kΩ, milliohms",
    "1/s": "RPM, rpm, Hz, hz, KHz, 1/min, /h, rev/min, min-1",
    "V": "Volts, volt, v, mv, KV, VDC, Vac, millivolts",
    "A": "Amps, amp, mA, ma, milliamps, µA, Amperes",
    "kW": "KW, kw, w, Watts, kvar, kVAr, MVAR, kVA, KVA, hp, BTU/hr, Btu/h, Kilowatts",
    "W/m**2": "w/m2, W/M2, W/m², w/m^2, Watts per square metre, W/sqm, wm-2, kWh/m²a, kWh/m2/day, MJ m-2 d-1",
    "W/m**2/K": "w/m2k, W/M2K, Btu/(h ft2 °F), BTU/hr-ft2-F",
    "W/m/K": "w/mk, W/m.K",
    "m/s": "M/S, m/sec, km/h, KM/H, kph, mph, knots, mm/a, kilometres per hour",
    "J": "KWH, kwh, Kwh, kWhr, kvarh, MMBtu, kcal, kilowatt_hour, kilowatt hours, ft-lbf",
    "S/m": "µS/cm, uS/cm, mS/cm, dS/m",
    "mol/m**2/s": "µmol/m²/s, umol m-2 s-1",
    "kg/m**3": "mg/L, µg/m³, lb/ft3, KG/M3, g/cc",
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


@pytest.mark.parametrize(("unit", "spelled"), [("mb", "millibar"), ("KW", "kilowatt"), ("Mpa", "megapascal")])
def test_the_reading_that_is_printed(unit, spelled):
    assert read_unit("x", unit).spelled == spelled


@pytest.mark.parametrize("unit", "dam fm ct e u at am yd_ hbarn mc2x kin cpm R b mcd dat pts".split())
def test_exotic_readings_are_refused(unit):
    with pytest.raises(IslandsError, match="is not a unit"):
        read_unit("x", unit)


@pytest.mark.parametrize("unit", [*known_units.AMBIGUOUS, "mw"])
def test_either_reading_that_is_offered_is_accepted(unit):
    with pytest.raises(IslandsError, match="may mean") as refusal:
        read_unit("x", unit)
    for reading in str(refusal.value).partition("may mean ")[2].partition(". Write")[0].split(" or "):
        read_unit("x", reading)


def test_every_listed_name_is_read_as_listed():
    for name in known_units.MEANINGS.keys() - known_units.AMBIGUOUS.keys():
        meaning = known_units.MEANINGS[name]
        if meaning in REGISTRY:
            assert read_unit("x", name).dimensions == dict(REGISTRY.parse_units(meaning).dimensionality), name
        else:
            read_unit("x", name)
