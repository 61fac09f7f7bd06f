"""A usual form as a list of genes, each a factor of one of its terms; and the moves from one form to another."""

import math

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Record, record
from operators.compiled.random_numbers import chain, mix
from operators.expressions.program import Array
from operators.usual_forms.library import LIBRARY_TYPE, MOST_CONSTANTS, Library
from operators.usual_forms.shapes import LINEAR, PLAIN, RISE, SCALED_LOGARITHM, SIMILARITY, STRETCHED

MOST_GENES = 20
# Neither record has padding, whose stray bytes would end up in checkpoints.
GENE = record(
    term="i2",
    shape="i1",
    argument="i1",
    first="i4",
    second="i4",
    constants=("f4", MOST_CONSTANTS),
    limits=("f4", (MOST_CONSTANTS, 2)),
)
FORM = record(
    key="u8",  # the same for forms that differ only in their constants, or in their order
    error="f8",
    cost="f8",  # log(error), and the cost of any pole or broken rule
    nats="f8",
    count="i8",
    new_gene="i4",  # in the library, if the last gene has yet to get its constants; otherwise -1
    terms="i1",
    has_intercept="?",
    is_expanded="?",
    is_lawful="?",  # it obeys the user's rules
    genes=(GENE, MOST_GENES),
)
FORM_TYPE = numba.from_dtype(FORM)

# A move's `place` is a term for MULTIPLY, BRANCH and DROP_TERM, and a gene for REPLACE, DROP_GENE and DETACH.
# BRANCH adds a term times a new gene, DETACH adds a term without one of its genes, and SCALE multiplies the whole.
# STRETCH puts a new gene, an input or its power, into the argument of the gene in `place`.
ADD_TERM, MULTIPLY, BRANCH, REPLACE, SCALE, DROP_GENE, DROP_TERM, DETACH, TOGGLE_INTERCEPT, STRETCH = range(10)
MOVE = record(kind="i8", place="i8", gene="i8")


def empty_forms(count: int) -> Array:
    forms = np.zeros(count, FORM)
    forms["new_gene"], forms["has_intercept"] = -1, True
    return forms


@kernel
def _append(form: Record, gene: Record, term: int) -> None:
    """One gene too many marks the form as void."""
    if form.count < MOST_GENES:
        form.genes[form.count] = gene
        form.genes[form.count].term = term
    form.count += 1


@kernel
def _append_new(form: Record, kind: Record, term: int) -> None:
    if form.count < MOST_GENES:
        gene = form.genes[form.count]
        gene.term, gene.shape, gene.argument = term, kind.shape, kind.argument
        gene.first, gene.second = kind.first, kind.second
        for index in range(MOST_CONSTANTS):
            gene.limits[index, 0], gene.limits[index, 1] = kind.limits[index, 0], kind.limits[index, 1]
    form.count += 1


@kernel
def _move(library: Library, parent: Record, move: Record, child: Record) -> None:
    kind, place, new_term = move.kind, move.place, parent.terms
    term = parent.genes[place].term if kind == REPLACE or kind == DETACH else place
    child.count, child.new_gene, child.is_expanded = 0, move.gene if kind <= SCALE else -1, False
    child.has_intercept = parent.has_intercept != (kind == TOGGLE_INTERCEPT) and kind != SCALE
    for index in range(parent.count):
        gene = parent.genes[index]
        is_dropped = index == place if kind == REPLACE or kind == DROP_GENE else kind == DROP_TERM and gene.term == term
        if not is_dropped:
            _append(child, gene, gene.term)
        if gene.term == term and (kind == BRANCH or (kind == DETACH and index != place)):
            _append(child, gene, new_term)
    if kind == STRETCH:
        gene, stretching = child.genes[place], library.genes[move.gene]
        gene.argument, gene.second = STRETCHED if stretching.shape == PLAIN else SIMILARITY, stretching.first
        gene.constants[-1], gene.limits[0, 0], gene.limits[0, 1] = 0.0, -math.inf, math.inf
    elif kind == SCALE:
        for scaled in range(new_term + (1 if parent.has_intercept else 0)):
            _append_new(child, library.genes[move.gene], scaled)
    elif kind < SCALE:
        _append_new(child, library.genes[move.gene], term if kind == MULTIPLY or kind == REPLACE else new_term)


@exported(types.boolean, FORM_TYPE)
def settle(form: Record) -> bool:
    """Number the terms from 0 and set the key. False if a term has an input twice, or is another in disguise."""
    if not 0 < form.count <= MOST_GENES:
        return False
    form.terms, form.key = 0, np.uint64(form.has_intercept)
    for term in range(2 * MOST_GENES):
        key, factors, shape = np.uint64(0), 0, PLAIN
        for index in range(form.count):
            gene = form.genes[index]
            if gene.term != term:
                continue
            for other in form.genes[index + 1 : form.count]:
                shares = gene.first == other.first or gene.second == other.second
                if other.term == term and (shares or gene.first == other.second or gene.second == other.first):
                    return False
            columns = chain(np.uint64(gene.first), np.uint64(gene.second))
            key, gene.term = key + chain(columns, np.uint64(8 * gene.shape + gene.argument)), form.terms
            factors, shape = factors + 1, gene.shape
        if factors == 1 and (shape == LINEAR or (form.has_intercept and (shape == SCALED_LOGARITHM or shape == RISE))):
            return False
        if factors:
            form.key, form.terms = form.key + mix(key), form.terms + 1
    return True


@exported(types.int64, LIBRARY_TYPE, FORM_TYPE, numba.from_dtype(MOVE)[::1], FORM_TYPE[::1])
def apply_moves(library: Library, parent: Record, moves: Array, children: Array) -> int:
    """Write the forms that the moves lead to, and give their number."""
    count = 0
    for move in moves:
        _move(library, parent, move, children[count])
        if settle(children[count]) and children[count].key != parent.key:
            count += 1
    return count
