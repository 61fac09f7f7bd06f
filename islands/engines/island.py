"""An epoch of one island, as a pure function: advance(problem, state, immigrants) -> state, report."""

from collections.abc import Sequence
from typing import NamedTuple

from islands.engines.epoch.breeding import breed
from islands.engines.epoch.context import Context
from islands.engines.epoch.reporting import report_on, with_usual_forms
from islands.engines.loading import both_fronts_of, packed_archive
from islands.engines.state import IslandState, Report, UsualState
from islands.engines.usual.search import UsualSearch
from islands.problem.noise_model import NoiseModel
from islands.problem.search_problem import Problem
from migration.archive import pareto_front
from migration.migrant import Migrant


class _UsualForms(NamedTuple):
    finds: list[Migrant] = []
    state: UsualState | None = None
    work: float = 0.0
    evaluations: int = 0


def _search_usual_forms(context: Context, work: float) -> _UsualForms:
    """With the island's share of the work for them. What it leaves goes to the island's own genomes."""
    problem, share = context.problem, context.settings.usual_share(context.island)
    if not share or (problem.constraints is not None and problem.constraints.has_plain_constants):
        return _UsualForms()
    rng = None if context.island == context.settings.systematic_island else context.rng
    search = UsualSearch(problem, context.rows, context.state.usual if context.state else None, rng)
    search.run(share * work)
    finds = search.finds(context.island)
    return _UsualForms(finds, search.state(), min(search.work, share * work), search.fitter.evaluations)


def advance(
    problem: Problem,
    island: int,
    epoch: int,
    state: IslandState | None,
    immigrants: Sequence[Migrant],
    noise_model: NoiseModel = NoiseModel(),
    effort: float = 1.0,
    whole_front: bool = False,
) -> tuple[IslandState, Report]:
    """Run epoch number `epoch`, counted from 1. The first one takes no state."""
    problem, work = problem.under(noise_model), effort * problem.work_at(epoch)
    context = Context(problem, island, epoch, state, noise_model.since)
    usual = _search_usual_forms(context, work)
    bred = breed(context, immigrants, work - usual.work)
    finds, forms = both_fronts_of(context.ws, island), usual.finds
    archive = packed_archive(context.ws, finds)
    if surrogate := context.surrogate:
        finds, forms = (surrogate.rescored(problem, context.problem, context.rows, each) for each in (finds, forms))
    finds = with_usual_forms(finds, forms)
    report = report_on(context, bred, finds, only_new=not whole_front)
    new_state = IslandState(
        random_state=int(context.rng.integers(2**63)),
        rows=context.rows,
        noise_since=noise_model.since,
        archive=archive,
        population=bred.population,
        restart=bred.restart,
        usual=usual.state,
        own=bred.own,
        reference=surrogate.reference(island, pareto_front(finds)) if surrogate and finds else None,
    )
    return new_state, report._replace(
        usual_forms=forms if island == problem.settings.systematic_island else (),
        evaluations=report.evaluations + usual.evaluations,
    )
