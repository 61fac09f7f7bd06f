"""The search of a restart island, which starts from scratch again and again, with a small size limit.

A long-lived population drifts towards long sums that approximate a law, and then never finds the law.
Restarts take the views in turn. Immigrants would pull them the same way, so they lend only small parts, as inputs.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from islands.config.settings import LEAST_DEFAULT_ISLANDS
from islands.engines.engine import Engine
from islands.engines.loading import front_of, packed_archive, prepare_workspace, score_in, unpacked
from islands.engines.restarts.views import Reduction, View, Viewer
from islands.engines.state import IslandState, RestartState
from islands.engines.workspace import Workspace
from islands.problem.search_problem import Problem
from migration.migrant import Migrant
from operators.expressions import links
from operators.expressions.primitives import OPCODES, TRANSCENDENTAL
from operators.expressions.program import MAX_NODES, NODE, Nodes, load
from operators.expressions.typed.calls import as_genome
from operators.fitness.archive import remember
from operators.fitness.scoring import TUNE_ALL
from operators.fitting.starting import sparse_regression
from operators.fitting.starting.similarity import product_of_powers
from operators.fitting.starting.sparse_regression import MOST_INPUTS, sparse_fit
from operators.fitting.weighted_sum import MAX_TERMS
from operators.selection.population import Population
from operators.selection.survival import rank

_VIEWS = (
    (links.LOGARITHM, Reduction.NONE),
    (links.IDENTITY, Reduction.GROUPS),
    (links.SQUARE, Reduction.FACTOR),
    (links.IDENTITY, Reduction.NONE),
    (links.INVERSE, Reduction.FACTOR),
    (links.SINE, Reduction.NONE),
    (links.IDENTITY, Reduction.FACTOR),
    (links.INVERSE_SQUARE, Reduction.FACTOR),
    (links.LOGARITHM, Reduction.GROUPS),
    (links.SQUARE, Reduction.NONE),
    (links.IDENTITY, Reduction.GROUPS),
    (links.INVERSE, Reduction.GROUPS),
    (links.COSINE, Reduction.NONE),
    (links.IDENTITY, Reduction.FACTOR),
    (links.INVERSE_SQUARE, Reduction.GROUPS),
)
_SIZE_LIMITS = (20, 26, 32, 40)
_MORE_ROOM = 10  # for logarithms, and with each doubling of the level
_RESCORING_WORK = 9e6
_SPARSE_FIT_WORK = 3e6
_MOST_DONORS = 4
_FUNCTION_SHARE = 0.4
_BLOCK_SHARE = 0.5
_ROWS = 128
_MOST_DOUBLED = 4  # times as many rows
_STEP_WORK = 1e7  # between looks at a restart's progress
_PATIENCE = 2e7  # work without progress that ends a restart
_PROGRESS = 0.5  # in cost
_MOST_REFUSALS = 4 * len(_VIEWS)  # in a row: they cost no work, so nothing else would end the epoch


def luby(number: int) -> int:
    """1, 1, 2, 1, 1, 2, 4... from number 1: the restart lengths that lose least when nothing is known (Luby 1993)."""
    while (number + 1).bit_count() > 1:
        number -= (1 << (number.bit_length() - 1)) - 1
    return (number + 1) // 2


def _donors(immigrants: Sequence[Migrant]) -> list[Nodes]:
    """The best of the immigrants."""
    best = sorted(dict.fromkeys(immigrants), key=lambda migrant: migrant.cost)[:_MOST_DONORS]
    return [migrant.nodes for migrant in best]


class RestartSearch:
    def __init__(
        self, problem: Problem, island: int, engine: Engine, population: Population, rng: np.random.Generator
    ) -> None:
        self.problem, self.island, self.engine, self.population, self.rng = problem, island, engine, population, rng
        self.viewer = Viewer(problem)
        self.first_view = int(np.random.default_rng([*problem.seed, island, 0]).integers(len(_VIEWS)))
        self.discoveries: list[Nodes] = []
        self.evaluations = 0

    def _level(self, number: int) -> int:
        """How long, large and exact a restart is. It is the same for a whole cycle of views."""
        return luby(number // len(_VIEWS) + self.island // LEAST_DEFAULT_ISLANDS + 1)

    def _view(self, number: int, donor: Nodes) -> View | None:
        """Each restart does without some transcendental functions, which make approximating too easy."""
        settings, rng = self.problem.settings, np.random.default_rng([*self.problem.seed, self.island, number, 1])
        link, reduction = _VIEWS[(self.first_view + number) % len(_VIEWS)]
        viewer = self.viewer.with_blocks_of(donor, rng) if len(donor) and rng.random() < _BLOCK_SHARE else self.viewer
        if (view := viewer.view(link, reduction, _ROWS * min(self._level(number), _MOST_DOUBLED), rng)) is None:
            return None
        is_logarithmic = link is links.LOGARITHM
        kept = [
            name
            for name in settings.drawn_primitives
            if not TRANSCENDENTAL[OPCODES[name]] or (is_logarithmic and name == "log") or rng.random() < _FUNCTION_SHARE
        ]
        room = int(rng.choice(_SIZE_LIMITS)) + _MORE_ROOM * (is_logarithmic + self._level(number).bit_length() - 1)
        max_size = min(room, settings.max_size)
        primitives = [*(kept or settings.built_in_primitives), *(each.definition for each in settings.own_primitives)]
        settings = settings.model_copy(update={"primitives": primitives, "max_size": max_size})
        return view._replace(problem=dataclasses.replace(view.problem, settings=settings))

    def _sparse_fits(self, seen: Problem) -> list[Nodes]:
        primitives = self.problem.settings.primitives
        is_plain = seen.known_terms is None and seen.constraints is None and len(seen.inputs) <= MOST_INPUTS
        if not (is_plain and sparse_regression.PRIMITIVES <= set(primitives)):
            return []
        fits = (
            sparse_fit(seen.inputs, seen.target, seen.weights, primitives, is_rational, self.rng)
            for is_rational in (False, True)
        )
        return [nodes for nodes in fits if nodes is not None and len(nodes) < MAX_NODES]

    def _restart(self, ws: Workspace, view: View) -> float:
        """Random formulas, and those that linear algebra gives at once. Gives the work that the latter took."""
        population, size = self.population, int(self.population.plan["size"])
        self.engine.populate(ws, population)
        rank(ws.breeder, population, size)
        if view.link is links.LOGARITHM:
            positive = self.rng.permutation(np.flatnonzero(view.problem.inputs.min(axis=1) > 0))[:MAX_TERMS].tolist()
            seeds = [links.power_law(positive)] if positive else []
        else:
            seeds = self._sparse_fits(view.problem)
            self.discoveries += map(view.restored, seeds)
        for place, nodes in enumerate(seeds, 1):
            seed = load(population.genomes[population.order[size]], nodes)
            self.engine.adopt(ws, population, seed, population.genomes[population.order[size - place]])
        return 0.0 if view.link is links.LOGARITHM else _SPARSE_FIT_WORK * len(seeds)

    def _go_on(self, ws: Workspace, state: IslandState) -> set[float]:
        """Load the restart that was under way. Gives the costs of what it has already reported."""
        assert state.population and state.restart and state.restart.archive
        state.population.genomes.unpack_into(self.population.genomes)
        for program in unpacked(state.restart.archive):
            remember(ws.scorer.archive, program)
        return state.restart.archive.costs

    def _evolve(self, ws: Workspace, restart: RestartState, work: float) -> RestartState:
        """Until the work is spent or the restart's patience is. Progress renews that."""
        level, patience, lowest = self._level(restart.number), restart.patience, restart.lowest_cost
        rank(ws.breeder, self.population, int(self.population.plan["size"]))
        while True:
            self.engine.evolve(ws, self.population, ws.breeder.meter["work"] + _STEP_WORK)
            patience -= _STEP_WORK
            if (cost := float(ws.scorer.archive["front"][-1])) < lowest - _PROGRESS / level:
                lowest, patience = cost, _PATIENCE * level
            if patience <= 0 or ws.breeder.meter["work"] > work - _STEP_WORK / 2:
                return restart._replace(patience=patience, lowest_cost=lowest)

    def explore(
        self, state: IslandState | None, work: float, noise_since: int, immigrants: Sequence[Migrant]
    ) -> RestartState:
        """Go on for an epoch's work, and give the restart then under way. A new noise model ends the last one."""
        restart = (state and state.restart) or RestartState(-1, 0.0, 0.0, -1, np.empty(0, NODE), (), None)
        restart, refusals = restart._replace(donors=_donors(immigrants) or restart.donors), 0
        if restart.noise_since != noise_since:
            restart = restart._replace(patience=0.0, noise_since=noise_since)
            if quadratic := self.viewer.quadratic:
                self.discoveries.append(product_of_powers(quadratic.power_law()))
        while work > 0 and refusals < _MOST_REFUSALS:
            if restart.patience <= 0:
                donor = donors[int(self.rng.integers(len(donors)))] if (donors := restart.donors) else restart.donor
                restart, state = restart._replace(number=restart.number + 1, lowest_cost=math.inf, donor=donor), None
            if (view := self._view(restart.number, restart.donor)) is None:
                restart, refusals = restart._replace(patience=0.0, archive=None), refusals + 1
                continue
            refusals = 0
            ws = prepare_workspace(view.problem, len(view.problem.target), int(self.rng.integers(2**63)))
            known = set[float]() if state is None else self._go_on(ws, state)
            if state is None:
                work -= self._restart(ws, view)
            restart, front = self._evolve(ws, restart, work), front_of(ws, 0)
            restart = restart._replace(archive=packed_archive(ws, front))
            self.discoveries += [view.restored(found.nodes) for found in front if found.cost not in known]
            self.evaluations += int(ws.breeder.meter["evaluations"])
            work -= max(ws.breeder.meter["work"], _STEP_WORK) + _RESCORING_WORK
        return restart

    def rescore(self, ws: Workspace) -> None:
        """Refit the discoveries to the target itself, which puts the good ones on the island's front."""
        for nodes in self.discoveries:
            if len(nodes) < MAX_NODES:
                score_in(ws, load(ws.draft, as_genome(nodes, self.problem.settings.own_primitives)), TUNE_ALL)
