"""Scouts: islands that restart from scratch again and again, with a small size limit.

A long-lived population drifts towards long sums that approximate a law, and then never finds the law.
Restarts take the links in turn, and take in no immigrants, which would pull them the same way.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from islands.engines.loading import front_of, packed_archive, prepare_workspace, score_in, unpacked_archive
from islands.engines.state import State, unpack
from islands.engines.workspace import Workspace
from islands.problem.search_problem import Problem
from operators.constraints.definition import Constraints
from operators.expressions import links
from operators.expressions.primitives import OPCODES, TRANSCENDENTAL
from operators.expressions.program import Nodes, load
from operators.fitness.archive import remember
from operators.fitness.scoring import TUNE_ALL
from operators.fitting.weighted_sum import MAX_TERMS
from operators.selection.population import Population
from operators.selection.survival import rank

_LINKS = (0.0, 2.0, links.IDENTITY, 0.0, -1.0, -2.0, links.IDENTITY)
_SIZE_LIMITS = (20, 26, 32, 40)
_ROOM_FOR_LOGARITHMS = 10
_RESCORING_WORK = 9e6
_STATE = "expedition"  # the name of a restart's arrays in checkpoints
_FUNCTION_SHARE = 0.4
_ROWS = 128
_STEP_WORK = 1e7  # between looks at a restart's progress
_PATIENCE = 2e7  # work without progress that ends a restart
_PROGRESS = 0.5  # in cost


class Scout:
    def __init__(
        self, problem: Problem, island: int, engine: Any, population: Population, rng: np.random.Generator
    ) -> None:
        self.problem, self.engine, self.population, self.rng = problem, engine, population, rng
        self.rows = min(len(problem.target), _ROWS)
        target, primitives = problem.target[: self.rows], problem.settings.primitives
        usable = _LINKS if problem.known_terms is None else [links.IDENTITY]  # those terms add to the target as it is
        self.links = [link for link in usable if links.applies(link, target, primitives)]
        self.island = island
        self.discoveries: list[Nodes] = []
        self.evaluations = 0

    def _constraints(self, link: float) -> Constraints | None:
        """Some constraints wait until a discovery is rescored: those about the target itself, under a link, and the
        ban on dimensional constants, since the way to a law leads through formulas that have them.
        """
        if (constraints := self.problem.constraints) is None:
            return None
        if link == links.IDENTITY:
            return dataclasses.replace(constraints, dimensional_constants=True)
        return Constraints(
            constraints.box, forbidden=constraints.forbidden, dimensions=None if link == 0 else constraints.dimensions
        )

    def _workspace(self, number: int, link: float, size_limit: float) -> Workspace:
        """Each restart does without some transcendental functions, which make approximating too easy."""
        settings, rng = (self.problem.settings, np.random.default_rng([*self.problem.seed, self.island, number]))
        kept = [
            name
            for name in settings.primitives
            if not TRANSCENDENTAL[OPCODES[name]] or (link == 0 and name == "log") or rng.random() < _FUNCTION_SHARE
        ]
        settings = settings.model_copy(update={"primitives": kept or settings.primitives})
        target, weights = links.linked(link, self.problem.target[: self.rows], self.problem.weights[: self.rows])
        view = dataclasses.replace(
            self.problem,
            target=target,
            weights=weights,
            correlation_time=1.0,
            settings=settings,
            constraints=self._constraints(link),
        )
        ws = prepare_workspace(view, self.rows, int(self.rng.integers(2**63)))
        ws.scorer.solver.cache.slots["wave_price"] = 0  # the way to a law may lead through waves that gain little
        ws.scorer.options["max_size"] = min(size_limit, settings.max_size)
        return ws

    def _restart(self, ws: Workspace, link: float) -> None:
        population, size = self.population, int(self.population.plan["size"])
        self.engine.populate(ws, population)
        rank(ws.breeder, population, size)
        positive = self.rng.permutation(np.flatnonzero(self.problem.inputs.min(axis=1) > 0))[:MAX_TERMS].tolist()
        if link == 0 and positive:
            seed = load(population.genomes[population.order[size]], links.power_law(positive))
            self.engine.adopt(ws, population, seed, population.genomes[population.order[size - 1]])

    def explore(self, state: State | None, work: float) -> State:
        """Go on for an epoch's work, and give the state of the restart then under way."""
        first = max(self.island // 2 - 1, 0)  # scouts begin with different links
        number, size_limit, patience, best = state[_STATE].tolist() if state else (first - 1, 0, 0, 0)
        while work > 0:
            if patience <= 0:
                number, best, state = number + 1, math.inf, None
            link = self.links[int(number) % len(self.links)]
            if state is None:
                size_limit = self.rng.choice(_SIZE_LIMITS) + (_ROOM_FOR_LOGARITHMS if link == 0 else 0)
            ws, known = self._workspace(int(number), link, size_limit), set()
            if state is None:
                self._restart(ws, link)
            else:
                unpack("population", state, self.population.genomes)
                for program in unpacked_archive(_STATE, state):
                    remember(ws.scorer.archive, program)
                known = set(state[f"{_STATE}_figures"]["cost"].tolist())
            rank(ws.breeder, self.population, int(self.population.plan["size"]))
            while True:
                self.engine.evolve(ws, self.population, ws.breeder.meter["work"] + _STEP_WORK)
                patience -= _STEP_WORK
                if ws.scorer.archive["front"][-1] < best - _PROGRESS:
                    best, patience = ws.scorer.archive["front"][-1], _PATIENCE
                if patience <= 0 or ws.breeder.meter["work"] > work - _STEP_WORK / 2:
                    break
            front = front_of(ws, 0)
            self.discoveries += [links.unlinked(link, found.nodes) for found in front if found.cost not in known]
            self.evaluations += int(ws.breeder.meter["evaluations"])
            work -= max(ws.breeder.meter["work"], _STEP_WORK) + _RESCORING_WORK
        return {_STATE: np.array([number, size_limit, patience, best]), **packed_archive(_STATE, ws, front)}

    def rescore(self, ws: Workspace) -> None:
        """Refit the discoveries to the target itself, which puts the good ones on the island's front."""
        for nodes in self.discoveries:
            score_in(ws, load(ws.draft, nodes), TUNE_ALL)
