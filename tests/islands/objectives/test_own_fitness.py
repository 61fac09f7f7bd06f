import io
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sympy

from experiments.examples import colebrook, solar_tank
from islands import IslandsError, evolve
from islands.objectives.breeding.trees import applied, variable
from islands.objectives.own_fitness.function import Function
from operators.expressions.parsing import parse
from operators.expressions.primitives import ADD, ARITY, OPCODES, SUB
from operators.expressions.reference import evaluate
from tests.support import islands, mlflow_run, models_of, random_tree, result_of, spawn

X = np.linspace(0.5, 3, 40)
MODULE = """
import numpy as np

X = np.linspace(0.5, 3, 40)

def misfit(f):
    return float(np.abs(f(X, X**2) - np.log(X) * X).max())

def broken(f):
    return {}["a typo"]
"""


def misfit(f):
    return float(np.sqrt(np.mean((f(X) - 2 * X**2 - 1) ** 2)))


def test_the_printed_formula_has_the_reported_value_and_none_is_scored_twice():
    texts = []
    found = evolve(lambda f: texts.append(str(f)) or misfit(f), ["x"], max_epochs=14)
    assert found.value_ < 0.1 * (2 * X**2).std() and found.n_calls_ == len(texts) == len(set(map(sympy.sympify, texts)))
    retyped = sympy.lambdify("x", sympy.sympify(found.formula_))
    assert misfit(retyped) == pytest.approx(found.value_, abs=1e-9) and misfit(found) == found.value_
    assert found.front_.value.is_monotonic_decreasing and found.front_.formula.iloc[-1] == found.formula_


def test_a_formula_gives_the_same_for_numbers_as_for_arrays():
    rng = np.random.default_rng(0)
    for _ in range(200):
        nodes, inputs = random_tree(rng), rng.normal(0, 3, (3, 6))
        function, expected = Function(nodes, "abc"), evaluate(nodes, inputs)
        np.testing.assert_array_equal(function(*inputs), expected)
        np.testing.assert_allclose([function(a, c=c, b=b) for a, b, c in inputs.T.tolist()], expected, 1e-9, 1e-12)


@pytest.mark.parametrize("name", sorted(OPCODES))
def test_a_formula_with_any_primitive_prints_what_it_computes(name):
    op, inputs = OPCODES[name], np.random.default_rng(0).normal(0, 2, (2, 50))
    nodes = applied(SUB, 1.0, applied(op, *[applied(ADD, variable(0), 0.5), variable(1)][: ARITY[op]]))
    function = Function(nodes, "uv")
    np.testing.assert_allclose(evaluate(parse(str(function), "uv"), inputs), function(*inputs), 1e-12, 1e-12)


def test_exceptions_nan_and_hangs_only_reject_their_formulas():
    calls, released = [], threading.Event()

    def unruly(f):
        calls.append(number := len(calls))
        while number == 3:
            pass
        if number == 9:
            released.wait()
        return sys.exit() if number == 5 else 1 / 0 if number == 6 else np.nan if number == 7 else abs(f(2.0) - 1)

    try:
        found = evolve(unruly, "x", max_epochs=6, settings={"call_timeout": 0.5})
    finally:
        released.set()
    assert found.n_failures_ >= 5 and found.value_ < 1


def test_a_time_budget_ends_a_search_whose_calls_all_hang():
    with pytest.raises(IslandsError, match="had not returned"):
        evolve(lambda f: time.sleep(60), "x", max_time=1)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"variables": "x,x"}, "each once"),
        ({"kinds": ["gmdh"]}, "needs GP or GEP islands"),
        ({"settings": {"rising": "x"}}, "'rising' is for regression"),
        ({"objective": lambda f: f(X), "max_epochs": 1}, "must return one number"),
        ({"objective": lambda f: f(X, X), "max_epochs": 1}, r"one argument for each variable: f\(x\)"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(IslandsError, match=message):
        evolve(**{"objective": misfit, "variables": "x"} | arguments)


def test_a_guess_is_a_start_and_primitives_are_kept_to():
    found = evolve(misfit, "x", guess="2*x*x + 1", primitives=["add", "mul"], max_epochs=2)
    assert found.value_ < 1e-12 and found.sympy().is_polynomial()


def test_the_command_resumes_exactly_and_is_tracked(copied_here):
    Path("own_misfit.py").write_text(MODULE)
    command = "evolve own_misfit:misfit --variables a,b --backend local"
    assert "f(a, b) = " in islands(f"{command} --epochs 9 --out whole").out
    islands(f"{command} --epochs 4 --no-report --out run")
    islands("resume run --epochs 9")
    assert models_of("run") == models_of("whole") and Path("whole/report.html").exists()
    figures = result_of("run")["models"][0]["metrics"]["train"]
    assert mlflow_run("run")[0].data.metrics["train_value"] == figures["value"]
    pd.DataFrame({"a": X, "b": X**2}).to_csv("points.csv", index=False)
    values = pd.read_csv(io.StringIO(islands("predict run points.csv").out)).f_predicted
    assert np.abs(values - np.log(X) * X).max() == pytest.approx(figures["value"])
    failure = islands("evolve own_misfit:broken --variables a --backend local", 2).err
    assert 'return {}["a typo"]' in failure and "KeyError" in failure and "calling.py" not in failure


@pytest.mark.servers
def test_ray_workers_give_the_local_result(workplace, untracked):
    Path("own_misfit.py").write_text(MODULE)
    command = "evolve own_misfit:misfit --variables a,b --epochs 8 --islands 6 --no-report"
    on_ray = spawn(f"{command} --workers 2 --out ray", tracked=False)
    islands(f"{command} --backend local --out local")
    assert on_ray.wait() == 0, on_ray.stderr.read()
    assert models_of("ray") == models_of("local")


def test_the_friction_factor_example():
    assert colebrook.friction_error(colebrook.haaland) < 0.01
    found = evolve(colebrook.residual, ["Re", "roughness"], max_epochs=40)
    best_constant = min(colebrook.friction_error(lambda *_, x=x: x) for x in np.linspace(3, 13, 101))
    assert colebrook.friction_error(found) < best_constant / 2


def test_the_solar_tank_example_beats_the_best_thermostat():
    found = evolve(solar_tank.cost, ["dT", "G"], max_epochs=24)
    assert solar_tank.net_gain(found) > solar_tank.net_gain(solar_tank.on_off(*solar_tank.best_on_off()))
    # On other days some seeds' laws lose to the thermostat, so the rival there is a pump that never stops.
    assert solar_tank.net_gain(found, seed=1) > solar_tank.net_gain(lambda *_: 1.0, seed=1)
