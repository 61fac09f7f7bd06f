"""Seconds from the command to its first progress line, its result and its end, beside a bare start of Ray."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import click
import numpy as np
import pandas as pd

COMMAND = [sys.executable, "-m", "islands"]
TABLE = Path(__file__).parent.parent / "data" / "etsc_train.csv"
_MARKERS = {"first progress line": "epoch ", "result": "Front for"}
_BARE_RAY = {  # on loopback, and with no report or probe
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
}


def timed(command: list[str], environment: Mapping[str, str]) -> dict[str, float]:
    """In a new directory, so that MLflow has to make its store."""
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "ray_bootstrap_config.yaml").write_text("{}")
        began, seconds = time.monotonic(), dict[str, float]()
        own = {**os.environ, **environment, "HOME": directory}
        with subprocess.Popen(
            command, cwd=directory, env=own, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as process:
            for line in process.stdout or ():
                for name in [name for name, marker in _MARKERS.items() if line.startswith(marker)]:
                    seconds.setdefault(name, time.monotonic() - began)
        if process.returncode:
            raise click.ClickException(f"{command} failed")
        return seconds | {"end": time.monotonic() - began}


@click.command(help=__doc__)
@click.option("--repeats", default=5, help="The median is shown.")
@click.option("--cache", type=Path, help="A warm kernel cache. Otherwise the first compilation is timed too.")
def main(repeats: int, cache: Path | None) -> None:
    with tempfile.TemporaryDirectory() as directory:
        law = pd.DataFrame(np.random.default_rng(0).uniform(1, 5, (1000, 3)), columns=["m", "v", "r"])
        law.assign(F=law.m * law.v**2 / law.r).to_csv(f"{directory}/law.csv", index=False)
        environment = {"ISLANDS_CACHE_DIR": str(cache or f"{directory}/cache")}
        exact = [*COMMAND, "fit", f"{directory}/law.csv", "--target", "F"]
        cases = {
            "an exact law": (exact, environment),
            "--time 10": ([*COMMAND, "fit", str(TABLE), "--target", "efficiency", "--time", "10"], environment),
            "--help": ([*COMMAND, "--help"], environment),
            "a bare ray.init()": ([sys.executable, "-c", "import ray; ray.init('local')"], _BARE_RAY),
        }
        rows = [] if cache else [{"case": "the first compilation"} | timed(exact, environment)]
        rows += [{"case": name} | timed(*case) for _ in range(repeats) for name, case in cases.items()]
    print(pd.DataFrame(rows).groupby("case", sort=False).median().round(2).to_string(na_rep=""))


if __name__ == "__main__":
    main()
