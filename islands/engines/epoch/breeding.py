"""The part of an epoch that depends on the kind of island: its genomes take in immigrants and evolve."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from islands.engines import classic_gmdh, gep, gmdh, gp, plugged_in
from islands.engines.engine import Engine
from islands.engines.epoch.context import Context
from islands.engines.epoch.newcomers import tuned_starts, waves
from islands.engines.loading import prepare_population
from islands.engines.restarts.search import RestartSearch
from islands.engines.state import ADAPTED, PopulationState, Programs, RestartState
from migration.migrant import Migrant
from migration.policies import REPLACEMENT_POLICIES
from operators.expressions.editing import copy
from operators.expressions.program import MAX_NODES, Array, Program, load
from operators.expressions.typed.calls import as_genome
from operators.fitness.scoring import score_by_criterion
from operators.selection.population import Population
from operators.selection.survival import rank

ENGINES: dict[str, Engine] = {"gep": gep, "gp": gp, "gmdh": gmdh}
_IMPROVEMENT = 1e-3  # in cost, for an immigrant to count as one


class Bred(NamedTuple):
    """What breeding leaves, beside the finds in the context's archive."""

    generations: int
    population: PopulationState | None = None
    restart: RestartState | None = None
    own: Mapping[str, Array] = {}
    accepted: Sequence[int] = ()  # the sender of each immigrant that got a place
    improved: Sequence[int] = ()  # and of each that also bettered the front
    evaluations: int = 0  # other than those on the context's workspace


def _take_in(
    context: Context, engine: Engine, population: Population, immigrants: Sequence[Migrant]
) -> tuple[list[int], list[int]]:
    """Give immigrants the island's own genome, and a place in it. Returns `accepted` and `improved`."""
    ws, size, policy = context.ws, int(population.plan["size"]), context.settings.replacement_policy
    choose_place = context.problem.plug_ins.get(policy) or REPLACEMENT_POLICIES[policy]
    arrival: Program = population.genomes[population.order[size]]
    newcomer: Program = population.genomes[population.order[size + 1]]
    places, accepted, improved = population.order[:size].tolist(), [], []
    for migrant in immigrants:
        front = ws.scorer.archive["front"].copy()
        load(arrival, as_genome(migrant.nodes, context.settings.own_primitives))
        engine.adopt(ws, population, arrival, newcomer)
        if not (newcomer["cost"] < math.inf and len(places) > 1):
            continue
        place = choose_place(population.genomes["cost"][places].tolist(), float(newcomer["cost"]), context.rng)
        if place is None:
            continue
        copy(population.genomes[places.pop(place)], newcomer)
        if migrant.island != context.island:
            accepted.append(migrant.island)
            if (ws.scorer.archive["front"] < front - _IMPROVEMENT).any():
                improved.append(migrant.island)
    return accepted, improved


def _stored(population: Population, living: int) -> Bred:
    plan = {name: np.array(population.plan[name]) for name in ADAPTED}
    genomes = Programs.packed(population.genomes, population.order[:living])
    return Bred(int(plan["generations"]), PopulationState(genomes, plan))


def _evolve(
    context: Context, engine: Engine, population: Population, immigrants: Sequence[Migrant], work: float
) -> Bred:
    ws, before = context.ws, context.state and context.state.population
    if not before:
        engine.populate(ws, population)
    else:
        before.genomes.unpack_into(population.genomes)
        for genome in () if context.costs_hold else population.genomes[: population.plan["size"]]:
            engine.rescore(ws, population, genome)
    rank(ws.breeder, population, population.plan["size"])
    accepted, improved = _take_in(context, engine, population, [*tuned_starts(context), *waves(context), *immigrants])
    rank(ws.breeder, population, population.plan["size"])
    engine.evolve(ws, population, work)
    return _stored(population, population.plan["size"])._replace(accepted=accepted, improved=improved)


def _restart(
    context: Context, engine: Engine, population: Population, immigrants: Sequence[Migrant], work: float
) -> Bred:
    search = RestartSearch(context.problem, context.island, engine, population, context.rng)
    restart = search.explore(context.state, work, context.noise_since, immigrants)
    search.rescore(context.ws)
    return _stored(population, population.plan["size"])._replace(restart=restart, evaluations=search.evaluations)


def _design(context: Context, population: Population) -> Bred:
    """Classic GMDH has no population: it designs its networks once for each set of rows."""
    ws = context.ws
    for nodes, criterion in [] if context.costs_hold else classic_gmdh.design(context.problem):
        if len(nodes) < MAX_NODES:
            score_by_criterion(ws.scorer, load(ws.draft, nodes), criterion, ws.model)
    return _stored(population, 0)


def _plugged_in(context: Context, immigrants: Sequence[Migrant]) -> Bred:
    kind, before = context.problem.plug_ins[context.kind], context.state.own if context.state else {}
    migrants = [*tuned_starts(context), *immigrants]
    own = plugged_in.run_epoch(kind, context.problem, context.ws, context.rng, before, migrants)
    return Bred(context.epoch, own=own, accepted=[migrant.island for migrant in immigrants])


def breed(context: Context, immigrants: Sequence[Migrant], work: float) -> Bred:
    if context.kind not in ENGINES:
        return _plugged_in(context, immigrants)
    engine, settings = ENGINES[context.kind], context.settings
    population = prepare_population(getattr(settings, context.kind), engine, settings.generations)
    if context.state and context.state.population:
        for name, value in context.state.population.plan.items():
            population.plan[name] = value
    if settings.is_restart_island(context.island):
        return _restart(context, engine, population, immigrants, work)
    if context.is_classic:
        return _design(context, population)
    return _evolve(context, engine, population, immigrants, work)
