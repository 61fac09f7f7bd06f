import re
import sys
from pathlib import Path

import numpy as np
import pytest

from islands import IslandRegressor
from tests.support import FIT, ROOT, islands, models_of, result_of, spawn

EXAMPLES = "\n\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "extending.md").read_text(), re.DOTALL))
OWN = "--topology mine:both_neighbours --kinds gp,mine:power_products --islands 4"
OWN += " --set emigrant_policy=mine:shortest --set replacement_policy=mine:only_if_best"


@pytest.fixture
def mine(workplace):
    Path("mine.py").write_text(EXAMPLES)
    yield Path("mine.py")
    sys.modules.pop("mine", None)


def test_the_manuals_examples_an_own_loss_and_an_own_primitive_run_on_ray_and_resume(untracked, mine):
    mine.write_text(
        f"{EXAMPLES}\n\ndef lopsided(y, predicted):\n    return (1 + 8 * (y > predicted)) * (y - predicted)**2"
    )
    fit = f"{FIT} {OWN} --loss mine:lopsided --primitives add,mul,div,wave(x)=x*sin(x)"
    islands(f"{fit} --epochs 5 --out whole")
    islands(f"{fit} --epochs 2 --out run")
    driver = spawn("resume run --epochs 5 --backend ray --workers 2", tracked=False)
    assert "on 2 workers" in driver.communicate()[1] and driver.returncode == 0
    assert models_of("run") == models_of("whole")
    (model,) = result_of("run")["models"]
    assert "sin(" in model["formula"] and model["metrics"]["train"]["mbe"] > 0.01
    routes = result_of("run")["migration"]
    assert {(route["to"] - route["from"]) % 4 for route in routes} == {1, 3}
    assert "mine.power_products" in {route["from_kind"] for route in routes}


def test_the_estimator_takes_the_function_itself(mine, monkeypatch):
    monkeypatch.syspath_prepend(mine.parent.absolute())
    from mine import power_products

    X = np.random.default_rng(0).uniform(1, 3, (60, 2))
    model = IslandRegressor(max_epochs=2, kinds=[power_products]).fit(X, 3 * X[:, 0] ** 2 / X[:, 1])
    assert model.formula_ == "3*x0**2/x1"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--topology mine:wrong", "numbered from 0 to 1"),
        ("--kinds mine:wrong", "must return a dict"),
        ("--set emigrant_policy=mine:wrong", "among the members"),
    ],
)
def test_a_faulty_plug_in_stops_the_run_with_the_cause(untracked, mine, option, message):
    mine.write_text("def wrong(*arguments):\n    return [7]\n")
    assert message in islands(f"{FIT} {option} --islands 2 --epochs 2", code=1).err
