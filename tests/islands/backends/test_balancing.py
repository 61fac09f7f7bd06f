import numpy as np

from islands.backends.on_ray.balancing import Timings

PLACES = [(0, island) for island in range(12)]


def test_islands_that_were_never_timed_are_dealt_in_turn():
    shares = Timings().homes_for(PLACES, [[]] * 5)
    assert shares == [PLACES[worker::5] for worker in range(5)] and Timings().balanced(shares) == shares


def test_no_worker_gets_more_than_one_island_beyond_an_even_share():
    rng = np.random.default_rng(0)
    for workers in rng.integers(1, 13, 50).tolist():
        timings, seconds = Timings(), dict(zip(PLACES, rng.exponential(size=12)))
        timings.record(seconds)
        for shares in (timings.homes_for(PLACES, [[]] * workers), timings.balanced([PLACES] + [[]] * (workers - 1))):
            loads = [sum(seconds[place] for place in share) for share in shares]
            assert sorted(sum(shares, [])) == PLACES and max(loads) <= np.mean(loads) + max(seconds.values())


def test_slow_islands_on_one_worker_are_worth_moving():
    timings, even = Timings(), [PLACES[:6], PLACES[6:]]
    timings.record({place: 1 + place[1] % 2 for place in PLACES})
    shares = timings.balanced([PLACES[::2], PLACES[1::2]])
    assert [sum(1 + island % 2 for _, island in share) for share in shares] == [9, 9] and timings.balanced(even) == even


def test_a_joining_worker_takes_islands_and_no_other_island_moves():
    timings, shares = Timings(), [PLACES[:4], PLACES[4:8], PLACES[8:], []]
    timings.record(dict.fromkeys(PLACES, 1.0))
    *old, new = timings.balanced(shares)
    assert len(new) == 3 and all(len(now) == 3 and set(now) < set(before) for now, before in zip(old, shares))
