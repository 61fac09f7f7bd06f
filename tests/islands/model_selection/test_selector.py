import numpy as np
import pytest
from islands.model_selection.tuning import TUNING

from islands.model_selection.candidates import Contest
from migration.migrant import Migrant
from operators.expressions.parsing import parse
from operators.expressions.symbolic import size_of
from operators.fitting.refitting import free_constants, refit
from tests.support import searched, task_for

T = np.linspace(1, 30, 90)
Y = 3 + 0.5 * T + np.random.default_rng(0).normal(0, 0.3, 90) + 1.5 * (T == 30)


@pytest.fixture(scope="module")
def verdict():
    selector = Contest(searched(task_for(T, Y), epochs=4), 0).selector

    def of(text):
        nodes = parse(text, "t")
        nodes = refit(nodes, selector.rows, free_constants(nodes)[:2], 20)[0]
        return selector.verdict(nodes, size_of(nodes))

    return of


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
    assert waved.error < line.error and waved.priced_error > line.priced_error and waved.score > line.score


def test_a_step_that_gains_little_loses(verdict):
    line = verdict("3.1 + 0.4*t")
    steps = (verdict(f"3.1 + 0.4*t + {rise}*tanh(40*(t - {at}))") for at in range(5, 26, 4) for rise in (-0.08, 0.08))
    stepped = min(steps, key=lambda step: step.error)
    assert stepped.error < line.error and stepped.priced_error > line.priced_error and stepped.score > line.score


def test_a_wave_with_under_two_rows_a_cycle_is_unsound(verdict):
    alias = 1.3 + 2 * np.pi / (T[1] - T[0])
    slow, fast = (verdict(f"3.1 + 0.4*t + 0.01*sin({speed}*(t - 1))") for speed in (1.3, alias))
    assert slow.error == pytest.approx(fast.error) and slow.is_sound and not fast.is_sound


def test_a_notch_for_a_few_rows_of_one_stretch_loses():
    rng = np.random.default_rng(1)
    t, drift = rng.uniform(1, 30, 2000), np.convolve(rng.normal(size=2039), np.ones(40) / 40**0.5, "valid")
    t[[100, 500, 900, 1300, 1700]] = np.linspace(14.99, 15.01, 5)
    is_in_notch = np.abs(t - 15) < 0.03
    selector = Contest(searched(task_for(t, 3 + 0.5 * t + 0.3 * drift - 2 * is_in_notch), epochs=4), 0).selector
    line, notched = (
        selector.verdict(refit(nodes, selector.rows, free_constants(nodes)[:count], 20)[0], size_of(nodes))
        for nodes, count in ((parse("3 + 0.5*t", "t"), 2), (parse("3 + 0.5*t - 2*exp(-900*(t - 15)**2)", "t"), 3))
    )
    assert notched.error < 0.9 * line.error and notched.score > line.score + 0.3


def test_the_choice_has_few_tuned_constants():
    assert len(TUNING) <= 12


def test_finds_that_share_a_wild_term_do_not_crowd_out_a_sound_one():
    search = searched(task_for(T, Y), epochs=4)
    contest = Contest(search, 0)
    wild = [parse("3 + 0.5*t + 1e-13*exp(t)" + " + 1e-9*t" * extra, "t") for extra in range(30)]
    contest.committee.finds += [
        (Migrant(nodes.tobytes(), 3 + size // 5, 0.0, 0.0, 0), nodes, 1e-9) for size, nodes in enumerate(wild)
    ]
    choice, verdict = contest.ranking(most=24)[0]
    assert verdict.is_sound and verdict.error < 0.01 and choice.size > 1


@pytest.mark.parametrize(("spacing", "price"), [(np.linspace, TUNING.oddity_price), (np.geomspace, 0.0)])
def test_a_pole_at_zero_has_a_price_unless_the_input_is_spread_over_decades(spacing, price):
    t = spacing(0.3, 30, 90)
    selector = Contest(searched(task_for(t, Y), epochs=1), 0).selector
    with_pole, without = (selector.verdict(parse(f"3 + 0.5*t + 1e-9/(t + {shift})", "t"), 9) for shift in (0, 1e-6))
    assert with_pole.score - without.score == pytest.approx(price, abs=0.02)


def test_a_ranking_that_is_out_of_time_still_has_sound_formulas():
    contest = Contest(searched(task_for(T, Y + 9 * np.log(T)), epochs=4), 0)
    hurried, full = (sum(verdict.is_sound for _, verdict in contest.ranking(deadline)) for deadline in (0, np.inf))
    assert 8 <= hurried < full
