"""GMDH neurons: a0 + a1*u + a2*v + a3*u² + a4*v² + a5*u*v, each fitted to the target.

A network's genome is a tree of NEURON nodes, whose `column` is a bit mask of the terms a1..a5 that the
neuron may use. Below them stand inputs, or terms that migrants brought. An operand may come from any
earlier layer.
"""

import math
from typing import Any

import numpy as np
from numba import types

from operators.annotation import annotate, extract
from operators.editing import push, push_constant, push_like
from operators.evaluation import evaluate
from operators.jit import exported, kernel
from operators.primitives import ADD, MUL, NEURON, SQUARE
from operators.program import MAX_NODES, NAMED, Program
from operators.random_numbers import chain
from operators.vector_loops import add_scaled, fill, multiply, weighted_dot
from operators.workspace import (
    CHECKING_WEIGHT,
    FIRST_SLOPE,
    LEARNING_WEIGHT,
    NEURON_SLOTS,
    PROGRAM_TYPE,
    RAW_TARGET,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)

ALL_TERMS, LINEAR_TERMS = 0b11111, 0b00011
_TERMS = 6  # with a0; the target follows them as one more column
_COLLINEAR = 1e-9  # share of a column's squared length that must be left after orthogonalisation
_NEGLIGIBLE = 1e-9  # of the target's variance: what float32 leaves of an exact fit
_LEAST_GAIN = 0.002  # of the external criterion, for a term to be kept


@kernel
def _fill_design(ws: Workspace, program: Program, u: int, v: int) -> None:
    design, piece = ws.columns[FIRST_SLOPE:], ws.scratch.piece
    fill(design[0], 1.0)
    for term in range(1, 3):
        piece.length = 0
        extract(ws, piece, program, u if term == 1 else v, True)
        evaluate(ws, piece, design[term])
        multiply(design[term + 2], design[term], design[term])
    multiply(design[5], design[1], design[2])
    multiply(design[_TERMS], ws.columns[RAW_TARGET], 1.0)


@kernel
def _fit(ws: Workspace, neuron: Any, mask: int) -> None:
    """Pivoted Gram-Schmidt (a QR factorisation) on the learning rows, so the condition number is not squared.

    The most useful term enters next, and stays only if it lowers the error on the checking rows too.
    """
    design, learning, checking = (ws.columns[FIRST_SLOPE:], ws.columns[LEARNING_WEIGHT], ws.columns[CHECKING_WEIGHT])
    shares, lengths, entered = ws.scratch.matrix, ws.scratch.normal_matrix[0], ws.scratch.places
    rest, waiting, count, criterion = design[_TERMS], mask << 1 | 1, 0, math.inf
    for term in range(_TERMS):
        lengths[term] = weighted_dot(design[term], design[term], learning)
        neuron.coefficients[term] = 0.0
    while waiting:
        best, best_gain, best_length, best_share = -1, -1.0, 0.0, 0.0
        for term in range(_TERMS if count else 1):
            if waiting >> term & 1:
                length = weighted_dot(design[term], design[term], learning)
                share = weighted_dot(design[term], rest, learning) / length
                gain = share * share * length * (1.0 if term < 3 else 0.9)  # a linear term is shorter
                count_passes(ws, 4.0)
                if length > _COLLINEAR * lengths[term] and best_gain < gain < math.inf:
                    best, best_gain, best_length, best_share = term, gain, length, share
        if best < 0:
            break
        waiting ^= 1 << best
        add_scaled(rest, -best_share, design[best])
        checked = weighted_dot(rest, rest, checking) + _NEGLIGIBLE * ws.rules.target_spread**2
        count_passes(ws, 8.0)
        if not checked < criterion * (1.0 - _LEAST_GAIN):
            add_scaled(rest, best_share, design[best])
            continue
        criterion, entered[count], neuron.coefficients[best] = checked, best, best_share
        count += 1
        for term in range(_TERMS):
            if waiting >> term & 1:
                shares[best, term] = weighted_dot(design[best], design[term], learning) / best_length
                add_scaled(design[term], -shares[best, term], design[best])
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


@exported(types.float64, WORKSPACE_TYPE, PROGRAM_TYPE, PROGRAM_TYPE)
def express_network(ws: Workspace, network: Program, program: Program) -> float:
    """Fit the neurons, write the network out as a program, and give its external criterion."""
    places, notes, criterion = ws.scratch.stack, ws.scratch.notes, math.inf
    program.length = 0
    for index in range(network.length):
        node, start = network.nodes[index], program.length
        u, v = places[node.left], places[node.right]
        if node.op != NEURON:
            places[index] = push_like(program, network, index, u, v)
        else:
            key = chain(chain(notes[u].key, notes[v].key), np.uint64(node.column))
            neuron = ws.cache.neurons[key % np.uint64(NEURON_SLOTS)]
            if neuron.key != key:
                neuron.key = key
                _fill_design(ws, program, u, v)
                _fit(ws, neuron, node.column)
            places[index], criterion = _push_polynomial(program, neuron, u, v), neuron.criterion
        if program.length == MAX_NODES:
            return math.inf
        annotate(ws, program, start)
    return criterion
