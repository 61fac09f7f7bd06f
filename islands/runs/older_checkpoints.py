"""Brings the contents of a checkpoint from an earlier format up to the present one."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.recfunctions import append_fields

from islands.config.settings import MOST_VALIDATIONS
from islands.search.state import LISTED_ISLANDS, Search
from operators.expressions.program import NODE, Array

_FIGURES_OF_FORMAT_2 = np.dtype(
    [(name, "<f8" if name in ("error", "cost") else "<i8") for name in "bytes size error cost island".split()]
)
_NO_EPOCH = -1


def _no_migrants(name: str) -> dict[str, Array]:
    return {f"{name}/figures": np.empty(0, _FIGURES_OF_FORMAT_2), f"{name}/code": np.empty(0, np.uint8)}


def _from_format_1(header: dict[str, Any], arrays: dict[str, Array]) -> None:
    """It knew no noise model and no validation islands. Those begin with the next epoch."""
    arrays["history/scales"] = np.ones_like(arrays["history/costs"])
    for number, saved in enumerate(header["coordinators"]):
        saved |= {"validations": {}, "conditions": []}
        for name in ("pool", "former_front", "validations"):
            arrays |= _no_migrants(f"{number}/{name}")


def _from_format_2(header: dict[str, Any], arrays: dict[str, Array], inputs: Sequence[int]) -> None:
    """It knew no structure prior. Its costs are on another scale, so the next epoch scores everything afresh."""
    from operators.plainness.prior import nats_of  # only old checkpoints need numba to be read

    for number, saved in enumerate(header["coordinators"]):
        saved["conditions_since"] = _NO_EPOCH
        arrays |= _no_migrants(f"{number}/usual_forms")
    for name, figures in list(arrays.items()):
        if re.fullmatch(r"\d+/island/\d+/random_state", name):
            for stamp in ("conditions", "expedition_conditions"):
                arrays[name.replace("random_state", stamp)] = np.array(_NO_EPOCH)
        elif name.endswith("_figures"):
            arrays[name] = append_fields(figures, "nats", np.zeros(len(figures)), usemask=False)
        elif name.endswith("/figures"):
            programs = np.split(arrays[name.replace("/figures", "/code")], np.cumsum(figures["bytes"]))[:-1]
            nats = [nats_of(code.view(NODE), inputs[int(name.partition("/")[0])]) for code in programs]
            arrays[name] = append_fields(figures, "nats", np.array(nats, float), usemask=False)


def _into_regions(header: dict[str, Any], arrays: dict[str, Array], search: Search) -> None:
    """Format 2 knew no regions. Each begins with the whole front, and with even shares of the work."""
    errors = arrays["history/errors"]
    arrays["history/convergence"] = np.zeros(errors.shape[:2], int)
    if search.islands > LISTED_ISLANDS:
        others = errors[..., LISTED_ISLANDS:].min(axis=-1, keepdims=True)
        arrays["history/errors"] = np.concatenate([errors[..., :LISTED_ISLANDS], others], axis=-1)
    for number, saved in enumerate(header["coordinators"]):
        saved |= {"guests": {}, "leaders": [], "retired": []}
        for region in range(len(search.layout)):
            arrays[f"{number}/region/{region}/harvests"] = np.empty(0)
            for part in ("figures", "code"):
                arrays[f"{number}/region/{region}/front/{part}"] = arrays[f"{number}/front/{part}"]


def _with_fewer_validators(header: dict[str, Any], arrays: dict[str, Array], islands: int) -> None:
    """Their number decides which rows each holds out, so they begin afresh. Their finds stay for a while."""
    for name in list(arrays):
        if (match := re.match(r"\d+/island/(\d+)/", name)) and int(match[1]) >= islands:
            del arrays[name]
    for saved in header["coordinators"]:
        latest = max(map(int, saved["validations"]), default=0)
        saved["validations"] = {int(own) - latest - 1: count for own, count in saved["validations"].items()}


def upgrade(header: dict[str, Any], arrays: dict[str, Array], search: Search) -> None:
    """In place, for the search that is to take them."""
    if header["format"] < 2:
        _from_format_1(header, arrays)
    if header["format"] < 3:
        _from_format_2(header, arrays, [len(problem.inputs) for problem in search.problems])
        _into_regions(header, arrays, search)
    if header.get("validators", 0) > MOST_VALIDATIONS:
        _with_fewer_validators(header, arrays, search.islands)
