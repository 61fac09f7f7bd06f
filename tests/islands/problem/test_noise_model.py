import pickle

import numpy as np
import pandas as pd
import pytest

from islands import IslandRegressor
from islands.analysis.remarks import noise_remark
from islands.models.model import NoiseFound
from tests.support import CASES, FIT, islands, result_of

POWER, FAIMAN = "B*(A+x)^p", "G/(U0+U1*v)"
PIPE_UNITS = dict(D="m", u="m/s", rho="kg/m^3", mu="Pa*s", cp="J/kg K", k="W/m K", y="W/m^2 K")
each_seed = pytest.mark.parametrize("seed", range(3))


def case(name):
    table = pd.read_csv(CASES / f"{name}.csv")
    return table.set_axis([*table.columns[:-1], "y"], axis=1)


def fitted(table, seed=0, **parameters):
    return IslandRegressor(random_state=seed, **parameters).fit(table.drop(columns="y"), table.y)._model


def values(constants):
    return {constant.name: constant.value for constant in constants}


@each_seed
@pytest.mark.parametrize("name", ["rare_events", "mostly_zeros"])
def test_rare_events_are_the_signal(name, seed):
    model = fitted(table := case(name), seed, max_epochs=4)
    assert (model.noise.outliers, model.noise.knee) == (0, None)
    predicted = model.chosen.evaluate(table[["a", "b"]].to_numpy().T, ["a", "b"])
    assert predicted.mean() == pytest.approx(table.y.mean(), rel=0.5)


@each_seed
def test_a_run_gives_the_size_of_noise_in_proportion(seed):
    model = fitted(case("pipe_h"), seed, max_epochs=6, settings={"units": PIPE_UNITS, "dimensional_constants": False})
    assert noise_remark(model).startswith("Noise: proportional") and "% of each value" in noise_remark(model)
    assert 0.02 < model.noise.relative_deviation < 0.05


@each_seed
@pytest.mark.parametrize(
    ("name", "form", "right", "said"),
    [
        ("shifted_power", POWER, {"B": 5e7, "A": -1.6, "p": -3.2}, "about 2% of each value"),
        ("form_spikes", FAIMAN, {"U0": 25, "U1": 6.8}, "; 3 outliers"),
    ],
)
def test_a_form_follows_its_noise_only_when_asked_but_says_what_that_would_give(name, form, right, said, seed):
    plain, squared, adaptive = (
        fitted(case(name), seed, form=form, loss=loss) for loss in (None, "squared", "adaptive")
    )
    assert plain.chosen.formula == squared.chosen.formula and not plain.noise.weights_rows
    assert values(adaptive.chosen.constants) == pytest.approx(right, rel=0.02)
    assert values(plain.noise.adaptive_constants) == pytest.approx(values(adaptive.chosen.constants), rel=1e-3)
    assert said in noise_remark(plain) and said in noise_remark(adaptive)
    assert "--loss adaptive" in noise_remark(plain) and "--loss" not in noise_remark(adaptive) + noise_remark(squared)


def test_a_form_with_plain_noise_has_nothing_to_follow():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"x": (x := rng.uniform(1, 9, 80)), "y": 2 * x + 1 + rng.normal(0, 0.5, 80)})
    plain, adaptive = (fitted(table, form="a*x + b", loss=loss) for loss in (None, "adaptive"))
    assert plain.chosen.formula == adaptive.chosen.formula and "adaptive" not in noise_remark(plain)
    assert plain.noise.standard_deviation == pytest.approx(0.5, rel=0.2) and not plain.noise.adaptive_constants


def test_a_spike_that_captures_the_least_squares_fit_is_still_found():
    x = np.linspace(0, 10, 80)
    y = 3 * np.exp(-((x - 4) ** 2) / 2) + np.random.default_rng(0).normal(0, 0.05, 80) + 90 * (np.arange(80) == 70)
    table, form = pd.DataFrame({"x": x, "y": y}), "a*exp(-(x - m)^2/w)"
    assert fitted(table, form=form).noise.outliers == 1
    constants = fitted(table, form=form, loss="adaptive").chosen.constants
    assert values(constants) == pytest.approx({"a": 3, "m": 4, "w": 2}, rel=0.05)


@each_seed
@pytest.mark.parametrize("form", ["G/(U0 + f(v))", "G/(U0 + U1*v) + f(G)"])
def test_a_form_with_a_hole_follows_its_noise(form, seed):
    model = fitted(table := case("form_spikes"), seed, form=form, loss="adaptive", max_epochs=2)
    predicted = model.chosen.evaluate(table[["G", "v"]].to_numpy().T, ["G", "v"])
    assert model.noise.outliers == 3 and np.abs(predicted - table.G / (25 + 6.8 * table.v)).mean() < 0.3


def test_a_shared_form_tells_and_follows_the_noise_of_each_group(untracked, workplace):
    table = case("form_spikes")
    pd.concat([table.assign(site="a"), table.assign(site="b", y=table.y / 2)]).to_csv("data.csv", index=False)
    command = f"{FIT} --group site --shared-form --form {FAIMAN} --test-size 0"
    assert islands(f"{command} --out plain").out.count("3 outliers.") == 2
    assert islands(f"{command} --loss adaptive --out run").out.count("3 outliers set aside") == 2
    found = [constant["value"] for model in result_of("run")["models"] for constant in model["constants"]]
    assert found == pytest.approx([25, 6.8, 50, 13.6], rel=0.02)


def test_the_terminal_the_report_and_the_result_tell_of_a_forms_noise(untracked, workplace):
    case("shifted_power").to_csv("data.csv", index=False)
    out = islands(f"fit data.csv --target y --form {POWER} --test-size 0 --out run").out
    for text in (" ".join(out.split()), (workplace / "run/report.html").read_text(encoding="utf-8")):
        assert "2% of each value" in text and "p = -3.19" in text
    assert result_of("run")["models"][0]["noise"]["adaptive_constants"][2]["value"] == pytest.approx(-3.2, abs=0.02)


def test_for_a_search_adaptive_is_the_default():
    auto, adaptive = (fitted(case("form_spikes"), max_epochs=2, loss=loss) for loss in (None, "adaptive"))
    assert auto.chosen.formula == adaptive.chosen.formula and auto.noise == adaptive.noise


def test_the_noise_in_an_earlier_pickle_gains_the_later_fields():
    del (noise := NoiseFound(outliers=2)).__dict__["adaptive_constants"]
    assert pickle.loads(pickle.dumps(noise)).adaptive_constants == []
