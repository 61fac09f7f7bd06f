"""Headers of several rows, headers that come again, and workbooks' merged cells and durations."""

import datetime
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from islands.data.files.table import site_of
from islands.errors import IslandsError
from tests.islands.data.test_layouts import FILES, MEAN, surfrad

ROWS = [[f"2024-06-01 {hour:02}:00", hour + 0.5, 2.25, 3.5, 4.75] for hour in range(12)]
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)


def workbook(rows, merged=(), formats=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for column, number_format in (formats or {}).items():
        for cell in book.active[column]:
            cell.number_format = number_format
    book.save(content)
    return content.getvalue()


def test_names_over_two_rows_are_joined(read):
    content = (FILES / "davis_export.txt").read_bytes()
    names = "Date|Time|Temp Out|Hi Temp|Low Temp|Out Hum|Dew Pt.|Wind Speed|Wind Dir|Bar|Solar Rad.|In Temp|Arc. Int."
    assert list(read(content)) == names.split("|")
    assert list(read(content, header_row=2))[:3] == ["Date", "Time", "Out"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",T,T,Flow,Flow\ntime,in,out,in,out", "time|T in|T out|Flow in|Flow out"),
        (",T,,Flow,\ntime,in,out,in,out\n,°C,°C,l/s,l/s", "time|T in|T out|Flow in|Flow out"),
        ("time,T,,Flow,\n,in,out,in,out", "time|T in|T out|Flow in|Flow out"),
        ("time,G,P,T,T\n,,,in,out", "time|G|P|T in|T out"),
        (",,Temp,Out,Wind\ntime,Bar,Out,Hum,Speed", "time|Bar|Temp Out|Out Hum|Wind Speed"),
        (",East,East,West,West\n,31,31,32,32\ntime,P,V,P,V\n,W,V,W,V", "time|East P|East V|West P|West V"),
        (",31,31,32,32\ntime,P,V,P,V", "time|31 P|31 V|32 P|32 V"),
        (",Box,Box,Box,Box\n,31,31,31,31\ntime,a,b,c,d\n,Analog,Status,Analog,Analog", "time|a|b|c|d"),
        (",Inside,,Outside,\ntime,a,b,c,d", "time|a|b|c|d"),
        ("Logger 7,roof\ntime,T,T,c,d", "time|T|T #2|c|d"),
    ],
)
def test_rows_that_tell_the_columns_apart(read, header, names):
    table = read(f"{header}\n{BODY}")
    assert list(table) == names.split("|") and len(table) == 12 and not table.attrs["problems"]


@pytest.mark.parametrize("options", [{}, {"header_row": 7}, {"header_row": 4}])
def test_device_rows_above_the_names(read, options):
    table = read((FILES / "sma_5min.csv").read_bytes(), **options)
    assert len(table) == 48 and table.iloc[0, 3] == 958 and not table.attrs["problems"]
    assert options.get("header_row") == 4 or table.columns[3] == "GridMs.TotW (Avg)"


def test_each_row_that_is_offered_as_the_header_works(read):
    text = f"when,a,b,c,d\ntime,e,f,g,h\n{BODY}"
    with pytest.raises(IslandsError, match="--header-row") as refusal:
        read(text)
    for row in re.findall(r"row (\d)", str(refusal.value)):
        assert len(read(text, header_row=int(row))) == 12


@pytest.mark.parametrize("name", ["sma_5min.csv", "davis_export.txt", "nasa_power_utc.csv", "toa5_blank_row.dat"])
def test_two_downloads_joined_end_to_end(read, name):
    content = (FILES / name).read_bytes()
    once, twice = read(content), read(content + content.replace(b"09/03/2021", b"09/07/2021"))
    assert len(once) > 20 and not twice.attrs["problems"]
    pd.testing.assert_frame_equal(twice.reset_index(drop=True), pd.concat([once, once], ignore_index=True))


def test_toa5_with_blank_rows_or_a_changed_program(read):
    text = (FILES / "toa5_blank_row.dat").read_text()
    for variant in (text, text.replace("\n\n", "\n,,,\n"), "Roof\n" + text, text.replace(",,Avg,Smp\n", "")):
        table = read(variant)
        assert table["G_Avg"].iloc[0] == 147.8 and len(table) == 24 and site_of(table).stamps == "end"
    table = read(text + "TOA5,Station\nTIMESTAMP,RH,G_Avg\nTS,%,W/m^2\n,Smp,Avg\n2024-05-15 01:00:00,55,7.5\n")
    assert table.loc[34, ["G_Avg", "RH"]].tolist() == [7.5, 55] and table["AirTC"].count() == 24
    assert site_of(read(text, skip_bottom=1)).stamps == "end"


def test_labview_without_x_values_gets_them_from_its_header(read):
    text = re.sub(r"(?m)^\d+\.0+\t", "\t", (FILES / "labview.lvm").read_text()).replace("0.0E+0", "2.0E+0")
    text = text.replace("1.000000\t", "0.250000\t", 3)
    later = text[text.index("Channels") :].replace("06:00:00.5", "06:01:00.5")
    for content in (text + later, (text + later).replace(".", ",")):
        table = read(content)
        assert table["X_Value"].tolist() == [start + row / 4 for start in (2, 62) for row in range(12)]
        assert table["G"].mean() == MEAN


def test_a_file_that_only_resembles_surfrad_is_a_plain_table(read):
    head = "".join(surfrad().splitlines(keepends=True)[:2])
    table = read(head + "hour G T\n" + "".join(f"{hour} {hour}.5 20.1\n" for hour in range(12)))
    assert list(table) == ["hour", "G", "T"] and len(table) == 12
    shorter = surfrad().replace(" 1.0 0" * 19, "")
    with pytest.raises(IslandsError, match="--skip-top 2 --header-row 0"):
        read(shorter)
    assert read(shorter, skip_top=2, header_row=0)["x9"].iloc[0] == 900


DETAILS = [
    ["Site", "Roof"],
    ["Latitude (°S)", 33.9],
    ["Longitude", 151.2],
    ["Elevation", 20],
    ["Tilt", 30],
    ["Azimuth", 180],
    ["Installed", datetime.date(2020, 1, 1)],
    ["Operator", "Kim"],
]


@pytest.mark.parametrize("width", [2, 3, 5])
@pytest.mark.parametrize("gap", [[], [[]]])
@pytest.mark.parametrize("first", ["time", "label", "number"])
@pytest.mark.parametrize("details", [DETAILS, DETAILS[1:6], [["Test report"], [], *DETAILS[:4]]], ids=len)
def test_a_workbook_with_site_details_above_its_table(read, width, gap, first, details):
    names = [first, "G", "T", "P", "v"][:width]
    firsts = {"time": [row[0] for row in ROWS], "label": ["cooled", "plain"] * 6, "number": range(12)}[first]
    table = read(workbook([*details, *gap, names, *([own, *row[1:width]] for own, row in zip(firsts, ROWS))]))
    assert list(table) == names and table["G"].tolist() == [row[1] for row in ROWS]
    assert site_of(table).location == (-33.9, 151.2)


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_a_merged_cell_stands_in_each_of_its_places(read):
    assert read((FILES / "merged_labels.xlsx").read_bytes())["panel"].tolist() == ["cooled"] * 6 + ["uncooled"] * 6
    rows = [["Test 7"], ["time", "T", None, "Flow"], [None, "in", "out", "in", "out"], *ROWS, [], ["Checked by Kim"]]
    table = read(workbook(rows, ["A1:E1", "A2:A3", "B2:C2", "D2:E2", "C4:C15", "A17:E17"]))
    assert list(table) == ["time", "T in", "T out", "Flow in", "Flow out"] and table["T out"].tolist() == [2.25] * 12


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("options", [{}, {"sheet": "2"}])
def test_an_ods_table_is_found_behind_a_sheet_with_a_merged_title(read, options):
    cover = (
        b'<table:table table:name="Cover"><table:table-row>'
        b'<table:table-cell table:number-columns-spanned="2" office:value-type="string"><text:p>Test 7</text:p>'
        b"</table:table-cell><table:covered-table-cell/></table:table-row></table:table>"
    )
    content = io.BytesIO()
    with zipfile.ZipFile(FILES / "table.ods") as plain, zipfile.ZipFile(content, "w") as covered:
        for name in plain.namelist():
            covered.writestr(name, plain.read(name).replace(b"<table:table ", cover + b"<table:table ", 1))
    pd.testing.assert_frame_equal(read(content.getvalue(), **options), read((FILES / "table.ods").read_bytes()))


@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "h:mm"])
def test_durations_over_a_day(read, number_format):
    hours = [0.5, 12, 24, 36.25, 120, 1000]
    table = read(workbook([["t", "y"], *([each / 24, 1] for each in hours)], formats={"A": number_format}))
    assert (table["t"] / pd.Timedelta(hours=1)).tolist() == hours and not table.attrs["problems"]


def test_durations_as_text(read):
    assert read("t,y\n-0:30,1\n12:00,2\n136:15,3\n")["t"].dt.total_seconds().tolist() == [-1800, 43_200, 490_500]
    assert read("mix,y\n70:30,1\n60:40,2\n50:50,3\n")["mix"].tolist() == ["70:30", "60:40", "50:50"]


@pytest.mark.parametrize("stray", ["ERR", "NA"])
def test_labelled_rows_are_not_taken_for_details(read, stray):
    rows = "".join(f"sample {chr(97 + row)},{stray if row == 6 else row}\n" for row in range(24))
    table = read(f"name,x\n{rows}\nChecked by,Kim Lee\n")
    assert list(table) == ["name", "x"] and len(table) == 24
