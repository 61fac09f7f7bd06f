import dataclasses

import numpy as np
import pytest

from islands.engines.island import advance
from islands.engines.usual.search import UsualSearch
from islands.problem.search_problem import problem_for
from operators.expressions.primitives import BY_OPCODE
from operators.expressions.reference import evaluate
from tests.support import settings, task_for

X = np.random.default_rng(0).uniform(1, 9, (3, 120))
LAWS = {
    "shifted power": lambda x, y, z: 5 / (x - 0.4) ** 1.7,
    "product of powers": lambda x, y, z: 0.3 * x**0.8 * y**0.4 / z**1.3,
    "logistic and line": lambda x, y, z: 4 / (1 + np.exp(-1.5 * (x - 4))) + 0.3 * y + 2,
    "saturation with a correction": lambda x, y, z: 7 * x / (x + 2.5) * (1 - 0.05 * y),
    "share of a maximum": lambda x, y, z: x * (0.25 + 0.5 * y / z),
    "accelerated decay": lambda x, y, z: 1 + 3 * np.exp(-0.2 * x * (1 + 0.3 * y)),
    "hinge": lambda x, y, z: 2 + 3 * np.maximum(0, 5 - x) + np.log(z),
}


def problem_of(law, seed=0, **values):
    return problem_for(dataclasses.replace(task_for(X, law(*X)), seed=(seed, 0)), settings(**values))


def searched(problem, rng=None, work=4e8):
    search = UsualSearch(problem, len(problem.target), None, rng)
    search.run(work)
    return search


@pytest.mark.parametrize("name", LAWS)
def test_gmdh_finds_a_usual_form_with_its_constants(name):
    best = min(searched(problem_of(LAWS[name])).finds(0), key=lambda find: find.error)
    np.testing.assert_allclose(evaluate(best.nodes, X), LAWS[name](*X), atol=2e-3 * np.ptp(LAWS[name](*X)))


def test_gep_finds_a_usual_form_and_reports_its_true_error():
    law = LAWS["logistic and line"]
    finds = searched(problem_of(law), np.random.default_rng(0)).finds(0)
    for find in finds:
        error = np.mean((evaluate(find.nodes, X) - law(*X)) ** 2) / law(*X).var()
        assert find.error == pytest.approx(error, rel=0.02, abs=1e-6)
    assert min(find.error for find in finds) < 1e-5


def test_gmdh_takes_the_same_course_on_every_seed():
    def noisy(x, y, z):
        return x * np.sqrt(y) + np.sin(1e3 * z)

    one, other = (searched(problem_of(noisy, seed), work=1e8).forms["key"].tolist() for seed in (1, 2))
    assert one == other and len(one) > 20


def test_only_the_allowed_primitives_are_used():
    finds = searched(problem_of(LAWS["hinge"], primitives="add,mul,log"), work=5e7).finds(0)
    assert {BY_OPCODE[op].name for find in finds for op in find.nodes["op"] if op in BY_OPCODE} == {"add", "mul", "log"}


@pytest.mark.parametrize(
    "values", [{"weighting": False}, {"fit_constants": False}, {"gmdh.method": "combi"}, {"gmdh.usual_forms": 0}]
)
def test_the_textbook_algorithms_search_no_usual_forms(values):
    def state_under(**own):
        return advance(problem_of(LAWS["hinge"], kinds="gmdh", **own), 0, 1, None, [])[0]

    assert state_under().usual and not state_under(**values).usual
