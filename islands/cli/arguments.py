"""How the words of a command line are taken, where Click's own way would misread a formula."""

import glob
import os
import sys
from collections.abc import Sequence
from typing import Any

import click


class FormulaCommand(click.Command):
    """A command whose formula may begin with a minus. So `-h` asks for help only where it cannot be that formula."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        options["context_settings"] = {"ignore_unknown_options": True, "help_option_names": ["--help"]}
        super().__init__(*arguments, **options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, list(args))
        except click.UsageError:
            if "-h" not in args:
                raise
        click.echo(ctx.get_help())
        ctx.exit()


def _shell_expands() -> bool:
    return sys.platform != "win32"


def command_line() -> list[str]:
    """The words after the program's name, with ~ as the home folder on Windows too."""
    if _shell_expands():
        return sys.argv[1:]
    return [os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word for word in sys.argv[1:]]


def matching_files(context: click.Context, parameter: click.Parameter, given: Sequence[Any]) -> tuple[Any, ...]:
    """Expands patterns such as *.csv on Windows. Click would do so in every word, the formula a*v included."""
    if _shell_expands():
        return tuple(given)
    paths: list[Any] = []
    for path in given:
        matches = [] if os.path.exists(path) else sorted(glob.glob(os.fspath(path), recursive=True))
        paths += map(type(path), matches or [path])
    return tuple(paths)
