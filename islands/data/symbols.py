"""Names for columns that are safe to use in a formula."""

import builtins
import functools
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence

_BRACKETED = re.compile(r"\([^()]*\)|\[[^][]*\]")


@functools.cache
def _reserved() -> frozenset[str]:
    import sympy  # slow, and most runs need no symbol until they end

    return frozenset([*dir(sympy), *dir(builtins), *keyword.kwlist, *keyword.softkwlist])


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and "LETTER" in name:
        letter = name.split()[-1]
        return (letter.capitalize() if "CAPITAL" in name else letter.lower()) + "_"
    return "" if unicodedata.combining(character) else character


def _identifier(text: str) -> str:
    text = "".join(map(_spelled, unicodedata.normalize("NFKD", text)))
    name = "_".join(re.findall(r"[A-Za-z0-9]+", text))[:40].rstrip("_")
    name = name if name[:1].isalpha() else f"x{name}"
    return f"{name}_" if name in _reserved() else name


def symbols_for(columns: Sequence[str]) -> list[str]:
    """`T amb (°C)` becomes T_amb. Names that SymPy would read as something else, such as I or E, end in `_`."""
    short = [_identifier(_BRACKETED.sub(" ", column).strip() or column) for column in columns]
    counts = Counter(short)
    wishes = [name if counts[name] == 1 else _identifier(column) for name, column in zip(short, columns)]
    taken = {column for wish, column in zip(wishes, columns) if wish == column}
    symbols = []
    for wish, column in zip(wishes, columns):
        symbol, number = wish, 1
        while symbol != column and symbol in taken:
            number += 1
            symbol = f"{wish.rstrip('_')}_{number}"
        taken.add(symbol)
        symbols.append(symbol)
    return symbols


def aliases_for(columns: Sequence[str]) -> dict[str, str]:
    """The names by which a user may refer to each column: its header, its symbol, or that with its units left in."""
    symbols = dict(zip(symbols_for(columns), columns))
    bare = {symbol.rstrip("_"): column for symbol, column in symbols.items() if symbol != "pi_"}
    return {_identifier(column): column for column in columns} | bare | symbols | dict(zip(columns, columns))


def column_called(name: str, columns: Collection[str]) -> str:
    """The column that a user means, or else the name as it is."""
    return name if name in columns else aliases_for(list(map(str, columns))).get(name, name)
