import numpy as np

from islands.problem.search_problem import problem_for
from islands.regions.allocation import Harvest
from islands.regions.messages import Ledger, RegionOrders
from islands.regions.region import Region
from tests.support import settings, task_for

TASK = task_for(np.arange(20.0), np.arange(20.0))


def efforts(yields, error=0.1, epoch=6, **values):
    ledger = Ledger(harvests=[Harvest(number, error, own) for number, own in enumerate(yields, 1)])
    orders = Region(problem_for(TASK, settings(**values)), 0, ledger).orders(epoch, RegionOrders(0, 1.0))
    return [orders[island].effort for island in range(6)]


def test_work_goes_to_the_kind_that_finds_things_and_none_starves():
    gp, gep, gmdh, restart, other_gp, _ = shares = efforts([[0, 9, 0, 0, 0, 0]] * 5)
    assert gep > 1.5 > gp == other_gp == gmdh >= 0.3 and restart >= 0.6 and 5 < sum(shares) < 6.1


def test_on_clean_rows_it_goes_to_the_restart_islands():
    assert np.argsort(efforts([[9, 0, 0, 0, 9, 0]] * 5, error=1e-7))[-2:].tolist() == [3, 5]


def test_an_epoch_that_may_still_be_running_plays_no_part():
    assert efforts([[0] * 6] * 4 + [[9, 0, 0, 0, 0, 0]]) == [1.0] * 6


def test_the_textbook_algorithms_get_even_shares_unless_asked():
    yields = [[9, 0, 0, 0, 0, 0]] * 5
    assert efforts(yields, weighting=False) == efforts(yields, budget_allocation=False) == [1.0] * 6
    assert efforts(yields, weighting=False, budget_allocation=True)[0] > 1
