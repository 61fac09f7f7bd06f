"""An island's population where each evaluation is dear: the few best fronts of size against cost."""

import math
from collections.abc import Callable, Hashable, Iterable

from migration.archive import pareto_front
from migration.migrant import Migrant

_FRONTS = 3


class Residents:
    def __init__(
        self, members: Iterable[Migrant], kind_of: Callable[[Migrant], Hashable] = lambda member: member.structure
    ) -> None:
        """Of members that are of one kind, only the best stays."""
        self.members, self._kind_of = list(members), kind_of
        self.front = pareto_front(self.members)

    def offer(self, newcomer: Migrant) -> bool:
        """Give it a place if it is good enough, and say whether it was."""
        kind = self._kind_of(newcomer)
        twin = next((member for member in self.members if self._kind_of(member) == kind), None)
        if not newcomer.cost < (twin.cost if twin else math.inf):
            return False
        rest, self.members = [member for member in (*self.members, newcomer) if member is not twin], []
        for _ in range(_FRONTS):
            self.members += (front := pareto_front(rest))
            rest = [member for member in rest if member not in front]
        self.front = pareto_front(self.members)
        return newcomer in self.members
