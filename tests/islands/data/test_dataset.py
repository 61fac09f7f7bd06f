import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from islands.config.settings import RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.data.recipes.expressions import rows_where
from islands.errors import IslandsError
from tests.islands.data.test_reading import CLEAN
from tests.support import FIT, islands, result_of, retyped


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
