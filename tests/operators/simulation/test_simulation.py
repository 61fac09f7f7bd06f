import numpy as np
import pytest
from scipy.integrate import solve_ivp

from operators.expressions.parsing import parse
from operators.expressions.reference import evaluate
from operators.simulation.fitting import Fitter
from operators.simulation.series import Series
from operators.simulation.stability import stays_bounded, stress_run
from operators.simulation.system import FINE, System

SYSTEMS = {
    "linear": ["(u - y)/3.1"],
    "stiff": ["(x - y)/0.0001", "(u - x)/4.2"],
    "stiff and nonlinear": ["3000*(u - y*y*y - 0.3*y)"],
    "tanks": ["0.4*sqrt(Max(x, 0)) - 0.3*sqrt(Max(y, 0))", "0.5*u - 0.4*sqrt(Max(x, 0))"],
    "oscillator": ["x", "1.7*u - 2.2*y - 0.3*x - 0.8*y**3"],
    "three states": ["(x - y)/1.3", "(z - x)/2.1 - 0.2*u*x", "(exp(0.6*u) - z)/0.7"],
}


def system_of(rates, output="y", delay=0.0, hold=0.0):
    equations = tuple(parse(text, ["u", "y", "x", "z"]) for text in (*rates, output))
    return System(equations, np.array([delay]), hold, np.ones((3, len(rates))), 1e-6)


def series_for(rows=120, measured=None, seed=0):
    rng = np.random.default_rng(seed)
    inputs, steps = np.repeat(rng.uniform(0.2, 2, rows // 4), 4)[None], rng.uniform(0.2, 0.6, rows)
    return Series.ending_at(inputs, np.full(rows, np.nan) if measured is None else measured, steps, np.array([rows]))


def by_scipy(system, series, start):
    states = [np.array(start)]
    for u, step in zip(series.held(system.hold, system.delays)[0, :-1], series.steps):
        rates = lambda t, x, u=u: [evaluate(own, np.append(u, x)[:, None])[0] for own in system.equations[:-1]]  # noqa: E731
        states.append(solve_ivp(rates, (0, step), states[-1], "LSODA", rtol=1e-9, atol=1e-11).y[:, -1])
    return evaluate(system.equations[-1], np.vstack([series.inputs, np.transpose(states)]))


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_free_run_with_uneven_steps_agrees_with_scipy(name):
    system, series = system_of(SYSTEMS[name], "y + 0.25*u", delay=0.7, hold=0.5), series_for(60)
    run = system.run(series)
    np.testing.assert_allclose(run.output, by_scipy(system, series, run.states[:, 0]), atol=2e-4)
    assert (
        np.abs(
            [evaluate(own, np.append(series.inputs[0, 0], run.states[:, 0])[:, None]) for own in system.equations[:-1]]
        ).max()
        < 1e-3
    )


@pytest.mark.parametrize("name", ["tanks", "oscillator", "three states"])
def test_the_first_rows_settle_the_hidden_states_of_each_run(name):
    system, series = system_of(SYSTEMS[name]), series_for()
    measured = by_scipy(system, series, [1.5, 0.4, 2.0][: system.states])
    parted = series_for(measured=measured).at(np.delete(np.arange(120), slice(50, 70)))
    assert len(parted.runs) == 2 and np.isfinite(parted.known).sum() == 20
    np.testing.assert_allclose(system.run(parted).output, parted.measured, atol=2e-3)


def test_a_fit_recovers_constants_and_a_delay():
    truth, series = system_of(["(x - y)/1.3", "0.9*u - 0.4*u*x - 0.2*x"], delay=1.1), series_for(400)
    fitter = Fitter(series_for(400, truth.run(series).output), FINE)
    run = fitter.run(truth.with_constants(truth.constants * [1.4, 0.7, 1.2, 1.5, 0.8]).replaced(noise=0.01))
    np.testing.assert_allclose(fitter.settled(run, 40, 1e-8).system.constants, truth.constants, rtol=1e-3)


@pytest.mark.parametrize("rate, is_bounded", [("u - y", True), ("1 - (u - 0.25)*y", False), ("u - y + 0.2*y*y", False)])
def test_extreme_inputs_show_whether_a_system_is_bounded(rate, is_bounded):
    series = series_for(measured=np.linspace(0, 2, 120))
    assert stays_bounded(stress_run(system_of([rate]), series, np.array([[0.2, 2.0]]), True), series) == is_bounded
