"""Which MLflow store a run goes to, and keeping a SQLite store whole when it is made or moved."""

import os
import sqlite3
import tempfile
from contextlib import chdir, closing, suppress
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from islands.errors import IslandsError
from islands.runs.folder import RunFolder, RunRecord, lasting_directory
from islands.storage import write_atomically

ARTIFACTS = "mlartifacts"  # the folder beside a SQLite store
RUN_TAG = "islands.id"
BESIDE_TAG = "islands.artifacts_beside_store"

_SQLITE = "sqlite:///"
_LOCATIONS = [
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "storage_location"),
    ("model_versions", "source"),
]


def sqlite_path(uri: str) -> Path | None:
    return Path(uri.removeprefix(_SQLITE)) if uri.startswith(_SQLITE) else None


def without_password(uri: str) -> str:
    parts = urlsplit(uri)
    return uri.replace(f":{parts.password}@", "@", 1) if parts.password else uri


def resolve_store(uri: str | None, directory: Path) -> str:
    """The store that a run goes to, with a SQLite path made absolute so that a resume finds it."""
    from_environment = os.environ.get("MLFLOW_TRACKING_URI", "")
    if not uri or uri == without_password(from_environment):  # a run folder never holds the password
        uri = from_environment or f"{_SQLITE}mlflow.db"
    if (path := sqlite_path(uri)) is not None:
        literal, unquoted = (directory / Path(text).expanduser() for text in (str(path), unquote(str(path))))
        is_quoted = unquoted.exists() or unquoted.parent.is_dir() and not literal.parent.is_dir()
        return f"{_SQLITE}{(unquoted if is_quoted and not literal.exists() else literal).as_posix()}"
    if urlsplit(uri).scheme in ("", "file") and not uri.startswith("databricks"):
        raise IslandsError(f"{uri} is not a tracking URI. Give sqlite:///PATH.db or a server such as http://HOST:5000.")
    return uri


def _holds_run(database: Path, record_id: str) -> bool:
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", uri=True)) as store:
        return bool(store.execute("SELECT 1 FROM tags WHERE key = ? AND value = ?", (RUN_TAG, record_id)).fetchone())
    return False


def store_of_run(folder: RunFolder, record: RunRecord, given: str | None) -> str:
    """For a run that exists. Its SQLite store may have been moved or copied with it, or left on another machine."""
    here = lasting_directory()
    store = resolve_store(given or record.config.tracking_uri, here)
    if given or (recorded := sqlite_path(store)) is None:
        return store
    for directory in (*folder.path.absolute().parents, here):
        if _holds_run(directory / recorded.name, record.id):
            return f"{_SQLITE}{(directory / recorded.name).as_posix()}"
    return store if recorded.exists() else resolve_store(None, here)


def enter(uri: str) -> str:
    """The URI as MLflow needs it. MLflow and SQLAlchemy disagree on a % in a path, so this goes to its directory."""
    if (database := sqlite_path(uri)) is None:
        return uri
    from sqlalchemy import URL

    database.parent.mkdir(parents=True, exist_ok=True)
    os.chdir(database.parent)
    return URL.create("sqlite", database=database.name).render_as_string()


def create(database: Path) -> None:
    """All or nothing: MLflow builds a store in many steps, and can never open one that was cut short."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(prefix="islands-store-", ignore_cleanup_errors=True) as scratch, chdir(scratch):
        draft, whole = f"{Path(scratch).name}.db", Path("whole.db")  # MLflow remembers a store by its name
        client = MlflowClient(f"{_SQLITE}{draft}")  # relative, for the reason that `enter` gives
        client._tracking_client.store.engine.dispose()  # Windows cannot remove a file that is open
        with closing(sqlite3.connect(draft)) as store, closing(sqlite3.connect(whole)) as copy:
            store.backup(copy)  # with whatever is still in its journal
        content = whole.read_bytes()
    write_atomically(database.resolve(), content)


def follow_move(database: Path) -> None:
    """MLflow stores artifacts' places as absolute paths, and has no call to change them."""
    home = database.parent / ARTIFACTS
    with closing(sqlite3.connect(database, timeout=20)) as store, store:
        ours = store.execute("SELECT experiment_id FROM experiment_tags WHERE key = ?", [BESIDE_TAG]).fetchall()
        for experiment, old in store.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall():
            if old != home.as_uri() and old.startswith("file:") and old.endswith(f"/{ARTIFACTS}"):
                if _relocate(store, old, home) or not _exists(old) or (experiment,) in ours:
                    change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                    store.execute(change, (home.as_uri(), experiment))


def _exists(uri: str) -> bool:
    """Whether a file: URI names something. On Windows it may hold a drive, or the server of a network share."""
    parts = urlsplit(uri)
    return os.path.exists(url2pathname(f"//{parts.netloc}{parts.path}" if parts.netloc else parts.path))


def _relocate(store: sqlite3.Connection, old: str, home: Path) -> bool:
    """Whether anything has moved. Artifacts that were left in the old place are still looked for there."""
    has_moved = False
    for table, column in _LOCATIONS:
        locations = {row[0] for row in store.execute(f"SELECT {column} FROM {table}")}
        for location in [each for each in locations if each and each.startswith(f"{old}/")]:
            new = home.as_uri() + location.removeprefix(old)
            if _exists(new) or not _exists(location):
                store.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", (new, location))
                has_moved |= _exists(new)
    return has_moved
