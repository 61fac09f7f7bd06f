import numpy as np

from islands.backends.balancing import Timings

PLACES = [(0, island) for island in range(12)]


def test_islands_that_were_never_timed_are_dealt_in_turn():
    shares = Timings().shares(PLACES, 5)
    assert shares == [PLACES[worker::5] for worker in range(5)] and not Timings().can_better(shares)


def test_no_worker_gets_more_than_one_island_beyond_an_even_share():
    rng = np.random.default_rng(0)
    for workers in rng.integers(1, 13, 50).tolist():
        timings, seconds = Timings(), dict(zip(PLACES, rng.exponential(size=12)))
        timings.record(seconds)
        shares = timings.shares(PLACES, workers)
        loads = [sum(seconds[place] for place in share) for share in shares]
        assert sorted(sum(shares, [])) == PLACES and all(shares) and not timings.can_better(shares)
        assert max(loads) <= np.mean(loads) + max(seconds.values())


def test_slow_islands_on_one_worker_are_worth_moving():
    timings = Timings()
    timings.record({place: 1 + place[1] % 2 for place in PLACES})
    assert timings.can_better([PLACES[::2], PLACES[1::2]]) and not timings.can_better([PLACES[:6], PLACES[6:]])
