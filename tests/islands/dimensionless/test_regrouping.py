import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
import sympy

from islands import load_model
from islands.data.symbols import symbols_for
from islands.dimensionless import classical
from islands.dimensionless.products import columns_that_matter
from islands.dimensionless.regrouping import in_named_groups
from islands.exports import typesetting
from islands.models.model import Formula, Model
from islands.problem.observations import Observations
from islands.problem.task import Task
from operators.constraints.definition import Constraints
from operators.expressions.parsing import names_in, parse
from operators.expressions.primitives import OPCODES
from operators.expressions.symbolic import count_nodes, size_of
from tests.support import CASES, islands, models_of, result_of, retyped, settings

PINT = pint.UnitRegistry()
FLOW = {"D": "m", "u": "m/s", "rho": "kg/m^3", "mu": "Pa*s"}
HEAT = {"cp": "J/(kg*K)", "k": "W/(m*K)"}
H = {"y": "W/(m^2*K)"}
PIPE = FLOW | HEAT | H
BUOYANT = {"g": "m/s^2", "b": "1/K", "L": "m"}
RE, PR = "Re = rho*u*D/mu", "Pr = mu*cp/k"
DITTUS_BOELTER = "0.023*k/D*(rho*u*D/mu)**0.8*(mu*cp/k)**0.4"


def task_of(units, **columns):
    """The target is the last column. Earlier columns are larger, so that differences are positive."""
    *features, target = units
    inputs = np.random.default_rng(0).uniform(1, 1.2, (len(features), 30)) * 1.25 ** -np.arange(len(features))[:, None]
    for name, values in columns.items():
        inputs[features.index(name)] = values
    rows = Observations(inputs, inputs[0])
    return Task(target, features, rows, rows.at(slice(0)), (0, 0))


def typed(text, task):
    variables = {own: column for own, column in zip(symbols_for(task.features), task.features) if own in names_in(text)}
    return Formula(size=size_of(parse(text, list(variables))), formula=text, variables=variables)


def regrouped(text, units, task=None, **values):
    task = task or task_of(units)
    return in_named_groups(typed(text, task), task, settings(units=units, **values))


def lines_of(text, units, task=None, **values):
    return [f"{name} = {right}" for name, right in regrouped(text, units, task, **values).in_groups]


@pytest.mark.parametrize(
    "text",
    [
        DITTUS_BOELTER,
        "0.023*rho**0.8*u**0.8*cp**0.4*k**0.6/(D**0.2*mu**0.4)",
        "0.023*cp*rho*u*(k/(cp*mu))**0.4/(D*cp*rho*u/k)**(1/5)",
        "0.023*cp*rho*u*sqrt(k/(cp*mu*(D*cp*rho*u/k)**0.4))*(cp*mu/k)**0.1",
    ],
)
def test_any_arrangement_of_powers_reads_as_in_the_textbook(text):
    assert lines_of(text, PIPE) == [RE, PR, "y = 0.023*k/D*Re**0.8*Pr**0.4"]
    assert regrouped(text, PIPE).formula == DITTUS_BOELTER


@pytest.mark.parametrize(
    ("text", "units", "expected"),
    [
        (
            "2*k/D + 0.6*k*sqrt(rho*u/(D*mu))*(cp*mu/k)**(1/3)",
            PIPE,
            [RE, PR, "y = 0.6*k/D*Re**0.5*Pr**(1/3) + 2*k/D"],
        ),
        ("0.6*sqrt(k*rho*cp*u/D)", PIPE, ["Pe = rho*cp*u*D/k", "y = 0.6*k/D*Pe**0.5"]),
        (
            "0.027*k/D*(rho*u*D)**0.8*(cp/k)**0.33/(mu**0.33*mw**0.14)",
            FLOW | HEAT | {"mw": "Pa*s"} | H,
            [RE, PR, "Pi1 = mu/mw", "y = 0.027*k/D*Re**0.8*Pr**0.33*Pi1**0.14"],
        ),
        (
            "2.352e-6*cp*rho*u*(k/(cp*mu))**0.4164*(2130 - 108.5*log(D*cp*rho*u/k))",
            PIPE,
            [PR, "Pe = rho*cp*u*D/k", "y = 2.352e-6*u*rho*cp*(2130 - 108.5*log(Pe))/Pr**0.4164"],
        ),
        ("0.4 + 24*mu/(D*rho*u)", FLOW | {"y": "1"}, [RE, "y = 24/Re + 0.4"]),
        ("1/log(0.145*D*rho*u/mu)**2", FLOW | {"y": "1"}, [RE, "y = log(0.145*Re)**(-2)"]),
        (
            "0.158*L*rho**0.75*u**1.75*mu**0.25/D**1.25",
            FLOW | {"L": "m", "y": "Pa"},
            [RE, "Pi1 = L/D", "y = 0.158*rho*u**2*Pi1/Re**0.25"],
        ),
        (
            "0.023*u**0.83*(rho/mu)**0.39*Dv**0.56/D**0.17",
            FLOW | {"Dv": "m^2/s", "y": "m/s"},
            [RE, "Sc = mu/(rho*Dv)", "y = 0.023*Dv/D*Re**0.83*Sc**0.44"],
        ),
        (
            "0.59*k*(g*b*(Ts - Ta)/(L*n*a))**0.25",
            BUOYANT | {"Ts": "K", "Ta": "K", "n": "m^2/s", "a": "m^2/s", "k": "W/(m*K)"} | H,
            ["Ra = g*b*(Ts - Ta)*L**3/(n*a)", "y = 0.59*k/L*Ra**0.25"],
        ),
        (
            "exp(-0.9*h*t/(rho*cp*L))*(h*L/k)**0.1",
            HEAT | {"h": "W/(m^2*K)", "t": "s", "rho": "kg/m^3", "L": "m", "y": "1"},
            ["Bi = h*L/k", "Fo = k*t/(rho*cp*L**2)", "y = Bi**0.1*exp(-0.9*Bi*Fo)"],
        ),
        ("tanh(u**2/(g*L))", BUOYANT | {"u": "m/s", "y": "1"}, ["Fr = u/sqrt(g*L)", "y = tanh(Fr**2)"]),
        (
            "3*D**0.4*(s/(rho*u**2))**0.6",
            FLOW | {"s": "N/m", "y": "m"},
            ["We = rho*u**2*D/s", "y = 3*D/We**0.6"],
        ),
        (
            "V*exp(-t/(R*C))",
            {"V": "V", "t": "s", "R": "ohm", "C": "farad", "y": "V"},
            ["Pi1 = t/(R*C)", "y = V*exp(-Pi1)"],
        ),
    ],
)
def test_correlations(text, units, expected):
    assert lines_of(text, units) == expected


@pytest.mark.parametrize("row", classical._CLASSICAL, ids=lambda row: row.product)
def test_each_classical_group_is_dimensionless_and_is_recognised_under_any_column_names(row):
    roles = classical._ROLES
    assert eval(row.product, {"sqrt": np.sqrt} | {role: PINT(unit) for role, unit in roles.items()}).dimensionless
    if row.name == "Sh":  # only a target can be its coefficient
        return
    columns = {role: f"x{number}" for number, role in enumerate([*names_in(row.product), *row.given.split()[:1]])}
    text = sympy.sympify(row.product, {role: sympy.Symbol(column) for role, column in columns.items()})
    units = {column: roles[role] for role, column in columns.items()} | {"y": "1"}
    assert lines_of(f"tanh({text})", units)[-1] == f"y = tanh({row.name})"


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("(u*D/a)**0.3", {"u": "m/s", "D": "m", "a": "m^2/s", "y": "1"}),  # Reynolds or Péclet
        ("(h*D/k)**0.3", {"h": "W/(m^2*K)", "D": "m", "k": "W/(m*K)", "y": "1"}),  # Nusselt or Biot
        ("(rho*u*D/mu)**0.3", FLOW | {"D": "mm", "y": "1"}),  # a thousand times Reynolds
        ("(rho*u*D/mu)**0.3", FLOW | {"Re (-)": "1", "y": "1"}),
        ("(rho*u*D/mu)**0.3", FLOW | {"Re": "1"}),
    ],
)
def test_a_name_in_doubt_or_in_use_is_not_given(text, units):
    assert lines_of(text, units)[-1].endswith(" = Pi1**0.3")


def test_units_that_cancel_need_not_be_si_and_numbered_names_avoid_columns():
    assert lines_of("(rho*u*D/mu)**0.3", FLOW | {"D": "mm", "mu": "mPa*s", "y": "1"})[0] == RE
    assert lines_of("Pi1*(a/b)**0.3", {"Pi1": "1", "a": "degC", "b": "K", "y": "1"})[0] == "Pi2 = a/b"


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("7500", PIPE),
        ("0.000347*cp*rho*u", PIPE),
        ("0.0055*rho*cp**0.396*k**0.593*u**0.798/(D**0.2045*mu**0.41)", PIPE),
        ("m*g*z + m*v**2/2", {"m": "kg", "g": "m/s^2", "z": "m", "v": "m/s", "y": "J"}),
        ("exp(-x/L)", {"x": "m", "L": "m", "y": "1"}),
        ("0.01*rho*u**2*L/D", FLOW | {"L": "m", "y": "Pa"}),
        (DITTUS_BOELTER, {}),
    ],
)
def test_a_formula_that_groups_do_not_simplify_is_left(text, units):
    assert regrouped(text, units, task_of(units or PIPE)) == typed(text, task_of(units or PIPE))


def test_rules_and_values_come_before_groups():
    text, task = "0.023*rho**0.8*u**0.8*cp**0.4*k**0.6/(D**0.2*mu**0.4)", task_of(PIPE)
    assert not lines_of(text, PIPE, max_size=typed(text, task).size)
    rule = Constraints(task.train.ranges, forbidden=((OPCODES["div"], OPCODES["pow"]),))
    assert not lines_of(text, PIPE, task.with_priors(constraints=rule))
    units, text = FLOW | {"y": "Pa"}, "rho**0.75*u**1.75*mu**0.25/D**0.25"
    assert lines_of(text, units) and not lines_of(text, units, task_of(units, u=np.arange(30)))  # 0/0 at rest


def test_an_input_of_either_sign_stays_under_its_root():
    units = FLOW | {"y": "1"}
    task = task_of(units, u=np.linspace(-1, 1, 30))
    assert lines_of("((rho*u*D/mu)**2)**0.3", units, task) == [RE, "y = (Re**2)**0.3"]


def test_regrouping_keeps_values_and_makes_dimensionless_groups():
    rng, units = np.random.default_rng(0), FLOW | HEAT | {"L": "m", "g": "m/s^2"} | H
    task, count = task_of(units), 0
    table = pd.DataFrame(rng.uniform(0.5, 2, (20, len(task.features))), columns=task.features)
    groups = ["rho*u*D/mu", "mu*cp/k", "D*cp*rho*u/k", "L/D", "u**2/(g*L)", "k/(cp*mu)", "(L + D)/D"]
    shapes = [
        "{}",
        "{}",
        "exp(-0.1*{})",
        "(1 + {})**0.3",
        "1/(2 + {})",
        "tanh({})",
        "Max(1, {})",
        "({})**(L/D)",
        "1.01**({})",
    ]

    def product():
        powers = rng.choice(["1", "-1", "0.5", "(1/3)", "0.37", "-0.215"], 2)
        return "*".join(f"({group})**{power}" for group, power in zip(rng.choice(groups, rng.integers(1, 3)), powers))

    for _ in range(60):
        scales = rng.choice(["k/D", "rho*u*cp", "cp*mu/L"], rng.integers(1, 3))
        text = " - ".join(f"0.7*{scale}*{product()}*{rng.choice(shapes).format(product())}" for scale in scales)
        formula = regrouped(str(sympy.sympify(text)), units, task, max_size=200)
        expected = retyped({"formula": text, "variables": {name: name for name in task.features}}, table)
        np.testing.assert_allclose(formula.evaluate(table.to_numpy().T, task.features), expected, 1e-8, err_msg=text)
        if formula.in_groups:
            count, named = count + 1, dict(table)
            for name, right in formula.in_groups:
                named[name] = retyped(
                    {"formula": right, "variables": {each: each for each in named}}, pd.DataFrame(named)
                )
            np.testing.assert_allclose(named["y"], expected, 1e-8, err_msg=text)
            for _, right in formula.in_groups[:-1]:
                assert eval(right, {"sqrt": np.sqrt} | {name: PINT(unit) for name, unit in units.items()}).dimensionless
    assert count > 45


def test_an_input_that_cancels_does_not_matter_to_its_term():
    task = task_of(PIPE)
    assert columns_that_matter(parse("k/D*(rho*u*D/mu)", task.features), task.train.inputs) == [1, 2, 3, 5]


def test_latex_size_and_stored_formulas():
    formula = regrouped(DITTUS_BOELTER, PIPE)
    assert formula.size == count_nodes(sympy.sympify(formula.formula))
    model = Model(target="y", front=[formula], choice=0, ranges=dict.fromkeys(formula.variables, (0, 1)))
    text = "\n".join(typesetting.latex_document_part([model], front=False))
    assert r"\mathit{Re} &= " in text and r"\mathit{Re}^{0.8}" in text
    assert Model.model_validate_json(model.model_dump_json()) == model
    with pytest.raises(ValueError, match="not a symbol"):
        Formula(**formula.model_dump() | {"in_groups": [("<b>", "u"), ("y", "u")]})
    del formula.__dict__["in_groups"]  # as an earlier release stored it
    assert pickle.loads(pickle.dumps(formula)).in_groups == []


@pytest.mark.usefixtures("untracked", "workplace")
def test_a_run_shows_its_groups_everywhere():
    """The guess is only there so that one epoch is enough, on any seed."""
    table = pd.read_csv(CASES / "pipe_h.csv")
    table["h"] = table.eval(DITTUS_BOELTER.replace("0.023", "0.0231"))
    table.to_csv("data.csv", index=False)
    units = [f"--unit={name}={unit}" for name, unit in (FLOW | HEAT | {"h": H["y"]}).items()]
    command = "fit data.csv --target h --backend local --epochs 1 --out run --dimensionless-constants --guess"
    out = islands([*command.split(), "0.02*cp*rho*u*(k/(cp*mu))**0.42/(D*cp*rho*u/k)**0.21", *units]).out
    (result,) = result_of("run")["models"]
    assert [" = ".join(line) for line in result["in_groups"]] == [RE, PR, "h = 0.0231*k/D*Re**0.8*Pr**0.4"]
    assert f"h = 0.0231*k/D*Re**0.8*Pr**0.4\n  with {RE}\n  with {PR}\n" in out
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert "<mi>Re</mi>" in page and "GMDH network" not in out + page
    assert r"\mathit{Pr}^{0.4}" in islands("export run --format latex").out

    predicted = load_model("run/model.json").predict(table).iloc[:, 0]
    np.testing.assert_allclose(retyped(result, table), predicted, 1e-12)
    exec(islands("export run --format python").out, space := {})
    np.testing.assert_allclose(space["predict_h"](**table.drop(columns="h")), predicted, 1e-12)
    sizes = [member["size"] for member in models_of("run")[0]["front"]]
    assert sizes == sorted(set(sizes))
