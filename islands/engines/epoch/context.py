"""What all steps of one island's epoch share."""

import functools

import numpy as np

from islands.engines.loading import prepare_workspace, score_in, unpacked
from islands.engines.reweighting import Reweighting
from islands.engines.state import IslandState
from islands.engines.workspace import Workspace
from islands.problem.search_problem import Problem
from operators.fitness.archive import remember
from operators.fitness.scoring import WHOLE


def generator_for(problem: Problem, island: int, state: IslandState | None) -> np.random.Generator:
    first_random_state = np.random.SeedSequence([*problem.seed, island]).generate_state(1, np.uint64)[0]
    return np.random.default_rng(state.random_state if state else int(first_random_state))


class Context:
    def __init__(self, problem: Problem, island: int, epoch: int, state: IslandState | None, noise_since: int) -> None:
        self.island, self.epoch, self.state, self.noise_since = island, epoch, state, noise_since
        self.settings, self.kind, self.rows = problem.settings, problem.settings.kind_of(island), problem.rows_at(epoch)
        reference = state.reference if state else None
        self.surrogate = Reweighting(problem.loss) if problem.loss else problem.surrogate
        self.problem = self.surrogate.approximated(problem, self.rows, reference) if self.surrogate else problem
        self.rng = generator_for(problem, island, state)
        if self.settings.begins_afresh(island, epoch):
            self.state = state = None
        self.is_classic = self.kind == "gmdh" and not self.settings.gmdh.evolves
        is_unchanged = state is not None and (state.rows, state.noise_since) == (self.rows, noise_since)
        self.costs_hold = is_unchanged and (self.is_classic or not self.surrogate)  # those that the state has stored

    @functools.cached_property
    def ws(self) -> Workspace:
        """The kernels' memory, with the island's rows and archive. A restart shares it, and so must come first."""
        ws = prepare_workspace(self.problem, self.rows, int(self.rng.integers(2**63)))
        for program in unpacked(self.state.archive) if self.state else ():
            if self.costs_hold:
                remember(ws.scorer.archive, program)
            else:
                score_in(ws, program, WHOLE if self.kind == "gmdh" else 0)
        return ws
