"""Time budgets and signals when there are many models."""

import signal
import time

import numpy as np
import pandas as pd
import pytest

from islands.search.state import Search
from islands.workflow.budget import finishing_seconds, least_finishing_seconds, shortfall_remark
from islands.workflow.interruption import Interruption
from tests.support import FIT, islands, result_of, settings, task_for

TASK = task_for(np.arange(20.0), np.arange(20.0) ** 2)


@pytest.fixture(autouse=True)
def usual_speed(monkeypatch):
    monkeypatch.setattr("islands.workflow.budget.slowness", lambda: 1.0)


def test_a_budget_that_is_too_short_is_told_before_the_first_epoch(untracked, workplace):
    pd.read_csv("data.csv").assign(g=np.arange(120) % 5).to_csv("data.csv", index=False)
    errors = islands(f"{FIT} --group g --time 0.01 --split random --out run").err
    assert errors.index("0.01 s is too short") < errors.index("epoch 1") and "finishing 5 models" in errors
    assert (result_of("run")["epochs"], len(result_of("run")["models"])) == (1, 5)


def test_enough_time_or_workers_need_no_remark():
    def remark(models, workers, **budget):
        return shortfall_remark(Search([TASK] * models, settings(**budget)), workers)

    assert remark(50, 2, time=5) and remark(100, 1, time=20) and remark(1, 1, time=1, islands=500)
    assert not (remark(1, 1, time=0.1) or remark(100, 100, time=20) or remark(50, 1, epochs=1))


def test_finishing_is_given_at_least_what_many_models_need_and_less_on_more_workers():
    assert finishing_seconds([TASK] * 300, 100) == least_finishing_seconds([TASK] * 300, 1) > 17
    assert finishing_seconds([TASK] * 300, 100, workers=300) == finishing_seconds([TASK], 100)


def test_a_slow_machine_needs_more_time_and_says_so(monkeypatch):
    search, usual = Search([TASK] * 50, settings(time=30)), finishing_seconds([TASK] * 50, 30)
    assert not shortfall_remark(search, 1)
    monkeypatch.setattr("islands.workflow.budget.slowness", lambda: 3.0)
    assert "need about 63 s" in shortfall_remark(search, 1)
    assert finishing_seconds([TASK] * 50, 30) == pytest.approx(3 * usual)


def test_a_signal_cuts_work_short_that_can_be_done_again(monkeypatch):
    monkeypatch.setattr("islands.workflow.interruption._GRACE_SECONDS", 0.05)
    with pytest.raises(KeyboardInterrupt), Interruption() as interruption, interruption.cutting_short():
        signal.raise_signal(signal.SIGINT)
        for _ in range(6000):
            time.sleep(0.01)


def test_after_a_signal_many_models_are_left_to_the_resume(untracked, workplace, monkeypatch):
    pd.read_csv("data.csv").assign(g=np.arange(120) % 2).to_csv("data.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr("islands.workflow.fitting._MOST_HURRIED_SECONDS", 0.0)
        patch.setattr("islands.runs.results.append_history", lambda *_: signal.raise_signal(signal.SIGINT))
        errors = islands(f"{FIT} --group g --epochs 2 --islands 1 --split random --out run", code=130).err
    assert "Stopped after 1 epochs" in errors and not result_of("run")["models"]
    islands("resume run")
    assert (result_of("run")["epochs"], len(result_of("run")["models"])) == (2, 2)
