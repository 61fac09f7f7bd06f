"""The sun's place and energy, for monthly rows, time offsets and true solar time."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from islands.config.tables import Derivation
from islands.data.loading import derived
from islands.data.recipes.derivation import derived_for_predicting
from islands.data.recipes.recipe import Recipe
from tests.islands.data.logs import case, notes, steady, with_site
from tests.islands.data.test_recipes import derive


@pytest.mark.parametrize(("shift", "stamps"), [("0D", None), ("14D", None), ("ME", None), ("MS", "end")])
def test_a_monthly_row_has_the_sun_of_its_whole_month(shift, stamps):
    table = case("monthly.csv")
    table["month"] += pd.tseries.frequencies.to_offset(shift)
    names = "H0=daily_extraterrestrial", "N=day_length", "E=extraterrestrial"
    months = derive(table, *names, "m=moving_mean(H, 90D)", location="48,11", stamps=stamps)
    of_days = derive(steady(("2023", 365, "D")), *names, location="48,11", resample="1M")
    np.testing.assert_allclose(months[["H0", "N", "E"]], of_days[["H0", "N", "E"]])
    assert round(months.H0.iloc[2]) == 6623 and months.m.tolist()[2:] == pytest.approx(range(102, 112))
    assert derive(table, "S=sum(H)", resample="1M", stamps=stamps).S.tolist() == table.H.tolist()


def test_a_monthly_row_may_be_an_instant_or_have_only_a_year_and_a_month():
    options = {"location": "48,11"}
    assert (
        round(derive(case("monthly.csv"), "H0=daily_extraterrestrial", stamps="instant", **options).H0.iloc[2]) == 5430
    )
    table = pd.DataFrame({"year": 2023, "month": range(1, 13)})
    assert round(derive(table, "H0=daily_extraterrestrial", **options).H0[2]) == 6623


def test_the_sun_follows_a_files_time_offset_and_a_model_remembers_it():
    log, site = steady(("2024-05-01", 24, "1h")), {"location": (48, 11), "timezone": "UTC", "stamps": "start"}

    def zenith(minutes):
        times = pd.DatetimeIndex(log.t, tz="UTC") + pd.Timedelta(minutes=minutes)
        return pytest.approx(pvlib.solarposition.get_solarposition(times, 48, 11).zenith.tolist(), abs=1e-3)

    table, recipe = derived(with_site(log, **site, time_offset=0.2), Derivation(derive="z=zenith"), "log")
    assert table.z.tolist() == zenith(12)
    assert derive(with_site(log, **site, time_offset=0), "z=zenith").z.tolist() == zenith(0)
    assert derive(with_site(log, **site, time_offset=0.2), "z=zenith", stamps="end").z.tolist() == zenith(-30)
    recipe = Recipe.model_validate_json(recipe.model_dump_json())
    assert derived_for_predicting(log, recipe, "new", ["z"], None).z.tolist() == zenith(12)
    assert derived_for_predicting(with_site(log, **site), recipe, "new", ["z"], None).z.tolist() == zenith(30)


def test_at_noon_of_true_solar_time_the_sun_is_due_south():
    log = steady(("2024-02-11 12:00", 3, "130D"))
    table, recipe = derived(with_site(log, location=(48, -100), solar_time=True), Derivation(derive="a=azimuth"), "log")
    for each in (table, derived_for_predicting(log, recipe, "new", ["a"], None)):
        np.testing.assert_allclose(each.a, 180, atol=0.02)
    assert "true solar time" in notes(table)
