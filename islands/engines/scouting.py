"""Scouts: islands that restart from scratch again and again, with a small size limit.

A long-lived population drifts towards long sums that approximate a law, and then never finds the law.
Restarts take the views in turn. Immigrants would pull them the same way, so they lend only small parts, as inputs.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from islands.config.settings import LEAST_DEFAULT_ISLANDS
from islands.engines.loading import front_of, packed_archive, prepare_workspace, score_in, unpacked_archive
from islands.engines.state import State, unpack
from islands.engines.views import Reduction, View, Viewer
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
_STATE = "expedition"  # the name of a restart's arrays in checkpoints
_CONDITIONS, _DONOR, _DONORS = f"{_STATE}_conditions", f"{_STATE}_donor", "donors"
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


def _donors(state: State, immigrants: Sequence[Migrant]) -> list[Nodes]:
    """The best of the latest immigrants."""
    best = sorted(dict.fromkeys(immigrants), key=lambda migrant: migrant.cost)[:_MOST_DONORS]
    return [migrant.nodes for migrant in best] or [state[name] for name in sorted(state) if name.startswith(_DONORS)]


class Scout:
    def __init__(
        self, problem: Problem, island: int, engine: Any, population: Population, rng: np.random.Generator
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

    def _go_on(self, ws: Workspace, state: State) -> set[float]:
        """Gives the costs of what the restart has already reported."""
        unpack("population", state, self.population.genomes)
        for program in unpacked_archive(_STATE, state):
            remember(ws.scorer.archive, program)
        return set(state[f"{_STATE}_figures"]["cost"].tolist())

    def explore(self, state: State | None, work: float, conditions: int, immigrants: Sequence[Migrant]) -> State:
        """Go on for an epoch's work, and give the state of the restart then under way. New conditions end it."""
        number, _, patience, best = state[_STATE].tolist() if state else (-1, 0, 0, 0)
        donors, donor = _donors(state or {}, immigrants), (state or {}).get(_DONOR, np.empty(0, NODE))
        if state is None or state.get(_CONDITIONS) != conditions:
            patience = 0
            if quadratic := self.viewer.quadratic:
                self.discoveries.append(product_of_powers(quadratic.power_law()))
        refusals = 0
        while work > 0 and refusals < _MOST_REFUSALS:
            if patience <= 0:
                number, best, state = number + 1, math.inf, None
                donor = donors[self.rng.integers(len(donors))] if donors else donor
            if (view := self._view(int(number), donor)) is None:
                patience, refusals = 0, refusals + 1
                continue
            refusals = 0
            ws = prepare_workspace(view.problem, len(view.problem.target), int(self.rng.integers(2**63)))
            known = set[float]() if state is None else self._go_on(ws, state)
            if state is None:
                work -= self._restart(ws, view)
            rank(ws.breeder, self.population, int(self.population.plan["size"]))
            while True:
                self.engine.evolve(ws, self.population, ws.breeder.meter["work"] + _STEP_WORK)
                patience -= _STEP_WORK
                if ws.scorer.archive["front"][-1] < best - _PROGRESS / self._level(int(number)):
                    best, patience = ws.scorer.archive["front"][-1], _PATIENCE * self._level(int(number))
                if patience <= 0 or ws.breeder.meter["work"] > work - _STEP_WORK / 2:
                    break
            front = front_of(ws, 0)
            self.discoveries += [view.restored(found.nodes) for found in front if found.cost not in known]
            self.evaluations += int(ws.breeder.meter["evaluations"])
            work -= max(ws.breeder.meter["work"], _STEP_WORK) + _RESCORING_WORK
        figures = np.array([number, view.problem.settings.max_size if view else 0, patience, best])
        kept = {f"{_DONORS}_{place}": nodes for place, nodes in enumerate(donors)}
        if view:
            kept |= packed_archive(_STATE, ws, front)
        return {_STATE: figures, _CONDITIONS: np.array(conditions), _DONOR: donor, **kept}

    def rescore(self, ws: Workspace) -> None:
        """Refit the discoveries to the target itself, which puts the good ones on the island's front."""
        for nodes in self.discoveries:
            if len(nodes) < MAX_NODES:
                score_in(ws, load(ws.draft, as_genome(nodes, self.problem.settings.own_primitives)), TUNE_ALL)
