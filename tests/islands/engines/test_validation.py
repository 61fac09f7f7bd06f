import dataclasses

import numpy as np
import pytest

from islands.engines.validation import advance_validation
from islands.problem.folds import FOLDS
from islands.problem.search_problem import problem_for
from tests.support import searched, settings, task_for

RNG = np.random.default_rng(0)
INPUTS = RNG.uniform(1, 3, (2, 100))
LAW = np.log(INPUTS.sum(axis=0)) + INPUTS[0] / INPUTS[1]
TASK = task_for(INPUTS, LAW + RNG.normal(0, 0.1, 100))


def test_folds_are_stretches_that_cover_the_rows_and_the_two_ends():
    folds = problem_for(TASK, settings()).folds
    assert (np.sum(folds.blocks(), axis=0) == 1).all()
    assert all(np.ptp(TASK.shuffled[block]) == block.sum() - 1 for block in folds.blocks())
    high, low = (TASK.train.measured[TASK.shuffled][folds.held_out(number)] for number in (1, 3))
    assert low.max() < np.median(LAW) < high.min()
    assert (folds.held_out(0) != folds.held_out(FOLDS)).any()


@pytest.mark.parametrize("island", [0, 1])
def test_nothing_of_the_held_out_rows_reaches_a_validation_island(island):
    problem = problem_for(TASK, settings())
    spoilt = dataclasses.replace(problem, target=np.where(problem.folds.held_out(island), 99.0, problem.target))
    finds = []
    for each in (problem, spoilt):
        state = None
        for epoch in (1, 2):
            state, report = advance_validation(each, island, epoch, state, 1.0)
        finds.append(report.finds)
    assert finds[0] == finds[1] and len(finds[0]) > 3


def test_validation_islands_leave_the_others_course_alone():
    with_them, without = (searched(TASK, epochs=5, islands=2, validation_islands=count) for count in (3, 0))
    assert with_them.archives[0].front == without.archives[0].front
    assert (list(with_them.validations[0]), without.validations[0]) == ([0, 1, 2, 3, 4, 5], {})


def test_they_rest_on_exact_tables_and_do_little_on_big_ones():
    tall = RNG.uniform(1, 3, (2, 8000))
    tasks = TASK, task_for(tall, tall[0] + RNG.normal(0, 1, 8000)), task_for(INPUTS, INPUTS[0] * INPUTS[1])
    efforts = [searched(task, epochs=2, islands=1).noise_models[0][-1].validation_effort for task in tasks]
    assert efforts == [1.0, 0.1, 0.0]
