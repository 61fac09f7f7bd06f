"""An epoch of one island, as a pure function: advance(problem, state, immigrants) -> state, report."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from islands.engines import classic_gmdh, gep, gmdh, gp
from islands.engines.loading import front_of, packed_archive, prepare_population, prepare_workspace, unpacked_archive
from islands.engines.problem import Problem, Report, State, pack, unpack
from islands.engines.scouting import Scout
from migration.migrant import Migrant
from migration.policies import EMIGRANT_POLICIES, REPLACEMENT_POLICIES
from operators.editing import copy
from operators.program import MAX_NODES, Program, load
from operators.scoring import WHOLE, remember, score, score_by_criterion
from operators.selection import Population, rank
from operators.workspace import Workspace

ENGINES: dict[str, Any] = {"gep": gep, "gp": gp, "gmdh": gmdh}
_ADAPTED = ("generations", "size", "rates", "depth_limit", "node_budget")  # what a population changes in its plan


def _restore_archive(ws: Workspace, state: State, same_rows: bool, whole: bool) -> None:
    for program in unpacked_archive("archive", state):
        if same_rows:
            remember(ws, program)
        else:
            score(ws, program, WHOLE * whole, ws.rules["max_size"])


def _restore_population(ws: Workspace, population: Population, engine: Any, state: State, same_rows: bool) -> None:
    unpack("population", state, population.genomes)
    if not same_rows:
        for genome in population.genomes[: population.plan["size"]]:
            engine.rescore(ws, population, genome)


def _take_in(
    ws: Workspace, population: Population, engine: Any, immigrants: Sequence[Migrant], choose_place: Any
) -> tuple[list[int], list[int]]:
    """Re-encode and place immigrants. Returns the senders of those accepted, and of those that improved the front."""
    size, accepted, improved = int(population.plan["size"]), [], []
    arrival: Program = population.genomes[population.order[size]]
    newcomer: Program = population.genomes[population.order[size + 1]]
    places = population.order[:size].tolist()
    for migrant in immigrants:
        front = ws.scratch["front"].copy()
        engine.adopt(ws, population, load(arrival, migrant.nodes), newcomer)
        if newcomer["cost"] < math.inf and len(places) > 1:
            place = choose_place(population.genomes["cost"][places].tolist(), float(newcomer["cost"]))
            if place is not None:
                copy(population.genomes[places.pop(place)], newcomer)
                accepted.append(migrant.island)
                improved += [migrant.island] * bool((ws.scratch["front"] < front - 1e-3).any())
    return accepted, improved


def advance(
    problem: Problem, island: int, epoch: int, state: State | None, immigrants: Sequence[Migrant]
) -> tuple[State, Report]:
    """Run epoch number `epoch`, counted from 1. The first one takes no state."""
    settings, rows = problem.settings, problem.rows_at(epoch)
    kind = settings.kind_of(island)
    engine, breeding = ENGINES[kind], getattr(settings, kind)
    first_random_state = np.random.SeedSequence([*problem.seed, island]).generate_state(1, np.uint64)[0]
    rng = np.random.default_rng(int(first_random_state if state is None else state["random_state"]))
    population = prepare_population(breeding, engine, settings.generations)
    for name, value in (state or {}).items():
        if name.startswith("plan_"):
            population.plan[name.removeprefix("plan_")] = value
    is_classic = engine is gmdh and not settings.gmdh.evolves
    same_rows = state is not None and state["rows"] == rows
    accepted, improved = list[int](), list[int]()

    scout = Scout(problem, island, engine, population, rng) if settings.is_scout(island) else None
    expedition = scout.explore(state, problem.work_at(epoch)) if scout else {}
    ws = prepare_workspace(problem, rows, int(rng.integers(2**63)))
    if state is not None:
        _restore_archive(ws, state, same_rows, whole=engine is gmdh)
    if scout:
        scout.bring_home(ws)
    elif is_classic:
        for nodes, criterion in [] if same_rows else classic_gmdh.design(problem):
            if len(nodes) < MAX_NODES:
                score_by_criterion(ws, load(ws.scratch["draft"], nodes), criterion)
    else:
        if state is None:
            engine.populate(ws, population)
        else:
            _restore_population(ws, population, engine, state, same_rows)
        rank(ws, population, population.plan["size"])
        replacement = REPLACEMENT_POLICIES[settings.replacement_policy]
        accepted, improved = _take_in(
            ws, population, engine, immigrants, lambda costs, cost: replacement(costs, cost, rng)
        )
        rank(ws, population, population.plan["size"])
        engine.evolve(ws, population, problem.work_at(epoch))

    front = front_of(ws, island)
    known = set(state["archive_figures"]["cost"].tolist()) if state is not None and same_rows else set()
    leaving = epoch % settings.migration_interval == 0 and settings.topology != "none"
    report = Report(
        rows=rows,
        finds=[member for member in front if member.cost not in known],
        emigrants=list(EMIGRANT_POLICIES[settings.emigrant_policy](front, settings.migrants, rng)) if leaving else [],
        accepted=accepted,
        improved=improved,
        error=min((member.error for member in front), default=math.inf),
        done=is_classic or bool(population.plan["generations"] >= population.plan["max_generations"]),
        generations=int(population.plan["generations"]),
        evaluations=int(ws.scratch["evaluations"]) + (scout.evaluations if scout else 0),
    )
    return {
        "random_state": np.array(rng.integers(2**63)),
        "rows": np.array(rows),
        **{f"plan_{name}": np.array(population.plan[name]) for name in _ADAPTED},
        **pack("population", population.genomes, population.order[: 0 if is_classic else population.plan["size"]]),
        **packed_archive("archive", ws, front),
        **expedition,
    }, report
