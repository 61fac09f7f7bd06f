"""Logs with repeats, changes of step and clock changes."""

import numpy as np
import pandas as pd
import pytest

from islands.data.recipes.windows import window_sums
from tests.islands.data.logs import case, notes, prepared, steady
from tests.islands.data.test_recipes import derive

BERLIN = "Europe/Berlin"


def true_log(rng, zone, day):
    """Five days around a clock change at two sites, each with its own step, and with rows and values missing."""
    start = pd.Timestamp(day, tz=zone) - pd.DateOffset(days=2)
    steps = dict(zip("AB", map(pd.Timedelta, rng.choice(["5min", "10min", "15min", "30min"], 2, replace=False))))
    ranges = {site: pd.date_range(start, start + pd.DateOffset(days=5), freq=steps[site])[:-1] for site in steps}
    grid = pd.concat([pd.DataFrame({"t": times, "site": site}) for site, times in ranges.items()], ignore_index=True)
    grid["x"] = np.where(rng.random(len(grid)) < 0.01, np.nan, rng.normal(10, 3, len(grid)))
    grid["is_logged"] = rng.random(len(grid)) > 0.03
    grid.loc[(first := rng.integers(len(grid) - 40)) : first + 30, "is_logged"] = False
    return grid, steps


CHANGES = [
    (BERLIN, "2024-10-27"),
    (BERLIN, "2024-03-31"),
    ("America/Denver", "2023-11-05"),
    ("Australia/Sydney", "2024-10-06"),
]


@pytest.mark.parametrize("seed", range(12))
def test_a_disorderly_log_agrees_with_pandas_on_the_orderly_one(seed, read):
    rng, (zone, day) = np.random.default_rng(seed), CHANGES[seed % 4]
    grid, steps = true_log(rng, zone, day)
    options, spelling = {"group": "site"}, pd.Timestamp.isoformat
    if seed < 8:
        rows = grid[grid.is_logged]
        rows = pd.concat([rows, rows.sample(frac=0.3, random_state=seed)]).sample(frac=1, random_state=seed)
    else:  # without offsets, only the rows' order tells the repeated hour's two passes apart
        grid.loc[grid.t.dt.strftime("%F") == day, "is_logged"] = True
        rows = grid[grid.is_logged]
        rows = pd.concat([rows, rows[:100]])[:: -1 if seed % 3 else 1]
        options, spelling = options | {"timezone": zone}, lambda time: f"{time:%F %R}"
    table = read(rows.assign(t=rows.t.map(spelling), key=rows.index)[["t", "site", "key", "x"]].to_csv(index=False))
    grid["x"] = grid.x.where(grid.is_logged)
    logged = grid[grid.is_logged]

    definitions = "back=lag(x, 1h)", "change=diff(x)", "mean=moving_mean(x, 2h)", "on=lead(x, 1h)", "total=cumsum(x)"
    windows = derive(table, *definitions, **options)
    windows = windows.set_index(windows.key.astype(int)).sort_index()
    assert windows.index.tolist() == logged.index.tolist()
    for site, step in steps.items():
        own, hour = logged[logged.site == site], pd.Timedelta("1h") // step
        stretches = own.x.groupby((own.t.diff() != step).cumsum())
        expected = stretches.shift(hour), stretches.diff(), stretches.rolling(2 * hour).mean()
        np.testing.assert_allclose(windows.loc[own.index, ["back", "change", "mean"]].T, expected, atol=1e-9)
        np.testing.assert_allclose(windows.loc[own.index, ["on", "total"]].T, [stretches.shift(-hour), own.x.cumsum()])

    for period in ("1h", "1D"):
        definitions = "total=sum(x)", "top=max(x)", "first=min(key)", "s=std(x)", "opens=first(x)", "closes=last(x)"
        periods = derive(table, *definitions, resample=period, completeness=0.7, **options)
        every = grid.set_index("t").groupby("site").resample(period)
        expected = every.x.agg(["mean", "max", "count", "size", "std", "first", "last"])
        known = expected.where(expected["count"] >= 0.7 * expected["size"])[every.is_logged.mean() >= 0.7]
        periods = periods.sort_values("first")
        assert periods.t.tolist() == known.index.get_level_values("t").tz_localize(None).tolist()
        wanted = known["mean"], known["max"], known["mean"] * known["size"]
        np.testing.assert_allclose(periods[["x", "top", "total"]].T, wanted)
        np.testing.assert_allclose(periods[["s", "opens", "closes"]].T, known[["std", "first", "last"]].T)

    dataset = prepared(table, target="x", features="key", split="chronological", **options)[1]
    train, test = (grid.t[part.key.astype(int)] for part in (dataset.train, dataset.test))
    assert train.max() < test.min() and len(train) + len(test) == grid.x.count()


@pytest.mark.parametrize(("name", "note"), [("overlap.csv", "downloaded twice"), ("step_change.csv", "1 h to 30 min")])
def test_a_day_with_twice_the_rows_has_the_same_sum(name, note):
    table = derive(case(name), "H=sum(G)", resample="1D")
    assert table.H.tolist() == [2400] * 5 and note in notes(table)
    assert derive(case(name), "H=cumsum(G)").H.max() == 5 * 2400


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_logger_that_slows_down_keeps_its_days_and_windows(stamps):
    fast, slow = ("2024-05-01 00:10", "2024-05-04 01:00") if stamps == "end" else ("2024-05-01", "2024-05-04")
    log = steady((fast, 432, "10min"), (slow, 48, "1h"))
    assert derive(log, "H=sum(G)", resample="1D", stamps=stamps).H.tolist() == pytest.approx([14400] * 5)
    log["hours"] = (log.t - log.t[0]) / pd.Timedelta("1h")
    assert derive(log, "d=diff(hours, 2h)", stamps=stamps).d[12:].tolist() == pytest.approx([2] * 468)


def test_a_mean_is_not_drawn_to_the_hours_that_were_logged_more_often():
    log = steady(("2024-05-01", 12, "1h"), ("2024-05-01 12:00", 72, "10min"))
    log["G"] = 100.0 * (log.t.dt.hour >= 12)
    assert derive(log, resample="1D").G.tolist() == pytest.approx([50])
    assert derive(log, "m=moving_mean(G, 23h)").m.iloc[-1] == pytest.approx(100 * 12 / 23)


def test_stray_rows_and_unsteady_stamps_do_not_change_a_sum():
    log = steady(("2024-05-01", 96, "1h"), ("2024-05-02 10:17", 1, "1h"))
    log["t"] += pd.to_timedelta(np.random.default_rng(0).integers(-2, 3, len(log)), unit="s")
    assert derive(log, "H=sum(G)", resample="1D").H.tolist() == pytest.approx([2400] * 4, rel=2e-3)


def test_rows_that_differ_at_one_time_are_averaged():
    log = steady(("2024-05-01", 24, "1h"), ("2024-05-01 10:00", 1, "1h"))
    log.loc[24, "G"] = 300
    day = derive(log, "H=sum(G)", "top=max(G)", resample="1D")
    assert (day.H.item(), day.top.item()) == (2500, 300) and "with other values, in row 24" in notes(day)
    assert derive(log, "b=lag(G)").b[[10, 11, 24]].tolist() == [100, 200, 100]


def test_the_hour_that_comes_twice_makes_two_periods():
    table = case("autumn.csv")
    assert derive(table, "H=sum(G)", resample="1h").H.tolist() == [200] * 6
    bare = pd.DataFrame({"t": table.time, "G": table.G})
    bare.attrs = {}
    assert "--timezone Europe/Berlin" in notes(derive(bare, resample="1h"))
    for rows in (bare, bare[::-1], bare.sort_values("t", kind="stable")):
        assert derive(rows, "H=sum(G)", resample="1h", timezone=BERLIN).H.tolist() == [200] * 6


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_the_day_of_a_clock_change_has_its_own_length(day, hours, stamps):
    times = pd.date_range(day, periods=2 * hours, freq="30min", tz=BERLIN) + pd.Timedelta("30min") * int(
        stamps == "end"
    )
    for log, zone in ((times, None), (times.tz_localize(None), BERLIN)):
        table, options = pd.DataFrame({"t": log, "G": 1.0}), {"timezone": zone, "stamps": stamps, "completeness": 1}
        assert derive(table, "H=sum(G)", resample="1D", **options).H.tolist() == [2 * hours]
        by_hour = derive(table, "H=sum(G)", "before=lag(H, 1h)", resample="1h", **options)
        assert by_hour.H.tolist() == [2] * hours and by_hour.before.count() == hours - 1


def test_times_that_a_zone_skipped_or_cannot_place_are_named():
    log = steady(("2024-03-31", 48, "30min"))
    assert "--timezone UTC+1" in notes(derive(log, "b=lag(G)", timezone=BERLIN))
    assert derive(log, "b=lag(G)", timezone="UTC+1").b.count() == 47
    times = pd.date_range("2024-10-27", periods=48, freq="30min", tz=BERLIN).tz_localize(None)
    shuffled = pd.DataFrame({"t": times, "G": 1.0}).sample(frac=1, random_state=0)
    assert "twice showed the time in 4 rows" in notes(derive(shuffled, "b=lag(G)", timezone=BERLIN))


def test_days_stay_days_across_a_clock_change():
    assert derive(case("spring.csv"), "m=moving_mean(x,3D)", timezone=BERLIN).m.tolist()[2:] == pytest.approx(
        range(10, 90, 10)
    )
    for start, zone, step in (
        ("2024-10-23 07:00", BERLIN, "1D"),
        ("2018-11-01", "America/Sao_Paulo", "1D"),
        ("2024-03-30", BERLIN, "6h"),
    ):
        log = steady((start, 10, step)).assign(x=np.arange(10.0))
        means = derive(log, f"m=moving_mean(x, {3 * pd.Timedelta(step).total_seconds():.0f}s)", timezone=zone).m
        assert means[2:].tolist() == pytest.approx(range(1, 9))


def test_a_huge_value_spoils_only_its_own_windows():
    table = derive(case("overload.csv"), "m=moving_mean(x,3)")
    np.testing.assert_allclose(table.m[2:], np.convolve(table.x, np.ones(3) / 3, "valid"))
    rng = np.random.default_rng(0)
    values, firsts, counts = rng.normal(size=200), rng.integers(100, size=50), rng.integers(1, 101, size=50)
    sums = [values[first : first + count].sum() for first, count in zip(firsts, counts)]
    np.testing.assert_allclose(window_sums(values, firsts, counts), sums)


def test_each_group_keeps_its_own_step():
    table = case("two_steps.csv")
    lagged = derive(table, "l=lag(G,1h)", group="site")
    assert (lagged.G - lagged.l).groupby(lagged.site).agg(["min", "max"]).to_numpy().tolist() == [[6, 6], [1, 1]]
    assert "10 min for 'A', 1 h for 'B'" in notes(lagged)
    hours = table.time.dt.floor("h").groupby(table.site).nunique().to_dict()
    assert derive(table, resample="1h", group="site").site.value_counts().to_dict() == hours
    assert "left empty for 'B'" in notes(derive(table, "l=lag(G,30min)", group="site"))
    assert "too short for them" in notes(derive(table, resample="30min", group="site"))


def test_a_group_that_loses_every_row_is_named(caplog):
    prepared(case("two_steps.csv"), target="G", group="site", derive="l=lag(G,30min)")
    assert "no row is left of 'B'" in caplog.text


def test_rows_many_times_a_second():
    log = steady(("2024-05-01", 3000, "1ms")).assign(x=np.arange(3000.0))
    assert derive(log, "d=diff(x, 0.1s)").d[100:].eq(100).all()
    assert derive(log, "n=sum(G)", resample="1s").n.tolist() == pytest.approx([1e5] * 3)
