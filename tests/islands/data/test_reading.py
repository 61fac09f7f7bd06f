import gzip
import io

import numpy as np
import pandas as pd
import pytest

from islands.data.files import decoding, grid
from islands.errors import IslandsError

CLEAN = "day,T amb (°C),G,site\n2024-01-30,-1.5,1200,Zürich\n2024-02-01,,980.25,Bern\n2024-02-13,12.125,15,Bern\n"
EXPECTED = pd.DataFrame(
    {
        "day": pd.to_datetime(["2024-01-30", "2024-02-01", "2024-02-13"]),
        "T amb (°C)": [-1.5, np.nan, 12.125],
        "G": [1200, 980.25, 15],
        "site": ["Zürich", "Bern", "Bern"],
    }
)
GERMAN = "day;T amb (°C);G;site\n30.01.2024;-1,5;1.200;Zürich\n01.02.2024;;980,25;Bern\n13.02.2024;12,125;15;Bern\n"
HEADER, BODY = CLEAN.split("\n", 1)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return content.getvalue()


def dated(*days):
    text = CLEAN
    for iso, day in zip(("2024-01-30", "2024-02-01", "2024-02-13"), days):
        text = text.replace(iso, day)
    return text


SPELLINGS = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": GERMAN.encode("cp1252"),
    "sep line": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t").replace("\t\t", "\tNA\t"),
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "units in cells": CLEAN.replace(",1200", ",1200 W/m²")
    .replace("980.25", "980.25 W/m²")
    .replace(",15,", ",15 W/m²,"),
    "row names as R writes them": HEADER + "".join(f"\n{n},{row}" for n, row in enumerate(BODY.splitlines(), 1)),
    "gzip": gzip.compress(CLEAN.encode()),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "spaced thousands": GERMAN.replace("1.200", "1\u202f200").replace("-1", "−1"),
    "titles": "Logger 7\n723170,GREENSBORO\n\n" + CLEAN,
    "units": f"{HEADER}\n,°C,W/m²,\n{BODY}",
    "blank rows and a footer": CLEAN.replace("\n2024-02", "\n,,,\n\n2024-02")
    + "\nTotal,10.6,2195.25,\nExported by hand\n",
    "index column": EXPECTED.to_csv(),
    "na": CLEAN.replace(",,", ", #N/A ,"),
    "whitespace": 'day "T amb (°C)"  G site\n' + BODY.replace(",,", ",NaN,").replace(",", "   "),
    "month first": dated("1/30/24", "2/1/24", "2/13/24"),
    "day first with times": dated("30/01/2024 00:00", "01/02/2024 12:00 AM", "12/02/2024 24:00"),
    "month names": dated("30-Jan-2024", "1 February 2024", '"Feb 13, 2024"'),
    "time zones": dated("2024-01-30T00:00:00+01:00", "2024-02-01T00:00:00Z", "2024-02-13 00:00-07:00"),
    "xlsx": workbook(notes=pd.DataFrame({"a": ["read me"]}), data=EXPECTED),
    "parquet": EXPECTED.set_index("day").to_parquet(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_table(read, spelling):
    table = read(SPELLINGS[spelling])
    assert not table.attrs["problems"]
    pd.testing.assert_frame_equal(table.reset_index(drop=True), EXPECTED, check_dtype=False, check_exact=True)


def test_a_large_file_is_read_the_same_quick_way(read, monkeypatch):
    monkeypatch.setattr(grid, "_LARGE_TEXT", 60)
    table = read("A title\n" + CLEAN.replace("Zürich\n", "Zürich\n\n"))
    assert table.index.tolist() == [3, 5, 6] and table["G"].tolist() == [1200, 980.25, 15]


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("a;b\n1,234;5\n2,345;6\n", "--decimal", {"decimal": ","}, [1.234, 2.345]),
        ("a;b\n1.234;5\n2.345;6\n", "--decimal", {"decimal": ","}, [1234, 2345]),
        (
            "a,b\n01/02/2024,5\n01/03/2024,6\n",
            "--dates",
            {"dates": "day-first"},
            pd.to_datetime(["2024-02-01", "2024-03-01"]),
        ),
        ("a,b\nERR,5\n1,6\n3,7\n", "row 2 of column 'a' holds 'ERR'", {"missing": "err"}, [1, 3]),
        ("a,b\n1,5\nERR,6\n3,7\n", "row 3 of column 'a' holds 'ERR'", {"missing": "err"}, [1, 3]),
    ],
)
def test_what_is_unclear_is_named_with_the_option_that_settles_it(read, text, message, options, values):
    assert message in read(text).attrs["problems"]["a"]
    assert read(text, **options)["a"].dropna().tolist() == list(values)


def test_the_header_helps_to_settle_the_delimiter(read):
    assert read("a;b;c;d\nx;y;z;1,5\nx;y;z;2,5\n")["d"].tolist() == [1.5, 2.5]


def test_in_a_single_column_a_blank_row_is_a_gap(read):
    np.testing.assert_equal(read('x\n""\n1\n\n2\n""\n\n')["x"].tolist(), [np.nan, 1, np.nan, 2, np.nan])


def test_an_unbroken_log_settles_the_order_of_day_and_month(read):
    times = pd.date_range("2022-01-02", periods=60, freq="h")
    assert read("t,x\n" + "".join(f"{time:%m/%d/%Y %H:%M},1\n" for time in times))["t"].tolist() == times.tolist()


def test_codes_for_gaps_get_a_warning_and_an_option(read):
    text = "a,b\n1.5,2\n-9999.0,3\n2.5,4\n"
    assert "--missing=-9999" in read(text).attrs["notes"][0]
    assert read(text, missing="-9999")["a"].mean() == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n5,6\n", "--header-row 0"),
        ("a,b\n800,25,3\n900,26,1\n", "row 2 has more cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "row 2 has more cells"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n", "row 3 has more cells"),
        ('a,b\n1,2\n3,"4\n5,6\n7,8\n', "never closed"),
        ("wind,power\nspeed,output\n1,2\n3,4\n", "--header-row"),
        ("a b\n1 2\n3\n4 5\n6 7\n", "row 3 has 1 cells"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "binary data|not text"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged gzip"),
        (b"PK\x03\x04 and so on", "not a readable xlsx"),
        (b"PAR1 and so on", "damaged Parquet"),
        (workbook(one=EXPECTED, two=EXPECTED), "one, two. Choose with --sheet"),
        ("a," * 20_000, "the limit is 10,000"),
    ],
    ids=range(14),
)
def test_files_that_cannot_be_read_say_why(read, content, message):
    with pytest.raises(IslandsError, match=message):
        read(content)


def test_the_size_limit_counts_unpacked_bytes(read, monkeypatch):
    monkeypatch.setattr(decoding, "MOST_BYTES", 10_000)
    with pytest.raises(IslandsError, match="holds more than"):
        read(gzip.compress(b"1\n" * 10_000))
