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
