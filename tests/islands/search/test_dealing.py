import numpy as np

from islands.search.dealing import efforts_at
from islands.search.state import Epoch, Search
from tests.support import settings, task_for

TASK = task_for(np.arange(20.0), np.arange(20.0))


def efforts(yields, error=0.1, epoch=6, **values):
    search = Search([TASK], settings(**values))
    search.history = [Epoch(1.0, 1, False, [0.0], [3], [[error] * 6], [1.0], [own]) for own in yields]
    return efforts_at(search, 0, epoch)


def test_work_goes_to_the_kind_that_finds_things_and_none_starves():
    gp, gep, gmdh, scout, other_gp, _ = shares = efforts([[0, 9, 0, 0, 0, 0]] * 5)
    assert gep > 1.5 > gp == other_gp == gmdh >= 0.3 and scout >= 0.6 and 5 < sum(shares) < 6.1


def test_on_clean_rows_it_goes_to_the_scouts():
    assert np.argsort(efforts([[9, 0, 0, 0, 9, 0]] * 5, error=1e-7))[-2:].tolist() == [3, 5]


def test_an_epoch_that_may_still_be_running_plays_no_part():
    assert efforts([[0] * 6] * 4 + [[9, 0, 0, 0, 0, 0]]) == [1.0] * 6


def test_the_textbook_algorithms_get_even_shares():
    assert efforts([[9, 0, 0, 0, 0, 0]] * 5, weighting=False) == [1.0] * 6
