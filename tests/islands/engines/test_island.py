import copy

import numpy as np
import pytest

from islands.engines.island import advance
from islands.problem.search_problem import problem_for
from tests.support import settings, task_for

INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 80))
TASK = task_for(
    INPUTS, np.log(INPUTS.sum(axis=0)) + INPUTS[0] / INPUTS[1] + np.random.default_rng(1).normal(0, 0.02, 80)
)


@pytest.mark.parametrize("kind", ["gp", "gep", "gmdh"])
def test_an_epoch_is_a_pure_function(kind):
    problem = problem_for(TASK, settings(kinds=kind))
    state, report = advance(problem, 0, 1, None, [])
    before = copy.deepcopy(state)
    first = advance(problem, 0, 2, state, report.emigrants)
    advance(problem, 1, 1, None, [])  # leaves other things in the shared memory
    second = advance(problem, 0, 2, state, report.emigrants)
    assert first[1] == second[1]
    np.testing.assert_equal(first[0], second[0])
    np.testing.assert_equal(state, before)
