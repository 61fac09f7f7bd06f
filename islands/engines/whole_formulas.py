"""An epoch of an island whose formulas are scored whole, by a `Fitness`, and not by the least-squares kernels."""

import math
from collections.abc import Callable, Sequence

from islands.engines.epoch.context import generator_for
from islands.engines.epoch.reporting import emigrants_of
from islands.engines.state import IslandState, Programs, Report
from islands.problem.scoring import Fitness, Turn
from islands.problem.search_problem import Problem
from migration.migrant import Migrant
from migration.residents import Residents


def advance_whole(
    problem: Problem,
    fitness: Fitness,
    island: int,
    epoch: int,
    state: IslandState | None,
    immigrants: Sequence[Migrant],
    heed: Callable[[], None],
) -> tuple[IslandState, Report]:
    """Immigrants keep their scores, which are the same on every island."""
    rng, residents = generator_for(problem, island, state), Residents(state.archive.migrants(island) if state else ())
    accepted, improved = [], []
    for migrant in immigrants:
        if residents.offer(migrant):
            accepted.append(migrant.island)
            improved += [migrant.island] * (migrant in residents.front)
    known = set(residents.members)
    turn = Turn(problem, island, residents, state.own if state else {}, rng, fitness.work_at(epoch), heed)
    memory, evaluations = fitness.evolve(turn)
    front = [member._replace(island=island) for member in residents.front]
    report = Report(
        rows=len(problem.target),
        finds=[member for member in residents.members if member not in known],
        emigrants=emigrants_of(problem, epoch, front, rng),
        accepted=accepted,
        improved=improved,
        error=min((member.error for member in front), default=math.inf),
        generations=epoch,
        evaluations=evaluations,
        done=epoch >= (problem.settings.generations or math.inf),
    )
    return IslandState(int(rng.integers(2**63)), report.rows, 0, Programs.of(residents.members), own=memory), report
