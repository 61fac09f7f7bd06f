"""From a file's bytes to text."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path

from islands.errors import IslandsError

MOST_BYTES = 2_000_000_000  # after unpacking
MOST_COLUMNS = 10_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950", "cp1250", "cp1254"]


def check_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise IslandsError(f"{path} holds more than {MOST_BYTES / 1e9:.0f} GB. Give a sample of its rows.")


def check_width(path: Path, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise IslandsError(f"{path} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}")


def read_bytes(path: Path) -> bytes:
    if not path.exists() or path.is_dir():
        raise IslandsError(f"there is no file {path}")
    check_size(path, path.stat().st_size)
    try:
        with path.open("rb") as file:
            content = file.read(path.stat().st_size if path.is_file() else MOST_BYTES + 1)
    except PermissionError as error:  # on Windows, also of a file that another program holds
        raise IslandsError(f"{path} cannot be read ({error.strerror}). If a program has it open, close it.") from None
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        unpacked, size = gzip.GzipFile(fileobj=io.BytesIO(content)), 0
        while chunk := unpacked.read(1 << 24):  # measured first, so that a huge one is never held
            check_size(path, size := size + len(chunk))
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error) as error:
        raise IslandsError(f"{path} is a damaged gzip file: {error}") from None


def _code_page(content: bytes) -> str:
    """Western text has its accents and signs one or two at a time; other scripts fill whole words."""
    unusual = re.findall(rb"[\x80-\xff]+", content[:1_000_000])
    if all(len(run) < 4 for run in unusual) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\w ]*[\x80-\xff][\w\x80-\xff ]*", content[:100_000]))
    match = from_bytes(words, cp_isolation=_OTHER_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def decode(path: Path, content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = content.decode(encoding := _code_page(content))
            notes.append(f"The file is not UTF-8, so it was read as {encoding}. If names look wrong, give --encoding.")
    except LookupError:
        raise IslandsError(f"there is no encoding {encoding!r}. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeError as error:
        raise IslandsError(f"{path} is not text in {encoding} ({error}). Give the right --encoding.") from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise IslandsError(f"{path} is not a table: it holds binary data. Give CSV, text, a workbook or Parquet.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
