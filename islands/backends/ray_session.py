"""Starting a private Ray on loopback, or joining a cluster when told to."""

import logging
import os
import secrets
import shutil
import signal
import site
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from islands.errors import IslandsError

_LONGEST_TEMPORARY_PATH = 22  # Ray adds about 80 characters, and a socket's path may have 103
_OBJECT_STORE_BYTES = 500 * 2**20  # it holds row samples and states, never the whole table


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _keeping_signal_handler() -> Iterator[None]:
    """ray.init replaces the SIGTERM handler with one that exits on the spot."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _skip(*arguments: object, **keywords: object) -> None:
    pass


def _start_private(workers: int, cleanup: ExitStack) -> None:
    from operators.compiled.jit import cache_home

    short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_PATH or os.name == "nt"
    scratch = Path(tempfile.mkdtemp(prefix="ray", dir=None if short else "/tmp"))
    cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
    # Ray's head asks cloud metadata addresses who it is, unless it finds this file in its home.
    (scratch / "ray_bootstrap_config.yaml").write_text("{}")
    for_the_session = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds every listener to loopback, on Linux too
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN") or _TOKEN,
    }
    for_its_processes = {
        "HOME": str(scratch),
        "USERPROFILE": str(scratch),
        "PYTHONUSERBASE": site.getuserbase(),
        "ISLANDS_CACHE_DIR": str(cache_home().absolute()),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "OMP_NUM_THREADS": "1",
    }
    cleanup.enter_context(_environment(for_the_session))
    import ray
    from ray._private import node, ray_constants, utils

    for owner, name, value in (
        (ray_constants, "ENABLE_RAY_CLUSTER", False),  # both were read when Ray was first imported
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # Seconds of start-up go to processes that a private Ray has no use for: the one that collects
        # usage statistics, the autoscaler and the forwarder of logs.
        *((node.Node, f"start_{process}", _skip) for process in ("api_server", "monitor", "log_monitor")),
        # Start the node's agent as a minimal install does: no metrics server, and seconds sooner.
        (utils, "get_dashboard_dependency_error", ImportError),
    ):
        cleanup.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)
    cleanup.callback(ray.shutdown, wait_for_processes=True)
    with _environment(for_its_processes):
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
            _node_ip_address="127.0.0.1",
            _temp_dir=str(scratch),
        )


_TOKEN = secrets.token_hex(32)  # one per process, because Ray remembers the first that it sees


def _join(address: str, cleanup: ExitStack) -> None:
    if "://" in address:
        raise IslandsError(f"{address} is not the address of a Ray head. Give HOST:PORT (usually port 6379) or auto.")
    cleanup.enter_context(_environment({"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_USAGE_STATS_ENABLED": "0"}))
    import ray

    cleanup.callback(ray.shutdown)
    try:
        ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (ConnectionError, RuntimeError, ValueError) as error:
        raise IslandsError(f"cannot join the Ray cluster at {address}: {error}") from None


@contextmanager
def ray_session(workers: int | None, address: str | None) -> Iterator[None]:
    """A Ray that the calling program has already started is used as it is, and left running."""
    address = address or os.environ.get("RAY_ADDRESS")
    with ExitStack() as cleanup:
        if not ("ray" in sys.modules and sys.modules["ray"].is_initialized()):
            with _keeping_signal_handler(), warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)
                if address and address != "local":
                    _join(address, cleanup)
                else:
                    _start_private(workers or available_cores(), cleanup)
        yield
