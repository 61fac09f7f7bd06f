"""An island's record of its calls, so that no formula is scored twice."""

import functools
import hashlib
from collections.abc import Mapping

import numpy as np

from islands.objectives.own_fitness.calling import Ending, Outcome
from operators.expressions.primitives import CONSTANT
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate

_PROBES = 32
_LONGEST_MESSAGE = 8000


@functools.lru_cache(maxsize=4)
def _probes(variables: int) -> Array:
    """Half are near 1. The others have any size, and some are negative."""
    rng, half = np.random.default_rng(0), (variables, _PROBES // 2)
    return np.hstack([rng.uniform(0.2, 3, half), 10 ** rng.uniform(-6, 6, half) * rng.choice([1, 1, -1], half)])


def fingerprint(nodes: Nodes, variables: int) -> int:
    """Return a number that is the same for formulas that differ only in their arrangement, as a + b and b + a do."""
    mantissas, exponents = np.frexp(np.nan_to_num(evaluate(nodes, _probes(variables))))
    constants = np.unique(np.abs(nodes["value"][nodes["op"] == CONSTANT]))  # they may matter where no probe is
    content = (mantissas.round(10) + 0.0).tobytes() + exponents.tobytes() + constants.tobytes()
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), "little") >> 1


class Ledger:
    def __init__(self, memory: Mapping[str, Array]) -> None:
        self._prints, self._values = memory.get("prints", np.empty(0, np.int64)), memory.get("values", np.empty(0))
        self._new: dict[int, float] = {}
        self.endings = memory.get("endings", np.zeros(len(Ending), np.int64)).copy()  # how many calls had each
        self.message = memory.get("message", np.empty(0, np.uint8)).tobytes().decode(errors="ignore")

    def value_of(self, key: int) -> float | None:
        place = np.searchsorted(self._prints, key)
        is_old = place < len(self._prints) and self._prints[place] == key
        return float(self._values[place]) if is_old else self._new.get(key)

    def enter(self, key: int, outcome: Outcome) -> None:
        """The message that is kept is the first exception's, or else the first failure's."""
        self._new[key] = outcome.value
        self.endings[outcome.ending] += 1
        is_first_exception = outcome.ending == Ending.EXCEPTION and self.endings[Ending.EXCEPTION] == 1
        if is_first_exception or not self.message:
            self.message = outcome.message[-_LONGEST_MESSAGE:]

    def stored(self) -> dict[str, Array]:
        keys = np.array(sorted(self._new), np.int64)
        places = np.searchsorted(self._prints, keys)
        return {
            "prints": np.insert(self._prints, places, keys),
            "values": np.insert(self._values, places, [self._new[key] for key in keys.tolist()]),
            "endings": self.endings,
            "message": np.frombuffer(self.message.encode(errors="replace"), np.uint8),
        }
