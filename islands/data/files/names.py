"""The columns' names, from a header of one row or of several."""

import itertools
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

from islands.data.files.cells import is_value
from islands.data.files.splitting import Row

_MOST_ROWS = 3


def clean_name(name: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).replace("\u200b", "").split())
    return name.removesuffix("e0") if is_value(name) else name


def _spread(upper: Row, lower: Row) -> Row:
    """A merged cell that was saved as text stands over the first of its columns only.

    It is taken to span those whose own names come again elsewhere.
    """
    counts, spread = Counter(lower), list[str]()
    for above, below in zip(upper, lower):
        spread.append(above or (spread[-1] if spread and below and counts[below] > 1 else ""))
    return spread


def joined(rows: Sequence[Row]) -> Row:
    """Each column's parts, from the top down. A cell merged over two rows counts once."""
    padded = [list(map(clean_name, row)) for row in zip(*itertools.zip_longest(*rows, fillvalue=""))]
    names = padded[-1] if padded else []
    for row in padded[-2::-1]:
        parts = zip(_spread(row, names), names)
        names = [above if below in ("", above) else f"{above} {below}".strip() for above, below in parts]
    return names


def _told_apart(rows: Sequence[Row]) -> int:
    return len(set(filter(None, joined(rows))))


def _is_wrapped(upper: Row, lower: Row) -> bool:
    """Whether a row holds the first words of most names, as `Temp` above `Out`, and not titles or devices."""
    words = list(filter(None, upper))
    return (
        not upper[0]
        and len(lower) / 2 < len(words) < len(lower) - 1
        and 2 * len(set(words)) > len(words)
        and not any(character.isdigit() for word in words for character in word)
    )


def rows_of_names(rows: Mapping[int, Row], main: int) -> list[int]:
    """Those of a header's rows that the names are joined from: the main one, and any that tell more columns apart."""
    chosen = [main]
    while len(chosen) < _MOST_ROWS:
        others = sorted(rows.keys() - chosen, key=lambda number: (any(map(is_value, rows[number])), abs(number - main)))
        options = [sorted([*chosen, number]) for number in others]
        best = max([chosen, *options], key=lambda numbers: _told_apart([rows[number] for number in numbers]))
        if best == chosen:
            break
        chosen = best
    is_wrapped = chosen == [main] and main - 1 in rows and _is_wrapped(rows[main - 1], rows[main])
    return [main - 1, main] if is_wrapped else chosen
