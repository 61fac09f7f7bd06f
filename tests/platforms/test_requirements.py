import pytest

from tests.platforms.requirements import dependencies


@pytest.mark.parametrize(
    ("platform", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("win32", "AMD64", "3.13", True),
        ("darwin", "arm64", "3.12", True),
        ("win32", "ARM64", "3.13", False),
        ("darwin", "x86_64", "3.12", False),
        ("linux", "x86_64", "3.15", False),
    ],
)
def test_ray_is_asked_for_only_where_it_has_a_wheel(platform, machine, python, has_wheel):
    assert any(name.startswith("ray") for name in dependencies(platform, machine, python)) == has_wheel


def test_intel_macs_get_the_last_versions_that_have_a_wheel_there():
    assert {"numba>=0.62.1,<0.63", "cryptography<49"} <= set(dependencies("darwin", "x86_64"))
    assert [name for name in dependencies("darwin", "arm64") if name.startswith("numba")] == ["numba>=0.68,<0.69"]
