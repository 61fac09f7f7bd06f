"""How kernels are compiled and linked."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from operators.compiled.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting is switched off: it would dominate the small ones.
_OPTIONS = {"error_model": "numpy", "fastmath": False, "_nrt": False, "no_cfunc_wrapper": True}
_exported: list["_Exported"] = []


def kernel(function: Function) -> Function:
    """A small function for kernels to call; it is compiled into each caller."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _Exported:
    """Machine code for one signature, reached from Python or, by its symbol, from other kernels."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        functools.update_wrapper(self, function)
        self.function, self.signature = function, signature
        self.symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")
        self.is_private = function.__name__.startswith("_")  # only kernels call it, so it needs no Python wrapper
        self.entry: Callable[..., Any] | None = None

    def load(self) -> None:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
        try:
            options = {"cache": True, "nogil": True, "no_cpython_wrapper": self.is_private, **_OPTIONS}
            self.dispatcher = numba.njit(self.signature, **options)(self.function)
        finally:
            numba.config.CACHE_DIR = previous
        compiled = self.dispatcher.overloads[self.signature.args]
        llvm.add_symbol(self.symbol, compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
        self.entry = self._refuse if self.is_private else compiled.entry_point

    def _refuse(self, *arguments: Any) -> None:
        raise TypeError(f"only kernels can call {self.symbol}")

    def __call__(self, *arguments: Any) -> Any:
        """Types are not checked: working out those of nested records costs more than many kernels."""
        if self.entry is None:
            load_kernels()
        return self.entry(*arguments)  # type: ignore[misc]

    def emit_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, result = context.call_conv, signature.return_type
        prototype = convention.get_function_type(result, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, prototype, self.symbol)
        status, value = convention.call_function(builder, callee, result, signature.args, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value


def exported(result: Any, *parameters: Any) -> Callable[[Function], Function]:
    """A kernel that is compiled once, cached on disk, and, unless it is private, callable from Python.

    numba optimises a callee again inside every caller, which takes minutes for a deep call graph.
    Calling by symbol keeps compilation linear in the amount of code.
    """

    def decorate(function: Function) -> Function:
        unit = _Exported(function, result(*parameters))
        _exported.append(unit)
        declare(unit, lambda arguments: unit.signature, unit.emit_call)
        return cast(Function, unit)

    return decorate


def declare(handle: Any, signature_for: Callable[[Any], Any], emit: Callable[..., Any]) -> None:
    """Teach numba that calling `handle` in a kernel means the code that `emit` generates."""

    class Template(AbstractTemplate):
        key = handle

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return signature_for(arguments)

    infer_global(handle, types.Function(Template))
    lower_builtin(handle, types.VarArg(types.Any))(emit)


@contextmanager
def _compiling_alone(marker: Path, announce: Callable[[], None]) -> Iterator[None]:
    announce()
    with FileLock(marker.parent / "lock"):
        yield
        marker.touch()


def load_kernels(announce: Callable[[], None] = lambda: None) -> None:
    """Load every imported kernel, callees first. One process compiles; the others wait for its cache."""
    waiting = [unit for unit in _exported if unit.entry is None]
    for unit in waiting:
        marker = cache_folder() / f"{unit.symbol}.compiled"
        if marker.exists():
            unit.load()
            continue
        with _compiling_alone(marker, announce):
            unit.load()
        announce = lambda: None  # noqa: E731
