"""This process's connection to Ray: a private one on loopback, or a cluster when told to join it."""

import importlib.util
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from islands.backends.private_head import PrivateHead
from islands.errors import IslandsError
from operators.compiled.cache import cache_folder

log = logging.getLogger("islands")


def available_cores() -> int:
    """Those that this process may use, within a container's limit too."""
    import joblib

    return joblib.cpu_count()


def cluster_address(given: str | None) -> str | None:
    address = given or os.environ.get("RAY_ADDRESS")
    if address and "://" in address:
        source, way_out = ("", "") if given else ("RAY_ADDRESS=", ", or local for this machine alone")
        raise IslandsError(
            f"{source}{address} is not the address of a Ray head. "
            f"Give --address HOST:PORT (usually port 6379) or auto{way_out}."
        )
    return None if address == "local" else address or None


def has_ray() -> bool:
    """Whether Ray is installed. It has no wheel for Windows on ARM, or for a Mac with an Intel processor."""
    with suppress(ImportError):
        spec = importlib.util.find_spec("ray")
        return spec is not None and spec.origin is not None  # any folder named ray passes for a package without one
    return False


def check_placement(backend: str, address: str | None, is_chosen: bool) -> None:
    """Refuse a wrong address, and a request for a Ray that is missing. `is_chosen` is false for a default backend."""
    if backend != "ray":
        return
    cluster = cluster_address(address)
    if (cluster or is_chosen) and not has_ray():
        request = f"the cluster at {cluster}{'' if address else ' (RAY_ADDRESS)'}" if cluster else "the backend ray"
        raise IslandsError(
            f"{request} needs Ray, which is not installed. To run in this process, give --backend local."
        )


def usable_backend(backend: str) -> str:
    """The given one, or local, with a warning, if Ray is missing."""
    if backend == "ray" and not has_ray():
        log.warning("Ray is not installed, so the search runs in one process.")
        return "local"
    return backend


def _set_environment(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _in_one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".")


def _reread_authentication() -> None:
    """A process keeps the first mode and token that it finds in its environment."""
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


class Session:
    """A Ray that the calling program has already started is used as it is, and left running."""

    def __init__(self) -> None:
        self.cleanup, self.users = ExitStack(), 0
        self.private_cores = 0  # none on a cluster
        self.head: PrivateHead | None = None
        self.has_failed = False
        self._is_connected = "ray" in sys.modules and sys.modules["ray"].is_initialized()

    def open(self, workers: int | None, address: str | None) -> None:
        if self._is_connected:
            return
        if address := cluster_address(address):
            self._join(address)
        else:
            self.private_cores = workers or available_cores()

    def start_head(self) -> None:
        """If one is needed, and has not been started."""
        with _lock:
            if self.private_cores and not self.head:
                self.head = PrivateHead(self.private_cores, cache_folder().parent)
                self.cleanup.callback(self.head.close)

    def is_up(self) -> bool:
        """Does not wait for a private head."""
        if self.head and not (self._is_connected or self.has_failed):
            try:
                if address := self.head.address():
                    self._connect_privately(self.head, address)
            except Exception as error:  # whatever Ray does, the search can do without it
                self.has_failed = True
                log.warning("Ray did not start (%s). The search goes on in this process.", _in_one_line(error))
        return self._is_connected

    def _join(self, address: str) -> None:
        if "://" in os.environ.get("RAY_ADDRESS", ""):  # meant for `ray job`, but `auto` would take it
            self._change_environment({"RAY_ADDRESS": None})
        try:
            self._connect(address)
        except Exception as error:  # Ray's time-outs are bare ones
            raise IslandsError(f"cannot join the Ray cluster at {address}: {_in_one_line(error)}") from None

    def _connect_privately(self, head: PrivateHead, address: str) -> None:
        self._change_constant("ENABLE_RAY_CLUSTER", False)  # first, so that Ray is imported in the user's environment
        self.cleanup.callback(_reread_authentication)
        self._change_environment(head.access)
        _reread_authentication()
        self._connect(address, _node_ip_address="127.0.0.1")

    def _connect(self, address: str, **options: Any) -> None:
        import ray

        # The calls that are queued behind a failed one fail too, and Ray would print each one's traceback.
        self._change_environment({"RAY_USAGE_STATS_ENABLED": "0", "RAY_IGNORE_UNHANDLED_ERRORS": "1"})
        self._change_constant("RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        self.cleanup.callback(ray.shutdown)
        with ExitStack() as afterwards, warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            handler = signal.getsignal(signal.SIGTERM)  # ray.init sets one that exits on the spot
            if handler is not None and threading.current_thread() is threading.main_thread():
                afterwards.callback(signal.signal, signal.SIGTERM, handler)
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR, **options)
        self._is_connected = True

    def _change_environment(self, values: Mapping[str, str | None]) -> None:
        self.cleanup.callback(_set_environment, {name: os.environ.get(name) for name in values})
        _set_environment(values)

    def _change_constant(self, name: str, value: bool) -> None:
        """One that Ray read from the environment when it was imported."""
        from ray._private import ray_constants

        self.cleanup.callback(setattr, ray_constants, name, getattr(ray_constants, name))
        setattr(ray_constants, name, value)


_sessions: list[Session] = []  # at most one
_lock = threading.Lock()


@contextmanager
def ray_session(workers: int | None, address: str | None) -> Iterator[Session]:
    """A process has one connection, so overlapping sessions, such as a sweep's and its runs', share it."""
    with _lock:
        if not _sessions:
            _sessions.append(Session())
        session = _sessions[0]
        session.users += 1
        is_first = session.users == 1
    try:
        if is_first:
            session.open(workers, address)
        yield session
    finally:
        with _lock:
            session.users -= 1
            if not session.users:
                _sessions.pop().cleanup.close()
