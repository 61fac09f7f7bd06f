"""What the lines above a table say of its site, its clock and its gaps."""

import json

import numpy as np
import pandas as pd
import pytest

from islands.data.files.table import Site, site_of
from tests.islands.data.test_layouts import FILES, cams, pvgis
from tests.support import PVLIB_DATA

TABLE = "time,G,p\n" + "".join(f"2024-06-01 {hour:02}:00,{hour}.5,{995 + hour}\n" for hour in range(20))
PLACE = "Latitude: 39.74\nLongitude: -105.18\n"


@pytest.mark.parametrize(
    "above",
    [
        "Latitude (°S),33.9\nLongitude (°W),70.6",
        "Latitude (deg S):,33.9\nLong (deg W):,70.6",
        "Latitude [degrees south],33.9\nLongitude [degrees west],70.6",
        "Latitude (°S),-33.9\nLongitude (°E),-70.6",
        "Latitude (N+/S-),-33.9\nLongitude (positive west),70.6",
        "Latitude (south is negative),-33.9\nLongitude (-W),-70.6",
        "Latitude: -33.9 (north positive)\nLongitude: 70.6 (west positive)",
        "Latitude (deg N; negative south),-33.9\nLongitude (degrees-east),-70.6",
        "Latitude °S:,33.9\nLongitude deg W,70.6",
        "South latitude,33.9\nWest longitude,70.6",
        "Latitude,33.9\nHemisphere,South\nLongitude,-70.6",
        "Latitude,33.9,S\nLongitude,70.6,W",
        "Latitude: 33.9 °S\nLongitude: 70.6 West",
        "Latitude: S 33.9\nLongitude: W 70.6",
        "Lat: 33°54'S\nLon: 70° 36' 00'' W",
        "Latitude 33 54 S\nLongitude 70 36 W",
        'Breitengrad,"-33,9"\nLängengrad,"-70,6"',
        "# Location: Latitude  -33.9   Longitude -70.6",
        "Site: Roof; lat=-33.9; lon=-70.6; alt=520 m",
        "Latitude,-33.9,Longitude,-70.6",
        "Latitude: −33.9\nLongitude: 289.4",
        "Location: 33.9°S 70.6°W",
        'Site,"Santiago (33.9 S, 70.6 W)"',
        "Lat/Lon: -33.9, -70.6",
        "Station,Lat (°S),Lon (°W),Height\nRoof,33.9,70.6,520",
        "Station,Latitude,Longitude,Height\nRoof,33.9S,70.6W,520",
        "# STN   LON(east)  LAT(north)  NAME\n# 260:  -70.6      -33.9       DE BILT",
    ],
)
def test_the_hemisphere_however_it_is_written(read, above):
    table = read(f"{above}\n{TABLE}")
    assert len(table) == 20 and site_of(table).location == pytest.approx((-33.9, -70.6))


@pytest.mark.parametrize(
    "above",
    [
        "Latitude: 33,9\nLongitude: 70,6",
        "Latitude: 133.9\nLongitude: 70.6",
        "Average for 0.5 x 0.625 degree lat/lon region = 210.4 meters",
        "# STN LON(east) LAT(north) NAME\n# 260 5.18 52.1 Bilt\n# 280 6.59 53.1 Eelde",
    ],
)
def test_a_place_in_doubt_is_not_taken(read, above):
    assert site_of(read(f"{above}\n{TABLE}")).location is None


@pytest.mark.parametrize(
    ("line", "zone"),
    [
        ("Time zone: -7", "UTC-7"),
        ("Time zone,7", "UTC-7"),
        ("Time Zone (hours west):,7", "UTC-7"),
        ("Timezone: UTC-07:00", "UTC-7"),
        ("Time zone: (GMT-07:00) Arizona", "UTC-7"),
        ("UTC offset (min): -420", "UTC-7"),
        ("Time zone: MST", "UTC-7"),
        ("Time zone: +05:30", "UTC+5.5"),
        ("TZ=America/Denver", "America/Denver"),
        ("Time zone,UTC", "UTC+0"),
        ("All times are in UTC", "UTC+0"),
        ("# Timestamps: GMT-7", "UTC-7"),
        ("Exported 2024-06-02 08:00 UTC", None),
        ("Time zone: IST", None),
    ],
)
def test_the_time_zone(read, line, zone):
    table = read(f"{PLACE}{line}\n{TABLE}")
    assert site_of(table).timezone == zone
    assert ("IST" in line or "MST" in line) == any("--timezone" in note for note in table.attrs["notes"])


def test_the_zone_in_the_name_of_the_only_column_of_dates(read):
    assert site_of(read(TABLE.replace("time", '"Date Time, GMT-05:00"'))).timezone == "UTC-5"
    assert site_of(read(TABLE.replace("time", "time_utc"))).timezone == "UTC+0"
    assert site_of(read("local,time (UTC)\n2024-06-01 02:00,2024-06-01 00:00\n")).timezone is None


def test_known_sources(read):
    south, nasa, knmi = (
        (FILES / name).read_bytes() for name in ("site_south.csv", "nasa_power_utc.csv", "knmi_hourly.txt")
    )
    assert site_of(read(south)).location == (-33.9, 151.2)
    assert site_of(read(nasa)) == Site(location=(-24.5, 134), timezone="UTC+0", stamps="start")
    assert site_of(read(nasa.replace(b"in UTC", b"in LST"))).timezone == "UTC+9"
    assert read(nasa)["ALLSKY_SFC_SW_DWN"].min() == 0
    assert site_of(read(knmi)) == Site(location=(52.2, 5.3), timezone="UTC+0", stamps="end")
    meteo = "latitude,longitude,utc_offset_seconds,timezone\n52.5,13.4,7200,Europe/Berlin\n\n"
    assert site_of(read(meteo + TABLE)) == Site(location=(52.5, 13.4), timezone="UTC+2")
    assert site_of(read("Time stamps mark the end of each interval\n" + TABLE)).stamps == "end"


def test_the_time_offset_of_pvgis(read):
    head = "Latitude (decimal degrees): 45.000\nLongitude (decimal degrees): 8.000\nElevation (m): 250.0\n"
    head += "Irradiance Time Offset (h): 0.1761\nmonth,year\n" + "".join(f"{month},2018\n" for month in range(1, 13))
    table = read(head + "time(UTC),T2m,G(h)\n" + "".join(f"20180101:{hour:02}00,2.0,0.0\n" for hour in range(24)))
    assert len(table) == 24 and site_of(table) == Site(location=(45, 8), timezone="UTC+0", time_offset=0.1761)

    content = json.loads(pvgis())
    content["inputs"]["location"]["irradiance_time_offset"] = 0.1761
    assert site_of(read(json.dumps(content))).time_offset == 0.1761

    lines = (FILES / "epw_like.epw").read_text().splitlines()
    lines[6] = "COMMENTS 2,Irradiance Time Offset (h):-0.8239"
    site = site_of(read("\n".join(lines)))
    assert (site.timezone, site.time_offset) == ("UTC+0", 0.1761)


def test_true_solar_time_is_not_labelled_utc(read):
    for text in (cams(), PLACE + TABLE):
        site = site_of(read(f"# Time reference: True solar time (TST)\n{text}"))
        assert site.solar_time and site.timezone is None
        site = site_of(read(f"# Time reference: Universal time (UT)\n{text}"))
        assert not site.solar_time and site.timezone == "UTC+0"


@pytest.mark.parametrize(
    "line",
    [
        "The value for missing source data that cannot be computed: -999",
        "# Missing values are -999.0",
        "NODATA_value,-999",
        "_FillValue = -999",
        "-999 indicates missing data",
        "# G: irradiance (W/m2; -999 = missing)",
    ],
)
def test_a_declared_code_is_a_gap(read, line):
    text = f"{line}\n{TABLE.replace(',3.5,', ',-999,')}"
    assert read(text)["G"].count() == 19 and "--keep=-999" in read(text).attrs["notes"][-1]
    assert read(text, keep="-999")["G"].count() == 20


@pytest.mark.parametrize("line", ["Missing rows: 1000", "# G: direction (999 = missing)", "Gaps: 2024-06-01"])
def test_other_numbers_stay(read, line):
    assert read(f"{line}\n{TABLE}")["p"].count() == 20


def test_the_codes_of_typical_years_are_gaps(read):
    lines = (PVLIB_DATA / "703165TY.csv").read_text().splitlines(keepends=True)[:2000]
    assert "-9900" in "".join(lines)
    table = read("".join(lines))
    assert table.select_dtypes(float).min().min() > -100 and table["CeilHgt (m)"].max() < 30_000
    table = read("".join((PVLIB_DATA / "12839.tm2").read_text().splitlines(keepends=True)[:50]))
    assert np.isnan(table["CeilHgt"].iloc[:2]).all() and table["CeilHgt"].iloc[2] == 3658


@pytest.mark.parametrize("code", ["9.9e37", "-9.9E+37", "9.91e37", "3.4028235e38", "9.96921e36", "-32768", "-999.9"])
def test_a_likely_code_gets_a_warning_whose_option_works(read, code):
    single = pd.DataFrame({"x": np.array([10, 11.1, code, 10.3], np.float32)}).to_parquet()
    for content in ((FILES / "overload.csv").read_text().replace("9.9e37", code), single):
        (warning,) = read(content).attrs["notes"]
        table = read(content, missing=warning.partition("--missing=")[2].removesuffix("."))
        assert table["x"].isna().sum() == 1 and not table.attrs["notes"]
