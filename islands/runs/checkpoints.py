"""Checkpoints: one Parquet file each, named after its epoch and its checksum."""

import dataclasses
import hashlib
import itertools
import json
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from islands.errors import IslandsError
from islands.problem.noise_model import NoiseModel
from islands.runs.older_checkpoints import upgrade
from islands.search.state import Epoch, Search, Standing
from islands.storage import FORMAT, check_format, discard, write_atomically
from migration.migrant import Migrant
from operators.expressions.program import NODE, Array

log = logging.getLogger("islands")

KEPT = 3
_FRONTS = ("front", "pool", "former_front", "usual_forms")
_NAME = re.compile(r"epoch-(\d+)-([0-9a-f]{16})\.parquet")
_MIGRANT = np.dtype(
    [("bytes", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8"), ("island", "<i8"), ("nats", "<f8")]
)


def _checksum(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _newest_first(folder: Path) -> list[tuple[int, str, Path]]:
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.glob("epoch-*"))
    return sorted(((int(match[1]), match[2], path) for match, path in matches if match), reverse=True)


def _pack_migrants(name: str, migrants: Iterable[Migrant]) -> dict[str, Array]:
    migrants = list(migrants)
    return {
        f"{name}/figures": np.array([(len(migrant.code), *migrant[1:]) for migrant in migrants], _MIGRANT),
        f"{name}/code": np.frombuffer(b"".join(migrant.code for migrant in migrants), np.uint8),
    }


def _unpack_migrants(name: str, arrays: dict[str, Array]) -> list[Migrant]:
    figures, code = arrays[f"{name}/figures"], arrays[f"{name}/code"].tobytes()
    ends = np.cumsum(figures["bytes"]).tolist()
    return [Migrant(code[end - length : end], *rest) for end, (length, *rest) in zip(ends, figures.tolist())]


def _genome_layout(search: Search) -> list[Any]:
    """The settings without which the saved genomes cannot be read."""
    settings = search.settings
    kinds = [[settings.kind_of(island), settings.is_scout(island)] for island in range(search.islands)]
    populations = [breeding.population for breeding in (settings.gep, settings.gp, settings.gmdh)]
    inputs, own = [len(task.features) for task in search.tasks], [each.definition for each in settings.own_primitives]
    return [kinds, populations, settings.gep.genes, settings.gep.head, inputs, *own]


def _archipelago(search: Search, number: int) -> tuple[dict[str, Any], dict[str, Array]]:
    """What the driver knows of one problem."""
    coordinator, validations = search.coordinators[number], search.validations[number]
    arrays = {"routes": np.array([(*route, *counts) for route, counts in coordinator.routes.items()], np.int64)}
    for name in _FRONTS:
        arrays |= _pack_migrants(name, getattr(coordinator, name))
    for epoch, arrivals in coordinator.in_transit.items():
        arrays |= _pack_migrants(f"arrivals/{epoch}", itertools.chain(*arrivals))
    arrays |= _pack_migrants("validations", itertools.chain(*validations.values()))
    for conditions in search.noise_models[number]:
        if conditions.weights is not None:
            arrays[f"weights/{conditions.since}"] = conditions.weights
    header = {
        "rows": coordinator.rows,
        "in_transit": {epoch: list(map(len, arrivals)) for epoch, arrivals in coordinator.in_transit.items()},
        "validations": {own: len(front) for own, front in validations.items()},
        "conditions_since": coordinator.conditions,
        "conditions": [conditions._replace(weights=None)._asdict() for conditions in search.noise_models[number]],
    }
    if standing := search.standings.get(number):
        header["standing"] = standing._asdict() | {"leader": standing.leader.tobytes().hex()}
    return header, arrays


def _contents(search: Search) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays = {
        f"history/{field.name}": np.array([getattr(line, field.name) for line in search.history])
        for field in dataclasses.fields(Epoch)
    }
    for (number, island), state in search.states.items():
        arrays |= {f"{number}/island/{island}/{name}": values for name, values in (state or {}).items()}
    headers = []
    for number in range(len(search.problems)):
        header, own = _archipelago(search, number)
        headers.append(header)
        arrays |= {f"{number}/{name}": values for name, values in own.items()}
    layout = {"genomes": _genome_layout(search), "validators": search.settings.validators}
    return {"format": FORMAT, "epoch": search.epoch, **layout, "coordinators": headers}, arrays


def save(folder: Path, search: Search) -> None:
    """`search.states` must be those of its last epoch."""
    header, arrays = _contents(search)
    described = {dtype: json.dumps(dtype_to_descr(dtype)) for dtype in {values.dtype for values in arrays.values()}}
    table = pa.table(
        {
            "name": list(arrays),
            "dtype": [described[values.dtype] for values in arrays.values()],
            "shape": pa.array([values.shape for values in arrays.values()], pa.list_(pa.int64())),
            "data": pa.array([values.tobytes() for values in arrays.values()], pa.large_binary()),
        },
        metadata={"islands": json.dumps(header)},
    )
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    content = memoryview(sink.getvalue())
    path = folder / f"epoch-{search.epoch:06d}-{_checksum(content)}.parquet"
    write_atomically(path, content)
    older = [other for epoch, _, other in _newest_first(folder) if epoch <= search.epoch and other != path]
    for stale in [*older[KEPT - 1 :], *folder.glob(".*.partial")]:
        discard(stale)


def _dtype(description: str) -> np.dtype:
    parsed = json.loads(description)
    fields: Any = parsed if isinstance(parsed, str) else [tuple(field) for field in parsed]
    return descr_to_dtype(fields)


def _in_groups(migrants: list[Migrant], counts: Iterable[int]) -> list[list[Migrant]]:
    rest = iter(migrants)
    return [list(itertools.islice(rest, count)) for count in counts]


def _restore_archipelago(search: Search, number: int, saved: dict[str, Any], arrays: dict[str, Array]) -> None:
    coordinator = search.coordinators[number]
    coordinator.rows, coordinator.conditions = saved["rows"], saved["conditions_since"]
    coordinator.routes.update({(route[0], route[1]): route[2:] for route in arrays[f"{number}/routes"].tolist()})
    for name in _FRONTS:
        setattr(coordinator, name, _unpack_migrants(f"{number}/{name}", arrays))
    for epoch, counts in saved["in_transit"].items():
        coordinator.in_transit[int(epoch)] = _in_groups(_unpack_migrants(f"{number}/arrivals/{epoch}", arrays), counts)
    fronts = _in_groups(_unpack_migrants(f"{number}/validations", arrays), saved["validations"].values())
    search.validations[number] = dict(zip(map(int, saved["validations"]), fronts))
    search.noise_models[number] = [
        NoiseModel(**each | {"weights": arrays.get(f"{number}/weights/{each['since']}")})
        for each in saved["conditions"]
    ] or search.noise_models[number]
    if standing := saved.get("standing"):
        leader = np.frombuffer(bytes.fromhex(standing["leader"]), NODE)
        search.standings[number] = Standing(**standing | {"leader": leader})


def _restore(content: bytes, path: Path, search: Search) -> None:
    table = pq.read_table(pa.BufferReader(content))
    header, validators = json.loads(table.schema.metadata[b"islands"]), search.settings.validators
    check_format(header, path)
    if header["genomes"] != _genome_layout(search) or header.get("validators", validators) != validators:
        raise IslandsError(f"{path} holds other islands than config.json describes. Undo the changes to config.json.")
    arrays = {
        row["name"]: np.frombuffer(row["data"], _dtype(row["dtype"])).reshape(row["shape"]) for row in table.to_pylist()
    }
    upgrade(header, arrays, [len(problem.inputs) for problem in search.problems])
    columns = (arrays[f"history/{field.name}"].tolist() for field in dataclasses.fields(Epoch))
    search.history = [Epoch(*line) for line in zip(*columns)]
    states: dict[tuple[int, int], dict[str, Array]] = {}
    for name, values in arrays.items():
        if match := re.fullmatch(r"(\d+)/island/(\d+)/(.+)", name):
            states.setdefault((int(match[1]), int(match[2])), {})[match[3]] = values
    search.states = {place: states.get(place) for place in search.places}  # an idle validation island has none
    for number, saved in enumerate(header["coordinators"]):
        _restore_archipelago(search, number, saved, arrays)


def restore_newest(folder: Path, search: Search) -> bool:
    """Load the newest undamaged checkpoint into `search`. False if there is no checkpoint at all."""
    found = _newest_first(folder)
    for number, (_, checksum, path) in enumerate(found):
        content = path.read_bytes()
        if _checksum(content) == checksum:
            _restore(content, path, search)
            for _, _, damaged in found[:number]:
                log.warning("%s is damaged (its checksum is wrong). Using %s instead.", damaged, path.name)
                damaged.replace(damaged.with_name(f"damaged-{damaged.name}"))
            return True
    if found:
        raise IslandsError(f"every checkpoint in {folder} is damaged (wrong checksum), so the run cannot be resumed")
    return False
