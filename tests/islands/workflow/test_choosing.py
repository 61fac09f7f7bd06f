"""islands choose: another formula as a run's model."""

import io
import json
import math
import shutil
from contextlib import chdir
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from islands import load_model, storage
from islands.analysis.baseline_formulas import printed_baseline
from islands.models.error_band import ErrorBand
from islands.models.model import Constant, Formula, Published
from islands.report import page
from islands.runs.folder import RunFolder
from islands.tracking.mirror_process import Mirror
from tests.islands.workflow.test_nothing_is_lost import held_open
from tests.support import FIT, ROOT, artifacts_of, islands, mlflow_run, models_of, result_of, retyped, task_for

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame({"a": np.linspace(1, 4, 90), "b": RNG.uniform(1, 4, 90), "site": ["n", "e", "s"] * 30})
TABLE["y"] = TABLE.a**2 * TABLE.b + RNG.normal(0, 0.2, 90)
TRAIN, TEST = TABLE[:72], TABLE[72:]  # all of which lie beyond the training range of a
RESULTS = ("front.csv", "model.json", "result.json")


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr(page, "_MOST_ILLUSTRATED_MODELS", 0)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    place = tmp_path_factory.mktemp("fitted")
    TABLE.to_csv(place / "data.csv", index=False)
    with chdir(place), mock.patch.object(Mirror, "finish", return_value=None), mock.patch.object(Mirror, "start"):
        islands(
            f"{FIT} --split chronological --test-size 0.2 --leave-out site --islands 1 --epochs 2 --out run "
            "--guess Ångström=p*a+q --guess 9*b"
        )
    return place


@pytest.fixture
def run(fitted, untracked, workplace):
    shutil.copy(fitted / "data.csv", "data.csv")
    shutil.copytree(fitted / "run", "run")
    folder = RunFolder(Path("run"))
    record = folder.read_record()
    record.config = record.config.model_copy(update={"tracking_uri": "sqlite:///mlflow.db"})
    folder.write_record(record)
    return result_of("run")["models"][0]


def contents():
    return {name: Path("run", name).read_bytes() for name in RESULTS if Path("run", name).exists()}


def predicted(options=""):
    return pd.read_csv(io.StringIO(islands(f"predict run data.csv {options}").out))


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def test_a_member_of_the_front_becomes_the_model_everywhere_and_is_undone(run):
    before, own_predictions = contents(), predicted()
    Path("run/report.html").write_text("on the run's own choice")
    shown = islands("choose run --size 1").out
    (model,), (overall,) = result_of("run")["models"], result_of("run")["overall"]
    mean = float(model["formula"])
    assert model["metrics"]["test"]["rmse"] == pytest.approx(rmse(mean - TEST.y))
    assert {"test_in_range", "cross_validation"} <= run["metrics"].keys() and run["left_out"] and run["agreement"]
    for assessed in (model, overall):
        assert [*assessed["metrics"]] == [*assessed["baselines"]["linear"]] == ["train", "test"]
        assert assessed["left_out"] is None and assessed["metrics"] == model["metrics"]
    assert [each["value"] for each in model["fitted_constants"]] == [mean] and model["agreement"] is None
    choice = model["chosen_by_user"]
    assert choice == models_of("run")[0]["chosen_by_user"] and choice["after_seeing_test_errors"]
    assert choice["instead_of"] == {name: run[name] for name in ("formula", "size", "metrics")}
    assert pd.read_csv("run/front.csv").query("chosen")["size"].tolist() == [1]
    assert (predicted().y_predicted == mean).all() and model["formula"] in islands("export run --format c").out
    report = Path("run/report.html").read_text("utf-8")
    assert shown.partition("Alternatives for")[0] == islands("show run").out.partition("Front for")[0]
    assert "training rows alone" not in report
    for text in (shown, report):
        assert "chosen by the user (size 1), after seeing the test errors" in text and "not been cross-val" in text
    assert "The user chose the formula after seeing the test errors" in report

    islands("choose run --name linear")
    assert predicted(f"--size {run['size']}").equals(own_predictions)
    islands("choose run --undo")
    assert contents() == before and not Path("run/own_choice").exists()
    assert "chosen on the training rows alone" in Path("run/report.html").read_text("utf-8")
    assert "nothing to undo" in islands("choose run --undo").err
    assert "the run's own choice" in islands(f"choose run --size {run['size']}").err and contents() == before


def test_a_guess_has_its_own_constants_band_and_cross_validation(run):
    islands("choose run --name angstrom")
    (model,), line = result_of("run")["models"], stats.linregress(TRAIN.a, TRAIN.y)
    assert model["chosen_by_user"]["name"] == "Ångström" and model["constants"] == model["fitted_constants"]
    assert [each["value"] for each in model["constants"]] == pytest.approx([line.slope, line.intercept], rel=2e-3)
    assert model["constants"][0]["standard_error"] == pytest.approx(line.stderr, rel=0.01)
    folds = cross_val_predict(LinearRegression(), TRAIN[["a"]], TRAIN.y, groups=TRAIN.site, cv=LeaveOneGroupOut())
    assert model["metrics"]["cross_validation"]["rmse"] == pytest.approx(rmse(folds - TRAIN.y), rel=1e-3)
    by_site = {each["label"]: each["metrics"]["rmse"] for each in model["left_out"]["labels"]}
    assert by_site == pytest.approx((folds - TRAIN.y).groupby(TRAIN.site).apply(rmse).to_dict(), rel=2e-3)
    assert list(model["agreement"]["inputs"]) == ["a"]
    best = islands("optimize run --maximize --bound a=1:10 --anywhere").out
    assert float(best.splitlines()[0].split()[-1]) == pytest.approx(10 * line.slope + line.intercept, rel=2e-3)

    islands("choose run --name guess_2")  # it is far off, and has nothing to fit
    (model,), band = result_of("run")["models"], predicted("--interval 0.9")[:72]
    assert (model["formula"], model["fitted_constants"]) == ("9*b", [])
    assert 0.85 < TRAIN.y.between(band.y_low, band.y_high).mean()


@pytest.mark.parametrize(
    ("method", "terms"),
    [
        ("linear", FunctionTransformer()),
        ("quadratic", PolynomialFeatures(2)),
        ("logarithmic", FunctionTransformer(lambda x: np.log(x + [0, 3, 1]))),
    ],
)
def test_a_printed_regression_is_that_of_scikit_learn(method, terms):
    inputs = np.column_stack([TABLE.a + 300, np.append(-2, TABLE.b[1:] - 2), TABLE.site == "n"])
    formula = printed_baseline(task_for(inputs.T, TABLE.y.to_numpy()), method).formula
    scaled = inputs - [302 * (method == "quadratic"), 0, 0]
    expected = make_pipeline(terms, LinearRegression()).fit(scaled, TABLE.y).predict(scaled)
    found = retyped(formula.model_dump(), pd.DataFrame(inputs, columns=["x0", "x1", "x2"]))
    np.testing.assert_allclose(found, expected, atol=1e-3 * rmse(expected - TABLE.y))


def test_a_published_model_is_chosen_by_its_name(run):
    models, constants = load_model("run"), [Constant(name="k", value=7.5, standard_error=0.25)]
    metrics = {
        "train": {
            "rmse": rmse(7.5 * TRAIN.b - TRAIN.y),
            **dict.fromkeys(run["metrics"]["train"].keys() - {"rmse"}, 1.0),
        }
    }
    fit = Formula(
        size=3,
        formula="7.5*b",
        form=f"{constants[0].name}*b",
        variables={"b": "b"},
        constants=constants,
        metrics=metrics,
        band=ErrorBand.normal(2.0),
    )
    models.models[0].published = [Published(name="Hooke's law", field="f", source="s", roles={"x": "b"}, fit=fit)]
    storage.write_json(Path("run/model.json"), models.model_dump(mode="json"))
    assert "chosen by the user (Hooke's law)" in islands("choose run --name HOOKES-LAW").out
    (model,), band = result_of("run")["models"], predicted("--interval 0.9")[:72]
    assert model["metrics"]["test"]["rmse"] == pytest.approx(rmse(7.5 * TEST.b - TEST.y))
    assert model["fitted_constants"] == [constants[0].model_dump()]
    np.testing.assert_allclose(band.y_high, 7.5 * TRAIN.b + 2 * stats.norm.ppf(0.95))
    assert pd.read_csv("run/front.csv").query("chosen").formula.tolist() == ["7.5*b"]


def test_mlflow_follows_a_choice_and_its_undoing(run, copied_here):
    islands("sync run")
    before = mlflow_run("run")[0].data
    islands("choose run --size 1")
    (model,), logged = result_of("run")["models"], mlflow_run("run")[0]
    assert logged.data.tags["formula"] == model["formula"]
    assert logged.data.tags["chosen_by"] == "user, after seeing test errors: size 1"
    assert logged.data.metrics["1_test_rmse"] == pytest.approx(rmse(float(model["formula"]) - TEST.y))
    assert logged.data.metrics["size"] == 1 and math.isnan(logged.data.metrics["cross_validation_rmse"])
    assert len(logged.outputs.model_outputs) == 2
    assert {name: (artifacts_of("run") / name).read_bytes() for name in RESULTS} == contents()
    assert (artifacts_of("run") / "model/data/model.json").read_bytes() == contents()["model.json"]
    islands("choose run --undo")
    after = mlflow_run("run")[0].data
    assert after.tags == before.tags
    assert {key: value for key, value in after.metrics.items() if not math.isnan(value)} == before.metrics
    assert (artifacts_of("run") / "model/data/model.json").read_bytes() == contents()["model.json"]


def test_a_choice_stands_until_a_resume_has_new_results(run, monkeypatch):
    monkeypatch.setattr(storage, "_LOCKED_SECONDS", 0.0)
    shutil.copytree("run", "unchosen")
    islands("choose run --name linear")
    chosen = contents()
    assert "chosen by the user" in islands("resume run").out and contents() == chosen
    with held_open("run/result.json"):
        islands("resume run --epochs 3", code=1)
    assert contents() == chosen
    islands("choose run --name quadratic")
    assert json.loads(Path("run/resume.json").read_text())["status"] == "failed"
    assert "replace the formula that you chose" in islands("resume run").err
    islands("resume unchosen --epochs 3")
    assert models_of("run") == models_of("unchosen") and not Path("run/own_choice").exists()


def test_a_choice_is_written_whole_or_not_at_all(run, monkeypatch):
    monkeypatch.setattr(storage, "_LOCKED_SECONDS", 0.0)
    for command in ("choose run --size 1", "choose run --undo"):
        before, files = contents(), {*Path("run").rglob("[!.]*")}
        with RunFolder(Path("run")).locked():
            assert "in use by another process" in islands(command, code=2).err
        with held_open("run/result.json"):
            assert "cannot write" in islands(command, code=1).err
        assert contents() == before and {*Path("run").rglob("[!.]*")} == files
        islands(command)
        assert contents() != before


def test_mistakes_are_named_and_change_nothing(run):
    before = contents()
    for options, message in {
        "": "give one of --size N, --name NAME and --undo",
        "--size 3 --undo": "give one of",
        "--size 0": "at least one node",
        "--name quadric": "called 'quadric'. Did you mean 'quadratic'?",
        "--size 1 --group north": "no model for the group 'north'",
    }.items():
        assert message in islands(f"choose run {options}", code=2).err
    assert "not a run folder" in islands("choose nowhere --size 1", code=2).err and contents() == before
    islands("choose run --size 1")
    shutil.rmtree("run/own_choice")
    assert "held the run's own choice, is missing" in islands("choose run --undo", code=2).err


def test_one_group_changes_and_the_overall_errors_follow(untracked, workplace):
    TABLE.to_csv("data.csv", index=False)
    islands(f"{FIT} --form k*a**2*b --group site --folds 2 --out run")
    before, own = contents(), models_of("run")
    Path("run/report.html").touch()
    islands("choose run --name linear --group e")
    islands("choose run --name quadratic --group n")
    result, east = result_of("run"), TABLE.site == "e"
    assert [(model["chosen_by_user"] or {}).get("name") for model in result["models"]] == ["linear", "quadratic", None]
    assert models_of("run")[2] == own[2] and "for 2 of 3 groups" in Path("run/report.html").read_text("utf-8")
    line = LinearRegression().fit(TABLE[east][["a", "b"]], TABLE.y[east]).predict(TABLE[east][["a", "b"]])
    np.testing.assert_allclose(predicted().y_predicted[east], line, atol=1e-2)
    assert result["overall"][0]["metrics"]["train"]["rmse"] == pytest.approx(rmse(predicted().y_predicted - TABLE.y))
    assert "cross_validation" not in result["overall"][0]["metrics"]
    islands("choose run --undo --group e")
    assert models_of("run")[::2] == own[::2] and models_of("run")[1]["chosen_by_user"]
    islands("choose run --undo --group n")
    assert contents() == before


def test_groups_that_share_a_form_change_together(untracked, workplace):
    TABLE.to_csv("data.csv", index=False)
    islands(f"{FIT} --group site --shared-form --islands 1 --epochs 1 --out run")
    assert "share one form" in islands("choose run --size 1 --group n", code=2).err
    assert "shared by 3 groups" in islands("choose run --size 1").out
    models = result_of("run")["models"]
    assert [model["chosen_by_user"]["size"] for model in models] == [models_of("run")[0]["front"][0]["size"]] * 3
    assert islands("choose run --name linear").out.count("chosen by the user (linear)") == 3
    assert islands("export run --format latex").out.count(r"\begin{align*}") == 3


@pytest.mark.parametrize(("version", "options"), [(1, "--size 5"), (1, "--name linear"), (2, "--name plane")])
def test_a_run_folder_of_an_earlier_format_takes_a_choice(untracked, workplace, version, options):
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}", "run")
    before, test = contents(), pd.read_parquet("run/data/test.parquet")
    islands(f"choose run {options}")
    (model,) = result_of("run")["models"]
    assert model["chosen_by_user"] and result_of("run")["format"] == load_model("run").format == storage.FORMAT
    assert model["metrics"]["test"]["rmse"] == pytest.approx(rmse(retyped(model, test) - test[model["target"]]))
    assert all(each["standard_error"] for each in model["fitted_constants"]) and load_model("run").models[0].chosen.band
    islands("report run")
    islands("choose run --undo")
    assert contents() == before
