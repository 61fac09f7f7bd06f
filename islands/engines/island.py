"""An epoch of one island, as a pure function: advance(problem, state, immigrants) -> state, report."""

import functools
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from islands.engines import gep, gmdh, gp
from islands.engines.problem import Problem, Report, State, pack, unpack
from islands.runs.config import Breeding, Gep, Gmdh, Gp
from migration.archive import pareto_front
from migration.migrant import Migrant
from migration.policies import EMIGRANT_POLICIES, REPLACEMENT_POLICIES
from operators import workspace
from operators.editing import copy
from operators.primitives import OPCODES
from operators.program import PROGRAM, Program, load
from operators.scoring import WHOLE, remember, score
from operators.selection import Population, allocate_population, rank
from operators.workspace import Workspace

ENGINES: dict[str, Any] = {"gep": gep, "gp": gp, "gmdh": gmdh}


@functools.lru_cache(maxsize=4)
def _workspace(thread: int, variables: int, padded_rows: int) -> Workspace:
    """Memory is reused, never its contents."""
    return workspace.allocate(variables, padded_rows)


@functools.lru_cache(maxsize=8)
def _population(thread: int, size: int) -> Population:
    return allocate_population(size)


def prepare_workspace(problem: Problem, rows: int, random_state: int) -> Workspace:
    settings = problem.settings
    ws = _workspace(threading.get_ident(), len(problem.inputs), rows + -rows % workspace.ROW_MULTIPLE)
    workspace.load_rows(
        ws, problem.inputs[:, :rows], problem.target[:rows], problem.weights[:rows], problem.ranges
    )
    workspace.reset(ws, random_state)
    rules, functions = ws.rules, sorted({OPCODES[name] for name in settings.primitives})
    rules["max_size"], rules["weighted"] = settings.max_size, settings.weighting
    rules["fit_constants"] = settings.fit_constants
    rules["allowed"] = False
    rules["allowed"][functions] = True
    rules["functions"][: len(functions)], rules["function_count"] = functions, len(functions)
    rules["constant_low"], rules["constant_high"] = settings.constants.low, settings.constants.high
    rules["constant_pool_size"] = pool = settings.constants.pool
    if pool:
        rng = np.random.default_rng(problem.seed)
        rules["constant_pool"][:pool] = rng.uniform(settings.constants.low, settings.constants.high, pool)
    knobs = settings.knobs
    rules["node_cost"] = min(knobs.get("nc", 0.5) / rows, 0.01) + 1e-4 if settings.weighting else 0.0
    rules["pole_cost"] = min(knobs.get("pc", 0.05) + 10 / rows, 0.5) if settings.weighting else 0.0
    rules["knobs"][:6] = [
        knobs.get(f"k{i}", default) for i, default in enumerate((5, 1.5, 0.002, 0.7, 0.3, 0.05))
    ]
    return ws


def prepare_population(breeding: Breeding, engine: Any) -> Population:
    population = _population(threading.get_ident(), breeding.population)
    population.order[:] = np.arange(len(population.order))
    plan = population.plan
    plan.base.view(np.uint8)[:] = 0
    plan["size"], plan["elites"], plan["tournament_size"] = (
        breeding.population,
        breeding.elites,
        breeding.tournament_size,
    )
    plan["roulette"], plan["pareto"] = breeding.selection == "roulette", breeding.survival == "pareto"
    plan["max_generations"] = 2**62
    assert isinstance(breeding, Gep | Gp | Gmdh)
    plan["rates"][: len(engine.OPERATORS)] = [getattr(breeding.rates, name) for name in engine.OPERATORS]
    if isinstance(breeding, Gep):
        plan["genes"], plan["head"], plan["linking"] = (
            breeding.genes,
            breeding.head,
            OPCODES[breeding.linking],
        )
    elif isinstance(breeding, Gp):
        plan["min_depth"], plan["start_depth"] = breeding.min_depth, breeding.start_depth
        plan["max_depth"] = breeding.max_depth
    else:
        plan["max_depth"] = breeding.max_layers
    return population


def _front(ws: Workspace, island: int) -> list[Migrant]:
    archive, slots = ws.archive, np.flatnonzero(ws.archive["cost"] < math.inf)
    figures = zip(*(archive[name][slots].tolist() for name in ("length", "size", "error", "cost")))
    nodes = archive["nodes"].view("V16")
    return pareto_front(
        Migrant(nodes[slot, :length].tobytes(), size, error, cost, island)
        for slot, (length, size, error, cost) in zip(slots.tolist(), figures)
    )


def _restore(ws: Workspace, population: Population, engine: Any, state: State, same_rows: bool) -> None:
    """Load a state. When the search rows have changed, everything in it is scored again."""
    population.plan["generations"] = state["generations"]
    archived = np.zeros(len(state["archive_figures"]), PROGRAM)
    unpack(state["archive_figures"], state["archive_nodes"], archived)
    unpack(state["population_figures"], state["population_nodes"], population.genomes)
    for program in archived:
        if same_rows:
            remember(ws, program)
        else:
            score(ws, program, WHOLE * (engine is gmdh), ws.rules["max_size"])
    if not same_rows:
        for genome in population.genomes[: population.plan["size"]]:
            engine.rescore(ws, population, genome)


def _take_in(
    ws: Workspace, population: Population, engine: Any, immigrants: Sequence[Migrant], choose_place: Any
) -> list[int]:
    """Give immigrants the island's own genome and a place in it. Returns the senders of those accepted."""
    size, accepted = int(population.plan["size"]), []
    arrival: Program = population.genomes[population.order[size]]
    newcomer: Program = population.genomes[population.order[size + 1]]
    places = population.order[:size].tolist()
    for migrant in immigrants:
        engine.adopt(ws, population, load(arrival, migrant.nodes), newcomer)
        if newcomer["cost"] < math.inf and len(places) > 1:
            place = choose_place(population.genomes["cost"][places].tolist(), float(newcomer["cost"]))
            if place is not None:
                copy(population.genomes[places.pop(place)], newcomer)
                accepted.append(migrant.island)
    return accepted


def advance(
    problem: Problem, island: int, epoch: int, state: State | None, immigrants: Sequence[Migrant]
) -> tuple[State, Report]:
    """Run epoch number `epoch`, counted from 1. The first one takes no state."""
    settings, rows = problem.settings, problem.rows_at(epoch)
    kind = settings.kind_of(island)
    engine, breeding = ENGINES[kind], getattr(settings, kind)
    random_state = np.random.SeedSequence([*problem.seed, island]).generate_state(1, np.uint64)[0]
    ws = prepare_workspace(problem, rows, int(random_state if state is None else state["random_state"]))
    rng = np.random.default_rng(int(ws.scratch["random_state"]))
    population, known = prepare_population(breeding, engine), set()

    if state is None:
        engine.populate(ws, population)
    else:
        _restore(ws, population, engine, state, state["rows"] == rows)
        known = set(state["archive_figures"]["cost"].tolist()) if state["rows"] == rows else set()
    rank(ws, population, breeding.population)
    replacement = REPLACEMENT_POLICIES[settings.replacement_policy]
    accepted = _take_in(ws, population, engine, immigrants, lambda costs, cost: replacement(costs, cost, rng))
    rank(ws, population, breeding.population)
    engine.evolve(ws, population, problem.work_at(epoch))

    front = _front(ws, island)
    on_front = np.flatnonzero(np.isin(ws.archive["cost"], [member.cost for member in front]))
    state = {
        "random_state": np.array(ws.scratch["random_state"]),
        "rows": np.array(rows),
        "generations": np.array(population.plan["generations"]),
        **pack("population", population.genomes, population.order[: breeding.population]),
        **pack("archive", ws.archive, on_front),
    }
    leaving = epoch % settings.migration_interval == 0 and settings.topology != "none"
    return state, Report(
        rows=rows,
        finds=[member for member in front if member.cost not in known],
        emigrants=list(EMIGRANT_POLICIES[settings.emigrant_policy](front, settings.migrants, rng))
        if leaving
        else [],
        accepted=accepted,
        error=min((member.error for member in front), default=math.inf),
        generations=int(population.plan["generations"]),
        evaluations=int(ws.scratch["evaluations"]),
    )
