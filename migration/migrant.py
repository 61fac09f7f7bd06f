"""What travels between islands."""

import functools
from typing import NamedTuple

import numpy as np

from operators.expressions.program import NODE, Nodes


@functools.lru_cache(maxsize=8192)  # an archive asks again for all its members in every epoch
def _structure(code: bytes) -> bytes:
    nodes = np.frombuffer(code, NODE)
    return np.sort(nodes["column"].astype(np.uint32) << 8 | nodes["op"]).tobytes()


class Migrant(NamedTuple):
    """A scored program. Its nodes are held as bytes, which are far cheaper to send than a record array."""

    code: bytes
    size: int
    error: float  # mean squared error over the target's variance
    cost: float  # what the search lowers: log(error) and penalties
    island: int  # where it was last scored
    nats: float = 0.0  # its description length under the structure prior

    @property
    def nodes(self) -> Nodes:
        return np.frombuffer(self.code, NODE)

    @property
    def structure(self) -> bytes:
        """The same for programs that differ only in their constants or in the order of their parts."""
        return _structure(self.code)
