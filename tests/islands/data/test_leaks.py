"""Derived inputs that would give the target away."""

import pytest

from tests.islands.data.logs import case, prepared


@pytest.mark.parametrize(
    ("definitions", "inputs"),
    [
        (["TmK=Tm+273.15", "TaK=Ta+273.15"], ["G"]),
        (["u=Tm*G", "v=Ta*G"], ["G"]),
        (["v=Ta*G", "before=lag(Tm)"], ["v", "before", "G"]),
    ],
)
def test_inputs_that_give_the_target_away_are_left_out(definitions, inputs):
    assert prepared(case("log.csv"), target="dT", derive=["dT=Tm-Ta", *definitions])[0].features == inputs


@pytest.mark.parametrize(
    ("target", "fair", "unfair"),
    [
        ("Tm", ["lead(G)", "lag(cumsum(Tm))"], ["lead(Tm)", "cumsum(Tm)", "lag(lead(Tm, 2))", "lead(y) - Ta"]),
        ("lead(Tm, 2)", ["2*Tm", "cumsum(Tm)", "diff(Tm)", "lead(G, 2)"], ["lead(Tm)", "lead(Tm, 3)", "lag(y)"]),
        ("lead(Tm) - Tm", ["2*Tm", "lag(Tm)"], ["lead(diff(Tm))", "y + Tm"]),
    ],
)
def test_a_forecast_may_use_the_present_but_no_input_may_foresee_the_target(target, fair, unfair):
    names = {text: f"d{number}" for number, text in enumerate([*fair, *unfair])}
    definitions = {"y": target} | {name: text for text, name in names.items()}
    inputs = prepared(case("log.csv"), derive=definitions)[0].features
    assert inputs == [*map(names.get, fair), "G", "Ta", *(["Tm"] if "lead" in target else [])]
