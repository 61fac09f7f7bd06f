import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from islands.analysis.remarks import split_remark
from islands.analysis.serial_errors import has_serial_errors
from islands.config.settings import RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from tests.support import FIT, islands, result_of, retyped

RNG = np.random.default_rng(0)
LOG = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=400, freq="h"), "a": RNG.uniform(1, 3, 400)})
LOG["y"] = LOG.a**2 + lfilter([0.1], [1, -0.9], RNG.normal(size=400))
SHUFFLED = LOG.sample(frac=1, random_state=0).reset_index(drop=True)
SWEPT = pd.DataFrame({"a": np.linspace(1, 9, 200)})


def split(table, **values):
    config = validated(RunConfig, {"data": "table", "target": "y", "features": "a"} | values)
    return prepare(config, table, has_serial_errors)[1]


@pytest.mark.parametrize(
    ("table", "values", "expected"),
    [
        (LOG, {}, "chronological"),
        (SHUFFLED, {}, "chronological"),
        (LOG[::-1], {}, "chronological"),
        (SHUFFLED.drop(columns="day"), {}, "random"),
        (SHUFFLED, {"date": "day"}, "chronological"),
        (SHUFFLED.drop(columns="day").sort_values("y"), {}, "random"),
        (SWEPT.assign(y=np.sin(SWEPT.a) + RNG.normal(0, 0.05, 200)), {}, "random"),
        (SWEPT.assign(y=np.sin(SWEPT.a)), {}, "random"),
        (LOG, {"split": "random"}, "random"),
        (LOG, {"test_size": 0}, None),
    ],
)
def test_only_a_log_is_tested_on_its_end(table, values, expected):
    dataset = split(table, **values)
    assert dataset.split == expected
    if expected == "chronological":
        assert len(dataset.test) == 100 and dataset.train.day.max() < dataset.test.day.min()
    else:
        assert dataset.test.equals(split(table, **values | {"split": "random"}).test)


def test_without_dates_a_log_goes_by_file_order_and_a_factorial_table_is_none():
    def remark(dataset):
        return split_remark(dataset.split, validated(RunConfig, {"data": "table", "target": "y"}), dataset.is_dated)

    assert "the last ones in file order" in remark(split(LOG.drop(columns="day")))
    assert "the last ones by their dates" in remark(split(LOG))
    factors = pd.DataFrame(itertools.product(range(1, 11), range(1, 9), range(1, 6)), columns=["a", "b", "c"])
    dataset = split(factors.assign(y=factors.a * factors.b + LOG.y - LOG.a**2), features="a,b,c")
    assert dataset.split == "random" and "in file order" in remark(dataset)
    settings = LOG.drop(columns="day").assign(a=LOG.index // 100, b=LOG.index // 50 % 2)
    assert split(settings.assign(y=LOG.y - LOG.a**2 + settings.a), features="a,b").split == "chronological"


def test_each_group_of_a_log_gives_its_own_end():
    dataset = split(LOG.assign(site=["north"] * 200 + ["south"] * 200), group="site")
    assert dataset.test.index.tolist() == [*range(150, 200), *range(350, 400)]


def test_a_run_says_how_it_split_and_what_noise_it_found(untracked, workplace):
    LOG.assign(y=LOG.y + 30 * (LOG.index == 50)).to_csv("data.csv", index=False)
    ended = islands(f"{FIT} --features a --epochs 3 --out run")
    assert "Split: chronological" in ended.err and "would choose size" in ended.err
    assert "Noise: constant; serially correlated, so 300 rows count as" in ended.out and "1 outlier set" in ended.out
    assert result_of("run")["split"] == "chronological"


def test_rows_beyond_the_range_and_a_better_baseline_are_named(untracked, workplace):
    SWEPT.assign(y=SWEPT.a).to_csv("data.csv", index=False)
    test = pd.DataFrame({"a": [2.0, 5, 8, 12, -3], "y": [2.0, 5, 8, 12, -3]})
    test.to_csv("test.csv", index=False)
    out = islands(f"{FIT} --test test.csv --form c*sqrt(a) --out run").out
    (model,) = result_of("run")["models"]
    rmse = np.sqrt(np.mean((retyped(model, test[:3]) - test.y[:3]) ** 2))
    assert model["metrics"]["test_in_range"]["rmse"] == pytest.approx(rmse)
    assert "2 of 5 test rows are outside the training range or without a finite value." in out
    assert f"On the other 3 the RMSE is {rmse:.4g}" in out
    assert "baseline beats the formula on the test rows" in out
