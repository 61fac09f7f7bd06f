"""Files that were made to be misread. In each, the irradiance has 12 rows and the same mean."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from islands.data.files import grid
from islands.data.files.table import site_of
from islands.errors import IslandsError
from tests.support import CASES, PVLIB_DATA

FILES = CASES / "files"
MEAN = pytest.approx(624.3833, abs=1e-4)
ROWS = "".join((FILES / "hash_train.csv").read_text().splitlines(keepends=True)[1:])


@pytest.mark.parametrize(
    ("name", "column", "options"),
    [
        *((name, "G", {}) for name in "stats_footer.csv hash_train.csv hash_predict.csv units_row_dashes.csv".split()),
        *(
            (name, "G", {})
            for name in "fortran_d.dat label_none.csv labview.lvm timestamp_spaced.txt table.ods".split()
        ),
        ("toa5_wrong_header.dat", "Irr_Max", {}),
        ("toa5_refused.dat", "Irr_Avg", {}),
        ("toa5_refused.dat", "Irr_Avg", {"header_row": 2}),
        ("numeric_header_title.csv", "400", {}),
        ("pvgis_footer.csv", "G(i)", {}),
        ("epw_like.epw", "ghi", {}),
        ("epw_like.epw", "x14", {"skip_top": 8, "header_row": 0}),
        ("nist_like.dat", "G", {"skip_top": 14, "names": "P,G"}),
        ("nist_like.dat", "x", {"header_row": 14}),
        ("headerless_first_row_text_gap.csv", "G", {"names": "G,T,P", "missing": "ERR"}),
        ("stats_footer.csv", "sun", {"names": "run,sun,T,P", "skip_bottom": 4}),
    ],
)
def test_the_rows_and_only_the_rows_are_read(read, name, column, options):
    table = read((FILES / name).read_bytes(), **options)
    assert len(table) == 12 and table[column].mean() == MEAN and not table.attrs["problems"]


@pytest.mark.parametrize(
    "above",
    [
        "Site,Latitude,Longitude,Time Zone\n1,40.5,3,1\npanel,G,T,P\n",
        "Source,Latitude,Longitude,Time Zone,Elevation\nNSRDB,40.5,3,1,20\npanel,G,T,P\n",
        "Latitude: 40.5\nLongitude: 3\nTime zone: 1\npanel,G,T,P\n",
        "Device,Sensor box,Sensor box,Inverter\nSerial,A17,A17,B20\npanel,G,T,P\n,W/m2,°C,W\n",
        "panel,G,T,P\nname,Watts per square metre,Degrees Celsius,Watts\n",
    ],
    ids=range(5),
)
def test_details_above_the_table(read, above):
    table = read(above + ROWS)
    assert len(table) == 12 and table["G"].mean() == MEAN
    assert "Latitude" not in above or (site_of(table).location, site_of(table).timezone) == ((40.5, 3), "UTC+1")


def test_what_cannot_be_told_is_said(read):
    with pytest.raises(IslandsError, match="no header.*--names"):
        read((FILES / "headerless_first_row_text_gap.csv").read_bytes())
    content = (FILES / "short_year_first.csv").read_bytes()
    assert "--dates year-first" in read(content).attrs["problems"]["date"]
    assert read(content, dates="year-first")["date"].iloc[0] == pd.Timestamp("2024-05-10")
    assert read("d,x\n13/05/24,1\n14/05/24,2\n15/05/24,3\n")["d"].iloc[0] == pd.Timestamp("2024-05-13")
    notes = " ".join(read((FILES / "gap_codes.csv").read_bytes()).attrs["notes"])
    assert "--missing=-6999" in notes and "--missing=-99999.9" in notes


def test_labels_stay_labels(read):
    content = (FILES / "label_none.csv").read_bytes()
    assert (
        set(read(content)["coating"].dropna()) == {"None", "Black"} and "--keep NA" in read(content).attrs["notes"][0]
    )
    assert set(read(content, keep="NA")["coating"]) == {"None", "Black", "NA"}
    assert read("site,x\nNorth\u00a0roof,1\nNorth roof,2\n")["site"].nunique() == 1
    assert len(read("mode,x\nMin,1\nMax,2\nMin,3\nMax,4\nMax,5\n")) == 5
    assert len(read("x,run,y\n1,a,2\n2,b,3\n3,c,4\n4,d,5\n,Total,14\n")) == 4


def test_a_header_far_down_loses_no_row(read):
    text = "".join(f"note {line}\n" for line in range(280)) + "a,b\n" + "".join(f"{row},1.5\n" for row in range(400))
    for options in ({}, {"header_row": 281}):
        assert read(text, **options)["a"].to_dict() == {282 + row: row for row in range(400)}


def test_short_rows_keep_the_quick_way_and_their_numbers(read, monkeypatch):
    monkeypatch.setattr(grid, "_LARGE_TEXT", 30)
    monkeypatch.setattr(grid, "grid_of_rows", None)
    table = read("a,b,c\n1,2,3\n4,5,6\n7,8\n\n9,10,11\n12,13,14\n15")
    assert table["a"].to_dict() == {2: 1, 3: 4, 4: 7, 6: 9, 7: 12, 8: 15} and table["c"].count() == 4


def test_labview_segments_follow_each_other(read):
    text = (FILES / "labview.lvm").read_text()
    table = read((text + text[text.index("Channels") :]).replace(".", ","))
    assert len(table) == 24 and table["G"].mean() == MEAN


def test_typical_years_give_their_site(read):
    for name, location, stamps in (("723170TYA.CSV", (36.1, -79.95), "end"), ("12839.tm2", (25.8, -80.2667), "start")):
        lines = (PVLIB_DATA / name).read_text().splitlines(keepends=True)[:50]
        table = read(gzip.compress("".join(lines).replace("MIAMI      ", "MIAMI BEACH").encode()))
        site = site_of(table)
        assert (site.location, site.timezone, site.stamps) == (pytest.approx(location, abs=1e-4), "UTC-5", stamps)
    assert table["DryBulb"].iloc[0] == 20.0 and table["time"].iloc[0] == pd.Timestamp("1962-01-01")


def surfrad():
    rows = "".join(f" 2020 153 6 1 18 {minute} 18.0 20.0 {ghi} 0{' 1.0 0' * 19}\n" for minute, ghi in enumerate(GHI))
    return f" Nowhere\n 40.00 105.00 1600 m version 1\n{rows.replace('-999 ', '-9999.9 ')}"


def bsrn():
    site = (
        f"*U0001\n 99  6 2020  1\n*U0004\n -1 -1 -1\n 13  2\nNowhere\n{'X':40}\n{'X':40}\n 130.000  75.000 1600 XXXXX\n"
    )
    blank = "   -999 -99.9 -999 -999"
    rows = [
        f"  1 {1080 + minute:4}   {ghi:4} -99.9 -999 -999{blank}\n{'':8}{blank * 2}    -99.9 -99.9 -999\n"
        for minute, ghi in enumerate(GHI)
    ]
    return f"{site} -1 -1 -1\n  -1 -1\n*U0100\n{''.join(rows)}"


def cams():
    head = "# Coding: utf-8\n# Latitude (positive North): 40.0\n# Longitude (positive East): -105.0\n"
    head += "# Summarization (integration) period: 0 year 0 month 0 day 0 h 1 min 0 s\n# Observation period;TOA;GHI\n"
    period = "2020-06-01T18:0{}:00.0/2020-06-01T18:0{}:00.0;20.0;{}\n"
    return head + "".join(period.format(at, at + 1, ghi / 60 if ghi > 0 else "nan") for at, ghi in enumerate(GHI))


def pvgis():
    rows = [{"time": f"20200601:180{at}", "ghi": ghi if ghi > 0 else None, "Int": 0} for at, ghi in enumerate(GHI)]
    inputs = {"location": {"latitude": 40, "longitude": -105}}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": rows}, "meta": {"inputs": {}}})


GHI = [900, -999, 930]


@pytest.mark.parametrize("made_up", [surfrad, bsrn, cams, pvgis])
def test_the_formats_that_pvlib_reads(read, made_up):
    table = read(made_up())
    np.testing.assert_allclose(table["ghi"], [900, np.nan, 930])
    assert table["time"].iloc[2] == pd.Timestamp("2020-06-01 18:02")
    assert (site_of(table).location, site_of(table).timezone) == ((40, -105), "UTC+0")


def test_a_damaged_weather_file_names_the_way_out(read):
    with pytest.raises(IslandsError, match="begins as EPW.*--skip-top"):
        read((FILES / "epw_like.epw").read_text().replace("2001,5,14,7", "2001,55,14,7"))


def test_a_stray_cell_cannot_fill_the_memory(read, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "a", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(IslandsError, match="as far as ZZ1000000"):
        read((tmp_path / "far.xlsx").read_bytes())
