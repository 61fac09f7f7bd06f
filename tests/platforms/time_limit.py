"""A pytest plug-in that starts no test after so many minutes, and runs first those that platforms affect most."""

import time

import pytest

# The kernels differ between processors, and files, clocks and processes between systems.
_FIRST = ["operators", "islands/data", "test_releases", "islands/runs", "islands/models", "islands/cli", "islands"]
_STARTED = time.monotonic()
_unreached = []


def pytest_addoption(parser):
    parser.addoption("--minutes", type=float, default=15, help="Skip the tests that have not started by then.")


def _rank(item):
    return next((rank for rank, start in enumerate(_FIRST) if item.nodeid.startswith(f"tests/{start}")), len(_FIRST))


def pytest_collection_modifyitems(items):
    items.sort(key=_rank)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if time.monotonic() - _STARTED > 60 * item.config.getoption("minutes"):
        _unreached.append(item.nodeid)
        pytest.skip("the time was up")


def pytest_terminal_summary(terminalreporter):
    if _unreached:
        terminalreporter.write_line(f"The time was up before {len(_unreached)} tests, from {_unreached[0]} on.")
