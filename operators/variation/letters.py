"""A GMDH network's wiring as a letter chromosome (Kasaeian et al.).

Letters stand for inputs and are paired off layer by layer. A pair of equal halves is no neuron: it lets its
half skip a layer, so `abbcadad` joins (ab, bc) with ad.
"""

from string import ascii_lowercase
from typing import TypeAlias

Wiring: TypeAlias = "int | tuple[Wiring, Wiring]"  # an input's column, or a neuron's two operands

MOST_LETTERS = 256


def read_chromosome(letters: str) -> Wiring:
    if not set(letters) <= set(ascii_lowercase) or len(letters).bit_count() != 1 or len(letters) > MOST_LETTERS:
        raise ValueError(f"a chromosome is 2, 4, 8... or {MOST_LETTERS} lower-case letters, not {letters!r}")
    if len(letters) == 1:
        return ascii_lowercase.index(letters)
    first, second = read_chromosome(letters[: len(letters) // 2]), read_chromosome(letters[len(letters) // 2 :])
    return first if first == second else (first, second)


def write_chromosome(wiring: Wiring) -> str | None:
    """None where the alphabet or the length runs out."""
    if isinstance(wiring, int):
        return ascii_lowercase[wiring : wiring + 1] or None
    halves = [half for half in map(write_chromosome, wiring) if half is not None]
    if len(halves) < 2 or (length := max(map(len, halves))) >= MOST_LETTERS:
        return None
    return "".join(half * (length // len(half)) for half in sorted(halves, key=lambda half: (-len(half), half)))
