"""How single settings are read from what a user types, with a clear error for each."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import BeforeValidator, FiniteFloat

from islands.config import plug_ins
from islands.config.tables import seconds_in
from islands.config.validation import split_commas
from islands.errors import suggestion
from operators.constraints.definition import NESTABLE
from operators.expressions.primitives import OPCODES


def one_of(what: str, known: Iterable[str], pluggable: bool = False) -> BeforeValidator:
    def check(name: Any) -> str:
        if pluggable and callable(name):
            name = f"{getattr(name, '__module__', '')}:{getattr(name, '__qualname__', '<unnamed>')}"
        if pluggable and ":" in str(name):
            if not re.fullmatch(r"[\w.]+:[\w.]+", name):
                raise ValueError(f"a {what} of your own is a module's function, named as module:function; not {name!r}")
        elif not isinstance(name, str) or name not in known:
            hint = suggestion(str(name), known) if known else "Name yours as module:function."
            raise ValueError(f"there is no {what} {name!r}. {hint}")
        return name

    return BeforeValidator(check)


def named(function: Any) -> Any:
    return plug_ins.name_of(function) if callable(function) else function


def as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) else value


def read_seasons(value: Any) -> Any:
    """A name, or the first days of the seasons."""
    if value in (None, "monthly", "two-monthly", "quarterly", "auto"):
        return value
    try:
        days = {datetime.date.fromisoformat(f"2001-{start}") for start in split_commas(value)}
    except (TypeError, ValueError):
        raise ValueError(
            f"give monthly, two-monthly, quarterly, auto, or first days such as 03-21,09-23; not {value!r}"
        ) from None
    return sorted(f"{day:%m-%d}" for day in days)


def read_folds(value: Any) -> Any:
    if value not in (None, "loo") and not (str(value).isdecimal() and int(value) >= 2):
        raise ValueError(f"give a number from 2 up, or loo to leave one row out at a time; not {value!r}")
    return value if value in (None, "loo") else int(value)


def nestings(text: str) -> list[tuple[int, int]]:
    """The pairs of inner and outer opcodes in "sin,cos in exp"."""
    sides = [split_commas(side) for side in re.split(r"\s+(?:in|inside)\s+", text.replace("ln", "log"))]
    if len(sides) != 2 or not {*sides[0], *sides[1]} <= set(NESTABLE):
        raise ValueError(f"give INNER in OUTER, as in 'exp in exp', from: {', '.join(NESTABLE)}; not {text!r}")
    return [(OPCODES[inner], OPCODES[outer]) for inner in sides[0] for outer in sides[1]]


def read_bounds(value: Any) -> Any:
    ends = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else value
    if ends is not None and (not isinstance(ends, list | tuple) or len(ends) != 2):
        raise ValueError(f"give LOW:HIGH, or in YAML [LOW, HIGH], with either left out if it is open; not {value!r}")
    return ends and [None if end == open_end else end for end, open_end in zip(ends, (-math.inf, math.inf))]


def _in_seconds(value: Any) -> Any:
    """A time constant's start and limits may be durations."""
    return (isinstance(value, str) and seconds_in(value)) or value


Number = Annotated[FiniteFloat, BeforeValidator(_in_seconds)]
Ends = Annotated[tuple[Number | None, Number | None], BeforeValidator(read_bounds)]
