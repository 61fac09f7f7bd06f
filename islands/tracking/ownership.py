"""Which MLflow run is a run folder's own.

A folder and its copies have one id, and so do their MLflow runs. A folder that was moved keeps its run. A copy must
make another, or it would overwrite the original's.
"""

import socket
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from islands.errors import IslandsError
from islands.runs.folder import RunFolder, RunRecord
from islands.tracking import stores

COPY_TAG = "islands.copy_of"
_FOLDER_TAG, _HOST_TAG, _RESUME_TAG = "run_folder", "islands.host", "islands.resume"


def tags_of_owner(folder: RunFolder, record: RunRecord) -> dict[str, str]:
    """What an MLflow run must know to recognise its folder."""
    tags = {stores.RUN_TAG: record.id, _FOLDER_TAG: str(folder.path), _HOST_TAG: socket.gethostname()}
    return tags | ({_RESUME_TAG: record.resumes[-1]} if record.resumes else {})


def own_run(runs: Sequence[Any], folder: RunFolder, record: RunRecord, uri: str) -> Any | None:
    """The one that this folder may write to, of the runs with its id in the store at `uri`."""
    free = [run for run in runs if not _is_anothers(run.data.tags, folder, record, uri)]
    linked, here = folder.mlflow_run_id(), str(folder.path)
    return max(free, key=lambda run: (run.info.run_id == linked, run.data.tags.get(_FOLDER_TAG) == here), default=None)


def _is_anothers(tags: dict[str, str], folder: RunFolder, record: RunRecord, uri: str) -> bool:
    if _RESUME_TAG in tags and tags[_RESUME_TAG] not in record.resumes:
        return True  # it shows a resume that this folder never had
    if (owner := Path(tags.get(_FOLDER_TAG, folder.path))) == folder.path:
        return False
    if (database := stores.sqlite_path(uri)) is None:
        is_out_of_sight = tags.get(_HOST_TAG, socket.gethostname()) != socket.gethostname()
        return is_out_of_sight or _is_twin(owner, folder, record)
    for place in {owner, _moved_with_store(owner, folder, database)}:
        if _is_twin(place, folder, record) and not _has_other_store(RunFolder(place), database):
            return True
    return False


def _is_twin(place: Path, folder: RunFolder, record: RunRecord) -> bool:
    """Whether another folder of the same run lies there."""
    with suppress(IslandsError, OSError):
        return not place.samefile(folder.path) and RunFolder(place).read_record().id == record.id
    return False


def _moved_with_store(owner: Path, folder: RunFolder, database: Path) -> Path:
    """Where the owner is now, if the project that holds it and the store has moved since this folder was mirrored."""
    former = stores.sqlite_path(folder.read_link().get("store", ""))
    return database.parent / owner.relative_to(former.parent) if former and former.parent in owner.parents else owner


def _has_other_store(twin: RunFolder, database: Path) -> bool:
    """Whether the store was copied along with the folder, so that each has one of its own."""
    theirs = stores.sqlite_path(stores.store_of_run(twin, twin.read_record(), None))
    return theirs is not None and theirs.exists() and not theirs.samefile(database)
