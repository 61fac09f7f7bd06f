import numpy as np
import pytest

from islands.engines import gep, gmdh, gp
from operators.expressions.editing import depth
from operators.expressions.parsing import parse
from operators.selection.survival import rank
from tests.support import population_for, program, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


def test_ramped_half_and_half_and_the_limits_of_trees():
    ws = workspace_for(INPUTS, A * B * C + np.sin(A), weighting=False, max_size=25, primitives="add,mul")
    population = population_for(gp, population=60, min_depth=2, start_depth=4, max_depth=5, survival="generational")
    gp.populate(ws, population)
    assert {int(tree["length"]) for tree in population.genomes[:60:2]} == {3, 7, 15}
    rank(ws.breeder, population, 60)
    gp.evolve(ws, population, 2e7)
    living = population.genomes[population.order[:60]]
    assert max(depth(ws.breeder.stack, tree) for tree in living) == 5 and living["size"].max() <= 25


@pytest.mark.parametrize("engine", [gp, gep, gmdh], ids=["gp", "gep", "gmdh"])
def test_every_kind_can_use_a_migrant(engine):
    ws, population, genome = (
        workspace_for(INPUTS, 2 * np.sin(3 * A) / B + 1),
        population_for(engine),
        program(),
    )
    engine.populate(ws, population)
    rank(ws.breeder, population, int(population.plan["size"]))
    engine.adopt(ws, population, program(parse("2*(sin(3*a)/b) + 1", "abc")), genome)
    assert genome["error"] < 1e-9
