"""The memory that kernels work in: the search rows, the rules of the search, caches and scratch space."""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from operators.jit import kernel
from operators.primitives import ARITY
from operators.program import MAX_NODES, MAX_PARAMETERS, PROGRAM, Array
from operators.rules import BASE_DIMENSIONS, MOST_INPUTS, MOST_RULED_INPUTS
from operators.vector_loops import ROW_MULTIPLE

BLOCK_ROWS = 512
MAX_TERMS = 31
MAX_UNKNOWNS = 63  # weights and inner constants in one Levenberg-Marquardt step
TERM_SLOTS = 1024
PAIR_SLOTS = 1 << 14
NEURON_SLOTS = 1 << 11
ARCHIVE_SLOTS = 256
ERROR_FLOOR = 3e-13  # float32 cannot tell smaller errors apart, so below it size alone decides

# Rows of `Workspace.columns`. Weights add up to 1 and are 0 on the rows that pad the length.
WEIGHT, ROOT_WEIGHT, LEARNING_WEIGHT, CHECKING_WEIGHT, RAW_TARGET, TARGET, RESIDUAL, SPARE = range(8)
FIRST_KNOWN = SPARE + 1  # terms that a form supplies, and that every column is made orthogonal to
FIRST_SLOPE = FIRST_KNOWN + MAX_PARAMETERS
FIRST_TERM = FIRST_SLOPE + MAX_UNKNOWNS


def record(**fields: Any) -> np.dtype:
    """A C struct; a field is a type, or a type and a shape."""
    return np.dtype([(name, *(kind if isinstance(kind, tuple) else (kind,))) for name, kind in fields.items()], True)


RULES = record(
    max_size="i8",
    weighted="?",
    fit_constants="?",
    allowed=("u1", len(ARITY)),
    functions=("i8", len(ARITY)),
    function_count="i8",
    constant_pool=("f8", 64),
    constant_pool_size="i8",  # 0 draws every constant afresh
    constant_low="f8",
    constant_high="f8",
    rows="i8",
    intercept="?",
    known_terms="i8",
    unexplained="f8",  # the share of the target's variance that they leave; errors are relative to it
    target_mean="f8",
    target_spread="f8",
    node_cost="f8",
    pole_cost="f8",
)

# The user's rules, and room to check them in.
QUANTITY = record(powers=("f8", BASE_DIMENSIONS), value="f8", free="?", constant="?", is_sign="?")
RULEBOOK = record(
    active="?",
    has_units="?",
    has_shape="?",
    dimensional_constants="?",
    work="f8",
    required_count="i8",
    required=("i8", MOST_RULED_INPUTS),
    forbidden=("i8", len(ARITY)),  # per opcode, a bit for each that may not stand inside it
    inside=("i8", MAX_NODES),
    tolerance="f8",
    target=QUANTITY,
    quantities=(QUANTITY, MAX_NODES),
    dimensions=("f8", (MOST_INPUTS + MAX_PARAMETERS + 1, BASE_DIMENSIONS)),
    low="f8",
    high="f8",
    trend_count="i8",
    trends=("i8", (MOST_RULED_INPUTS, 2)),
    columns=("i8", MAX_NODES),
    bounds=("f8", (MAX_NODES, 2)),
    slopes=("f8", (MAX_NODES, 2)),
    box=("f8", (MOST_INPUTS, 2)),
    part=("f8", (MOST_INPUTS, 2)),
)

NOTE = record(key="u8", first="i8", size="i8", form="i8", numeric="?", to_scale="i8", to_invert="i8", value="f8")
TERM = record(
    key="u8",
    used_at="i8",
    mean="f8",
    spread="f8",
    target_dot="f8",
    price="f8",
    required="i8",
    valid="?",
    bounded="?",
    tuned="?",
)
NEURON_FIT = record(key="u8", coefficients=("f8", 6), criterion="f8")

CACHE = record(
    clock="i8",
    terms=(TERM, TERM_SLOTS),
    pairs=(record(key="u8", dot="f8"), PAIR_SLOTS),
    neurons=(NEURON_FIT, NEURON_SLOTS),
)

# The candidate being scored: intercept + sum of weight * term, in standardised units.
PART = record(root="i8", slot="i8", size="i8", weight="f8")
FIT = record(count="i8", error="f8", parts=(PART, MAX_TERMS))

SCRATCH = record(
    random_state="u8",
    work="f8",  # roughly nanoseconds, but counted, so that it is the same on every machine
    evaluations="i8",
    breaches="i8",  # of the rules, by the last candidate scored
    notes=(NOTE, MAX_NODES),
    bounds=("f8", (MAX_NODES, 2)),
    places=("i8", MAX_NODES),
    stack=("i8", 2 * MAX_NODES),
    addresses=("i8", MAX_NODES),
    strides=("i8", MAX_NODES),
    varies=("u1", MAX_NODES),
    fit=FIT,
    matrix=("f8", (MAX_UNKNOWNS + 1, MAX_UNKNOWNS + 1)),
    normal_matrix=("f8", (MAX_UNKNOWNS + 1, MAX_UNKNOWNS + 1)),
    active=("u1", MAX_UNKNOWNS + 1),
    unknowns=(record(node="i8", start="f8", scale="f8"), MAX_UNKNOWNS),
    piece=PROGRAM,  # one term, while it is evaluated
    model=PROGRAM,  # the last candidate scored, weights included
    draft=PROGRAM,  # a child, before it is scored
    graft=PROGRAM,  # a subtree on its way into a child
    front=("f8", ARCHIVE_SLOTS),  # the lowest cost at each size or below
)


class Workspace(NamedTuple):
    rules: Any
    rulebook: Any
    scratch: Any
    cache: Any
    inputs: Array  # one row per variable
    ranges: Array  # each variable's lowest and highest value
    columns: Array
    tape: Array  # a block of values, and one of adjoints, per node
    archive: Array  # the best program of every size


def aligned(rows: int, length: int) -> Array:
    """Zeroed float32 rows that start on cache lines."""
    memory = np.zeros(rows * length + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + rows * length].reshape(rows, length)


def new_record(dtype: np.dtype) -> Any:
    return np.zeros(1, dtype)[0]


def allocate(variables: int, rows: int) -> Workspace:
    padded = -(-rows // ROW_MULTIPLE) * ROW_MULTIPLE
    return Workspace(
        rules=new_record(RULES),
        rulebook=new_record(RULEBOOK),
        scratch=new_record(SCRATCH),
        cache=new_record(CACHE),
        inputs=aligned(variables, padded),
        ranges=np.zeros((variables, 2)),
        columns=aligned(FIRST_TERM + TERM_SLOTS, padded),
        tape=aligned(2 * MAX_NODES, BLOCK_ROWS),
        archive=np.zeros(ARCHIVE_SLOTS, PROGRAM),
    )


def known_basis(known_terms: Array, weights: Array, intercept: bool) -> Array:
    """Orthonormal rows that span the terms, once those are centred and weighted."""
    shares = weights / weights.sum()
    terms = (known_terms - intercept * (known_terms @ shares)[:, None]) * np.sqrt(shares)
    _, strengths, basis = np.linalg.svd(terms / np.abs(terms).max(axis=1, keepdims=True, initial=1e-300), False)
    return basis[strengths > 1e-6 * strengths[0]]


def load_rows(
    ws: Workspace,
    inputs: Array,
    target: Array,
    weights: Array,
    ranges: Array,
    known_terms: Array | None,
    intercept: bool,
) -> None:
    """Put the search rows in place. Every third one is kept back for GMDH's external criterion."""
    rows = len(target)
    weights = weights / weights.sum()
    mean = float((weights * target).sum()) * intercept
    whole_spread = float(np.sqrt((weights * (target - mean) ** 2).sum())) or 1.0
    ws.rules["intercept"], ws.rules["known_terms"] = intercept, 0
    if known_terms is not None:
        basis = known_basis(known_terms, weights, intercept)
        target = target - basis @ ((target - mean) * np.sqrt(weights)) @ basis / np.sqrt(weights)
        ws.rules["known_terms"], ws.columns[FIRST_KNOWN:FIRST_SLOPE] = len(basis), 0
        ws.columns[FIRST_KNOWN : FIRST_KNOWN + len(basis), :rows] = basis
    spread = float(np.sqrt((weights * (target - mean) ** 2).sum())) or 1.0
    ws.rules["unexplained"] = (spread / whole_spread) ** 2
    ws.rules["rows"], ws.rules["target_mean"], ws.rules["target_spread"] = rows, mean, spread
    ws.ranges[:] = ranges
    ws.inputs[:, :rows], ws.inputs[:, rows:] = inputs, inputs[:, :1]
    checking = np.arange(rows) % 3 == 2
    columns = ws.columns[:RESIDUAL]
    columns[:, rows:] = 0
    columns[WEIGHT, :rows], columns[ROOT_WEIGHT, :rows] = weights, np.sqrt(weights)
    columns[LEARNING_WEIGHT, :rows], columns[CHECKING_WEIGHT, :rows] = weights * ~checking, weights * checking
    columns[RAW_TARGET, :rows] = target
    columns[TARGET, :rows] = (target - mean) / spread * np.sqrt(weights)


def reset(ws: Workspace, random_state: int) -> None:
    """Forget everything cached, so that an epoch's course depends on its state alone."""
    ws.cache.base.view(np.uint8)[:] = 0
    ws.scratch["random_state"], ws.scratch["work"], ws.scratch["evaluations"] = random_state, 0, 0
    ws.rulebook["work"] = 0
    ws.scratch["front"] = ws.archive["cost"] = np.inf
    ws.archive["length"] = 0


@kernel
def count_passes(ws: Workspace, passes: float) -> None:
    """Count the work of simple passes over the rows."""
    ws.scratch.work += passes * (0.085 * ws.inputs.shape[1] + 6.0)


WORKSPACE_TYPE = numba.typeof(allocate(1, 1))
PROGRAM_TYPE = numba.from_dtype(PROGRAM)
RULEBOOK_TYPE = numba.from_dtype(RULEBOOK)
COLUMN_TYPE = types.float32[::1]
