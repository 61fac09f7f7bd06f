"""Help that lists a command's options under headings."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


def under(heading: str, *options: Decorator) -> Decorator:
    """Return one decorator for these options, which `Headed` lists under the heading."""

    def decorate(command: Any) -> Any:
        before = len(getattr(command, "__click_params__", []))
        for option in reversed(options):
            command = option(command)
        for parameter in command.__click_params__[before:]:
            parameter.heading = heading
        return command

    return decorate


class Headed(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)
