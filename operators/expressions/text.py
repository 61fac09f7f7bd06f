"""Users' text on its way into messages, plots and code."""

import re

NO_BREAK_SPACES = "[\u00a0\u202f]"


def printable(text: str) -> str:
    """Control characters become spaces, so that none reaches a terminal or ends a line."""
    return "".join(character if character.isprintable() else " " for character in text)


def plain_spaces(label: str) -> str:
    return re.sub(NO_BREAK_SPACES, " ", label)
