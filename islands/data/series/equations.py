"""The equations of a dynamic form, as text."""

import re

from islands.errors import IslandsError

_LEFT = re.compile(
    r"\s*(?:d\s?(?P<state>\w+|`[^`]+`|\([^()]+\))\s*/\s*dt|(?P<primed>\w+)'|(?P<output>\w+|`[^`]+`))\s*=(?!=)"
)
_SEPARATOR = re.compile(r"[;\n](?=(?:[^`]*`[^`]*`)*[^`]*$)")


def equations_in(form: str) -> list[tuple[str | None, bool, str]]:
    """Return each equation's name, whether it gives a rate, and its right side. A bare one is the target's rate."""
    equations: list[tuple[str | None, bool, str]] = []
    for text in filter(str.strip, _SEPARATOR.split(form)):
        if left := _LEFT.match(text):
            name = (left["state"] or left["primed"] or left["output"]).strip("`()")
            equations.append((name, not left["output"], text[left.end() :]))
        else:
            equations.append((None, True, text))
    if not equations:
        raise IslandsError("form: it is empty")
    return equations
