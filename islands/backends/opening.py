"""Choosing and starting a backend."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from islands.backends.handover import RayBackend
from islands.backends.interface import Backend
from islands.backends.island_host import load_engines
from islands.backends.local import LocalBackend
from islands.backends.ray_session import check_placement, ray_session, usable_backend
from operators.compiled.cache import cache_folder, cache_home

log = logging.getLogger("islands")


def _announce_compilation() -> None:
    if cache_folder().parent == cache_home():
        log.warning("Compiling the kernels. This takes up to a minute, once per machine.")
    else:
        log.warning(
            "Compiling the kernels. This takes up to a minute in every run, since %s cannot be written. "
            "To keep them, set ISLANDS_CACHE_DIR to a folder that can.",
            cache_home(),
        )


@contextmanager
def open_backend(
    name: str,
    workers: int | None,
    address: str | None,
    should_stop: Callable[[], bool] = lambda: False,
    is_crowded: Callable[[], bool] = lambda: False,
) -> Iterator[Backend]:
    """A private Ray waits with its start while `is_crowded`."""
    check_placement(name, address, is_chosen=False)
    if usable_backend(name) == "local":
        load_engines(_announce_compilation)
        yield LocalBackend()
        return
    with (
        ray_session(workers, address) as session,
        closing(RayBackend(session, workers, should_stop, is_crowded)) as backend,
    ):
        load_engines(_announce_compilation)
        yield backend
