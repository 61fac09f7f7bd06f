import gzip
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from islands.config.settings import Reading, RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.data.files import reading
from islands.data.filtering import rows_where
from islands.errors import IslandsError
from tests.support import FIT, islands, result_of, retyped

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


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return reading.read_table(tmp_path / "table", validated(Reading, options))

    return read


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("G > 50", [0, 1]),
        ("not T_amb < 0", [2]),
        ("10 < G/10 <= 100 | `T amb (°C)`^2 > 100", [2]),
        ("site = 'Bern' and day >= '2024-02-05'", [2]),
        ("site in ['Zürich'] or month(day) == 3", [0]),
    ],
)
def test_where(read, condition, rows):
    assert np.flatnonzero(rows_where(read(CLEAN), condition, "file")).tolist() == rows


@pytest.mark.parametrize(
    "condition", ["__import__('os').getcwd() > 1", "G", "G >", "g > 1", "site > 3", "G.real > 1", "(" * 900]
)
def test_where_takes_conditions_only(read, condition):
    with pytest.raises(IslandsError):
        rows_where(read(CLEAN), condition, "file")


def test_useless_columns_are_left_out_and_cost_no_rows(caplog):
    a = np.arange(20.0)
    table = pd.DataFrame({"a": a, "copy": a, "flat": 1.0, "sparse": np.where(a < 4, a, np.nan), "note": "x", "y": a**2})
    config, dataset = prepare(validated(RunConfig, {"data": "t", "target": "y", "test_size": 0}), table)
    assert config.features == ["a"] and len(dataset.train) == 20


def test_text_and_dates_as_inputs_and_gaps_in_predictions(untracked, workplace):
    times = pd.date_range("2024-03-01", periods=90, freq="7h")
    table = pd.DataFrame(
        {"when": times, "panel": ["wet", "dry"] * 45, "I": np.arange(90) % 7 + 1.0, "RH, %": np.arange(90.0)}
    )
    table["y"] = 2.0 * times.hour + 5 * (table.panel == "wet") * table.I
    table.to_csv("data.csv", index=False, sep=";", decimal=",")
    ended = islands(
        [*FIT.split(), "--features", "when,panel,RH, %,I", "--where", "I < 7", "--epochs", "6", "--out", "run"]
    )
    assert (
        "--where left out 12 of 90 rows" in ended.err
        and result_of("run")["models"][0]["metrics"]["test"]["rmse"] < 1e-9
    )
    table.loc[1, "I"], table.loc[2, "panel"] = np.nan, "new"
    table[table.columns[::-1]].to_excel("new.xlsx", index=False)
    ended = islands("predict run new.xlsx")
    predicted = pd.read_csv(io.StringIO(ended.out), skip_blank_lines=False)["y_predicted"]
    np.testing.assert_allclose(predicted, table.y.mask(table.index.isin([1, 2])), atol=1e-9)
    assert (
        "2 of 90 rows have a missing input" in ended.err and "12 of 90 rows are outside the training range" in ended.err
    )
    described = json.loads(islands("inspect new.xlsx --json").out)
    assert (
        described["rows"] == 90
        and described["columns"][2] | {"name": "I", "kind": "number", "missing": 1} == described["columns"][2]
    )


@pytest.mark.parametrize(("rows", "columns", "scale"), [(3, 2, 1), (6, 40, 1), (30, 2, 1e150), (30, 2, 1e-150)])
def test_odd_tables_get_a_formula_that_is_true_to_its_figures(untracked, workplace, rows, columns, scale):
    table = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (rows, columns)) * scale).add_prefix("c")
    table.assign(y=3 * table.c0 + scale).to_csv("data.csv", index=False)
    ended = islands("fit data.csv --target y --backend local --epochs 2 --islands 2 --test-size 0 --out run")
    (model,) = result_of("run")["models"]
    np.testing.assert_allclose(retyped(model, table), 3 * table.c0 + scale, rtol=1e-9)
    assert Path("run/report.html").exists(), ended.err
