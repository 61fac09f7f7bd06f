import numpy as np
import pytest

from operators.fitting.losses import LOSSES, RobustLoss
from tests.support import islands


def test_a_loss_that_lacks_a_part_cannot_be_used():
    class Unfinished(RobustLoss):
        def _mean(self, errors, shares):
            return 0.0

    with pytest.raises(TypeError, match="_factors"):
        Unfinished(np.ones(3))


def test_the_help_names_every_loss():
    line = islands("fit --help").out.partition("--loss")[2].partition("--huber-delta")[0]
    assert all(name in line for name in LOSSES)
