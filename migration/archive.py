"""The Pareto front of size against cost."""

from collections.abc import Iterable

from migration.migrant import Migrant


def pareto_front(candidates: Iterable[Migrant]) -> list[Migrant]:
    """From smallest to best. Of two equals the first given stays, so a find keeps its finder."""
    front: list[Migrant] = []
    for candidate in sorted(candidates, key=lambda migrant: (migrant.size, migrant.cost)):
        if not front or candidate.cost < front[-1].cost:
            front.append(candidate)
    return front
