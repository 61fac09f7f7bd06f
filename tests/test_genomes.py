import numpy as np
import pytest

from islands.engines import gep, gmdh, gp
from islands.engines.loading import prepare_population
from operators import karva, karva_variation, reference, term_variation, tree_variation
from operators.editing import depth
from operators.neurons import ALL_TERMS, express_network
from operators.parsing import parse
from operators.primitives import ARITY, CONSTANT, NEURON, OPCODES, VARIABLE
from operators.program import NAMED, Builder, nodes_of
from operators.selection import rank, select, survive
from tests.support import program, random_tree, settings, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


def population_for(engine, **values):
    name = engine.__name__.rpartition(".")[2]
    return prepare_population(getattr(settings(**{name: values}), name), engine)


def assert_postfix(nodes):
    stack = []
    for index, node in enumerate(nodes):
        operands = [stack.pop() for _ in range(ARITY[node["op"]])][::-1] or [index]
        assert (node["left"], node["right"]) == (operands[0], operands[-1])
        stack.append(index)
    assert len(stack) == 1


def chromosome_of(*genes):
    """Each gene is its symbols, its Dc domain and its constants."""
    rows = []
    for symbols, dc, constants in genes:
        for symbol in symbols.split():
            op = CONSTANT if symbol == "?" else VARIABLE if symbol in "abc" else OPCODES[symbol]
            rows.append((op, 0, 0, 0, "abc".index(symbol) if op == VARIABLE else 0, 0.0))
        rows += [(CONSTANT, 0, 0, 0, index, value) for index, value in zip(dc, constants)]
    return program(np.array(rows, program()["nodes"].dtype))


@pytest.mark.parametrize("linking", ["add", "mul"])
def test_karva_is_read_level_by_level_with_constants_through_dc(linking):
    plan, expressed = population_for(gep, genes=2, head=3, linking=linking).plan, program()
    chromosome = chromosome_of(
        ("div sub sqrt ? a ? c", [2, 0, 1, 1], [5.0, 6.0, 7.0, 8.0]),
        ("sin b add a a a a", [0] * 4, [1.0] * 4),
    )
    karva.express(plan, chromosome, expressed)
    expected = (np.add if linking == "add" else np.multiply)((7 - A) / np.sqrt(5), np.sin(B))
    np.testing.assert_allclose(reference.evaluate(nodes_of(expressed), INPUTS), expected)


@pytest.mark.parametrize("operator", karva_variation.OPERATORS)
def test_each_gep_operator_changes_chromosomes_and_keeps_them_valid(operator):
    rates = dict.fromkeys(karva_variation.OPERATORS, 0.0) | {operator: 0.9}
    ws, plan = workspace_for(INPUTS), population_for(gep, genes=3, head=5, rates=rates).plan
    child, mate, changed = program(), program(), 0
    for _ in range(200):
        karva.randomise(ws, plan, child)
        karva.randomise(ws, plan, mate)
        before = nodes_of(child)
        karva_variation.vary(ws, plan, child, mate)
        genes = nodes_of(child).reshape(3, 17)
        changed += not np.array_equal(before, genes.ravel())
        assert (ARITY[genes["op"][:, 5:]] == 0).all() and (genes["op"][:, 11:] == CONSTANT).all()
        assert (genes["column"][:, 11:] <= 5).all() and (genes["column"][:, :11] < 3).all()
        if operator == "is_transposition":
            assert np.array_equal(genes[:, 0], before.reshape(3, 17)[:, 0])
        if operator == "gene_transposition":
            assert sorted(map(bytes, genes)) == sorted(map(bytes, before.reshape(3, 17)))
    assert changed > 50


def test_encoding_a_term_as_a_gene_keeps_its_value():
    rng, ws, fitted = np.random.default_rng(1), workspace_for(INPUTS), 0
    plan, chromosome, expressed = population_for(gep, genes=1, head=5).plan, program(), program()
    for _ in range(200):
        nodes = random_tree(rng, levels=5)
        karva.randomise(ws, plan, chromosome)
        if karva.encode(ws, plan, chromosome, 0, program(nodes), len(nodes) - 1):
            fitted += 1
            karva.express(plan, chromosome, expressed)
            np.testing.assert_equal(reference.evaluate(nodes_of(expressed), INPUTS), reference.evaluate(nodes, INPUTS))
    assert 20 < fitted < 200


@pytest.mark.parametrize(
    "operator",
    [
        tree_variation.subtree_crossover,
        tree_variation.subtree_mutation,
        tree_variation.point_mutation,
        tree_variation.hoist_mutation,
        tree_variation.constant_mutation,
        term_variation.insertion,
        term_variation.term_addition,
        term_variation.term_crossover,
    ],
    ids=lambda operator: operator.__name__,
)
def test_each_tree_operator_gives_valid_trees_of_the_chosen_primitives(operator):
    names = ("add", "mul", "exp")
    rng, ws, child, changed = np.random.default_rng(2), workspace_for(INPUTS, primitives=names), program(), 0
    for _ in range(300):
        parents = [random_tree(rng, names=names) for _ in range(len(operator.signature.args) - 2)]
        operator(ws, child, *map(program, parents))
        assert_postfix(nodes_of(child))
        assert set(nodes_of(child)["op"]) <= {CONSTANT, VARIABLE, *map(OPCODES.get, names)}
        changed += not np.array_equal(nodes_of(child), parents[0])
    assert changed > 100


def test_ramped_half_and_half_and_the_limits_of_trees():
    ws = workspace_for(INPUTS, A * B * C + np.sin(A), weighting=False, max_size=25, primitives="add,mul")
    population = population_for(gp, population=60, min_depth=2, start_depth=4, max_depth=5, survival="generational")
    gp.populate(ws, population)
    assert {int(tree["length"]) for tree in population.genomes[:60:2]} == {3, 7, 15}
    rank(ws, population, 60)
    gp.evolve(ws, population, 2e7)
    living = population.genomes[population.order[:60]]
    assert max(depth(ws, tree) for tree in living) == 5 and living["size"].max() <= 25


@pytest.mark.parametrize("selection", ["roulette", "tournament"])
def test_selection_follows_its_distribution(selection):
    ws = workspace_for(INPUTS)
    population = population_for(gp, population=4, selection=selection, tournament_size=2, survival="generational")
    population.genomes["cost"][:4] = np.log([4, 1, 8, 2])
    rank(ws, population, 4)
    picks = np.bincount([population.order[select(ws, population)] for _ in range(8000)]) / 8000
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
    survive(ws, population)
    assert population.genomes["cost"][population.order[:4]].tolist() == [1, 2, 7, 8]


def network_of(wiring):
    builder = Builder()

    def build(part):
        if isinstance(part, int):
            return builder.variable(part)
        return builder.apply(NEURON, build(part[0]), build(part[1]))

    nodes = builder.finish(build(wiring))
    nodes["column"][nodes["op"] == NEURON] = ALL_TERMS
    return program(nodes)


def test_a_neuron_is_least_squares_on_the_learning_rows_without_useless_terms():
    u, v = A + 30, B  # u and u² are nearly collinear
    target = 0.5 * (u - 32) ** 2 + u * v / 10 + np.random.default_rng(1).normal(0, 0.001, 300)
    ws, expressed, learning = workspace_for(np.array([u, v]), target), program(), np.arange(300) % 3 != 2
    criterion = express_network(ws, network_of((0, 1)), expressed)
    design = np.column_stack([np.ones(300), u, v, u * u, v * v, u * v])
    expected = design @ np.linalg.lstsq(design[learning], target[learning])[0]
    values = reference.evaluate(nodes_of(expressed), np.array([u, v]))
    np.testing.assert_allclose(values, expected, atol=2e-3)
    assert criterion == pytest.approx(np.sum((values - target)[~learning] ** 2) / 300, rel=0.2)
    express_network(workspace_for(INPUTS, 3 * A + 1 + B / 1e9), network_of((0, 2)), expressed)
    assert (nodes_of(expressed)["op"] == CONSTANT).sum() == 2


def test_a_deep_network_skips_layers_and_stays_small():
    wiring = 0
    for layer in range(8):
        wiring = (wiring, layer % 3)
    expressed = program()
    express_network(workspace_for(INPUTS, np.exp(A * B / C)), network_of(wiring), expressed)
    assert (nodes_of(expressed)["role"] == NAMED).sum() == 8 and expressed["length"] < 8 * 21


@pytest.mark.parametrize("engine", [gp, gep, gmdh], ids=["gp", "gep", "gmdh"])
def test_every_kind_can_use_a_migrant(engine):
    ws, population, genome = (
        workspace_for(INPUTS, 2 * np.sin(3 * A) / B + 1),
        population_for(engine),
        program(),
    )
    engine.populate(ws, population)
    rank(ws, population, int(population.plan["size"]))
    engine.adopt(ws, population, program(parse("2*(sin(3*a)/b) + 1", "abc")), genome)
    assert genome["error"] < 1e-9
