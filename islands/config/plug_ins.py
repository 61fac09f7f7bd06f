"""Users' own fitness functions, losses, topologies, policies and kinds of island, named as `module:function`."""

import functools
import importlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from islands.errors import IslandsError

if TYPE_CHECKING:
    from islands.config.settings import Settings

_given: dict[str, Callable[..., Any]] = {}


class Island(Protocol):
    """What a kind of island works with during an epoch. Formulas are text, in which column i of `inputs` is xi."""

    inputs: NDArray[np.float64]  # a row per sample
    target: NDArray[np.float64]
    weights: NDArray[np.float64]
    rng: np.random.Generator
    immigrants: Sequence[str]

    def offer(self, formula: str) -> float:
        """Fit a formula's constants, and keep it if it improves the front. Gives its cost: inf if it is not allowed."""


class IslandKind(Protocol):
    def __call__(self, island: Island, state: dict[str, NDArray[Any]], /) -> dict[str, NDArray[Any]]:
        """Run one epoch, and give the state for the next. The first gets an empty one."""


def name_of(function: Callable[..., Any]) -> str:
    """One that no module offers, such as a lambda, is remembered for as long as this process lives."""
    module, name = getattr(function, "__module__", None) or "", getattr(function, "__qualname__", "function")
    if (
        functools.reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
        is function
    ):
        return f"{module}:{name}"
    _given[name := f"__main__:{re.sub(r'[^0-9A-Za-z_]', '', name.rpartition('.')[2])}_{id(function):x}"] = function
    return name


def function_named(name: str) -> Callable[..., Any]:
    if name in _given:
        return _given[name]
    module, _, attribute = name.partition(":")
    before = sys.path[:]
    sys.path.append(os.getcwd())  # an installed command does not look there by itself
    try:
        importlib.invalidate_caches()
        found = functools.reduce(getattr, attribute.split("."), importlib.import_module(module))
    except Exception as error:  # the user's module may raise anything
        where = "It must be installed, on PYTHONPATH or in the working directory."
        raise IslandsError(f"cannot load {name} ({type(error).__name__}: {error}). {where}") from None
    finally:
        sys.path[:] = before
    if not callable(found) or isinstance(found, type):
        raise IslandsError(f"{name} is not a function")
    return found


def load(settings: "Settings") -> dict[str, Callable[..., Any]]:
    names = [settings.topology, settings.emigrant_policy, settings.replacement_policy, settings.loss, *settings.kinds]
    return {name: function_named(name) for name in (*names, settings.objective or "") if ":" in name}
