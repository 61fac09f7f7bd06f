"""Prints what the project and its tests need on another platform, since pip judges markers by the host.

Usage: python -m tests.platforms.requirements win32 AMD64
"""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

_SYSTEMS = {"linux": "Linux", "win32": "Windows", "darwin": "Darwin"}
_FOR_TESTS = ["openpyxl", "polars", "pytest"]
_THROUGH_OTHERS_ON_WINDOWS = ["colorama", "pywin32", "tzdata", "waitress"]


def dependencies(platform: str, machine: str, python: str = "3.11") -> list[str]:
    """Those of pyproject.toml that apply there, without their markers."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    there = {"sys_platform": platform, "platform_system": _SYSTEMS[platform]}
    there |= {"platform_machine": machine, "python_version": python}
    return [
        text.partition(";")[0]
        for text in project["dependencies"]
        if (marker := Requirement(text).marker) is None or marker.evaluate(there)
    ]


if __name__ == "__main__":
    platform, machine = sys.argv[1:]
    more = _THROUGH_OTHERS_ON_WINDOWS if platform == "win32" else []
    print(*dependencies(platform, machine), *_FOR_TESTS, *more, sep="\n")
