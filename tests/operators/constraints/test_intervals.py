import numpy as np

from operators.constraints.intervals import bound
from operators.expressions import reference
from tests.support import program, random_tree


def test_intervals_enclose_every_value():
    rng, proven = np.random.default_rng(3), 0
    for _ in range(1500):
        nodes, box = random_tree(rng), np.sort(rng.uniform(-2, 4, (3, 2)))
        bounds = np.empty((len(nodes), 2))
        if bound(program(nodes), box, bounds):
            proven += 1
            values = reference.evaluate(nodes, rng.uniform(box[:, :1], box[:, 1:], (3, 300)))
            slack = 1e-9 * (1 + np.abs(bounds[-1]).max())
            assert bounds[-1, 0] - slack <= values.min() and values.max() <= bounds[-1, 1] + slack
    assert 300 < proven < 1400
