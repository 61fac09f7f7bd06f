"""GMDH neurons: a0 + a1*u + a2*v + a3*u² + a4*v² + a5*u*v, each fitted to the target.

A network's genome is a tree of NEURON nodes, whose `column` is a bit mask of the terms a1..a5 that the
neuron may use. Below them stand inputs, or terms that migrants brought. An operand may come from any
earlier layer.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import Columns, Record, as_array, clear, column_at, new_columns, new_record, record
from operators.compiled.random_numbers import chain
from operators.compiled.vector_loops import add_scaled, fill, multiply, weighted_dot
from operators.compiled.work import count_passes
from operators.evaluation.annotation import annotate, extract
from operators.evaluation.evaluator import evaluate
from operators.evaluation.own_primitives import write_out
from operators.expressions.editing import PROGRAM_TYPE, push, push_constant, push_like
from operators.expressions.primitives import ADD, MUL, NEURON, SQUARE
from operators.expressions.program import MAX_NODES, NAMED, PROGRAM, Program
from operators.fitting.sample import RAW_TARGET, WEIGHT, Sample
from operators.fitting.terms import TERM_CACHE_TYPE, TermCache

ALL_TERMS, LINEAR_TERMS = 0b11111, 0b00011
_TERMS = 6  # with a0; the target follows them as one more column
_COLLINEAR = 1e-9  # share of a column's squared length that must be left after orthogonalisation
_NEGLIGIBLE = 1e-9  # of the target's variance: what float32 leaves of an exact fit
_LEAST_GAIN = 0.002  # of the external criterion, for a term to be kept
_SQUARE_HANDICAP = 0.9  # a linear term is shorter
_CACHE_SLOTS = 1 << 11
_LEARNING, _CHECKING = range(2)
_FITS = record(neurons=(record(key="u8", coefficients=("f8", _TERMS), criterion="f8"), _CACHE_SLOTS))
_ROOM = record(
    shares=("f8", (_TERMS, _TERMS)),
    lengths=("f8", _TERMS),
    entered=("i8", _TERMS),
    places=("i8", MAX_NODES),
    operand=PROGRAM,
)


class NeuronFitter(NamedTuple):
    design: Columns
    weights: Columns  # of the learning and of the checking rows
    fits: Record
    room: Record


def new_neuron_fitter(rows: int) -> NeuronFitter:
    return NeuronFitter(new_columns(_TERMS + 1, rows), new_columns(2, rows), new_record(_FITS), new_record(_ROOM))


def load_neuron_weights(fitter: NeuronFitter, sample: Sample) -> None:
    """Every third row is kept back for the external criterion."""
    weights = as_array(fitter.weights)
    weights[_LEARNING], weights[_CHECKING] = as_array(sample.columns)[WEIGHT], 0
    weights[_CHECKING, 2::3] = weights[_LEARNING, 2::3]
    weights[_LEARNING, 2::3] = 0
    clear(fitter.fits)


_FITTER_TYPE = numba.typeof(new_neuron_fitter(1))


@kernel
def _fill_design(fitter: NeuronFitter, cache: TermCache, program: Program, u: int, v: int) -> None:
    design, operand = fitter.design, fitter.room.operand
    fill(column_at(design, 0), 1.0)
    for term in range(1, 3):
        operand.length = 0
        extract(cache.annotations, operand, program, u if term == 1 else v, True)
        if not write_out(cache.own_primitives, operand):  # scoring will reject the network
            operand.length = 0
            push_constant(operand, 0.0)
        evaluate(cache.evaluator, operand, column_at(design, term))
        multiply(column_at(design, term + 2), column_at(design, term), column_at(design, term))
    multiply(column_at(design, 5), column_at(design, 1), column_at(design, 2))
    multiply(column_at(design, _TERMS), column_at(cache.sample.columns, RAW_TARGET), 1.0)


@kernel
def _fit(fitter: NeuronFitter, sample: Sample, neuron: Record, mask: int) -> None:
    """Pivoted Gram-Schmidt (a QR factorisation) on the learning rows, so the condition number is not squared.

    The most useful term enters next, and stays only if it lowers the error on the checking rows too.
    """
    design, learning, checking = (
        fitter.design,
        column_at(fitter.weights, _LEARNING),
        column_at(fitter.weights, _CHECKING),
    )
    shares, lengths, entered = fitter.room.shares, fitter.room.lengths, fitter.room.entered
    rest, waiting, count, criterion = column_at(design, _TERMS), mask << 1 | 1, 0, math.inf
    for term in range(_TERMS):
        lengths[term] = weighted_dot(column_at(design, term), column_at(design, term), learning)
        neuron.coefficients[term] = 0.0
    while waiting:
        best, best_gain, best_length, best_share = -1, -1.0, 0.0, 0.0
        for term in range(_TERMS if count else 1):
            if waiting >> term & 1:
                length = weighted_dot(column_at(design, term), column_at(design, term), learning)
                share = weighted_dot(column_at(design, term), rest, learning) / length
                gain = share * share * length * (1.0 if term < 3 else _SQUARE_HANDICAP)
                count_passes(sample.meter, 4.0)
                if length > _COLLINEAR * lengths[term] and best_gain < gain < math.inf:
                    best, best_gain, best_length, best_share = term, gain, length, share
        if best < 0:
            break
        waiting ^= 1 << best
        add_scaled(rest, -best_share, column_at(design, best))
        checked = weighted_dot(rest, rest, checking) + _NEGLIGIBLE * sample.summary.target_spread**2
        count_passes(sample.meter, 8.0)
        if not checked < criterion * (1.0 - _LEAST_GAIN):
            add_scaled(rest, best_share, column_at(design, best))
            continue
        criterion, entered[count], neuron.coefficients[best] = checked, best, best_share
        count += 1
        for term in range(_TERMS):
            if waiting >> term & 1:
                shares[best, term] = (
                    weighted_dot(column_at(design, best), column_at(design, term), learning) / best_length
                )
                add_scaled(column_at(design, term), -shares[best, term], column_at(design, best))
    for late in range(count - 1, 0, -1):
        for early in range(late):
            neuron.coefficients[entered[early]] -= (
                shares[entered[early], entered[late]] * neuron.coefficients[entered[late]]
            )
    neuron.criterion = criterion


@kernel
def _push_polynomial(program: Program, neuron: Any, u: int, v: int) -> int:
    total = push_constant(program, neuron.coefficients[0])
    for term in range(1, _TERMS):
        if neuron.coefficients[term] != 0.0:
            factor = u if term % 2 else v
            if term > 2:
                factor = push(program, MUL, u, v) if term == 5 else push(program, SQUARE, factor, 0)
            product = push(program, MUL, push_constant(program, neuron.coefficients[term]), factor)
            total = push(program, ADD, total, product)
    program.nodes[total].role = NAMED
    return total


@exported(types.float64, _FITTER_TYPE, TERM_CACHE_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def express_network(fitter: NeuronFitter, cache: TermCache, network: Program, program: Program) -> float:
    """Fit the neurons, write the network out as a program, and give its external criterion."""
    places, notes, criterion = fitter.room.places, cache.annotations.notes, math.inf
    program.length = 0
    for index in range(network.length):
        node, start = network.nodes[index], program.length
        u, v = places[node.left], places[node.right]
        if node.op != NEURON:
            places[index] = push_like(program, network, index, u, v)
        else:
            key = chain(chain(notes[u].key, notes[v].key), np.uint64(node.column))
            neuron = fitter.fits.neurons[key % np.uint64(_CACHE_SLOTS)]
            if neuron.key != key:
                neuron.key = key
                _fill_design(fitter, cache, program, u, v)
                _fit(fitter, cache.sample, neuron, node.column)
            places[index], criterion = _push_polynomial(program, neuron, u, v), neuron.criterion
        if program.length == MAX_NODES:
            return math.inf
        annotate(cache.annotations, program, start)
    return criterion
