"""Models of whole hours or days: the rows that they take, and conditions on their periods."""

import pandas as pd
import pytest

from islands.config.tables import Derivation
from islands.config.validation import validated
from islands.data.loading import derived
from islands.data.recipes.derivation import derived_for_predicting
from islands.errors import IslandsError
from tests.islands.data.logs import case, notes, prepared, steady


@pytest.mark.parametrize(
    "days", [["06-01"], ["06-01", "06-02", "06-03"], ["06-01", "06-05", "06-20", "07-11", "07-30"]]
)
def test_a_model_of_days_takes_daily_rows(days):
    settings = validated(
        Derivation, {"derive": ["H=sum(G)", "dT=max(Ta) - min(Ta)"], "resample": "1D", "stamps": "end"}
    )
    recipe = derived(case("log.csv"), settings, "log")[1]
    daily = pd.DataFrame({"time": pd.to_datetime([f"2024-{day}" for day in days]), "H": 9e3, "dT": 7.0, "Ta": 15.0})
    table = derived_for_predicting(daily, recipe, "new", ["H", "dT", "Ta"], None)
    assert table.to_numpy().tolist() == daily.to_numpy().tolist() and not notes(table)


def test_a_few_hourly_rows_are_not_taken_for_a_day():
    recipe = derived(case("log.csv"), validated(Derivation, {"derive": "H=sum(G)", "resample": "1D"}), "log")[1]
    for rows in (slice(0, 1), slice(0, 2), slice(5, 6)):
        assert derived_for_predicting(case("log.csv")[rows], recipe, "new", ["H"], None).H.isna().all()


def test_steady_periods_are_picked_by_their_scatter_and_drift():
    flow = [0.1] * 6 + [1, 3, 1, 3, 3, 1] + [1, 1, 1, 1.1, 1.1, 1.1] + [2, 2.1, 2, 2.1, 2.1, 2]
    log = steady(("2024-05-01", 24, "10min")).assign(y=flow)
    options = {"features": "G", "resample": "1h", "test_size": 0}
    kept = prepared(log, where="std(y) < 0.5 and abs(last(y) - first(y)) < 0.05", **options)[1].train
    assert kept.t.dt.hour.tolist() == [0, 3]
    assert prepared(log, where="std(y) = 0", **options)[1].train.t.dt.hour.tolist() == [0]


def test_a_model_of_days_takes_a_days_own_scatter():
    settings = validated(Derivation, {"derive": ["s=std(G)", "top=max(lag(G, 1h))"], "resample": "1D"})
    recipe, day = derived(case("log.csv"), settings, "log")[1], steady(("2024-06-01", 1, "D"))
    for name in ("s", "top"):
        assert derived_for_predicting(day.assign(**{name: 7.0}), recipe, "new", [name], None)[name].tolist() == [7]


def test_where_takes_the_functions_of_periods_and_windows():
    log, options = case("log.csv"), {"target": "Tm", "features": "G", "test_size": 0}
    least = log.G.groupby(log.time.dt.day).min()
    days = prepared(log, resample="1D", where=f"min(G) > {least.min()} and max(G, 0) > 0", **options)[1].train
    assert days.time.dt.day.tolist() == least.index[least > least.min()].tolist()
    assert len(prepared(log, where="abs(diff(G)) < 100", **options)[1].train) == (log.G.diff().abs() < 100).sum()
    with pytest.raises(IslandsError, match="needs --resample"):
        prepared(log, where="min(G) > 0", **options)
