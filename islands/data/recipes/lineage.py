"""Which columns each derived one is made from."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Lineage:
    def __init__(self) -> None:
        self.ever = defaultdict[str, set[str]](set)
        self.now = defaultdict[str, set[str]](set)  # those whose value in the same row counts
        self._name, self._is_lagged = "", False

    def note(self, used: str) -> None:
        self.ever[self._name] |= {used} | self.ever[used]
        if not self._is_lagged:
            self.now[self._name] |= {used} | self.now[used]

    @contextmanager
    def _in_state(self, name: str, is_lagged: bool) -> Iterator[None]:
        before, (self._name, self._is_lagged) = (self._name, self._is_lagged), (name, is_lagged)
        try:
            yield
        finally:
            self._name, self._is_lagged = before

    @contextmanager
    def making(self, name: str) -> Iterator[None]:
        with self._in_state(name, False):
            yield

    @contextmanager
    def looking_back(self, is_lag: bool) -> Iterator[None]:
        with self._in_state(self._name, self._is_lagged or is_lag):
            yield
