"""The block evaluator and its reverse-mode derivative, in float32."""

from typing import NamedTuple

import numba
from numba import types

from operators.compiled.jit import exported, kernel
from operators.compiled.memory import (
    COLUMN_TYPE,
    COLUMNS_TYPE,
    Columns,
    Record,
    address_of,
    as_array,
    column_at,
    new_columns,
    new_record,
    record,
    view,
)
from operators.compiled.vector_loops import copy_finite, fill, multiply
from operators.compiled.work import count_passes, new_meter
from operators.evaluation.primitive_loops import apply, pull_back_left, pull_back_right
from operators.expressions.editing import PROGRAM_TYPE
from operators.expressions.primitives import ARITY, CONSTANT, VARIABLE, WORK
from operators.expressions.program import MAX_NODES, Array, Program

BLOCK_ROWS = 512
_LAYOUT = record(
    addresses=("i8", MAX_NODES), strides=("i8", MAX_NODES), last_uses=("i8", MAX_NODES), spare=("i8", MAX_NODES)
)


class Evaluator(NamedTuple):
    inputs: Columns  # one per variable
    tape: Columns  # a block of values, and one of adjoints, per node
    layout: Record
    meter: Record


def new_evaluator(variables: int, rows: int, meter: Record) -> Evaluator:
    return Evaluator(new_columns(variables, rows), new_columns(2 * MAX_NODES, BLOCK_ROWS), new_record(_LAYOUT), meter)


def load_inputs(evaluator: Evaluator, inputs: Array) -> None:
    """The rows that pad the length repeat the first, so that they are finite where it is."""
    columns, rows = as_array(evaluator.inputs)[: len(inputs)], inputs.shape[1]
    columns[:, :rows], columns[:, rows:] = inputs, inputs[:, :1]


EVALUATOR_TYPE = numba.typeof(new_evaluator(1, 1, new_meter(1)))


@kernel
def _at(evaluator: Evaluator, index: int, start: int) -> int:
    """Where a node's values are. Going by address lets variables be read in place, with no branch or copy."""
    return evaluator.layout.addresses[index] + start * evaluator.layout.strides[index]


@kernel
def _lay_out(evaluator: Evaluator, program: Program) -> int:
    """Give each node its block, fill those of the constants, and return the work per row."""
    work = 0
    for index in range(program.length):
        node = program.nodes[index]
        work += WORK[node.op]
        if node.op == VARIABLE:
            evaluator.layout.addresses[index] = address_of(evaluator.inputs, node.column)
            evaluator.layout.strides[index] = 4
        else:
            evaluator.layout.addresses[index] = address_of(evaluator.tape, index)
            evaluator.layout.strides[index] = 0
            if node.op == CONSTANT:
                fill(view(_at(evaluator, index, 0), min(BLOCK_ROWS, evaluator.inputs.length)), node.value)
    return work


@kernel
def _reuse_blocks(evaluator: Evaluator, program: Program) -> None:
    """Let each operation write over a value that is no longer needed, so that the tape stays in the nearest cache."""
    layout, spare = evaluator.layout, 0
    for index in range(program.length):
        node = program.nodes[index]
        if node.op > VARIABLE:
            layout.last_uses[node.left] = layout.last_uses[node.right] = index
    for index in range(program.length):
        node = program.nodes[index]
        if node.op > VARIABLE:
            for operand in (node.left, node.right):
                if program.nodes[operand].op > VARIABLE and layout.last_uses[operand] == index:
                    layout.spare[spare], layout.last_uses[operand] = layout.addresses[operand], -1
                    spare += 1
            if spare:
                spare -= 1
                layout.addresses[index] = layout.spare[spare]


@exported(types.none, EVALUATOR_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _run_block(evaluator: Evaluator, program: Program, start: int, rows: int) -> None:
    for index in range(program.length):
        node = program.nodes[index]
        if node.op > VARIABLE:
            left, right = view(_at(evaluator, node.left, start), rows), view(_at(evaluator, node.right, start), rows)
            apply(node.op, view(_at(evaluator, index, start), rows), left, right)


@exported(types.none, EVALUATOR_TYPE, PROGRAM_TYPE, COLUMN_TYPE)
def evaluate(evaluator: Evaluator, program: Program, out: Array) -> None:
    """Write the program's value on every search row to `out`."""
    count_passes(evaluator.meter, _lay_out(evaluator, program) + 1.0)
    _reuse_blocks(evaluator, program)
    last = program.length - 1
    is_leaf = ARITY[program.nodes[last].op] == 0
    if not is_leaf:
        evaluator.layout.addresses[last], evaluator.layout.strides[last] = out.ctypes.data, 4
    for start in range(0, len(out), BLOCK_ROWS):
        rows = min(BLOCK_ROWS, len(out) - start)
        _run_block(evaluator, program, start, rows)
        if is_leaf:
            multiply(out[start : start + rows], view(_at(evaluator, last, start), rows), 1.0)


@exported(types.none, EVALUATOR_TYPE, PROGRAM_TYPE, types.uint8[::1], COLUMNS_TYPE, types.int64)
def differentiate(evaluator: Evaluator, program: Program, varies: Array, jacobian: Columns, first: int) -> None:
    """Write the derivative by each constant marked in `varies` to the Jacobian, from column `first` on."""
    count_passes(evaluator.meter, 3.0 * _lay_out(evaluator, program) + program.length)
    length, total_rows = program.length, evaluator.inputs.length
    for index in range(length):
        node = program.nodes[index]
        if node.op != CONSTANT:
            varies[index] = node.op != VARIABLE and (varies[node.left] or varies[node.right])
    adjoints, step = address_of(evaluator.tape, length), 4 * BLOCK_ROWS
    for start in range(0, total_rows, BLOCK_ROWS):
        rows = min(BLOCK_ROWS, total_rows - start)
        _run_block(evaluator, program, start, rows)
        for index in range(length):
            if varies[index]:
                fill(view(adjoints + index * step, rows), 1.0 if index == length - 1 else 0.0)
        for index in range(length - 1, -1, -1):
            node = program.nodes[index]
            if node.op > VARIABLE and varies[index]:
                a, b = view(_at(evaluator, node.left, start), rows), view(_at(evaluator, node.right, start), rows)
                result, adjoint = view(_at(evaluator, index, start), rows), view(adjoints + index * step, rows)
                if varies[node.left]:
                    pull_back_left(node.op, view(adjoints + node.left * step, rows), adjoint, a, b, result)
                if varies[node.right]:
                    pull_back_right(node.op, view(adjoints + node.right * step, rows), adjoint, a, b, result)
        column = first
        for index in range(length):
            if program.nodes[index].op == CONSTANT and varies[index]:
                out = column_at(jacobian, column)[start : start + rows]
                copy_finite(out, view(adjoints + index * step, rows))
                column += 1
