import math

import numpy as np
import pytest

from operators.compiled.memory import as_array, new_columns
from operators.compiled.work import new_meter
from operators.evaluation.evaluator import differentiate, evaluate, load_inputs, new_evaluator
from operators.expressions import reference
from operators.expressions.primitives import ARITY, CONSTANT, OPCODES
from operators.expressions.program import Builder
from tests.support import program, random_tree

ORACLES = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide, "neg": np.negative,
    "abs": np.abs, "inv": np.reciprocal, "one_minus": lambda a: 1 - a, "square": np.square, "cube": lambda a: a**3,
    "sqrt": np.sqrt, "cbrt": np.cbrt, "root4": lambda a: np.where(a < 0, np.nan, a**0.25),
    "root5": lambda a: np.copysign(np.abs(a) ** 0.2, a), "pow": np.power, "exp": np.exp, "log": np.log,
    "log10": np.log10, "sin": np.sin, "cos": np.cos, "tan": np.tan, "tanh": np.tanh, "asin": np.arcsin,
    "acos": np.arccos, "atan": np.arctan, "min": np.minimum, "max": np.maximum,
    "avg": lambda a, b: (a + b).astype(np.float32) / 2, "sign": np.sign,
    "erf": np.vectorize(math.erf), "sinh": np.sinh, "cosh": np.cosh,
}  # fmt: skip
SPECIAL = np.array([0, -0.0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 1e-42, 88.7, -103, 3e38, -3e38, np.inf, -np.inf, np.nan])


def evaluator_for(inputs):
    evaluator = new_evaluator(*inputs.shape, new_meter(inputs.shape[1]))
    load_inputs(evaluator, inputs)
    return evaluator


def compiled(nodes, inputs):
    out = as_array(new_columns(1, inputs.shape[1]))[0]
    evaluate(evaluator_for(inputs), program(nodes), out)
    return out[: inputs.shape[1]]


def whole_range(rng):
    any_magnitude = rng.choice([-1, 1], 6000) * 10 ** rng.uniform(-44, 38, 6000)
    widths = np.repeat([1, 10, 110, 2e4], 2000)
    return rng.permutation(np.concatenate([any_magnitude, widths * rng.uniform(-1, 1, len(widths))]))


@pytest.mark.parametrize("name", OPCODES)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_primitive_matches_numpy_over_its_whole_range(name):
    rng, builder, arity = np.random.default_rng(1), Builder(), ARITY[OPCODES[name]]
    pairs = np.array(np.meshgrid(SPECIAL, SPECIAL)).reshape(2, -1)
    inputs = np.hstack([[whole_range(rng), whole_range(rng)], pairs]).astype(np.float32)
    nodes = builder.finish(builder.apply(OPCODES[name], *(builder.variable(i) for i in range(arity))))
    expected = ORACLES[name](*inputs[:arity].astype(float))
    # These go through exp(y * log(x)), whose argument's rounding grows with its size.
    tolerance = 2e-5 if name in ("pow", "cbrt", "root5") else 1e-6
    absolute = 2e-9 if name in ("sin", "cos") else 3e-38 if name in ("exp", "pow") else 3e-45
    tolerance = 1e-5 if name == "tan" else tolerance
    np.testing.assert_allclose(compiled(nodes, inputs), expected.astype(np.float32), tolerance, absolute)
    in_float64 = reference.evaluate(nodes, inputs.astype(float))
    np.testing.assert_allclose(in_float64[np.isfinite(expected)], expected[np.isfinite(expected)], 1e-6, 1e-44)


@pytest.mark.parametrize("rows", [1, 31, 256, 700])
def test_random_programs_match_float64(rows):
    rng, agreeing = np.random.default_rng(rows), []
    inputs = rng.uniform(0.2, 0.9, (3, rows)).astype(np.float32)
    for _ in range(200):
        nodes = random_tree(rng, levels=int(rng.integers(1, 5)))
        expected = reference.evaluate(nodes, inputs.astype(float))
        agreeing.append(np.isclose(compiled(nodes, inputs), expected, 1e-3, 1e-5, equal_nan=True).mean())
    assert np.mean(agreeing) > 0.99  # the rest are ill-conditioned


@pytest.mark.parametrize("name", OPCODES)
def test_derivatives_match_finite_differences(name):
    inputs, builder = np.random.default_rng(2).uniform(0.3, 0.9, (2, 300)), Builder()
    operands = [
        builder.apply(OPCODES["mul"], builder.constant(0.8 - i / 10), builder.variable(i))
        for i in range(ARITY[OPCODES[name]])
    ]
    result = builder.apply(OPCODES[name], *operands)
    nodes = builder.finish(builder.apply(OPCODES["mul"], result, builder.apply(OPCODES["add"], result, operands[0])))
    constants, jacobian = np.flatnonzero(nodes["op"] == CONSTANT), new_columns(2, 300)
    differentiate(evaluator_for(inputs), program(nodes), np.ones(len(nodes), np.uint8), jacobian, 0)
    for row, index in enumerate(constants):
        up, down = nodes.copy(), nodes.copy()
        up["value"][index] += 1e-7
        down["value"][index] -= 1e-7
        expected = (reference.evaluate(up, inputs) - reference.evaluate(down, inputs)) / 2e-7
        np.testing.assert_allclose(as_array(jacobian)[row, :300], expected, 1e-4, 1e-5)
        np.testing.assert_allclose(reference.jacobian(nodes, inputs, constants)[row], expected, 1e-5, 1e-7)
