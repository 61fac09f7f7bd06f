"""Files that are whole or absent, and that say which format they are in."""

import errno
import json
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from islands.errors import IslandsError, RunFailed

log = logging.getLogger("islands")

FORMAT = 3

_LOCKED_SECONDS = 20.0  # time for a person to close the program that holds a file
_QUIET_SECONDS = 1.0  # a virus scanner, or the run's own mirror, lets go sooner

Content = bytes | memoryview | str
Document = TypeVar("Document", bound=BaseModel)
Answer = TypeVar("Answer")


def _is_locked(error: OSError) -> bool:
    """Windows denies access to a file that is held open, and a network drive calls it busy."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def when_unlocked(path: Path, action: Callable[[], Answer]) -> Answer:
    """Do something to a file, and try again for a while if another program holds it."""
    began, has_said = time.monotonic(), False
    while True:
        try:
            return action()
        except OSError as error:
            waited = time.monotonic() - began
            if not _is_locked(error) or waited >= _LOCKED_SECONDS:
                raise
        if waited >= _QUIET_SECONDS and not has_said:
            log.warning("%s is locked. Close the program that has it open; waiting %.0f s.", path, _LOCKED_SECONDS)
            has_said = True
        time.sleep(0.05)


def cannot_write(path: Path, error: OSError) -> RunFailed:
    question = " Is it read-only, or open in another program?" if _is_locked(error) and path.is_file() else ""
    return RunFailed(f"cannot write {path}: {error.strerror}.{question} What was saved before is intact.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's error into one that names the file."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from None


def discard(path: Path) -> None:
    """Remove a file that does no harm if it stays."""
    with suppress(OSError):
        path.unlink()


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def _backup(path: Path) -> Path:
    return path.with_name(f".{path.name}.previous")


def _write_draft(path: Path, content: Content) -> None:
    with _draft(path).open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _rename(source: Path, destination: Path, known_as: Path) -> None:
    with writing(known_as):
        when_unlocked(known_as, partial(os.replace, source, destination))


def write_atomically(path: Path, content: Content) -> None:
    try:
        with writing(path):
            _write_draft(path, content)
        _rename(_draft(path), path, path)
    except BaseException:
        discard(_draft(path))
        raise


def write_together(contents: Mapping[Path, Content | None]) -> None:
    """Change several files, in the order given, or else none of them. None removes a file."""
    with ExitStack() as cleanup, ExitStack() as undo:
        for path, content in contents.items():  # all that takes space comes first
            cleanup.callback(discard, _draft(path))
            cleanup.callback(discard, _backup(path))
            if content is not None:
                with writing(path):
                    _write_draft(path, content)
                    if path.exists():
                        when_unlocked(path, partial(shutil.copyfile, path, _backup(path)))
        for path, content in contents.items():
            existed = path.exists()
            if content is not None:
                _rename(_draft(path), path, path)
            elif existed:
                _rename(path, _backup(path), path)
            undo.callback(partial(_rename, _backup(path), path, path) if existed else partial(discard, path))
        undo.pop_all()


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, as_json(content))


def read_bytes(path: Path) -> bytes:
    """A file's content. Windows denies it for a moment while another process replaces the file."""
    return when_unlocked(path, path.read_bytes) if os.name == "nt" and path.is_file() else path.read_bytes()


def check_format(content: Any, path: Path) -> None:
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise IslandsError(f"{path} is not a file that Islands wrote: it names no format")
    if version > FORMAT:
        raise IslandsError(
            f"{path} is in format {version}, but this version of Islands reads up to format {FORMAT}. Upgrade Islands."
        )


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_bytes(path))
    except FileNotFoundError:
        raise IslandsError(f"there is no file {path}") from None
    except (ValueError, RecursionError) as error:
        raise IslandsError(f"{path} is not valid JSON: {error}") from None
    check_format(content, path)
    return content


def read_document(path: Path, kind: type[Document]) -> Document:
    try:
        return kind.model_validate(read_json(path))
    except ValidationError as error:
        first = error.errors()[0]
        raise IslandsError(f"{path} is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def as_text_cell(text: str) -> str:
    """Keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
