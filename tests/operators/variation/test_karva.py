import numpy as np
import pytest

from islands.engines import gep
from operators.expressions import reference
from operators.expressions.primitives import ARITY, CONSTANT, OPCODES, VARIABLE
from operators.expressions.program import nodes_of
from operators.variation import karva, karva_operators
from tests.support import population_for, program, random_tree, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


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
    karva.express(plan["gene_layout"], chromosome, expressed)
    expected = (np.add if linking == "add" else np.multiply)((7 - A) / np.sqrt(5), np.sin(B))
    np.testing.assert_allclose(reference.evaluate(nodes_of(expressed), INPUTS), expected)


@pytest.mark.parametrize("operator", karva_operators.OPERATORS)
def test_each_gep_operator_changes_chromosomes_and_keeps_them_valid(operator):
    rates = dict.fromkeys(karva_operators.OPERATORS, 0.0) | {operator: 0.9}
    ws, plan = workspace_for(INPUTS), population_for(gep, genes=3, head=5, rates=rates).plan
    child, mate, changed = program(), program(), 0
    for _ in range(200):
        karva.randomise(ws.breeder, plan["gene_layout"], child)
        karva.randomise(ws.breeder, plan["gene_layout"], mate)
        before = nodes_of(child)
        karva_operators.vary(ws.breeder, plan["gene_layout"], plan["rates"], child, mate)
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
        karva.randomise(ws.breeder, plan["gene_layout"], chromosome)
        if karva.encode(ws.breeder, plan["gene_layout"], chromosome, 0, program(nodes), len(nodes) - 1):
            fitted += 1
            karva.express(plan["gene_layout"], chromosome, expressed)
            np.testing.assert_equal(reference.evaluate(nodes_of(expressed), INPUTS), reference.evaluate(nodes, INPUTS))
    assert 20 < fitted < 200
