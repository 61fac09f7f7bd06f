import numpy as np
import pytest

from islands.engines.loading import both_fronts_of, front_of, score_in
from operators.expressions.parsing import parse
from operators.expressions.primitives import CONSTANT
from operators.expressions.program import load, nodes_of
from operators.expressions.reference import evaluate
from operators.plainness.prior import corpus, nats_of
from tests.support import random_tree, workspace_for


def nats(text):
    return nats_of(parse(text, "xyz"), 3)


def test_every_form_of_the_corpus_has_all_its_inputs_and_a_short_description():
    forms = corpus()
    assert len(forms) > 200
    for name, nodes in forms.items():
        assert 3 < nats_of(nodes, int(nodes["column"].max()) + 1) < 30, name


@pytest.mark.parametrize(
    ("plainer", "odder"),
    [
        ("2/(1 + exp(3*x - 1))", "2*tanh(3*x - 1)"),
        ("2*x + 3*y + 1", "2*x + 3*Max(y, log(z)) + 1"),
        ("2*x**0.7*y**0.3", "2*x*tanh(3*x**2*Min(4, y) - 2)"),
        ("2*x + 3*x**2 + 1", "2*x + 3*exp(-4*(x - 5)**2) + 1"),
        ("2*x**2.2", "2*x**9.2"),
        ("2*x*(1 + 3*y)", "2*x*(1 + 3*y) + 4"),
        ("2*exp(-3*exp(-4*x))", "2*sin(3*exp(-4*x))"),
    ],
)
def test_what_people_publish_is_plainer(plainer, odder):
    assert nats(plainer) + 2 < nats(odder)


@pytest.mark.parametrize(
    "spellings",
    [
        ("tanh(x - 1009.7)", "3*tanh(0.2*x + 4)", "-tanh(2*(x - 1))"),
        ("x*x*y", "y*x**2/3", "(x*sqrt(y))**2"),
        ("exp(x)", "2**x", "sqrt(exp(0.3*x + 1))"),
        ("x/(y + 2)", "x*(3*y + 1)**-1", "z/(1 - x)"),
        ("x + y + 1", "2*(x + 3*y - 4)", "1 - 0.5*z - x"),
    ],
)
def test_dropping_a_constant_or_respelling_saves_nothing(spellings):
    assert len({round(nats(text), 9) for text in spellings}) == 1


def test_the_search_gives_a_formula_the_nats_that_the_choice_does():
    rng, compared = np.random.default_rng(0), 0
    inputs = rng.uniform(1, 2, (3, 64))
    ws = workspace_for(inputs, rng.normal(size=64) + 9 * inputs.prod(axis=0))
    for _ in range(300):
        nodes = random_tree(rng, 3, 5, ("add", "mul", "div", "exp", "log", "sin", "square", "max"))
        score_in(ws, load(ws.draft, nodes), 0)
        if ws.model["cost"] < np.inf and (model := nodes_of(ws.model))["op"][-1] != CONSTANT:
            assert ws.model["nats"] == pytest.approx(nats_of(model, 3))
            compared += 1
    assert compared > 100


def test_a_lucky_formula_of_the_same_size_does_not_evict_a_plain_one():
    x = np.linspace(1, 2, 4000)[None]
    plain, lucky = parse("2*x + 3*x**2", "x"), parse("sin(exp(x))", "x")
    ws = workspace_for(x, evaluate(lucky, x) + np.random.default_rng(0).normal(0, 1e-3, 4000))
    for nodes in (plain, lucky):
        score_in(ws, load(ws.draft, nodes), 0)
    (best,), kept = front_of(ws, 0), both_fronts_of(ws, 0)
    assert len(kept) == 2 and kept[0] == best and kept[1].size >= best.size and kept[1].nats < best.nats - 10
