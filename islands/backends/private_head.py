"""A Ray head on loopback, in a process of its own: it starts beside the search, and can be dropped at any moment.

Run as a program, it lives until its input closes. It imports next to nothing of Islands, so that it starts sooner.
"""

import logging
import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from islands.backends.child_processes import input_lines, kill_descendants, shielded_from_ctrl_c

_LONGEST_TEMPORARY_PATH = 22  # Ray adds about 80 characters, and a socket's path may have 103
_OBJECT_STORE_BYTES = 500 * 2**20  # it holds row samples and states, never the whole table


class PrivateHead:
    def __init__(self, cores: int, kernel_cache: Path) -> None:
        short = len(tempfile.gettempdir()) <= _LONGEST_TEMPORARY_PATH or os.name == "nt"
        self.scratch = Path(tempfile.mkdtemp(prefix="ray", dir=None if short else "/tmp"))
        # Ray's head asks cloud metadata addresses who it is, unless it finds this file in its home.
        (self.scratch / "ray_bootstrap_config.yaml").write_text("{}")
        self.access = {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds every listener to loopback, on Linux too
            "RAY_AUTH_MODE": "token",  # whatever the user has set for a cluster: others on this machine reach loopback
            "RAY_ENABLE_K8S_TOKEN_AUTH": "0",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        own = {
            "HOME": str(self.scratch),
            "USERPROFILE": str(self.scratch),
            "PYTHONUSERBASE": site.getuserbase(),
            "ISLANDS_CACHE_DIR": str(kernel_cache.absolute()),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "OMP_NUM_THREADS": "1",
        }
        inherited = {name: value for name, value in os.environ.items() if name != "RAY_ADDRESS"}
        self._process = psutil.Popen(
            [sys.executable, "-P", __file__, str(cores), str(self.scratch)],
            env=inherited | self.access | own,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **shielded_from_ctrl_c(),
        )

    def address(self) -> str | None:
        """None while it starts. Raises ConnectionError if it never will."""
        if (failure := self.scratch / "failure").exists():
            raise ConnectionError(failure.read_text(encoding="utf-8"))
        if self._process.poll() is not None:
            raise ConnectionError("its process ended")
        return path.read_text() if (path := self.scratch / "address").exists() else None

    def close(self) -> None:
        """Nothing of a private Ray is worth the seconds of an orderly shutdown."""
        with suppress(psutil.NoSuchProcess):
            self._process.suspend()  # so that it starts nothing more
            kill_descendants(self._process)
            self._process.kill()
        self._process.communicate()
        shutil.rmtree(self.scratch, ignore_errors=True)


def _skip(*arguments: object, **keywords: object) -> None:
    pass


def _start(cores: int, scratch: Path) -> str:
    import ray
    from ray._private import node, utils

    # Seconds go to processes that a private Ray has no use for: the one that collects usage statistics, the
    # autoscaler and the forwarder of logs. The node's agent starts as in a minimal install, with no metrics server.
    for process in ("api_server", "monitor", "log_monitor"):
        setattr(node.Node, f"start_{process}", _skip)
    utils.get_dashboard_dependency_error = ImportError
    context = ray.init(
        address="local",
        num_cpus=cores,
        num_gpus=0,
        object_store_memory=_OBJECT_STORE_BYTES,
        include_dashboard=False,
        log_to_driver=False,
        logging_level=logging.ERROR,
        _node_ip_address="127.0.0.1",
        _temp_dir=str(scratch),
    )
    return context.address_info["gcs_address"]


def _serve(cores: int, scratch: Path) -> None:
    def follow_owner() -> None:
        for _ in input_lines():
            pass
        kill_descendants(psutil.Process())
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    (follower := threading.Thread(target=follow_owner)).start()
    try:
        name, text = "address", _start(cores, scratch)
    except Exception as error:  # Ray's time-out is a bare one
        name, text = "failure", str(error) or type(error).__name__
    (partial := scratch / "answer").write_text(text, encoding="utf-8")
    partial.replace(scratch / name)
    follower.join()


if __name__ == "__main__":
    _serve(int(sys.argv[1]), Path(sys.argv[2]))
