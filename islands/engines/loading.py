"""Moving settings and states into the kernels' memory, and fronts out of it."""

import functools
import math
import threading
from typing import Any

import numpy as np

from islands.engines.problem import Problem, State, pack, unpack
from islands.runs.breeding import Breeding, Gep, Gmdh, Gp
from migration.archive import pareto_front
from migration.migrant import Migrant
from operators import workspace
from operators.flexibility import pole_cost
from operators.primitives import OPCODES
from operators.program import PROGRAM, Array
from operators.rule_checks import load_rules
from operators.selection import Population, allocate_population
from operators.workspace import Workspace

_NODE_COST = 0.8  # over the rows; lower than in the final choice, so that the front reaches beyond it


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
    known_terms = None if problem.known_terms is None else problem.known_terms[:, :rows]
    leading = problem.inputs[:, :rows], problem.target[:rows], problem.weights[:rows]
    workspace.load_rows(ws, *leading, problem.ranges, known_terms, problem.has_intercept)
    load_rules(ws.rulebook, problem.rules)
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
    rules["node_cost"] = min(_NODE_COST / rows, 0.02) + 1e-4 if settings.weighting else 0.0
    rules["pole_cost"] = pole_cost(rows) if settings.weighting else 0.0
    return ws


def prepare_population(breeding: Breeding, engine: Any, generations: int | None = None) -> Population:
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
    plan["max_generations"] = generations or 2**62
    assert isinstance(breeding, Gep | Gp | Gmdh)
    plan["rates"][: len(engine.OPERATORS)] = [getattr(breeding.rates, name) for name in engine.OPERATORS]
    if isinstance(breeding, Gep):
        plan["genes"], plan["head"], plan["linking"] = (breeding.genes, breeding.head, OPCODES[breeding.linking])
    elif isinstance(breeding, Gp):
        plan["min_depth"], plan["start_depth"] = breeding.min_depth, breeding.start_depth
        plan["max_depth"] = breeding.max_depth
        plan["depth_limit"] = breeding.start_depth if breeding.rising_depth else breeding.max_depth
        plan["adapts_rates"], plan["resizes"] = breeding.adaptive_rates, breeding.resizing
    else:
        plan["max_depth"] = breeding.max_layers
    return population


def front_of(ws: Workspace, island: int) -> list[Migrant]:
    archive, slots = ws.archive, np.flatnonzero(ws.archive["cost"] < math.inf)
    figures = zip(*(archive[name][slots].tolist() for name in ("length", "size", "error", "cost")))
    nodes = archive["nodes"].view("V16")
    return pareto_front(
        Migrant(nodes[slot, :length].tobytes(), size, error, cost, island)
        for slot, (length, size, error, cost) in zip(slots.tolist(), figures)
    )


def packed_archive(name: str, ws: Workspace, front: list[Migrant]) -> State:
    return pack(name, ws.archive, np.flatnonzero(np.isin(ws.archive["cost"], [member.cost for member in front])))


def unpacked_archive(name: str, state: State) -> Array:
    programs = np.zeros(len(state[f"{name}_figures"]), PROGRAM)
    unpack(name, state, programs)
    return programs
