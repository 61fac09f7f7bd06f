"""The many ways to write a time in numbers, and rows that are no date."""

import numpy as np
import pandas as pd
import pytest

from islands.errors import IslandsError
from tests.islands.data.logs import case, notes, prepared, with_site
from tests.islands.data.test_recipes import derive
from tests.support import CASES


def test_hours_from_1_to_24_end_their_intervals():
    table = with_site(case("knmi_hourly.txt"))  # without what its header says of the hours
    for date in ("YYYYMMDD,HH", "YYYYMMDD", None):
        days = derive(table, resample="1D", date=date)
        np.testing.assert_allclose(days.Q, table.Q.groupby(table.YYYYMMDD).mean())
        assert len(days) == 4 and "end its interval" in notes(days)
    assert "end its interval" not in notes(derive(table, resample="1D", stamps="start"))
    assert prepared(table, target="T", test_from="2021-06-02")[1].test.HH.tolist() == [*range(1, 25)]


@pytest.mark.parametrize(
    ("header", "spelling", "date"),
    [
        ("MESS_DATUM", "%Y%m%d%H", "MESS_DATUM"),
        ("MESS_DATUM", "%Y%m%d%H", None),
        ("TIMESTAMP_START", "%Y%m%d%H%M", None),
        ("when", "%Y%m%d%H%M%S", "when"),
        ("YYMMDD,HHMM", "%y%m%d,%H%M", None),
        ("date,time", "%Y%m%d,%H%M", None),
        ("date,time", "%Y%m%d,%H:%M", None),
        ("d,h", "%Y%j,%H%M%S", "d,h"),
        ("Year,DOY,HrMin", "%Y,%j,%H%M", None),
        ("Year,Day,Time", "%Y,%j,%H%M", None),
        ("a,b,c", "%Y,%j,%H%M", "a,b,c"),
        ("a,b,c,d", "%Y,%m,%d,%H", "a,b,c,d"),
    ],
)
def test_times_written_as_numbers(read, header, spelling, date):
    times = pd.date_range("2020-06-29", periods=72, freq="h")
    table = read(f"{header},x\n" + "".join(f"{time:{spelling}},{x}.5\n" for x, time in enumerate(times)))
    days = derive(table, resample="1D", date=date)
    assert days.iloc[:, 0].tolist() == times[::24].tolist() and days.x.tolist() == [12, 36, 60]
    dataset = prepared(table, target="x", derive="y=lag(x)", test_from="2020-07-01", date=date)[1]
    assert dataset.test.x.tolist() == [x + 0.5 for x in range(48, 72)]


@pytest.mark.parametrize(
    "cells", ["204,5,1,5", "20244,5,1,5", "2024,13,1,5", "2024,2,30,5", "2024,5,1,55", "2024,5.5,1,5"]
)
def test_a_row_that_is_no_date_is_named(read, cells):
    text = (CASES / "files/year_typo.csv").read_text().replace("\n204,5,1,5,", f"\n{cells},")
    with pytest.raises(IslandsError, match="row 7 of year, month, day, hour"):
        derive(read(text), resample="1D")


def test_a_wrong_but_possible_year_is_named(read):
    text = (CASES / "files/year_typo.csv").read_text().replace("\n204,", "\n2042,")
    assert "in row 7 (2042-05-01 05:00:00). Is the year right?" in notes(derive(read(text), resample="1D"))
