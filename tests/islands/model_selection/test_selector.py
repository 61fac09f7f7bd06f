import numpy as np
import pytest

from islands.model_selection.candidates import Contest
from islands.model_selection.flaws import Flaw
from islands.objectives.regression import Regression
from operators.expressions.parsing import parse
from operators.fitting.refitting import free_constants, refit
from tests.support import searched, settings, task_for

T = np.linspace(1, 30, 90)
Y = 3 + 0.5 * T + np.random.default_rng(0).normal(0, 0.3, 90) + 1.5 * (T == 30)


def judge_of(inputs, target, symbols="t", epochs=4):
    """It fits the first so many constants of a formula."""
    selector = Contest(searched(task_for(inputs, target), epochs=epochs).findings(0)).selector

    def verdict(text, fitted=2):
        nodes = parse(text, symbols)
        return selector.verdict(refit(nodes, selector.rows, free_constants(nodes)[:fitted], 20)[0])

    return verdict


@pytest.fixture(scope="module")
def verdict():
    return judge_of(T, Y)


@pytest.mark.parametrize(
    "extra", ["1e-13*exp(t)", "0.01/(30.01 - t)", "1.1*exp(-9*sqrt(30.001 - t))", "1.1*exp(-900*(t - 29.99)**2)"]
)
def test_a_term_that_fits_the_last_row_or_fails_just_beyond_it_is_unsound(verdict, extra):
    line, spoilt = verdict("3.1 + 0.4*t"), verdict(f"3.1 + 0.4*t + {extra}")
    assert spoilt.error < line.error and line.is_sound and not spoilt.is_sound and spoilt.score > line.score + 1


def test_a_wave_that_gains_little_loses(verdict):
    line = verdict("3.1 + 0.4*t")
    waves = (verdict(f"3.1 + 0.4*t + 0.05*sin({speed}*t)") for speed in range(-9, 10, 2))
    waved = min(waves, key=lambda wave: wave.error)
    assert waved.error < line.error and waved.score > line.score


def test_a_step_that_gains_little_loses(verdict):
    line = verdict("3.1 + 0.4*t")
    steps = (verdict(f"3.1 + 0.4*t + {rise}*tanh(40*(t - {at}))") for at in range(5, 26, 4) for rise in (-0.08, 0.08))
    stepped = min(steps, key=lambda step: step.error)
    assert stepped.error < line.error and stepped.score > line.score


@pytest.mark.parametrize(
    ("text", "flaw", "has_it"),
    [
        ("3.1 + 0.4*t + 1e-6/(t - 14.9)", Flaw.POLE, True),
        ("3.1 + 0.4*t + 1e-6/(t - 0.9)", Flaw.POLE, False),
        ("3.1 + 0.4*Min(t, 28.5)", Flaw.EDGE_KINK, True),
        ("3.1 + 0.4*Min(t, 20.5)", Flaw.EDGE_KINK, False),
        ("3.1 + 40*sin(0.012*t)", Flaw.WAVE, True),
        ("3.1 + 0.4*t + 0.01*sin(1.3*t)", Flaw.WAVE, False),
        (f"3.1 + 0.4*t + 0.01*sin({1.3 + 2 * np.pi / (T[1] - T[0])}*t)", Flaw.UNRESOLVED, True),
        ("3.1 + 0.4*t + 0.01*sin(1.3*t)", Flaw.UNRESOLVED, False),
        ("3.1 + 0.4*t + 0.9*tanh(400*(t - 15.17))", Flaw.UNRESOLVED, True),
        ("3.1 + 0.4*t + 0.9*tanh(0.4*(t - 15.17))", Flaw.UNRESOLVED, False),
        ("3.1 + 9.5*t - 9*t**1.001", Flaw.CANCELLING, True),
        ("3.1 + 0.4*t + 0.01*Abs(Abs(t - 9.3) - 5.1)", Flaw.UNCONFIRMED, True),
        ("3.1 + 0.4*t", Flaw.UNCONFIRMED, False),
    ],
)
def test_a_flaw_is_seen_where_it_is_and_not_elsewhere(verdict, text, flaw, has_it):
    assert (flaw in verdict(text).flaws) == has_it


@pytest.mark.parametrize(("high", "rate"), [(1.5, 1.0), (85, np.pi / 180)])
def test_the_cosine_of_an_angle_needs_no_cycles(high, rate):
    angle = np.linspace(0, high, 60)
    verdict = judge_of(angle, 3 * np.cos(rate * angle) + np.random.default_rng(0).normal(0, 0.02, 60), epochs=1)
    assert (
        Flaw.WAVE not in verdict(f"3*cos({rate}*t)", 1).flaws
        and Flaw.WAVE in verdict(f"3*cos({0.8 * rate}*t)", 1).flaws
    )


def test_a_pole_between_the_levels_of_a_designed_experiment_is_a_flaw():
    inputs = np.array(np.meshgrid([245.0, 294, 318.5, 343, 416.5], [3.5, 7], [1, 2, 3])).reshape(3, -1)
    verdict = judge_of(inputs, inputs[1] + 0.01 * inputs[0] + np.sin(9 * inputs.prod(axis=0)), "whn", 1)
    assert Flaw.POLE in verdict("3.1 + 0.01*h/(w - 336.4)").flaws
    assert Flaw.POLE not in verdict("3.1 + 0.01*h/(w - 200)").flaws


def test_a_notch_for_a_few_rows_of_one_stretch_loses():
    rng = np.random.default_rng(1)
    t, drift = rng.uniform(1, 30, 2000), np.convolve(rng.normal(size=2039), np.ones(40) / 40**0.5, "valid")
    t[[100, 500, 900, 1300, 1700]] = np.linspace(14.99, 15.01, 5)
    verdict = judge_of(t, 3 + 0.5 * t + 0.3 * drift - 2 * (np.abs(t - 15) < 0.03))
    line, notched = verdict("3 + 0.5*t"), verdict("3 + 0.5*t - 2*exp(-900*(t - 15)**2)", 3)
    assert notched.error < 0.9 * line.error and notched.score > line.score


def test_a_ranking_that_is_out_of_time_still_has_sound_formulas():
    contest = Contest(searched(task_for(T, Y + 9 * np.log(T)), epochs=4).findings(0))
    hurried, full = (
        sum(verdict.is_sound for _, verdict in contest.ranking(deadline, slack=np.inf)) for deadline in (0, np.inf)
    )
    assert 8 <= hurried < full


@pytest.mark.parametrize("seed", range(3))
def test_an_arch_that_was_found_as_a_sine_competes_as_a_parabola(seed):
    rng = np.random.default_rng(seed)
    a, b, c = inputs = rng.uniform(0, 1, (3, 600))
    target = 8 * np.sin(1.7 * (a * b + np.sqrt(c))) + rng.normal(0, 0.1, len(a))
    values = {"guess": ["8*sin(1.7*(x0*x1 + sqrt(x2)))"], "epochs": 1, "seed": seed}  # the islands start from the guess
    (task,) = Regression().with_priors([task_for(inputs, target)], settings(**values))
    ranking = Contest(searched(task, **values).findings(0)).ranking()
    plain = [verdict.error for _, verdict in ranking if verdict.flaws <= {Flaw.UNCONFIRMED}]
    phase = a * b + np.sqrt(c)
    parabola = np.polyval(np.polyfit(phase, target, 2), phase)
    assert min(plain) < 1.2 * np.var(target - parabola) / np.var(target)
