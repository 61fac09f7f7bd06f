import io

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

from islands.analysis.baselines import fit_baselines
from islands.analysis.seasons import find_seasons
from islands.config.settings import RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.errors import IslandsError
from islands.problem.tasks_from_data import tasks_of
from tests.support import FIT, islands, result_of, task_for

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 3, (300, 4))
A, B, C, D = X.T


def year(effect):
    days = pd.date_range("2021-01-01", periods=730)
    a, rng = 2 + np.sin(2 * np.pi * days.day_of_year / 365), np.random.default_rng(1)
    table = pd.DataFrame({"day": days, "a": a + rng.uniform(0, 1, 730), "b": rng.uniform(1, 2, 730)})
    return table.assign(
        y=np.exp(table.a) / table.b + effect * days.month.isin([5, 6, 7, 8]) * table.b + rng.normal(0, 0.1, 730)
    )


def prepared(table, **values):
    return prepare(validated(RunConfig, {"data": "table", "target": "y", "date": "day"} | values), table)


@pytest.mark.parametrize(("effect", "starts"), [(0, ["01-01"]), (3, ["05-01", "09-01"])])
def test_seasons_are_found_only_where_there_are_some(effect, starts):
    config, dataset = prepared(year(effect))
    assert find_seasons(dataset.train, config) == starts


def test_dates_choose_the_seasons_model(untracked, workplace):
    table = year(3)
    table.to_csv("data.csv", index=False)
    islands(f"{FIT} --date day --seasons 09-01,05-01 --test-from 2022-01-01 --epochs 3 --out run")
    models = result_of("run")["models"]
    assert [model["group"] for model in models] == ["May-Aug", "Sep-Apr"]
    assert [model["metrics"]["test"]["rows"] for model in models] == [123, 242]
    predicted = pd.read_csv(io.StringIO(islands("predict run data.csv").out))
    assert np.std(predicted.y_predicted - table.y) < 0.2
    assert "Seasons: May-Aug, Sep-Apr." in islands(f"{FIT} --date day --seasons auto --epochs 1 --islands 1").err


def test_splits():
    shuffled = year(0).sample(frac=1, random_state=0)
    dataset = prepared(shuffled, split="chronological", test_size=0.2)[1]
    assert len(dataset.test) == 146 and dataset.train.day.max() < dataset.test.day.min()
    config, dataset = prepared(shuffled, seasons="two-monthly")
    assert [task.group for task in tasks_of(dataset, config)][:2] == ["Jan-Feb", "Mar-Apr"]
    assert dataset.test.equals(prepared(shuffled)[1].test)
    config, dataset = prepared(shuffled[:9], folds="loo")
    whole, *folds = tasks_of(dataset, config)
    assert sorted(fold.test.measured.item() for fold in folds) == sorted(whole.train.measured)
    assert all(fold.test.measured[0] not in fold.train.measured and len(fold.train.measured) == 8 for fold in folds)
    with pytest.raises(IslandsError, match="leaves one side empty"):
        prepared(shuffled, test_from="2030-01-01")


def test_baselines_match_scikit_learn():
    y = np.sin(A * B) + C
    fitted = fit_baselines(task_for(X[:200].T, y[:200]), [])
    for name, terms in (
        ("linear", FunctionTransformer()),
        ("quadratic", PolynomialFeatures(2)),
        ("logarithmic", FunctionTransformer(np.log)),
    ):
        expected = make_pipeline(terms, LinearRegression()).fit(X[:200], y[:200]).predict(X[200:])
        np.testing.assert_allclose(fitted[name](X[200:].T), expected, rtol=1e-8)
