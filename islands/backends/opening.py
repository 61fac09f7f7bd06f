"""Choosing and starting a backend."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from islands.backends.host import Backend, LocalBackend, load_engines
from islands.backends.ray_session import ray_session
from operators.compiled.jit import cache_folder

log = logging.getLogger("islands")


def _announce_compilation() -> None:
    log.warning("Compiling the kernels. This takes up to a minute, once per machine.")


@contextmanager
def open_backend(
    name: str, workers: int | None, address: str | None, should_stop: Callable[[], bool] = lambda: False
) -> Iterator[Backend]:
    """The driver loads the kernels before any actor does, so that a first compilation is announced."""
    if name == "local":
        load_engines(_announce_compilation)
        yield LocalBackend()
        return
    log.info("Starting Ray.")
    cache_folder()  # settled before Ray's start changes the environment
    with ThreadPoolExecutor(1) as meanwhile:
        loading = meanwhile.submit(load_engines, _announce_compilation)
        with ray_session(workers, address):
            from islands.backends.ray_actors import RayBackend

            loading.result()
            with closing(RayBackend(workers, should_stop)) as backend:
                yield backend
