import numpy as np
import pytest

from islands.engines import gp
from operators.selection.parents import select
from operators.selection.survival import rank, survive
from tests.support import population_for, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


@pytest.mark.parametrize("selection", ["roulette", "tournament"])
def test_selection_follows_its_distribution(selection):
    ws = workspace_for(INPUTS)
    population = population_for(gp, population=4, selection=selection, tournament_size=2, survival="generational")
    population.genomes["cost"][:4] = np.log([4, 1, 8, 2])
    rank(ws.breeder, population, 4)
    picks = np.bincount([population.order[select(ws.breeder.rng, population)] for _ in range(8000)]) / 8000
    np.testing.assert_allclose(
        picks,
        np.array([2, 8, 1, 4]) / 15 if selection == "roulette" else np.array([3, 7, 1, 5]) / 16,
        atol=0.02,
    )


def test_elites_outlive_worse_children():
    ws, population = (
        workspace_for(INPUTS),
        population_for(gp, population=4, elites=2, survival="generational"),
    )
    population.genomes["cost"] = [1, 2, 3, 4, 9, 9, 8, 7]
    survive(ws.breeder, population)
    assert population.genomes["cost"][population.order[:4]].tolist() == [1, 2, 7, 8]
