import numpy as np
import pytest

from islands import IslandRegressor
from islands.engines.island import advance
from islands.problem.search_problem import problem_for
from operators.variation.letters import read_chromosome, write_chromosome
from tests.support import settings, task_for

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 3, (300, 4))
A, B, C, D = X.T
PLAIN = {"weighting": False, "fit_constants": False, "choice": "best"}


def test_gplabs_adaptations():
    rates = dict.fromkeys(
        ["point_mutation", "hoist_mutation", "constant_mutation", "insertion", "term_addition", "term_crossover"], 0
    )
    gp = {"population": 200, "survival": "generational", "min_depth": 2, "start_depth": 2, "max_depth": 6}
    gp |= {"rising_depth": True, "adaptive_rates": True, "resizing": True}
    gp["rates"] = rates | {"crossover": 0.4, "subtree_mutation": 0.2, "reproduction": 0.4}
    problem = problem_for(task_for(X.T, A * B * C + D * D * A), settings(kinds="gp", generations=40, gp=gp, **PLAIN))
    state, report = advance(problem, 0, 1, None, [])
    for epoch in range(2, 6):
        state, report = advance(problem, 0, epoch, state, [])
    assert report.done and report.generations == 40
    genomes, plan = state.population
    assert 2 < plan["depth_limit"] <= 6 and plan["size"] == len(genomes.figures) < 200
    assert plan["rates"][5] < 0.1 and plan["rates"][2] == 0  # a copy never beats its parent


def test_constants_come_from_the_pool():
    problem = problem_for(task_for(X.T, 7.7 * A + 0.31), settings(kinds="gep", constants={"pool": 3}, **PLAIN))
    nodes = advance(problem, 0, 1, None, [])[0].population.genomes.nodes
    assert len(set(nodes["value"].tolist()) - {0.0}) <= 3


def test_letter_chromosomes():
    assert read_chromosome("abbcadad") == (((0, 1), (1, 2)), (0, 3))
    assert write_chromosome(((3, 0), ((0, 1), (1, 2)))) == "abbcadad"
    with pytest.raises(ValueError, match="2, 4, 8"):
        read_chromosome("abc")


def classic(y, **gmdh):
    return IslandRegressor(kinds=["gmdh"], n_islands=1, max_size=5000, settings=PLAIN | {"gmdh": gmdh}).fit(X, y)


def test_classic_gmdh():
    y = 3 * A * B - 2 * C**2 + 1
    combi = classic(y, method="combi")
    assert str(combi.sympy().evalf(5)) == "3.0*x0*x1 - 2.0*x2**2 + 1.0" and combi.n_epochs_ == 1
    layered = classic(y + D, method="multilayer")
    assert layered.score(X, y + D) > 0.97 and len(layered._model.chosen.lines) >= 3
    wired = classic(y + D, chromosome="abbcadad")._model.chosen
    assert wired.chromosome == "abbcadad" and len(wired.lines) == 5
