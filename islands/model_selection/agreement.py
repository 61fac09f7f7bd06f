"""Which of a formula's terms and inputs the validation islands' independent searches found too."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from islands.config.settings import MOST_VALIDATIONS
from islands.model_selection.evidence import Evidence
from islands.problem.finds import in_user_units
from migration.migrant import Migrant
from operators.expressions.parts import inputs_of_nodes, signed_terms
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate, node_values
from operators.plainness.prices import penalised_error, price_of_nat

_SAME_TERM = 0.99  # in correlation over the training rows
_TRAINED_SHARE = 0.8  # of the rows, in a validation island's search
_ROWS, _BEST_FINDS = 256, 6  # these bound the work


def _standardised(values: Array) -> Array:
    with np.errstate(all="ignore"):
        centred = (values - values.mean()) / np.abs(values).max()
        return np.nan_to_num(centred / np.linalg.norm(centred))


def _parts(nodes: Nodes, inputs: Array) -> Iterator[tuple[frozenset[int], Array]]:
    """Each term with its inputs; and its sum with the terms that have no others, which may be written as one."""
    values, columns = node_values(nodes, inputs), inputs_of_nodes(nodes)
    terms = [(columns[index], values[index]) for index in signed_terms(nodes) if columns[index]]
    for used, own in terms:
        yield used, own
        if len(within := [other for theirs, other in terms if theirs <= used]) > 1:
            yield used, np.sum(within, axis=0)


class IndependentSearches:
    def __init__(self, evidence: Evidence, validations: Mapping[int, Sequence[Migrant]]) -> None:
        self.inputs, rows = evidence.sampled.inputs[:, :_ROWS], int(_TRAINED_SHARE * evidence.count)
        price = price_of_nat(max(rows, 1), len(self.inputs))
        self.finds: list[tuple[Migrant, float]] = []  # the best few of each, with their errors on all rows
        self.columns: list[set[int]] = []
        parts = defaultdict[frozenset[int], list[tuple[int, Array]]](list)
        for number in sorted(validations)[-MOST_VALIDATIONS:]:
            best = sorted(
                validations[number], key=lambda find: penalised_error(find.nodes, find.error, find.nats, rows, price)
            )
            self.columns.append(set())
            for find in best[:_BEST_FINDS]:
                nodes = in_user_units(evidence.task, find.nodes)
                self.finds.append((find, evidence.sampled.error(nodes)))
                for used, values in _parts(nodes, self.inputs):
                    parts[used].append((len(self.columns), _standardised(values)))
                    self.columns[-1] |= used
        self.least_error = min((error for _, error in self.finds), default=math.inf)
        self._parts = {used: tuple(map(np.array, zip(*own))) for used, own in parts.items()}

    def __len__(self) -> int:
        return len(self.columns)

    def with_input(self, column: int) -> int:
        return sum(column in own for own in self.columns)

    def with_term(self, term: Nodes, columns: Sequence[int]) -> int:
        """How many found one that has the same inputs and moves with it."""
        if (known := self._parts.get(frozenset(columns))) is None:
            return 0
        searches, values = known
        return len(set(searches[np.abs(values @ _standardised(evaluate(term, self.inputs))) > _SAME_TERM]))
