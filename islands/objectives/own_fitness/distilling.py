"""Short formulas that come close to the leader's values. A regression finds them without a single call."""

import numpy as np

from islands.config.settings import Settings
from islands.engines.island import advance
from islands.objectives.breeding.trees import as_tree
from islands.problem.finds import in_user_units
from islands.problem.observations import Observations
from islands.problem.search_problem import problem_for
from islands.problem.task import Task
from migration.archive import pareto_front
from operators.expressions.program import Array, Nodes

_EPOCH = 8  # of a regression, whose work this one search gets
_LEAST_POINTS = 12


def distilled(inputs: Array, values: Array, settings: Settings, kind: str, most_nodes: int, seed: int) -> list[Nodes]:
    """Return the front of a short search for these values, from the smallest formula to the closest."""
    is_known = np.abs(values) < 1e30
    rows = Observations(inputs[:, is_known], values[is_known])
    if len(rows) < _LEAST_POINTS or not np.ptp(rows.measured):
        return []
    own = {"kinds": [kind], "islands": 1, "topology": "none", "restart_islands": False, "max_size": max(most_nodes, 3)}
    plain = Settings(primitives=settings.primitives, constants=settings.constants, **own)  # type: ignore[arg-type]
    task = Task("f", [f"x{column}" for column in range(len(inputs))], rows, rows.at(slice(0)), (seed,))
    finds = advance(problem_for(task, plain), 0, _EPOCH, None, [])[1].finds
    return [as_tree(in_user_units(task, find.nodes)) for find in pareto_front(finds)]
