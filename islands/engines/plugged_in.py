"""An epoch of a user's own kind of island."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from islands.config.plug_ins import IslandKind
from islands.engines.loading import score_in
from islands.engines.workspace import Workspace
from islands.problem.search_problem import Problem
from migration.migrant import Migrant
from operators.expressions.parsing import parse
from operators.expressions.program import MAX_NODES, Array, load
from operators.expressions.typed.calls import as_genome
from operators.fitness.scoring import TUNE_ALL


class _Island:
    def __init__(self, problem: Problem, ws: Workspace, rng: np.random.Generator, migrants: Sequence[Migrant]) -> None:
        import sympy

        from operators.expressions.printing import to_text
        from operators.expressions.symbolic import to_sympy

        rows, self._ws, self.rng = int(ws.scorer.solver.cache.sample.summary["rows"]) - problem.pin_count, ws, rng
        self.inputs = problem.inputs[:, :rows].T.astype(float)
        self.target, self.weights = problem.target[:rows].copy(), problem.weights[:rows].copy()
        self._primitives = problem.settings.own_primitives
        self._symbols = [f"x{column}" for column in range(len(problem.inputs))]
        expressions = (to_sympy(migrant.nodes, sympy.symbols(self._symbols)) for migrant in migrants)
        self.immigrants: Sequence[str] = [
            to_text(each, self._primitives) for each in expressions if not each.has(sympy.I, sympy.zoo, sympy.nan)
        ]

    def offer(self, formula: str) -> float:
        nodes, ws = as_genome(parse(formula, self._symbols, primitives=self._primitives), self._primitives), self._ws
        if len(nodes) >= MAX_NODES:
            return math.inf
        violations = score_in(ws, load(ws.draft, nodes), TUNE_ALL)
        return math.inf if violations else float(ws.model["cost"])


def run_epoch(
    kind: IslandKind,
    problem: Problem,
    ws: Workspace,
    rng: np.random.Generator,
    state: Mapping[str, Array],
    migrants: Sequence[Migrant],
) -> dict[str, Array]:
    own = kind(_Island(problem, ws, rng, migrants), {name: values.copy() for name, values in state.items()})
    if not isinstance(own, dict) or any(np.asarray(values).dtype.kind not in "biufU" for values in own.values()):
        raise TypeError("a kind of island must return a dict of arrays of numbers or text, which a checkpoint can hold")
    return {str(name): np.array(values) for name, values in own.items()}
