"""The block evaluator and its reverse-mode derivative, in float32."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from operators.jit import exported, kernel
from operators.primitives import ARITY, CONSTANT, VARIABLE, WORK
from operators.program import Array, Program
from operators.vector_loops import apply, copy_finite, fill, multiply, pull_back_left, pull_back_right
from operators.workspace import (
    BLOCK_ROWS,
    COLUMN_TYPE,
    FIRST_SLOPE,
    PROGRAM_TYPE,
    WORKSPACE_TYPE,
    Workspace,
    count_passes,
)


@intrinsic
def _view(typing_context: Any, address: Any, rows: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(COLUMN_TYPE)(context, builder)
        item = arguments[1].type(4)
        populate_array(view, builder.inttoptr(arguments[0], view.data.type), [arguments[1]], [item], item, None)
        return view._getvalue()

    return COLUMN_TYPE(types.int64, types.int64), emit


@kernel
def _at(ws: Workspace, index: int, start: int) -> int:
    """Where a node's values are. Going by address lets variables be read in place, with no branch or copy."""
    return ws.scratch.addresses[index] + start * ws.scratch.strides[index]


@kernel
def _lay_out(ws: Workspace, program: Program) -> int:
    """Give each node its block, fill those of the constants, and return the work per row."""
    work = 0
    for index in range(program.length):
        node = program.nodes[index]
        work += WORK[node.op]
        if node.op == VARIABLE:
            ws.scratch.addresses[index] = ws.inputs[node.column].ctypes.data
            ws.scratch.strides[index] = 4
        else:
            ws.scratch.addresses[index] = ws.tape[index].ctypes.data
            ws.scratch.strides[index] = 0
            if node.op == CONSTANT:
                fill(_view(_at(ws, index, 0), min(BLOCK_ROWS, ws.inputs.shape[1])), node.value)
    return work


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64, types.int64)
def _run_block(ws: Workspace, program: Program, start: int, rows: int) -> None:
    for index in range(program.length):
        node = program.nodes[index]
        if node.op > VARIABLE:
            left, right = _view(_at(ws, node.left, start), rows), _view(_at(ws, node.right, start), rows)
            apply(node.op, _view(_at(ws, index, start), rows), left, right)


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, COLUMN_TYPE)
def evaluate(ws: Workspace, program: Program, out: Array) -> None:
    """Write the program's value on every search row to `out`."""
    count_passes(ws, _lay_out(ws, program) + 1.0)
    last = program.length - 1
    is_leaf = ARITY[program.nodes[last].op] == 0
    if not is_leaf:
        ws.scratch.addresses[last], ws.scratch.strides[last] = out.ctypes.data, 4
    for start in range(0, len(out), BLOCK_ROWS):
        rows = min(BLOCK_ROWS, len(out) - start)
        _run_block(ws, program, start, rows)
        if is_leaf:
            multiply(out[start : start + rows], _view(_at(ws, last, start), rows), 1.0)


@exported(types.none, WORKSPACE_TYPE, PROGRAM_TYPE, types.int64)
def differentiate(ws: Workspace, program: Program, first_slope: int) -> None:
    """Write the derivative by each constant marked in `scratch.varies` to the next slope column."""
    count_passes(ws, 3.0 * _lay_out(ws, program) + program.length)
    varies, length, total_rows = ws.scratch.varies, program.length, ws.inputs.shape[1]
    for index in range(length):
        node = program.nodes[index]
        if node.op != CONSTANT:
            varies[index] = node.op != VARIABLE and (varies[node.left] or varies[node.right])
    adjoints, step = np.int64(ws.tape[length].ctypes.data), 4 * BLOCK_ROWS
    for start in range(0, total_rows, BLOCK_ROWS):
        rows = min(BLOCK_ROWS, total_rows - start)
        _run_block(ws, program, start, rows)
        for index in range(length):
            if varies[index]:
                fill(_view(adjoints + index * step, rows), 1.0 if index == length - 1 else 0.0)
        for index in range(length - 1, -1, -1):
            node = program.nodes[index]
            if node.op > VARIABLE and varies[index]:
                a, b = _view(_at(ws, node.left, start), rows), _view(_at(ws, node.right, start), rows)
                result, adjoint = _view(_at(ws, index, start), rows), _view(adjoints + index * step, rows)
                if varies[node.left]:
                    pull_back_left(node.op, _view(adjoints + node.left * step, rows), adjoint, a, b, result)
                if varies[node.right]:
                    pull_back_right(node.op, _view(adjoints + node.right * step, rows), adjoint, a, b, result)
        column = FIRST_SLOPE + first_slope
        for index in range(length):
            if program.nodes[index].op == CONSTANT and varies[index]:
                out = ws.columns[column][start : start + rows]
                copy_finite(out, _view(adjoints + index * step, rows))
                column += 1
