"""Files that are whole or absent, and that say which format they are in."""

import json
import os
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from islands.errors import IslandsError, RunFailed

FORMAT = 2

Document = TypeVar("Document", bound=BaseModel)


def write_atomically(path: Path, content: bytes | memoryview | str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.is_file() and os.access(path.parent, os.W_OK):
            partial.unlink()
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> RunFailed:
    return RunFailed(f"cannot write {path}: {error.strerror}. What was saved before is intact.")


def write_json(path: Path, content: Any) -> None:
    write_atomically(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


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
        content = json.loads(path.read_bytes())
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
