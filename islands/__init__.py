"""Islands: from a table of measurements to a short, accurate formula."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.classifier import IslandClassifier
    from islands.config.plug_ins import Island, IslandKind
    from islands.errors import IslandsError
    from islands.estimator import IslandRegressor
    from islands.evolution import evolve
    from islands.models.model_file import load_model
    from islands.simulator import IslandSimulator
    from migration.migrant import Migrant
    from migration.policies import EmigrantPolicy, ReplacementPolicy
    from migration.topologies import Topology

__all__ = [
    "IslandRegressor",
    "IslandClassifier",
    "IslandSimulator",
    "evolve",
    "IslandsError",
    "load_model",
    "Island",
    "IslandKind",
    "Migrant",
    "EmigrantPolicy",
    "ReplacementPolicy",
    "Topology",
]

_HOMES = {
    "IslandRegressor": "islands.estimator",
    "IslandClassifier": "islands.classifier",
    "IslandSimulator": "islands.simulator",
    "evolve": "islands.evolution",
    "IslandsError": "islands.errors",
    "load_model": "islands.models.model_file",
    "Island": "islands.config.plug_ins",
    "IslandKind": "islands.config.plug_ins",
    "Migrant": "migration.migrant",
    "EmigrantPolicy": "migration.policies",
    "ReplacementPolicy": "migration.policies",
    "Topology": "migration.topologies",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
