"""The structure prior: a formula's description length in nats, which is minus the logarithm of its probability.

Each part of a description pays for its symbol, by how often the corpus has that symbol in the same place. A shape that
the corpus has is paid for whole; any other pays for being new, and then for each of its factors (Witten and Bell 1991).
"""

import functools
import math
import re
import threading
from collections import Counter, defaultdict
from importlib import resources

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, new_record, record
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.parsing import parse
from operators.expressions.program import MAX_NODES, PROGRAM, Nodes, Program, load
from operators.plainness.description import (
    BASES,
    DESCRIPTION,
    DESCRIPTION_TYPE,
    EXPONENTS,
    FACTOR,
    INPUT,
    LEVELS,
    MOST_COUNTED,
    PLACES,
    SHAPE,
    SUM,
    TERM,
    bit_count,
    describe,
)

_SLOTS = 256  # for the symbols of one level in one place
_ANY_NUMBER = "0.37"  # stands for the corpus's constants; as an exponent it is not a simple one
_UNSEEN_COUNT = 0.1  # what a symbol is credited with where the corpus never has it
_ALPHABETS = {SUM: 2 * MOST_COUNTED, TERM: MOST_COUNTED, FACTOR: len(BASES) * len(EXPONENTS)}
PRIOR = record(
    symbols=("u8", (len(LEVELS), len(PLACES), _SLOTS)),
    nats=("f8", (len(LEVELS), len(PLACES), _SLOTS)),  # 0 in an empty slot
    unseen=("f8", (len(LEVELS), len(PLACES))),
    another_term="f8",
    another_factor="f8",  # in a new shape
    recurrence="f8",  # of an input that the formula already has
    inputs="i8",  # to choose from
)
PRIOR_TYPE = numba.from_dtype(PRIOR)


@exported(types.int64, PRIOR_TYPE, types.int64, types.int64, types.uint64)
def slot_of(prior: Record, level: int, place: int, symbol: np.uint64) -> int:
    """Where the symbol stands, or else the empty slot where it would."""
    slot = np.int64(symbol % np.uint64(_SLOTS))
    while prior.nats[level, place, slot] > 0.0 and prior.symbols[level, place, slot] != symbol:
        slot = (slot + 1) % _SLOTS
    return slot  # type: ignore[return-value]


@exported(types.none, PRIOR_TYPE, DESCRIPTION_TYPE, PROGRAM_TYPE)
def price_parts(prior: Record, description: Record, program: Program) -> None:
    """Describe the program, and give each part its nats and the number of times that it mentions an input.

    What the choice of inputs costs is left to `nats_of_inputs`, so that the nats of terms add up.
    """
    describe(description, program)
    for index in range(description.count - 1, -1, -1):
        part = description.parts[index]
        known = prior.nats[part.level, part.place, slot_of(prior, part.level, part.place, part.symbol)]
        if index == 0:
            part.nats += prior.another_term * part.children
            return
        if part.level == SHAPE and known > 0.0:
            part.nats, part.mentions = known, bit_count(part.inputs)
        else:
            part.nats += known if known > 0.0 else prior.unseen[part.level, part.place]
            if part.level == SHAPE:
                part.nats += prior.another_factor * (part.children - 1)
            elif part.level == FACTOR and part.base == INPUT:
                part.mentions = 1
        description.parts[part.parent].nats += part.nats
        description.parts[part.parent].mentions += part.mentions


@kernel
def nats_of_inputs(prior: Record, inputs: np.uint64, mentions: int) -> float:
    """For choosing these inputs in any order, and for each further mention of one of them."""
    used, nats = bit_count(inputs), 0.0
    for count in range(used):
        nats += math.log(max((prior.inputs - count) / (count + 1), 1.0))
    return nats + (mentions - used) * (prior.recurrence + math.log(max(used, 1)) / 2)


@exported(types.float64, PRIOR_TYPE, DESCRIPTION_TYPE, PROGRAM_TYPE)
def nats_of_program(prior: Record, description: Record, program: Program) -> float:
    price_parts(prior, description, program)
    whole = description.parts[0]
    return whole.nats + nats_of_inputs(prior, whole.inputs, whole.mentions)


def price_of_nat(independent_rows: float) -> float:
    """What a nat must gain in log(error). However many rows there are, a reader wants a visible gain for it."""
    return 1 / independent_rows + 0.005


def corpus() -> dict[str, Nodes]:
    """The published forms by name."""
    forms = {}
    for line in resources.files(__package__).joinpath("corpus.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            name, listed, formula = (field.strip() for field in line.split("|"))
            inputs = listed.split()
            constant = rf"\b(?!(?:{'|'.join(inputs)})\b)[A-Za-z]+\b(?!\()"
            forms[name] = parse(re.sub(constant, _ANY_NUMBER, formula), inputs)
    return forms


def _enter(prior: Record, level: int, place: int, counts: Counter[int]) -> None:
    """Shapes are without number, so new ones get a share for each that was seen only once (Good 1953)."""
    singles = sum(count == 1 for count in counts.values())
    spare = singles if level == SHAPE else _UNSEEN_COUNT * (_ALPHABETS[level] - len(counts))
    total = counts.total() + spare + 1
    prior["unseen"][level, place] = math.log(total / (spare + 1 if level == SHAPE else _UNSEEN_COUNT))
    for symbol, count in counts.items():
        slot = slot_of(prior, level, place, symbol)
        prior["symbols"][level, place, slot], prior["nats"][level, place, slot] = symbol, math.log(total / count)


@functools.cache
def counted_prior() -> Record:
    prior, description, program = new_record(PRIOR), new_record(DESCRIPTION), new_record(PROGRAM)
    counts, forms = defaultdict[tuple[int, int], Counter[int]](Counter), corpus()
    tally = Counter[str]()
    for nodes in forms.values():
        describe(description, load(program, nodes))
        whole, *parts = description["parts"][: description["count"]][
            ["level", "place", "symbol", "children", "inputs"]
        ].tolist()
        for level, place, symbol, children, inputs in parts:
            counts[level, place][symbol] += 1
            if level == SHAPE:
                tally.update(shapes=1, factors=children, mentions=inputs.bit_count() * (place == PLACES[0]))
        tally.update(terms=whole[3], inputs=whole[4].bit_count())
    for level in LEVELS:
        for place in PLACES:
            _enter(prior, level, place, counts[level, place])
    prior["another_term"] = -math.log(1 - len(forms) / tally["terms"])
    prior["another_factor"] = -math.log(1 - tally["shapes"] / tally["factors"])
    prior["recurrence"] = -math.log(1 - tally["inputs"] / tally["mentions"])
    return prior


@functools.lru_cache(maxsize=4)
def _memory(thread: int) -> tuple[Record, Record, Program]:
    return np.array([counted_prior()], PRIOR)[0], new_record(DESCRIPTION), new_record(PROGRAM)


def nats_of(nodes: Nodes, inputs: int) -> float:
    """The description length of a formula in some of so many inputs."""
    if len(nodes) > MAX_NODES:
        return float(len(nodes))
    prior, description, program = _memory(threading.get_ident())
    prior["inputs"] = inputs
    return nats_of_program(prior, description, load(program, nodes))
