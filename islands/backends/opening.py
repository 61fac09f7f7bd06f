"""Choosing and starting a backend."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from islands.backends.host import Backend, LocalBackend, load_engines
from islands.backends.ray_session import ray_session

log = logging.getLogger("islands")


@contextmanager
def open_backend(
    name: str, workers: int | None, address: str | None, should_stop: Callable[[], bool] = lambda: False
) -> Iterator[Backend]:
    """The driver loads the kernels first, so that a first-ever compilation is announced and done once."""
    load_engines(lambda: log.warning("Compiling the kernels. This takes up to a minute, once per machine."))
    if name == "local":
        yield LocalBackend()
        return
    log.info("Starting Ray.")
    with ray_session(workers, address):
        from islands.backends.ray_actors import RayBackend

        with closing(RayBackend(workers, should_stop)) as backend:
            yield backend
