"""The run folder: the record of a run, which holds all that it needs to go on."""

import hashlib
import itertools
import json
import os
import platform
import re
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field

from islands.config.settings import RunConfig
from islands.data.recipes.recipe import Recipe
from islands.errors import IslandsError, shell_word
from islands.models.time_constants import TimeConstants
from islands.storage import (
    FORMAT,
    as_json,
    cannot_write,
    read_bytes,
    read_document,
    read_json,
    write_atomically,
    write_json,
    write_together,
)

if TYPE_CHECKING:
    from islands.data.dataset import Dataset


_Id = Annotated[str, Field(pattern="^[0-9a-f]+$")]


def points_of(grid: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(grid, values)) for values in itertools.product(*grid.values())]


class RunRecord(BaseModel):
    """config.json"""

    format: int = FORMAT
    id: _Id  # finds the MLflow run again, even if the process died while making it
    config: RunConfig
    data_digests: dict[str, str] = {}  # SHA-256 of the files under data/
    columns: list[str] = []  # those of the file that the features come from
    curves: list[str] = []  # each model's prefix for MLflow keys
    split: str | None = None  # how the test rows were chosen
    recipe: Recipe | None = None
    time_constants: TimeConstants = TimeConstants()  # of the form; the recipe has their values too
    sweep: dict[str, list[Any]] | None = None  # the grid, if this folder holds a sweep
    parent: _Id | None = None  # the id of the sweep that this run belongs to
    began: float | None = None  # in seconds since 1970
    versions: dict[str, str] = {}  # of the programs with which it began
    resumes: list[_Id] = []  # a random mark for each, which tells apart copies of a folder that have gone on separately

    def points(self) -> list[dict[str, Any]]:
        """Return the settings of each run of a sweep."""
        return points_of(self.sweep or {})

    def mark_resume(self) -> None:
        self.resumes = [*self.resumes, uuid.uuid4().hex[:12]]


def installed_versions() -> dict[str, str]:
    versions = {"Python": platform.python_version()}
    for name in ("islands", "NumPy", "numba", "SymPy"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def lasting_directory() -> Path:
    """Where relative outputs go. A Ray job starts in a temporary directory, so its outputs go to ~/islands."""
    if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:
        return Path(os.environ.get("ISLANDS_HOME") or Path.home() / "islands")
    return Path.cwd()


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path if lasting_directory() == Path.cwd() else lasting_directory() / path
        self.checkpoints = self.path / "checkpoints"
        self.history = self.path / "history.jsonl"
        self.result = self.path / "result.json"
        self.model = self.path / "model.json"
        self.report = self.path / "report.html"
        self.link = self.path / "mlflow.json"
        self.own_choice = self.path / "own_choice"  # the run's own results, while a user's choice replaces them
        self._resume = self.path / "resume.json"

    @classmethod
    def claim(cls, config: RunConfig) -> "RunFolder":
        """A new or empty folder: the one asked for, or else one named after the target and the time."""
        stem = re.sub(r"\W+", "-", config.target[0])[:40].strip("-") or "run"
        stem = f"runs/{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
        names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        for name in [config.out] if config.out else names:
            folder = cls(Path(name).expanduser())
            try:
                if config.out and folder.is_incomplete():
                    return folder
                if not folder.path.exists() or (folder.path.is_dir() and not any(folder.path.iterdir())):
                    folder.checkpoints.mkdir(parents=True)
                    return folder
            except FileExistsError:
                continue
            except OSError as error:
                raise IslandsError(f"cannot create {folder.path}: {error.strerror}") from None
        raise IslandsError(
            f"{folder.path} already exists. Choose another --out, or: islands resume {shell_word(folder.path)}"
        )

    def is_incomplete(self) -> bool:
        """Whether a run began to make this folder, but has not got as far as saving its settings."""
        if not self.checkpoints.is_dir() or any(self.checkpoints.iterdir()):
            return False
        names = {path.name for path in self.path.iterdir()}
        return names == {"checkpoints"} or (".lock" in names and "config.json" not in names)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system releases the lock when its holder dies, however that happens."""
        lock = FileLock(self.path / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise IslandsError(f"{self.path} is in use by another process") from None
        except OSError as error:
            raise cannot_write(self.path, error) from None
        try:
            yield
        finally:
            lock.release()

    def read_record(self) -> RunRecord:
        if self.is_incomplete():
            raise IslandsError(f"the run in {self.path} died before it saved anything. Give its first command again.")
        if not (self.path / "config.json").is_file():
            raise IslandsError(f"{self.path} is not a run folder: it has no config.json")
        return read_document(self.path / "config.json", RunRecord)

    def write_record(self, record: RunRecord) -> None:
        write_json(self.path / "config.json", record.model_dump(mode="json") | {"format": FORMAT})

    def write_data(self, dataset: "Dataset") -> dict[str, str]:
        digests = {}
        if (self.path / "config.json").exists():  # another process claimed the folder at the same moment
            raise IslandsError(f"{self.path} already exists. Choose another --out.")
        (self.path / "data").mkdir(exist_ok=True)
        for name, rows in (("train.parquet", dataset.train), ("test.parquet", dataset.test)):
            write_atomically(self.path / "data" / name, rows.to_parquet(index=True))
            digests[name] = _digest(self.path / "data" / name)
        return digests

    def read_data(self, record: RunRecord) -> "Dataset":
        import pandas as pd

        from islands.data.dataset import Dataset

        paths = [self.path / "data" / name for name in ("train.parquet", "test.parquet")]
        for path in paths:
            if not path.is_file() or _digest(path) != record.data_digests.get(path.name):
                raise IslandsError(f"{path} is missing or has changed since the run began")
        return Dataset(*map(pd.read_parquet, paths))

    def read_result(self) -> dict[str, Any]:
        return read_json(self.result) if self.result.exists() else {"status": "running"}

    def has_results(self) -> bool:
        """Whether result.json holds a run's models or a sweep's summary, and not only a status."""
        result = self.read_result()
        return bool(result.get("models") or result.get("sweep"))

    def has_own_choice(self) -> bool:
        return (self.own_choice / self.model.name).exists()

    def read_own_result(self) -> dict[str, Any]:
        """result.json as the run wrote it, whatever a user has chosen since."""
        return read_json(self.own_choice / self.result.name) if self.has_own_choice() else self.read_result()

    def write_result(self, companions: Mapping[Path, str | None], **content: Any) -> None:
        """Replace result.json and the files that must agree with it, all or none. None removes a file."""
        result = {"format": FORMAT, **content, "mlflow_run_id": self.mlflow_run_id()}
        write_together({**companions, self.result: as_json(result), self._resume: None})

    def read_status(self) -> dict[str, Any]:
        """The `status` and `epochs` of the latest start or resume, which may have got further than the results."""
        return read_json(self._resume) if self._resume.exists() else self.read_result()

    def write_status(self, status: str, epochs: int, **more: Any) -> None:
        """Results stand until there are new ones, so a resume keeps its status beside them."""
        content = {"format": FORMAT, "status": status, "epochs": epochs, **more}
        if self._resume.exists() or self.has_results():
            write_json(self._resume, content)
        else:
            write_json(self.result, content | {"mlflow_run_id": self.mlflow_run_id(), "models": []})

    def how_to_resume(self) -> str:
        return f"To continue: islands resume {shell_word(self.path)}"

    def read_link(self) -> dict[str, str]:
        """The `run_id` and `store` of the MLflow run that last mirrored this folder, or the one it was copied from."""
        return json.loads(read_bytes(self.link)) if self.link.exists() else {}

    def mlflow_run_id(self) -> str | None:
        return self.read_link().get("run_id")
