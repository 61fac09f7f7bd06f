import numpy as np
import pytest

from operators.expressions import reference
from operators.expressions.primitives import CONSTANT, NEURON
from operators.expressions.program import NAMED, Builder, nodes_of
from operators.variation.neurons import ALL_TERMS, express_network
from tests.support import program, workspace_for

A, B, C = INPUTS = np.random.default_rng(0).uniform(1, 3, (3, 300))


def express_in(ws, network, expressed):
    return express_network(ws.neuron_fitter, ws.scorer.solver.cache, network, expressed)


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
    criterion = express_in(ws, network_of((0, 1)), expressed)
    design = np.column_stack([np.ones(300), u, v, u * u, v * v, u * v])
    expected = design @ np.linalg.lstsq(design[learning], target[learning])[0]
    values = reference.evaluate(nodes_of(expressed), np.array([u, v]))
    np.testing.assert_allclose(values, expected, atol=2e-3)
    assert criterion == pytest.approx(np.sum((values - target)[~learning] ** 2) / 300, rel=0.2)
    express_in(workspace_for(INPUTS, 3 * A + 1 + B / 1e9), network_of((0, 2)), expressed)
    assert (nodes_of(expressed)["op"] == CONSTANT).sum() == 2


def test_a_deep_network_skips_layers_and_stays_small():
    wiring = 0
    for layer in range(8):
        wiring = (wiring, layer % 3)
    expressed = program()
    express_in(workspace_for(INPUTS, np.exp(A * B / C)), network_of(wiring), expressed)
    assert (nodes_of(expressed)["role"] == NAMED).sum() == 8 and expressed["length"] < 8 * 21
