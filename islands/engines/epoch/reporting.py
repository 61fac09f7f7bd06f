"""What an island tells its coordinator after an epoch."""

import math
from collections.abc import Sequence

import numpy as np

from islands.engines.epoch.breeding import Bred
from islands.engines.epoch.context import Context
from islands.engines.state import Report
from islands.problem.search_problem import Problem
from migration.archive import in_order_of_size, pareto_front, plainest
from migration.migrant import Migrant
from migration.policies import EMIGRANT_POLICIES
from operators.fitting.sample import ERROR_FLOOR

_USUAL_FRONTS = 4  # that are reported: the choice judges more than the error
_LEADERS = 6


def emigrants_of(problem: Problem, epoch: int, front: list[Migrant], rng: np.random.Generator) -> list[Migrant]:
    settings = problem.settings
    if epoch % settings.migration_interval or settings.topology == "none" or not front:
        return []
    policy = problem.plug_ins.get(settings.emigrant_policy) or EMIGRANT_POLICIES[settings.emigrant_policy]
    leaving = list(policy(tuple(front), settings.migrants, rng))
    if not set(leaving) <= set(front):
        raise ValueError("an emigrant policy must choose among the members of the front")
    return leaving


def _lowest_error(context: Context, front: Sequence[Migrant]) -> float:
    """As a share of the target's variance. The kernels' errors are shares of what known terms and pins leave."""
    error = min((member.error for member in front), default=math.inf)
    if context.surrogate:
        return error
    share = float(context.ws.scorer.solver.cache.sample.summary["unexplained"])
    if error > ERROR_FLOOR:  # an exact fit is one at any scale
        share *= context.problem.inflation_by_pins(context.rows)
    return error * share


def with_usual_forms(finds: Sequence[Migrant], usual: Sequence[Migrant]) -> list[Migrant]:
    return in_order_of_size(finds, pareto_front(usual), plainest(usual, _USUAL_FRONTS))


def report_on(context: Context, bred: Bred, finds: Sequence[Migrant], only_new: bool) -> Report:
    front, state, settings = pareto_front(finds), context.state, context.settings
    known = state.archive.costs if state and context.costs_hold and only_new else set()
    return Report(
        rows=context.rows,
        finds=[member for member in finds if member.cost not in known],
        emigrants=emigrants_of(context.problem, context.epoch, front, context.rng),
        accepted=list(bred.accepted),
        improved=bred.improved,
        error=_lowest_error(context, front),
        done=context.is_classic or bred.generations >= (settings.generations or math.inf),
        generations=bred.generations,
        evaluations=int(context.ws.breeder.meter["evaluations"]) + bred.evaluations,
        noise_since=context.noise_since,
        leaders=front[:: -max(len(front) // (2 * _LEADERS), 1)][:_LEADERS] if settings.stacks else (),
    )
