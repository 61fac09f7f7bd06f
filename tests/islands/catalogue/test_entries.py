import json
from collections import Counter

import numpy as np
import pytest

from islands.catalogue.entries import catalogue, key_of, models_in
from islands.catalogue.listing import manual_page
from islands.catalogue.matching import Reading, match_of, placeholder
from islands.data.unit_names import read_unit
from islands.errors import IslandsError
from islands.published.first_fits import fitted
from islands.published.named_formula import NamedFormula
from operators.expressions.reference import evaluate
from operators.fitting.refitting import Rows, refit
from tests.support import ROOT, islands

MODELS = catalogue()


def test_there_are_many_models_and_none_hides_another():
    written = sum(
        path.read_text("utf-8").count("\n  - name:") for path in (ROOT / "islands/catalogue/fields").iterdir()
    )
    assert (
        len(catalogue(with_dynamic=True)) == written >= 120
        and min(Counter(model.field for model in MODELS).values()) >= 2
    )


@pytest.mark.parametrize("model", MODELS, ids=lambda model: key_of(model.name))
def test_a_models_constants_are_recovered_from_its_own_data(model):
    rng, entry = np.random.default_rng(0), model.entry
    inputs = np.array([rng.uniform(*entry.example[role], 120) for role in entry.roles])
    low, high = np.array([constant.limits for constant in entry.constants.values()]).T
    typical = np.median(
        np.abs(evaluate(model.nodes, np.vstack([inputs, np.outer(model.typical_values, np.ones(120))])))
    )
    for spread in (0.15, 0.03):  # some formulas are sensible only near their typical values
        truth = (model.typical_values * (1 + spread * rng.choice([-1, 1], len(low)))).clip(low, high)
        target = evaluate(model.nodes, np.vstack([inputs, np.outer(truth, np.ones(120))]))
        if np.isfinite(target).all() and 0.01 < np.median(np.abs(target)) / typical < 100:
            break
    cast = [Reading(placeholder(column), 0) for column in range(len(inputs))]
    spans_decades = target.max() > 1e4 * target.min() > 0
    rows = Rows(inputs, target, 0.1 / target if spans_decades else np.full(120, 0.1 / target.std()))
    formula = fitted(NamedFormula.as_published(match_of(model, cast, Reading("_y", 0))), rows)
    values = refit(formula.nodes, formula.limited(rows), formula.free, 200, patient=True)[0]["value"][formula.free]
    np.testing.assert_allclose(np.sort(values), np.sort(truth), rtol=1e-4, atol=1e-12)  # terms may change places


def test_every_unit_can_be_read():
    units = {own.unit for model in MODELS for own in model.quantities.values() if own.unit}
    assert all(read_unit("", unit).size > 0 for unit in units) and len(units) > 10


def test_the_manuals_page_is_up_to_date():
    page = (ROOT / "docs/catalogue.md").read_text("utf-8")
    assert page == manual_page(), "python -m islands.catalogue.listing > docs/catalogue.md"


def test_the_command_lists_and_searches():
    every = json.loads(islands("models --json").out)
    assert len(every) == len(catalogue(with_dynamic=True))
    assert all(each["name"] and each["formula"] and each["source"] for each in every)
    drying = {each["name"] for each in json.loads(islands("models drying --json").out)}
    assert {"Page", "Midilli"} <= drying and "Faiman" not in drying
    assert "wind speed" in islands("models faiman").out and "midilli" in islands("models").out
    assert "Did you mean 'faiman'" in islands("models faimen", code=2).err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gives": "z"}, "no quantity 'z'"),
        ({"formula": "a*x + b"}, "the name 'b' is unknown"),
        ({"formula": "2*x"}, "does not use a"),
        ({"constants": {"a": {"value": -1, "low": 0}}}, "outside its limits"),
        ({"sorce": ""}, "Did you mean 'source'"),
    ],
)
def test_a_faulty_entry_is_refused_with_its_cause(change, cause):
    entry = {"name": "A", "formula": "a*x", "gives": "y", "roles": {"x": "x"}, "constants": {"a": 1}, "source": "B"}
    with pytest.raises(IslandsError, match=cause):
        _ = models_in({"field": "mine", "models": [entry | change]})[0].nodes
