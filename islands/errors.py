"""The errors that users see."""

import difflib
import re
import shlex
import sys
from collections import defaultdict
from collections.abc import Iterable


class IslandsError(ValueError):
    """A mistake in the data, the settings or a file. The message names the cause."""


class RunFailed(RuntimeError):
    """A run could not go on, through no mistake of the user's."""


def shell_word(path: object) -> str:
    """A path as it must be typed in a command. cmd.exe takes double quotes only, and PowerShell takes them too."""
    text = str(path)
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known name, or else the first few."""
    names, by_lower_case = list(dict.fromkeys(known)), defaultdict[str, list[str]](list)
    for name in names:
        by_lower_case[name.lower()].append(name)
    starts = [name for name in by_lower_case if wrong and name.startswith(wrong.lower())]
    if close := difflib.get_close_matches(wrong.lower(), by_lower_case, 1) or starts:
        return f"Did you mean {' or '.join(map(repr, by_lower_case[close[0]]))}?"
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"
