"""Islands: from a table of measurements to a short, accurate formula."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from islands.errors import IslandsError
    from islands.estimator import IslandRegressor
    from islands.models.model_file import load_model

__all__ = ["IslandRegressor", "IslandsError", "load_model"]

_HOMES = {"IslandRegressor": "estimator", "IslandsError": "errors", "load_model": "models.model_file"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'islands' has no attribute {name!r}")
    return getattr(importlib.import_module(f"islands.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
