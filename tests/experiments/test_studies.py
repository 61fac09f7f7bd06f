import numpy as np
import pandas as pd
import pytest

from islands.config.settings import RunConfig
from islands.config.validation import validated
from islands.data.dataset import prepare
from islands.engines.island import advance
from islands.problem.search_problem import problem_for
from islands.problem.tasks_from_data import tasks_of
from islands.workflow.experiment_file import read_yaml
from operators.fitness.metrics import measure
from tests.support import ROOT, STUDY_DATA


def test_our_metrics_give_the_tube_collector_papers_figures():
    rows = pd.read_csv(STUDY_DATA / "etsc_published.csv")
    for part, published in (("train", (0.0130, 0.0099, 0.989)), ("test", (0.0380, 0.030, 0.996))):
        figures = measure(*rows[rows.part == part][["efficiency", "published"]].to_numpy().T)
        assert (figures["rmse"], figures["mae"]) == pytest.approx(published[:2], rel=0.015)
        assert figures["correlation"] == pytest.approx(published[2], abs=6e-4)


@pytest.mark.parametrize(
    ("output", "percent", "mape", "rmse", "zeros"),
    [
        ("irradiance", 12.97, 14.05, 63.8, 1),
        ("flat_panel", 14.59, 21.07, 50.6, 4),
        ("concentrator", 9.25, 12.02, 52.3, 3),
    ],
)
def test_our_metrics_give_the_collector_day_papers_figures(output, percent, mape, rmse, zeros):
    measured, predicted = (
        pd.read_csv(STUDY_DATA / "collector_day_published.csv")[[output, f"{output}_published"]].to_numpy().T
    )
    figures = measure(measured, predicted)
    assert (figures["percent_error_all_rows"], figures["mape"]) == pytest.approx((percent, mape), abs=0.011)
    assert figures["rmse"] == pytest.approx(rmse, abs=0.05) and figures["mape_skipped_rows"] == zeros
    assert figures["r2_uncentred"] == pytest.approx(1 - np.sum((measured - predicted) ** 2) / np.sum(measured**2))


@pytest.mark.parametrize("path", sorted((ROOT / "experiments/studies").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_study_is_valid_and_evolves(path):
    values = {key: value for key, value in read_yaml(path).items() if key != "sweep"}
    config, dataset = prepare(validated(RunConfig, values).with_islands_for(1))
    assert advance(problem_for(tasks_of(dataset, config)[0], config), 0, 1, None, [])[1].error < np.inf
