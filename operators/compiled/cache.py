"""Where compiled kernels are kept."""

import atexit
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import llvmlite.binding as llvm
import numba

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_temporary_homes: list[Path] = []


def kernel_sources(root: Path) -> list[Path]:
    """Every module that defines a kernel, in whichever folder, and all of the project's that those import."""
    imports: dict[Path, set[Path]] = {}
    for path in [*root.glob("operators/**/*.py"), *root.glob("islands/engines/**/*.py")]:
        names = [
            f"{module}{tail}".replace(".", "/")
            for module, listed in _IMPORT.findall(path.read_text(encoding="utf-8"))
            for tail in ("", *(f".{name}" for name in re.findall(r"\w+", listed)))
        ]
        imports[path] = {root / f"{name}.py" for name in names}
    this = root / "operators/compiled/jit.py"
    sources, pending = set[Path](), {path for path, imported in imports.items() if this in imported}
    while pending:
        sources.add(path := pending.pop())
        pending |= (imports[path] & imports.keys()) - sources
    return sorted(sources)


def processor() -> str:
    """The kind that kernels are compiled for. Rounding differs between kinds."""
    features = numba.config.CPU_FEATURES
    enabled = (llvm.get_host_cpu_features().flatten() if features is None else features).split(",")
    arithmetic = [name for name in ("avx2", "fma", "avx512f", "sve") if f"+{name}" in enabled]
    return " ".join([numba.config.CPU_NAME or llvm.get_host_cpu_name(), *arithmetic])


def cache_home() -> Path:
    chosen = os.environ.get("ISLANDS_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "islands")


@functools.cache
def cache_folder() -> Path:
    """Keyed by all kernel sources, because numba notices edits to a kernel's own file only."""
    features = llvm.get_host_cpu_features().flatten()
    digest = hashlib.sha256(
        repr((numba.__version__, sys.version, processor(), features, numba.config.BOUNDSCHECK, _ROOT)).encode()
    )
    for path in kernel_sources(_ROOT):
        digest.update(path.read_bytes())
    folder = cache_home() / digest.hexdigest()[:16]
    if not str(folder).startswith("~"):  # a user without a home
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return _temporary_copy(folder)


def _temporary_copy(folder: Path) -> Path:
    """numba reads only a cache that it can write to."""
    _temporary_homes.append(Path(tempfile.mkdtemp(prefix="islands-kernels-")))
    atexit.register(discard_temporary_cache)
    (copy := _temporary_homes[-1] / folder.name).mkdir()
    with suppress(OSError):
        for path in [path for path in folder.rglob("*") if path.is_file()]:
            (target := copy / path.relative_to(folder)).parent.mkdir(exist_ok=True)
            shutil.copyfile(path, target)
    return copy


def discard_temporary_cache() -> None:
    for home in _temporary_homes:
        shutil.rmtree(home, ignore_errors=True)
