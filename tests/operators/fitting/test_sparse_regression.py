import numpy as np
import pytest

from operators.expressions.primitives import CONSTANT, OPCODES
from operators.expressions.reference import evaluate
from operators.fitting.starting.periodogram import strongest_frequencies
from operators.fitting.starting.sparse_regression import sparse_fit

A, B, C = INPUTS = np.random.default_rng(0).uniform(-2, 3, (3, 200))


@pytest.mark.parametrize(
    ("target", "is_rational"),
    [(2 + A**2 * B - 3 * C / A, False), ((A + B) / (1 + 0.1 * A * B), True), (A**2 + A * np.cos(B - C), False)],
)
def test_a_few_terms_are_found_exactly(target, is_rational):
    fits = [
        sparse_fit(INPUTS[:, :128], target[:128], np.ones(128), OPCODES, is_rational, np.random.default_rng(seed))
        for seed in range(4)
    ]
    exact = [nodes for nodes in fits if np.allclose(evaluate(nodes, INPUTS), target)]
    assert exact and np.count_nonzero(exact[0]["op"] == CONSTANT) <= 4


def test_only_allowed_functions_are_used():
    for seed in range(4):
        nodes = sparse_fit(INPUTS, np.cos(A), np.ones(200), ["add", "mul"], False, np.random.default_rng(seed))
        assert OPCODES["cos"] not in nodes["op"]


@pytest.mark.parametrize("times", [np.linspace(5, 7, 400), np.random.default_rng(0).uniform(5, 7, 400)])
def test_the_periodogram_gives_a_start_close_to_the_wave(times):
    wave = np.sin(314.16 * times + 0.7)
    ((frequency, phase, share),) = strongest_frequencies(times, 3 + wave, 1)
    assert frequency == pytest.approx(314.16, 0.002) and share > 0.8
    assert np.corrcoef(wave, np.sin(frequency * times + phase))[0, 1] > 0.9
