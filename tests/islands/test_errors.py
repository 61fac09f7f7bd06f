from unittest import mock

import pytest

from islands.errors import shell_word


@pytest.mark.parametrize(
    ("platform", "path", "typed"),
    [
        ("win32", r"C:\runs\one", r"C:\runs\one"),
        ("win32", r"My runs\R&D", r'"My runs\R&D"'),
        ("linux", "runs/one", "runs/one"),
        ("linux", "my runs/$1", "'my runs/$1'"),
    ],
)
def test_a_path_in_a_hint_is_quoted_for_the_systems_shell(platform, path, typed):
    with mock.patch("sys.platform", platform):
        assert shell_word(path) == typed
