"""Checkpoints: one Parquet file each, named after its epoch and its checksum."""

import dataclasses
import hashlib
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
from islands.search.state import Epoch, Search
from islands.storage import FORMAT, check_format, write_atomically
from migration.migrant import Migrant
from operators.expressions.program import Array

log = logging.getLogger("islands")

KEPT = 3
_NAME = re.compile(r"epoch-(\d+)-([0-9a-f]{16})\.parquet")
_MIGRANT = np.dtype([("bytes", "<i8"), ("size", "<i8"), ("error", "<f8"), ("cost", "<f8"), ("island", "<i8")])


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
    return [kinds, populations, settings.gep.genes, settings.gep.head, [len(task.features) for task in search.tasks]]


def _contents(search: Search) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays = {
        f"history/{field.name}": np.array([getattr(line, field.name) for line in search.history])
        for field in dataclasses.fields(Epoch)
    }
    for (number, island), state in search.states.items():
        arrays |= {f"{number}/island/{island}/{name}": values for name, values in (state or {}).items()}
    coordinators = []
    for number, coordinator in enumerate(search.coordinators):
        arrays |= _pack_migrants(f"{number}/front", coordinator.front)
        routes = [(*route, *counts) for route, counts in coordinator.routes.items()]
        arrays[f"{number}/routes"] = np.array(routes, np.int64)
        for epoch, arrivals in coordinator.in_transit.items():
            arrays |= _pack_migrants(f"{number}/arrivals/{epoch}", (one for group in arrivals for one in group))
        in_transit = {epoch: list(map(len, arrivals)) for epoch, arrivals in coordinator.in_transit.items()}
        coordinators.append({"rows": coordinator.rows, "in_transit": in_transit})
    return {
        "format": FORMAT,
        "epoch": search.epoch,
        "genomes": _genome_layout(search),
        "coordinators": coordinators,
    }, arrays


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
        stale.unlink()


def _dtype(description: str) -> np.dtype:
    parsed = json.loads(description)
    fields: Any = parsed if isinstance(parsed, str) else [tuple(field) for field in parsed]
    return descr_to_dtype(fields)


def _restore(content: bytes, path: Path, search: Search) -> None:
    table = pq.read_table(pa.BufferReader(content))
    header = json.loads(table.schema.metadata[b"islands"])
    check_format(header, path)
    if header["genomes"] != _genome_layout(search):
        raise IslandsError(f"{path} holds other islands than config.json describes. Undo the changes to config.json.")
    arrays = {
        row["name"]: np.frombuffer(row["data"], _dtype(row["dtype"])).reshape(row["shape"]) for row in table.to_pylist()
    }
    columns = (arrays[f"history/{field.name}"].tolist() for field in dataclasses.fields(Epoch))
    search.history = [Epoch(*line) for line in zip(*columns)]
    states: dict[tuple[int, int], dict[str, Array]] = {}
    for name, values in arrays.items():
        if match := re.fullmatch(r"(\d+)/island/(\d+)/(.+)", name):
            states.setdefault((int(match[1]), int(match[2])), {})[match[3]] = values
    search.states = {place: states[place] for place in search.places}
    for number, (coordinator, saved) in enumerate(zip(search.coordinators, header["coordinators"])):
        coordinator.rows, coordinator.front = saved["rows"], _unpack_migrants(f"{number}/front", arrays)
        coordinator.routes.update({(route[0], route[1]): route[2:] for route in arrays[f"{number}/routes"].tolist()})
        for epoch, counts in saved["in_transit"].items():
            migrants = iter(_unpack_migrants(f"{number}/arrivals/{epoch}", arrays))
            coordinator.in_transit[int(epoch)] = [[next(migrants) for _ in range(count)] for count in counts]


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
