"""Checkpoints: one Parquet file each, named after its epoch and its checksum."""

import functools
import hashlib
import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from islands.config.settings import MOST_VALIDATIONS
from islands.errors import IslandsError
from islands.runs import stored_search
from islands.runs.older_checkpoints import upgrade
from islands.search.state import Search
from islands.storage import FORMAT, check_format, discard, write_atomically

log = logging.getLogger("islands")

KEPT = 3
_NAME = re.compile(r"epoch-(\d+)-([0-9a-f]{16})\.parquet")


def _checksum(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _newest_first(folder: Path) -> list[tuple[int, str, Path]]:
    matches = ((_NAME.fullmatch(path.name), path) for path in folder.glob("epoch-*"))
    return sorted(((int(match[1]), match[2], path) for match, path in matches if match), reverse=True)


def save(folder: Path, search: Search) -> None:
    """`search.states` must be those of its last epoch."""
    header, arrays = stored_search.stored(search)
    described = {dtype: json.dumps(dtype_to_descr(dtype)) for dtype in {values.dtype for values in arrays.values()}}
    table = pa.table(
        {
            "name": list(arrays),
            "dtype": [described[values.dtype] for values in arrays.values()],
            "shape": pa.array([values.shape for values in arrays.values()], pa.list_(pa.int64())),
            "data": pa.array([values.tobytes() for values in arrays.values()], pa.large_binary()),
        },
        metadata={"islands": json.dumps({"format": FORMAT} | header)},
    )
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", use_dictionary=False, write_statistics=False)
    content = memoryview(sink.getvalue())
    path = folder / f"epoch-{search.epoch:06d}-{_checksum(content)}.parquet"
    write_atomically(path, content)
    older = [other for epoch, _, other in _newest_first(folder) if epoch <= search.epoch and other != path]
    for stale in [*older[KEPT - 1 :], *folder.glob(".*.partial")]:
        discard(stale)


@functools.cache
def _dtype(description: str) -> np.dtype:
    parsed = json.loads(description)
    fields: Any = parsed if isinstance(parsed, str) else [tuple(field) for field in parsed]
    return descr_to_dtype(fields)


def _restore(content: bytes, path: Path, search: Search) -> None:
    table = pq.read_table(pa.BufferReader(content))
    header, validators = json.loads(table.schema.metadata[b"islands"]), search.settings.validators
    check_format(header, path)
    has_validators = min(header.get("validators", validators), MOST_VALIDATIONS) == validators
    if header["genomes"] != stored_search.genome_layout(search) or not has_validators:
        raise IslandsError(f"{path} holds other islands than config.json describes. Undo the changes to config.json.")
    arrays = {
        row["name"]: np.frombuffer(row["data"], _dtype(row["dtype"])).reshape(row["shape"]) for row in table.to_pylist()
    }
    upgrade(header, arrays, search)
    stored_search.restore(search, header, arrays)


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
