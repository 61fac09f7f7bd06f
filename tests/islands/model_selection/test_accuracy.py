"""`prefer: accurate`."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from islands import IslandRegressor
from islands.errors import IslandsError
from islands.model_selection.accuracy.consensus import Consensus
from islands.model_selection.accuracy.contest import AccurateContest
from islands.model_selection.accuracy.stacking import distinct_terms, stacks
from islands.model_selection.candidates import Contest
from islands.problem.hold_out import held_out_rows
from islands.problem.search_problem import problem_for
from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from operators.expressions.symbolic import size_of
from tests.support import FIT, islands, models_of, result_of, retyped, searched, settings, task_for

RNG = np.random.default_rng(0)
A, B, C = INPUTS = RNG.uniform(1, 3, (3, 2400))
LAW = np.sin(3 * A) + A * np.log(B) + np.exp(-C * B)
TASK = task_for(INPUTS, LAW + RNG.normal(0, 0.05, len(LAW)))
ACCURATE = settings(prefer="accurate")


def programs(*texts):
    return [parse(text, list("abc")) for text in texts]


def test_a_stack_joins_the_terms_that_different_formulas_have_within_each_limit():
    partial = programs("sin(3*a) + a*b", "a*log(b) + 0.1*c", "2*exp(-c*b) + a + 1/(a - 2)")
    terms, rows = distinct_terms(partial, TASK.train.ranges, 99), TASK.rows()
    assert len(terms) == 6  # not the one with a pole
    probes = Consensus(programs("sin(3*a) + a*log(b) + exp(-c*b)"), rows).probes
    sums = stacks(terms, rows, probes, [9, 16, 60])
    assert all(size_of(nodes) <= limit for (_, nodes), limit in zip(sums, [9, 16, 60], strict=True))
    errors = [np.std(evaluate(nodes, INPUTS) - LAW) for _, nodes in sums]
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.01


def test_one_wild_member_does_not_move_the_consensus_far():
    rows = task_for(INPUTS[:, :40], (A + B + RNG.normal(0, 0.1, len(A)))[:40]).rows()
    gap = np.sort(A[:40])[np.diff(np.sort(A[:40])).argmax() :][:2].mean()
    consensus = Consensus(programs("a + b", "a + b + 0.01", f"a + b + 1e3*exp(-1e4*(a - {gap})**2)"), rows)
    (a, b, _), values = consensus.probes[:2]
    assert len(consensus.members) == 3 and np.abs(a - gap).min() < 0.01 and np.abs(values - a - b).max() < 0.1


def test_the_hold_out_is_random_rows_the_end_of_a_log_or_whole_labels():
    def with_rows(**changes):
        return dataclasses.replace(TASK, train=dataclasses.replace(TASK.train, **changes))

    at_random = held_out_rows(TASK, ACCURATE)
    assert at_random.sum() == 360 and at_random[:1200].sum() > 100
    assert np.flatnonzero(held_out_rows(with_rows(times=-np.arange(2400)), ACCURATE)).tolist() == list(range(360))
    drifting = with_rows(measured=A + np.sin(np.arange(2400) / 50))
    assert np.flatnonzero(held_out_rows(drifting, ACCURATE)).tolist() == list(range(2040, 2400))
    labels = np.arange(2400) % 7
    assert (held_out_rows(with_rows(labels=labels), ACCURATE) == (labels == 6)).all()
    assert not held_out_rows(TASK, settings()).any() and not held_out_rows(task_for(A[:999], B[:999]), ACCURATE).any()


def test_the_search_never_sees_the_hold_out_and_the_choice_is_by_its_error():
    is_held, search = held_out_rows(TASK, ACCURATE), searched(TASK, prefer="accurate", epochs=3, loss="squared")
    assert sorted(problem_for(TASK, ACCURATE).target) == sorted(TASK.train.measured[~is_held])
    ranking = AccurateContest(findings := search.findings(0), Contest(findings)).ranking(np.inf)
    misses = [evaluate(entry.candidate.nodes, INPUTS[:, is_held]) - TASK.train.measured[is_held] for entry in ranking]
    expected = np.log(np.mean(np.square(misses), axis=1) / TASK.train.measured.var())
    np.testing.assert_allclose([entry.score for entry in ranking], np.sort(expected), atol=1e-9)
    assert "stack" in {entry.candidate.kind for entry in ranking}


def test_size_rows_and_candidates_grow_with_the_work_up_to_the_users_limit():
    tall = RNG.uniform(1, 3, (2, 30_000))
    findings = searched(task_for(tall, tall[0] + tall[1] ** 2), prefer="accurate", epochs=1, islands=1).findings(0)
    contest = Contest(findings)
    short, long = (AccurateContest(findings._replace(work=work), contest) for work in (6e9, 5e10))
    assert short.size_limit < long.size_limit <= 500 and short.most_judged < long.most_judged
    assert len(short.all_rows.target) == 8192 < len(long.all_rows.target)
    limited = findings._replace(work=5e10, settings=settings(prefer="accurate", max_size=70))
    assert AccurateContest(limited, contest).size_limit == 70


def test_islands_begin_afresh_in_turn_and_their_leaders_are_kept_through_a_resume(untracked, workplace, monkeypatch):
    monkeypatch.setattr("islands.config.settings._LIFE_EPOCHS", 3)
    fit = f"{FIT} --prefer accurate --islands 3 --split random"
    islands(f"{fit} --epochs 7 --out whole")
    islands(f"{fit} --epochs 5 --out halves")
    islands("resume halves --epochs 7")
    (model,), table = result_of("whole")["models"], pd.read_parquet("whole/data/test.parquet")
    assert models_of("whole") == models_of("halves")
    assert np.sqrt(np.mean((retyped(model, table) - table.y) ** 2)) == pytest.approx(model["metrics"]["test"]["rmse"])
    assert len(searched(TASK, prefer="accurate", islands=3, epochs=6, validation_islands=0).archives[0].retired) == 4


@pytest.mark.parametrize("more", [{}, {"max_size": 25}, {"loss": "absolute"}, {"rising": "x1"}, {"topology": "none"}])
def test_it_goes_with_limits_losses_and_rules(more):
    X, y = INPUTS.T[:400], TASK.train.measured[:400]
    model = IslandRegressor(max_epochs=3, n_islands=5, settings={"prefer": "accurate"} | more).fit(X, y)
    assert model.score(INPUTS.T[400:], LAW[400:]) > 0.8 and model.front_["size"].max() <= more.get("max_size", 500)


def test_an_exact_law_stays_as_short_as_it_is():
    model = IslandRegressor(max_epochs=2, settings={"prefer": "accurate"}).fit(INPUTS.T[:200], (2 * A * B)[:200])
    assert model.formula_ == "2*x0*x1"


def test_it_refuses_another_way_of_choosing():
    with pytest.raises(IslandsError, match="cannot go with choice: best"):
        settings(prefer="accurate", choice="best")
    assert (settings(prefer="accurate").max_size, settings(prefer="accurate", max_size=100).max_size) == (500, 100)


def test_a_plain_run_names_a_formula_that_is_clearly_more_accurate(untracked, workplace, monkeypatch):
    monkeypatch.setattr(
        "islands.model_selection.selector.price_of_nat", lambda *_: 0.6
    )  # so that plainness wins by far
    pd.DataFrame({"a": A, "b": B, "y": A + 0.4 * np.sin(7 * B) + RNG.normal(0, 0.1, len(A))})[:400].to_csv(
        "data.csv", index=False
    )
    said = islands(f"{FIT} --epochs 5 --split random --no-published --out run").out
    (model,) = models_of("run")
    chosen, rival = model["front"][model["choice"]], model["more_accurate"]
    (named,) = (member for member in model["front"] if member["size"] == rival["size"])
    assert f"The formula of size {rival['size']} is more accurate" in said
    ratio = named["metrics"]["test"]["rmse"] / chosen["metrics"]["test"]["rmse"]
    assert ratio == pytest.approx(rival["rmse_ratio"], rel=0.4) and ratio < 0.9
