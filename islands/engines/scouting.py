"""Scouts: islands that go on one short expedition after another, from scratch, with a small size limit.

A long-lived population drifts towards long sums that approximate a law, and then never finds the law.
Expeditions take the links in turn, and take in no immigrants, which would pull them the same way.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from islands.engines.loading import front_of, packed_archive, prepare_workspace, unpacked_archive
from islands.engines.problem import Problem, State, unpack
from operators import links
from operators.primitives import OPCODES, WORK
from operators.program import Nodes, load
from operators.rules import Rules
from operators.scoring import TUNE_ALL, remember, score
from operators.selection import Population, rank
from operators.workspace import MAX_TERMS, Workspace

_LINKS = (0.0, 2.0, links.IDENTITY, 0.0, -1.0, -2.0, links.IDENTITY)
_SIZE_LIMITS = (20, 26, 32, 40)
_FUNCTION_SHARE = 0.4
_ROWS = 128
_LEG_WORK = 1e7  # between looks at an expedition's progress
_PATIENCE = 2e7  # work without progress that ends an expedition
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

    def _rules(self, link: float) -> Rules | None:
        """Some rules wait until a discovery is brought home: those about the target itself, under a link, and the
        ban on dimensional constants, since the way to a law leads through formulas that have them.
        """
        if (rules := self.problem.rules) is None:
            return None
        if link == links.IDENTITY:
            return dataclasses.replace(rules, dimensional_constants=True)
        return Rules(rules.box, forbidden=rules.forbidden, dimensions=None if link == 0 else rules.dimensions)

    def _workspace(self, number: int, link: float, size_limit: float) -> Workspace:
        """Each expedition does without some transcendental functions, which make approximating too easy."""
        settings, rng = (self.problem.settings, np.random.default_rng([*self.problem.seed, self.island, number]))
        kept = [
            name
            for name in settings.primitives
            if WORK[OPCODES[name]] <= 2 or (link == 0 and name == "log") or rng.random() < _FUNCTION_SHARE
        ]
        settings = settings.model_copy(update={"primitives": kept or settings.primitives})
        target, weights = links.linked(link, self.problem.target[: self.rows], self.problem.weights[: self.rows])
        view = dataclasses.replace(
            self.problem, target=target, weights=weights, settings=settings, rules=self._rules(link)
        )
        ws = prepare_workspace(view, self.rows, int(self.rng.integers(2**63)))
        ws.rules["max_size"] = min(size_limit, settings.max_size)
        return ws

    def _set_out(self, ws: Workspace, link: float) -> None:
        population, size = self.population, int(self.population.plan["size"])
        self.engine.populate(ws, population)
        rank(ws, population, size)
        positive = self.rng.permutation(np.flatnonzero(self.problem.inputs.min(axis=1) > 0))[:MAX_TERMS].tolist()
        if link == 0 and positive:
            seed = load(population.genomes[population.order[size]], links.power_law(positive))
            self.engine.adopt(ws, population, seed, population.genomes[population.order[size - 1]])

    def explore(self, state: State | None, work: float) -> State:
        """Go on for an epoch's work, and give the state of the expedition then under way."""
        first = max(self.island // 2 - 1, 0)  # scouts begin with different links
        number, size_limit, patience, best = state["expedition"].tolist() if state else (first - 1, 0, 0, 0)
        while work > 0:
            if patience <= 0:
                number, best, state = number + 1, math.inf, None
            link = self.links[int(number) % len(self.links)]
            if state is None:
                size_limit = self.rng.choice(_SIZE_LIMITS) + 10 * (link == 0)  # logarithms take room
            ws, known = self._workspace(int(number), link, size_limit), set()
            if state is None:
                self._set_out(ws, link)
            else:
                unpack("population", state, self.population.genomes)
                for program in unpacked_archive("expedition", state):
                    remember(ws, program)
                known = set(state["expedition_figures"]["cost"].tolist())
            rank(ws, self.population, int(self.population.plan["size"]))
            while True:
                self.engine.evolve(ws, self.population, ws.scratch["work"] + _LEG_WORK)
                patience -= _LEG_WORK
                if ws.scratch["front"][-1] < best - _PROGRESS:
                    best, patience = ws.scratch["front"][-1], _PATIENCE
                if patience <= 0 or ws.scratch["work"] > work - _LEG_WORK / 2:
                    break
            front = front_of(ws, 0)
            self.discoveries += [links.unlinked(link, found.nodes) for found in front if found.cost not in known]
            self.evaluations += int(ws.scratch["evaluations"])
            work -= max(ws.scratch["work"], _LEG_WORK) + 0.9 * _LEG_WORK  # with bringing the discoveries home
        return {"expedition": np.array([number, size_limit, patience, best]), **packed_archive("expedition", ws, front)}

    def bring_home(self, ws: Workspace) -> None:
        """Refit the discoveries to the target itself, which puts the good ones on the island's front."""
        for nodes in self.discoveries:
            score(ws, load(ws.scratch["draft"], nodes), TUNE_ALL, ws.rules["max_size"])
