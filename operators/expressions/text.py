"""Users' text on its way into messages, plots and code."""


def printable(text: str) -> str:
    """Control characters become spaces, so that none reaches a terminal or ends a line."""
    return "".join(character if character.isprintable() else " " for character in text)
