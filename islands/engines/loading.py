"""Moving settings and states into the kernels' memory, and fronts out of it."""

import functools
import math
import threading

import numpy as np

from islands.config.breeding import Breeding, Gep, Gmdh, Gp
from islands.engines.engine import Engine
from islands.engines.state import Programs
from islands.engines.workspace import Workspace, new_workspace
from islands.problem.search_problem import Problem
from migration.archive import in_order_of_size, pareto_front, plainest
from migration.migrant import Migrant
from operators.compiled.memory import clear, padded
from operators.constraints.state import load_constraints
from operators.evaluation.evaluator import load_inputs
from operators.evaluation.own_primitives import load_own_primitives, written_out
from operators.expressions.primitives import OPCODES
from operators.expressions.program import NODE, PROGRAM, Array, Program
from operators.expressions.typed.calls import opcodes_of
from operators.fitness.archive import empty_archive
from operators.fitness.scoring import pole_cost, score
from operators.fitting.sample import load_sample
from operators.plainness.prior import counted_prior
from operators.selection.population import Population, allocate_population
from operators.variation.breeder import load_symbols
from operators.variation.neurons import load_neuron_weights

_VARIABLES_STEP = 32  # so that views with other inputs share a workspace
_NAT_COST = 0.8  # over the rows; lower than in the final choice, so that the front reaches beyond it
_NAT_COST_FOR_ACCURACY = 0.25  # formulas may overfit a little, since stacking averages that out
_FEW_ROWS = 250  # on which they overfit too much for that


@functools.lru_cache(maxsize=8)
def _workspace(thread: int, purpose: str, variables: int, padded_rows: int) -> Workspace:
    """Memory is reused, never its contents."""
    ws = new_workspace(variables, padded_rows)
    ws.scorer.solver.cache.prior.base[0] = counted_prior()
    return ws


@functools.lru_cache(maxsize=8)
def _population(thread: int, size: int) -> Population:
    return allocate_population(size)


def _load_rows(ws: Workspace, problem: Problem, rows: int, intercept: bool) -> None:
    cache = ws.scorer.solver.cache
    inputs, target, weights, known_terms = problem.fitted_rows(rows)
    load_inputs(cache.evaluator, inputs)
    load_sample(cache.sample, target, weights, known_terms, intercept)
    load_neuron_weights(ws.neuron_fitter, cache.sample)
    load_constraints(cache.constraint_state, problem.constraints)
    cache.ranges[: len(problem.ranges)], cache.prior["inputs"] = problem.ranges, len(problem.ranges)


def nat_cost(problem: Problem, rows: int) -> float:
    """Correlation counts by its root: what looks like it may be structure that larger formulas will explain."""
    independent = rows / (1 + (math.sqrt(problem.correlation_time) - 1) * rows / len(problem.target))
    independent = problem.effective_rows or independent
    if not problem.settings.prices_structure:
        return 0.0
    if problem.settings.prefer == "accurate":
        scarcity = 1 / (1 + (independent / _FEW_ROWS) ** 2)
        return min((scarcity * _NAT_COST + (1 - scarcity) * _NAT_COST_FOR_ACCURACY) / independent, 0.02)
    return min(_NAT_COST / independent, 0.02) + 1e-4


def prepare_workspace(
    problem: Problem, rows: int, random_state: int, purpose: str = "", intercept: bool = True
) -> Workspace:
    """Nothing cached is kept, so that an epoch's course depends on its state alone. Each purpose has its own memory."""
    variables = -(-len(problem.inputs) // _VARIABLES_STEP) * _VARIABLES_STEP
    ws = _workspace(threading.get_ident(), purpose, variables, padded(rows + problem.pin_count))
    settings, options, meter = problem.settings, ws.scorer.options, ws.breeder.meter
    clear(ws.scorer.solver.cache.slots)
    _load_rows(ws, problem, rows, intercept and problem.has_intercept)
    clear(ws.scorer.memo)
    empty_archive(ws.scorer.archive)
    ws.breeder.rng["state"], meter["work"], meter["evaluations"] = random_state, 0, 0
    options["max_size"], options["weighted"] = settings.island_size, settings.weights_terms
    options["fit_constants"] = settings.fit_constants
    options["nat_cost"] = nat_cost(problem, rows)
    options["pole_cost"] = pole_cost(rows) if settings.prices_structure else 0.0
    low, high, count = settings.constants.low, settings.constants.high, settings.constants.pool
    pool = np.random.default_rng(problem.seed).uniform(low, high, count) if count else np.empty(0)
    functions = sorted({OPCODES[name] for name in settings.drawn_primitives}) + opcodes_of(settings.own_primitives)
    load_own_primitives(ws.scorer.solver.cache.own_primitives, settings.own_primitives)
    load_symbols(ws.breeder, len(problem.inputs), functions, low, high, pool)
    ws.breeder.symbols["allowed"][[OPCODES[name] for name in settings.built_in_primitives]] = True
    ws.breeder.symbols["transforms_inputs"] = settings.transforms_inputs
    return ws


def score_in(ws: Workspace, program: Program, how: int) -> int:
    """`score` within the size limit, into `ws.model`."""
    return score(ws.scorer, program, how, ws.scorer.options["max_size"], ws.model)


def prepare_population(breeding: Breeding, engine: Engine, generations: int | None = None) -> Population:
    population = _population(threading.get_ident(), breeding.population)
    population.order[:] = np.arange(len(population.order))
    plan = population.plan
    clear(plan)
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
        plan["gene_layout"] = breeding.genes, breeding.head, OPCODES[breeding.linking]
    elif isinstance(breeding, Gp):
        plan["min_depth"], plan["start_depth"] = breeding.min_depth, breeding.start_depth
        plan["max_depth"] = breeding.max_depth
        plan["depth_limit"] = breeding.start_depth if breeding.rising_depth else breeding.max_depth
        plan["adapts_rates"], plan["resizes"] = breeding.adaptive_rates, breeding.resizing
    else:
        plan["max_depth"] = breeding.max_layers
    return population


def code_of(ws: Workspace, genome: Array) -> bytes:
    return written_out(ws.scorer.solver.cache.own_primitives, genome.view(NODE)).tobytes()


def _each_once(archive: Array, is_wanted: Array) -> Array:
    """The wanted slots. A program that is both small and plain stands in two."""
    slots = np.flatnonzero(is_wanted)
    return slots[np.sort(np.unique(archive["cost"][slots], return_index=True)[1])]


def _archived(ws: Workspace, island: int) -> list[Migrant]:
    archive = ws.scorer.archive["programs"]
    slots = _each_once(archive, archive["cost"] < math.inf)
    figures = zip(*(archive[name][slots].tolist() for name in ("length", "size", "error", "cost", "nats")))
    nodes = archive["nodes"].view("V16")
    return [
        Migrant(code_of(ws, nodes[slot, :length]), size, error, cost, island, nats)
        for slot, (length, size, error, cost, nats) in zip(slots.tolist(), figures)
    ]


def front_of(ws: Workspace, island: int) -> list[Migrant]:
    return pareto_front(_archived(ws, island))


def both_fronts_of(ws: Workspace, island: int) -> list[Migrant]:
    """The smallest and the plainest at each level of cost."""
    archived = _archived(ws, island)
    return in_order_of_size(pareto_front(archived), plainest(archived) if ws.scorer.options["weighted"] else ())


def packed_archive(ws: Workspace, members: list[Migrant]) -> Programs:
    archive = ws.scorer.archive["programs"]
    return Programs.packed(archive, _each_once(archive, np.isin(archive["cost"], [member.cost for member in members])))


def unpacked(programs: Programs) -> Array:
    """As the kernels' records."""
    records = np.zeros(len(programs.figures), PROGRAM)
    programs.unpack_into(records)
    return records
