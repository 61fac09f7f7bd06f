"""Holding out the latest rows of a log."""

import numpy as np
import pandas as pd
import pytest

from islands.config.tables import Reading
from islands.data.files.reading import read_table
from islands.errors import IslandsError
from tests.islands.data.logs import case, prepared, steady
from tests.support import PVLIB_DATA


@pytest.mark.parametrize("split", [{"split": "chronological"}, {"test_from": "2024-05-04 18:00"}])
def test_the_latest_rows_are_held_out_whatever_the_files_order(split):
    dataset = prepared(case("newest_first.csv"), target="Tm", derive="prev=lag(Tm)", **split)[1]
    assert len(dataset.test) == 30 and dataset.train.time.max() < dataset.test.time.min() and dataset.is_dated


def test_several_files_are_split_by_their_dates(tmp_path):
    log = case("log.csv")
    log[60:].to_csv(tmp_path / "late.csv", index=False)
    log[:60].to_csv(tmp_path / "early.csv", index=False)
    files = [str(tmp_path / name) for name in ("late.csv", "early.csv")]
    assert prepared(None, data=files, target="Tm", split="chronological")[1].test.Tm.tolist() == log.Tm[90:].tolist()


def test_a_typical_year_ends_in_december():
    year = read_table(PVLIB_DATA / "723170TYA.CSV", Reading())
    assert prepared(year, target="GHI", features="DNI", split="chronological")[1].test.index.equals(year.index[-2190:])


def test_dates_that_give_no_order_leave_the_files(read, caplog):
    rows = pd.DataFrame({"x": np.arange(12.0), "y": np.arange(12.0) ** 2})
    for days in ("2024-05-01", ["2024-05-01"] * 2 + ["2024-05-02"] * 10, [f"0{day}/02/2024" for day in (1, 2, 3)] * 4):
        dataset = prepared(read(rows.assign(day=days).to_csv(index=False)), split="chronological")[1]
        assert dataset.test.x.tolist() == [9, 10, 11]
    assert "in file order" in caplog.text and "--dates day-first" in caplog.text


@pytest.mark.parametrize(
    ("columns", "cut_off", "message"),
    [
        ([], "2024-05-03", "needs dates"),
        (["t", "other"], "2024-05-03", "several columns of dates: 't', 'other'"),
        (["t"], "2024-05-03T00:00Z", "no offset"),
    ],
)
def test_a_cut_off_needs_to_know_its_dates(columns, cut_off, message):
    log = steady(("2024-05-01", 9, "D")).assign(x=range(9), y=range(9), other=lambda log: log.t + pd.Timedelta("9D"))
    with pytest.raises(IslandsError, match=message):
        prepared(log[[*columns, "x", "y"]], test_from=cut_off)
