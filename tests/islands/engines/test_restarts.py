import numpy as np
import pytest

from islands.engines.island import advance
from islands.engines.restarts.search import luby
from islands.engines.restarts.views import Reduction, Viewer
from islands.problem.search_problem import problem_for
from migration.migrant import Migrant
from operators.expressions import links
from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from tests.support import settings, task_for

A, B, C, D = INPUTS = np.random.default_rng(0).uniform(1, 3, (4, 600))
RESTART_ISLAND = 3


def view_of(target, link, reduction, seed=0, **values):
    return Viewer(problem_for(task_for(INPUTS, target), settings(**values))).view(
        link, reduction, 128, np.random.default_rng(seed)
    )


def test_restarts_follow_lubys_sequence():
    assert [luby(number) for number in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def test_an_input_that_only_scales_the_target_is_divided_out():
    view = view_of(A**2 / B * np.hypot(C, D), links.SQUARE, Reduction.FACTOR)
    np.testing.assert_allclose(view.problem.target, (view.problem.inputs**2).sum(axis=0), 1e-5)
    found = view.restored(parse("u**2 + v**2", ["u", "v"]))
    np.testing.assert_allclose(evaluate(found, INPUTS), A**2 / B * np.hypot(C, D))


@pytest.mark.parametrize("seed", range(4))
def test_inputs_that_act_together_become_one(seed):
    seen = view_of(A * np.tanh(B * C / D), links.IDENTITY, Reduction.GROUPS, seed).problem
    (group,), order = seen.inputs, np.argsort(seen.inputs[0])
    assert np.ptp(group) > 0 and np.abs(np.diff(seen.target[order], 2)).mean() < 0.01 * np.ptp(seen.target)


def test_each_restart_draws_its_own_rows():
    first, second = (view_of(A + B, links.IDENTITY, Reduction.NONE, seed).problem.target for seed in (0, 1))
    assert len(first) == 128 and len(set(first) & set(second)) < 64


def test_a_link_needs_its_inverse_among_the_primitives_and_a_target_that_it_suits():
    assert view_of(A, links.LOGARITHM, Reduction.NONE) and view_of(A / 2.1, links.SINE, Reduction.NONE)
    assert view_of(A, links.LOGARITHM, Reduction.NONE, primitives="add,mul") is None
    assert view_of(A - 2, links.LOGARITHM, Reduction.NONE) is None and view_of(A, links.SINE, Reduction.NONE) is None


def test_a_restart_island_borrows_blocks_but_never_a_whole_immigrant():
    problem = problem_for(task_for(INPUTS, A * np.cos(B - C)), settings())
    donor = parse("2*a*cos(b - c) + cos(b - c)**2 + d", list("abcd"))
    lent = [Viewer(problem).with_blocks_of(donor, np.random.default_rng(seed)) for seed in range(8)]
    assert any(
        np.allclose(each.problem.inputs[0], np.cos(np.diff(problem.inputs[1:3], axis=0)), atol=1e-5) for each in lent
    )
    assert all(len(each.problem.inputs) < 5 for each in lent)  # b and c give way
    state, report = advance(problem, RESTART_ISLAND, 1, None, [Migrant(donor.tobytes(), 20, 0.1, -2.0, 0)])
    assert not report.accepted and state.restart.donors[0].tobytes() == donor.tobytes()


def test_a_restart_islands_epoch_is_a_pure_function():
    problem = problem_for(task_for(INPUTS, np.sin(A * B) + np.sqrt(C + D**3)), settings())
    immigrants = advance(problem, 0, 1, None, [])[1].emigrants
    state = advance(problem, RESTART_ISLAND, 1, None, immigrants)[0]
    first, _, second = (advance(problem, island, 9, state, []) for island in (RESTART_ISLAND, 5, RESTART_ISLAND))
    assert first[1] == second[1] and first[1].finds
    np.testing.assert_equal(first[0], second[0])


def test_a_restart_island_that_no_view_suits_ends_its_epoch_and_goes_on_later(monkeypatch):
    problem = problem_for(task_for(INPUTS, A * B + C), settings())
    state = None
    for epoch in (1, 3):
        with monkeypatch.context() as patch:
            patch.setattr(Viewer, "view", lambda *_: None)
            state = advance(problem, RESTART_ISLAND, epoch, state, [])[0]
        state, report = advance(problem, RESTART_ISLAND, epoch + 1, state, [])
    assert min(find.error for find in report.emigrants) < 1e-10
