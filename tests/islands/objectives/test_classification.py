import io
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from sklearn.utils.estimator_checks import parametrize_with_checks

from islands import IslandClassifier, IslandRegressor, IslandsError, load_model
from islands.objectives.classification import logistic
from islands.objectives.classification.assessment import measure_classes
from tests.support import artifacts_of, islands, mlflow_run, models_of, result_of, retyped

FIT = "fit faults.csv --target state --backend local --epochs 3"


def faults(rows=400, labels=("ok", "fault"), seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(0.5, 3, (rows, 2)), columns=["P", "dP (Pa)"])
    score = 4 * (table.P * table["dP (Pa)"] - 3.5) + rng.logistic(size=rows)
    return table.assign(state=np.array(labels)[np.digitize(score, [0, 8][: len(labels) - 1])])


def predicted(command):
    return pd.read_csv(io.StringIO(islands(command).out))


@parametrize_with_checks(
    [IslandClassifier(max_epochs=1, n_islands=1, max_size=15)],
    expected_failed_checks=lambda estimator: {
        "check_sample_weight_equivalence_on_dense_data": "a random search takes another course"
    },
)
def test_scikit_learn_accepts_the_classifier(estimator, check):
    check(estimator)


def test_a_ring_is_told_from_its_centre_which_logistic_regression_cannot_do():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (1200, 2))
    y = 3 * (X**2).sum(axis=1) - 6 + rng.logistic(size=len(X)) > 0
    model = IslandClassifier(max_epochs=6).fit(X[:600], y[:600])
    own, usual = (
        metrics.log_loss(y[600:], each.predict_proba(X[600:]))
        for each in (model, LogisticRegression().fit(X[:600], y[:600]))
    )
    assert own < 0.5 * usual
    assert pickle.loads(pickle.dumps(model)).predict(X).dtype == bool


@pytest.mark.parametrize("share", [0.5, 0.02])
def test_separable_and_rare_classes_get_finite_constants(share):
    x = np.random.default_rng(0).uniform(0, 1, (300, 1))
    y = x[:, 0] > np.quantile(x, 1 - share)
    model = IslandClassifier(max_epochs=2).fit(x, y)
    assert (model.predict(x) == y).mean() > 0.98 and model.predict_proba([[1.0]])[0, 1] > 0.5
    assert all(
        math.isfinite(number) and abs(number) < 1e6
        for number in map(float, model.sympy().atoms() - model.sympy().free_symbols)
    )


@pytest.mark.parametrize("count", [2, 4])
def test_the_fit_and_the_figures_agree_with_scikit_learn(count):
    rng = np.random.default_rng(count)
    X = rng.normal(size=(3, 500))
    y = (rng.normal(size=(count, 3)) @ X + rng.gumbel(size=(count, 500))).argmax(axis=0)
    start = logistic.Fit(np.zeros((count - 1, 4)), 1e-9)
    fit = logistic.fitted(logistic.with_intercept(X), logistic.Sample.of(y, count, np.ones(500)), start, True)
    chances = logistic.probabilities(fit.weights @ logistic.with_intercept(X))
    np.testing.assert_allclose(chances.T, LogisticRegression(C=1e9, tol=1e-8).fit(X.T, y).predict_proba(X.T), atol=2e-3)
    own, likeliest = measure_classes(y, chances), chances.argmax(axis=0)
    assert own["log_loss"] == pytest.approx(metrics.log_loss(y, chances.T))
    assert own["balanced_accuracy"] == pytest.approx(metrics.balanced_accuracy_score(y, likeliest))
    assert own["auc"] == pytest.approx(
        metrics.roc_auc_score(y, chances[1] if count == 2 else chances.T, multi_class="ovr")
    )


def test_a_text_target_is_classified_all_the_way_out(copied_here):
    import mlflow.pyfunc

    (table := faults()).to_csv("faults.csv", index=False)
    shown = islands(f"{FIT} --out run").out
    assert all(words in shown for words in ("log(P(fault)/P(ok)) =", "logistic regression", "Confusion matrix", "AUC"))
    (model,), test = result_of("run")["models"], table.iloc[pd.read_parquet("run/data/test.parquet").index - 2]
    assert abs((test.state == "fault").mean() - (table.state == "fault").mean()) < 0.01
    chances = 1 / (1 + np.exp(-retyped(model, test)))
    assert model["metrics"]["test"]["log_loss"] == pytest.approx(metrics.log_loss(test.state == "fault", chances))
    assert model["confusion"]["test"] == metrics.confusion_matrix(test.state == "fault", chances > 0.5).tolist()
    assert model["baselines"].keys() == {"logistic", "commonest"}
    rows = predicted("predict run faults.csv")
    assert list(rows) == ["state_predicted", "state_probability_ok", "state_probability_fault"]
    np.testing.assert_allclose(rows.state_probability_fault[test.index], chances)
    assert {"roc.svg", "calibration.svg"} <= {path.name for path in Path("run/figures").iterdir()}
    assert mlflow_run("run")[0].data.metrics["test_log_loss"] == pytest.approx(model["metrics"]["test"]["log_loss"])
    assert (
        mlflow.pyfunc.load_model(str(artifacts_of("run") / "model")).predict(table).state_predicted.tolist()
        == rows.state_predicted.tolist()
    )
    assert "an interval is for measured values" in islands("predict run faults.csv --interval 0.9", 2).err


def test_three_classes_resume_exactly_and_export_their_probabilities(workplace, untracked):
    (table := faults(labels=("ok", "=soiled", "open circuit"))).to_csv("faults.csv", index=False)
    islands(f"{FIT} --no-report --out whole")
    islands(f"{FIT} --no-report --out run --epochs 1")
    islands("resume run --epochs 3")
    assert models_of("run") == models_of("whole")
    exec(islands("export run --format python").out, space := {})
    rows = load_model("run").predict(table)
    for label, name in (("ok", "ok"), ("=soiled", "soiled"), ("open circuit", "open_circuit")):
        exported = space[f"predict_state_probability_{name}"](table.P, table["dP (Pa)"])
        np.testing.assert_allclose(exported, rows[f"state_probability_{label}"], atol=1e-12)
    assert (rows.state_predicted == table.state).mean() > 0.75
    assert not predicted("predict run faults.csv").state_predicted.str.startswith("=").any()
    assert islands("export run --format latex").out.count(r"\operatorname{ln}\left(\frac{P_") == 2
    islands("choose run --size 2")
    assert result_of("run")["models"][0]["metrics"]["test"]["auc"] == 0.5


def test_0_and_1_get_a_suggestion_and_true_and_false_need_none(workplace, untracked):
    faults(80, (0, 1)).to_csv("faults.csv", index=False)
    assert "add --classify" in islands(f"{FIT} --no-report --epochs 1").err
    faults(80, ("FALSE", "True")).to_csv("faults.csv", index=False)
    assert "log(P(True)/P(False))" in islands(f"{FIT} --no-report --epochs 1").out


def test_a_log_whose_faults_come_early_keeps_some_in_every_part(workplace, untracked):
    table = (
        faults(300)
        .sort_values("state", kind="stable")
        .assign(time=pd.date_range("2024-05-01", periods=300, freq="min"))
    )
    table.to_csv("faults.csv", index=False)
    assert (
        "last rows of each class" in islands(f"{FIT} --no-report --epochs 1 --folds 3 --test-size 0.25 --out run").err
    )
    confusion = result_of("run")["models"][0]["confusion"]
    assert all(sum(row) for part in ("train", "test", "cross_validation") for row in confusion[part])
    assert "No test row has state = 'fault'" in islands(f"{FIT} --no-report --epochs 1 --split chronological").err
    assert "no training row has state = 'ok'" in islands(f"{FIT} --test-from 2024-05-01T00:20", 2).err


@pytest.mark.parametrize(
    "options, message",
    [
        ("--target P --classify", "at most 20 classes"),
        ("--where P>0 --loss huber", "'loss' is for regression"),
        ("--test other.csv", "'broken', which is none of the classes"),
        ("--dynamic --classify", "only one of"),
    ],
)
def test_what_cannot_be_classified_is_refused(workplace, untracked, options, message):
    faults().to_csv("faults.csv", index=False)
    faults(20, ("ok", "broken")).to_csv("other.csv", index=False)
    assert message in islands(f"{FIT} {options}", 2).err


def test_a_rule_holds_for_the_log_odds():
    table = faults()
    model = IslandClassifier(max_epochs=2, settings={"falling": "P"}).fit(table[["P"]], table.state)
    assert (np.diff(model.predict_proba(table[["P"]].sort_values("P"))[:, 1]) <= 0).all()
    with pytest.raises(IslandsError, match="belongs to IslandClassifier"):
        IslandRegressor(settings={"classify": True}).fit(table[["P"]], table.P)
