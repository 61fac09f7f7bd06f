"""Optima of typed models, against their closed forms."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from islands.design.designs import Brief, best_designs
from islands.design.space import columns_of
from islands.design.wishes import read_conditions, read_goal
from islands.errors import IslandsError
from islands.models.model import Formula, Model
from operators.expressions.parsing import names_in
from tests.support import islands

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(RNG.uniform(1, 3, (900, 3)), columns=list("abc"))
TOGETHER = ROWS.assign(b=ROWS.a + RNG.uniform(-0.1, 0.1, len(ROWS)))


def designs(formulas, goals, *conditions, rows=ROWS, **options):
    ranges = {name: (column.min(), column.max()) for name, column in rows.items()}
    common = {"size": 1, "pole_free": True, "metrics": {"train": {"rmse": 0.1}}}
    fronts = {
        target: [Formula(formula=text, variables={name: name for name in names_in(text)}, **common)]
        for target, text in formulas.items()
    }
    models = [Model(target=target, front=front, choice=0, ranges=ranges) for target, front in fronts.items()]
    columns = columns_of(models)
    read = [each for text in conditions for each in read_conditions(text, columns)]
    return best_designs(models, rows, Brief([read_goal(text, columns) for text in goals.split()], read, **options))


def test_an_optimum_stays_near_the_data_unless_told_otherwise():
    (inside,) = designs({"y": "(a - 2)**2 + (b - 2.05)**2"}, "y=min", rows=TOGETHER)
    assert (inside.inputs["a"], inside.inputs["b"]) == pytest.approx((2, 2.05), abs=1e-4)
    assert "no effect" in inside.remarks["c"] and not (inside.warnings or inside.extrapolations)
    assert designs({"y": "a - b"}, "y=max", rows=TOGETHER)[0].goals[0] < 0.5
    (far,) = designs({"y": "a - b"}, "y=max", rows=TOGETHER, anywhere=True)
    assert far.goals[0] > 1.9 and "extrapolation" in far.extrapolations[0]


def test_conditions_on_inputs_and_other_targets_give_scipys_optimum():
    (design,) = designs({"y": "a*b*c", "z": "a**2 + 2*b"}, "y=max", "z <= 7", "a + b + c = 6.2", anywhere=True)
    conditions = [
        {"type": "ineq", "fun": lambda x: 7 - x[0] ** 2 - 2 * x[1]},
        {"type": "eq", "fun": lambda x: x.sum() - 6.2},
    ]
    best = minimize(lambda x: -x.prod(), [2, 2, 2], constraints=conditions, bounds=[(1, 3)] * 3, tol=1e-12)
    assert list(design.inputs.values()) == pytest.approx(best.x, abs=1e-3)
    assert design.goals[0] == pytest.approx(-best.fun, rel=1e-7) and design.targets["z"][0] <= 7
    assert sum(design.inputs.values()) == pytest.approx(6.2, abs=1e-8)
    value, low, high = design.targets["y"]
    assert (value - low, high - value) == pytest.approx((0.1645, 0.1645), rel=0.02)


def test_equalities_hold_on_a_target_together_and_at_the_edge_of_the_box():
    (design,) = designs({"y": "a + b + c", "z": "a*b"}, "y=max", "z = 3", "c == 1.5", "1.2 < b < 2", anywhere=True)
    assert design.inputs == pytest.approx({"a": 2.5, "b": 1.2, "c": 1.5}, rel=1e-5)
    (design,) = designs({"y": "b", "z": "a*b"}, "y=max", "z = 2", anywhere=True)
    assert (design.inputs["a"], design.inputs["b"]) == pytest.approx((ROWS.a.min(), 2 / ROWS.a.min()))


def test_a_condition_that_holds_only_far_from_the_rows_gives_a_marked_design():
    (design,) = designs({"y": "a + b"}, "y=min", "a - b >= 1", rows=TOGETHER)
    assert design.inputs["a"] - design.inputs["b"] == pytest.approx(1) and design.extrapolations


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["a < 2", "y >= 10"], r"no design meets y >= 10: .* misses by 4\.0\d*\."),
        (["y = -1"], r"no design meets y = -1: .* misses by 3\.0"),
        (["a >= 2.5", "y <= 3"], "no design was found that meets a >= 2.5 and y <= 3"),
        (["y"], "give two formulas"),
        (["y != 3"], "give two formulas"),
        (["y <="], "give two formulas"),
        (["q < 3"], "'q' is not an input"),
    ],
)
def test_an_impossible_or_unreadable_condition_is_named(conditions, message):
    with pytest.raises(IslandsError, match=message):
        designs({"y": "a + b"}, "y=max", *conditions)


def test_two_goals_give_the_pareto_set_from_end_to_end():
    """It is the line between the two targets' own optima."""
    found = designs({"y": "(a - 1.5)**2 + (b - 2)**2", "z": "-(a - 2.5)**2 - (b - 2)**2"}, "y=min z=max")
    y, z = np.transpose([design.goals for design in found])
    assert len(found) == 25 and (np.diff(y) > 0).all() and (np.diff(z) > 0).all()
    assert (y[0], z[-1]) == pytest.approx((0, 0), abs=1e-8) and np.abs(np.sqrt(y) + np.sqrt(-z) - 1).max() < 0.03


def test_goals_that_agree_give_one_design_and_a_constant_model_gives_its_value():
    (design,) = designs({"y": "a", "z": "2*a"}, "y=max z=max")
    (constant,) = designs({"y": "4"}, "y=max", "y < 5")
    assert design.inputs["a"] == pytest.approx(ROWS.a.max())
    assert (constant.goals, constant.warnings) == ([4], ["The model is a constant."])


def test_inputs_stay_on_their_levels_only_if_asked():
    rows, formulas = ROWS.assign(a=RNG.choice([1, 1.5, 3], len(ROWS))), {"y": "(a - 1.6)**2 + (b - a)**2", "z": "b"}
    (free,), (kept,) = (designs(formulas, "y=min", rows=rows, keeps_levels=keeps) for keeps in (False, True))
    assert free.inputs["a"] == pytest.approx(1.6, abs=1e-4)
    assert (kept.inputs["a"], kept.inputs["b"]) == (1.5, pytest.approx(1.5, abs=1e-4))
    found = designs(formulas, "y=min z=max", "a + b + c = 6", rows=rows, keeps_levels=True)
    assert {design.inputs["a"] for design in found} <= {1, 1.5, 3} and len(found) > 5
    assert all(sum(design.inputs.values()) == pytest.approx(6) for design in found)


def test_the_command_gives_a_table_a_plot_and_json_that_predict_confirms(untracked, workplace):
    table = ROWS[:200].rename(columns={"b": "flow (l/s)"})
    table.assign(gain=ROWS.a * ROWS.b, loss=ROWS.b**2).to_csv("data.csv", index=False)
    islands("fit data.csv --target gain --target loss --epochs 2 --backend local --no-report --out run")
    command = ["optimize", "run", "--goal", "gain=max", "--goal", "loss=min", "--subject-to", "a <= flow"]
    shown, listed = islands(command).out, pd.DataFrame(json.loads(islands([*command, "--json"]).out))
    assert f"{len(listed)} designs for high gain and low loss" in shown and "90% interval" in shown
    assert Path("run/pareto.png").read_bytes().startswith(b"\x89PNG") and (listed.a <= listed["flow (l/s)"]).all()
    listed.to_csv("designs.csv", index=False)
    predicted = np.loadtxt(islands("predict run designs.csv --interval 0.9").out.splitlines()[1:], delimiter=",")
    names = [f"{target}{end}" for target in ("gain", "loss") for end in ("", "_low", "_high")]
    np.testing.assert_allclose(listed[names], predicted, rtol=1e-12)
    ratio = islands("optimize run --goal gain/loss=max --subject-to a<=flow").out
    assert float(ratio.splitlines()[0].split()[-1]) == pytest.approx(1)
    for wrong in ("", "--maximize --goal gain=max", "--goal gain", "--goal gian=max", "--goal gain=max --target loss"):
        assert islands(f"optimize run {wrong}", code=2).err.startswith("Error: ")
