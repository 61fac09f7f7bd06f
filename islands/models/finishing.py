"""From the search's front to formulas fit to print, with every figure measured on the printed text."""

import math
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import sympy

from islands.data.tasks import Task
from islands.models.choice import Judge
from islands.models.model import Formula, Model
from islands.models.second_opinion import linear_formulas
from islands.models.symbols import symbols_for
from islands.runs.config import Settings
from islands.search import Search
from migration.migrant import Migrant
from operators import symbolic
from operators.intervals import is_pole_free
from operators.letters import Wiring, write_chromosome
from operators.metrics import magnitude, measure, meets
from operators.parsing import parse
from operators.primitives import POW
from operators.program import NAMED, ORDINARY, Builder, Nodes, columns_used
from operators.reference import node_values
from operators.refitting import Rows, free_constants, refit, shorten, snap, with_least_phases

_CHOICE_ROWS = 8192
_REFIT_ROWS = 30_000
_LINEAR_ROWS = 1000
_SHORTLIST = 3
_MOST_MEMBERS = 24
_LEAST_MEMBERS = 6
_LEAST_GAIN = 0.995  # a larger member must have at most this share of a smaller one's RMSE
_SYMPY_FAULTS = (ArithmeticError, RecursionError, TypeError, ValueError)


class _Candidate(NamedTuple):
    nodes: Nodes
    size: int
    kind: str | None


def finishing_seconds(tasks: Sequence[Task], time_limit: float) -> float:
    """The part of a time budget that is set aside for `finish`."""
    wanted = sum(0.3 + 5e-5 * min(len(task.measured), _CHOICE_ROWS) for task in tasks)
    return min(wanted, 0.15 * time_limit)


def _with_plain_roots(nodes: Nodes, rows: Rows) -> Nodes:
    """An odd root of something that is never negative needs no sign()."""
    if not np.isin(nodes["op"], list(symbolic.ODD_ROOTS)).any():
        return nodes
    values, builder, moved = node_values(nodes, rows.inputs), Builder(), []  # type: ignore[var-annotated]
    for op, role, left, right, column, value in nodes.tolist():
        if left == len(moved):
            moved.append(builder.insert(np.array([(op, role, 0, 0, column, value)], nodes.dtype)))
        elif op in symbolic.ODD_ROOTS and np.min(values[left]) >= 0:
            moved.append(builder.apply(POW, moved[left], builder.constant(symbolic.ODD_ROOTS[op])))
        else:
            moved.append(builder.apply(op, moved[left], moved[right]))
        if role == NAMED:
            builder.name(moved[-1])
    return builder.finish(moved[-1])


def _simplified(nodes: Nodes, rows: Rows) -> Nodes:
    """SymPy's rules assume complex numbers, so their result counts only if it fits as well."""
    try:
        simpler = symbolic.simplify(nodes)
    except _SYMPY_FAULTS:
        return nodes
    return simpler if rows.error(simpler) <= rows.error(nodes) * 1.0001 + rows.noise_floor else nodes


def _polished(nodes: Nodes, rows: Rows, fit: bool, thorough: bool, deadline: float) -> Nodes:
    nodes = _simplified(_with_plain_roots(nodes, rows), rows)
    nodes = with_least_phases(nodes)
    if fit:
        nodes, error = refit(nodes, rows, free_constants(nodes), 30 if thorough else 3)
        for _ in range(3 if thorough else 0):
            snapped, free = snap(nodes, rows, error, deadline)
            if len(free) == len(free_constants(nodes)):
                break
            nodes, before = _simplified(snapped, rows), len(nodes)
            error = rows.error(nodes)
            if len(nodes) >= before:
                break
    nodes = shorten(nodes, rows, free_constants(nodes))
    return _rearranged(nodes, rows) if thorough and rows.error(nodes) < 100 * rows.noise_floor else nodes


def _rearranged(nodes: Nodes, rows: Rows) -> Nodes:
    """An exact law deserves its shortest form."""
    if (nodes["role"] == NAMED).any():
        return nodes
    try:
        forms = symbolic.rearrangements(nodes, (rows.inputs.min(axis=1) > 0).tolist())
    except _SYMPY_FAULTS:
        return nodes
    exact = [form for form in forms if rows.error(form[1]) < 100 * rows.noise_floor]
    return (
        shorten(shortest := min(exact, key=lambda form: form[0])[1], rows, free_constants(shortest)) if exact else nodes
    )


def _chromosome(lines: list[tuple[Any, Any]], inputs: dict[int, Any]) -> str | None:
    """None if the network holds a migrant's term, which no letter stands for."""
    wiring: dict[Any, Wiring] = {symbol: column for column, symbol in inputs.items()}
    for name, expression in lines:
        operands = [wiring[symbol] for symbol in expression.free_symbols]
        if not 1 <= len(operands) <= 2 or not expression.is_polynomial():
            return None
        wiring[name] = operands[0] if len(operands) == 1 else (operands[0], operands[1])
    return write_chromosome(wiring[None]) if len(lines) <= 32 else None


def _printed(nodes: Nodes, task: Task, symbols: list[str], kind: str | None) -> Formula:
    stem = "z"
    while any(re.fullmatch(rf"{stem}\d+", symbol) for symbol in symbols):
        stem += "z"
    used = {column: sympy.Symbol(symbols[column]) for column in columns_used(nodes)}
    *steps, (_, result) = symbolic.to_lines(nodes, used, stem)  # type: ignore[arg-type]
    lines = [(str(name), symbolic.to_text(expression)) for name, expression in steps]
    text = last_line = symbolic.to_text(result)
    for name, definition in reversed(lines):
        text = re.sub(rf"\b{name}\b", f"({definition})", text)
    names = set(re.findall(r"\b[A-Za-z]\w*", text))
    variables = {symbols[column]: task.features[column] for column in used if symbols[column] in names}
    program = parse(last_line, list(variables), lines)
    size = symbolic.count_nodes(symbolic.to_sympy(program, [sympy.Symbol(symbol) for symbol in variables]))
    lines = [*lines, (task.target, last_line)] if kind == "gmdh" else []
    chromosome = _chromosome([*steps, (None, result)], used) if kind == "gmdh" else None
    pole_free = is_pole_free(nodes, task.ranges)
    return Formula(
        size=size,
        formula=text,
        variables=variables,
        lines=lines,
        found_by=kind,
        chromosome=chromosome,
        pole_free=pole_free,
    )


def _takes_linear_formulas(task: Task, settings: Settings) -> bool:
    """On a small table the search's lucky finds push them off the front. One kind of island is left to itself."""
    is_free = settings.weighting and settings.choice == "balanced" and len(settings.kinds) > 1
    return (
        is_free
        and {"add", "mul"} <= set(settings.primitives)
        and task.spread > 0
        and len(task.measured) <= _LINEAR_ROWS
    )


def _candidates(task: Task, settings: Settings, front: Sequence[Migrant]) -> list[_Candidate]:
    candidates = []
    for member in front if task.spread else ():
        nodes, kind = member.nodes.copy(), settings.kind_of(member.island)
        named = np.flatnonzero(nodes["role"] == NAMED)
        nodes["role"] = ORDINARY
        if kind == "gmdh":
            nodes["role"][named[:-1]] = NAMED  # the last neuron is the output itself
        candidates.append(_Candidate(task.in_user_units(nodes), member.size, kind))
    if _takes_linear_formulas(task, settings):
        lines = linear_formulas(task.rows(_LINEAR_ROWS))
        candidates[:0] = [_Candidate(nodes, 2 + 3 * terms, None) for terms, nodes in enumerate(lines, 1)]
    builder, unit = Builder(), magnitude(task.measured)
    mean = float(np.mean(task.measured / unit)) * unit if task.spread else float(task.measured[0])
    fitting = [candidate for candidate in candidates if candidate.kind or candidate.size <= settings.max_size]
    return [_Candidate(builder.finish(builder.constant(mean)), 1, None), *fitting]


def _spread_out(candidates: list[_Candidate], errors: list[float], first: list[int]) -> list[int]:
    """The other members, each as far as possible, in size and error, from those before it."""
    points = np.log(np.clip([[candidate.size + 5 for candidate in candidates], errors], 1e-12, 1e12)).T
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)
    order = list(first)
    while len(order) < min(len(candidates), _MOST_MEMBERS):
        distances = np.abs(points[:, None] - points[order]).sum(axis=2).min(axis=1)
        distances[order] = -1
        order.append(int(distances.argmax()))
    return order[len(first) :]


def _polish_front(
    task: Task, settings: Settings, front: Sequence[Migrant], seconds: float
) -> list[tuple[Formula, float]]:
    """Printed formulas, each with its description length if it is fit to be chosen. Short of time, there are fewer."""
    deadline, symbols = time.monotonic() + seconds, symbols_for(task.features)
    sample, candidates = task.rows(_CHOICE_ROWS), _candidates(task, settings, front)
    errors, judge = [sample.error(candidate.nodes) for candidate in candidates], Judge(sample, task.box)
    programs, sizes, kinds = zip(*candidates)
    finished: list[tuple[Formula, float]] = []

    def add(index: int, thorough: bool) -> None:
        rows = task.rows(_REFIT_ROWS) if thorough and seconds > 1 else sample
        with suppress(*_SYMPY_FAULTS):
            nodes = _polished(programs[index], rows, settings.fit_constants and settings.weighting, thorough, deadline)
            formula = _printed(nodes, task, symbols, kinds[index])
            if formula.size <= settings.max_size:
                finished.append((formula, judge.length(nodes, formula.size) if thorough else math.inf))

    tried, shortlist = [], _SHORTLIST
    ranking = judge.ranking(programs, sizes)
    if settings.choice == "best":
        ranking, shortlist = list(range(len(programs)))[::-1], 1
    elif settings.stop_at:  # the best member is the one that met the threshold
        ranking, shortlist = list(dict.fromkeys([len(programs) - 1, *ranking])), _SHORTLIST + 1
    for index in ranking:
        if len(finished) >= shortlist or (finished and time.monotonic() + seconds / 2 > deadline):
            break
        tried.append(index)
        add(index, thorough=True)
    for index in [0] * (0 not in tried) + _spread_out(candidates, errors, list({0, *tried})):
        if index and (task.fold is not None or (len(finished) >= _LEAST_MEMBERS and time.monotonic() > deadline)):
            break
        add(index, thorough=False)
    return finished


def _confirmed(task: Task, settings: Settings, finished: list[tuple[Formula, float]]) -> Model:
    """Measure the printed formulas on all training rows, choose, and only then look at the test rows."""
    for formula, _ in finished:
        formula.metrics["train"] = measure(task.measured, formula.evaluate(task.inputs, task.features))
    valid = [(formula, length) for formula, length in finished if formula.metrics["train"]["rmse"] is not None]
    wanted = [(formula, length) for formula, length in valid if meets(formula.metrics["train"], settings.stop_at)]
    chosen = min(wanted or valid, key=lambda pair: (pair[1], pair[0].metrics["train"]["rmse"]))[0]
    members = _front_around(chosen, [formula for formula, _ in valid], task)
    for member in members:
        member.metrics["test"] = measure(task.test_measured, member.evaluate(task.test_inputs, task.features))
    ranges = {feature: (low, high) for feature, (low, high) in zip(task.features, task.ranges.tolist())}
    choice = next(index for index, member in enumerate(members) if member is chosen)
    return Model(target=task.target, group=task.group, front=members, choice=choice, ranges=ranges)


def finish(search: Search, seconds: float) -> tuple[list[Model], dict[str, float]]:
    """A model per task, and the seconds spent on polishing and on the last pass over all rows."""
    began, tasks = time.monotonic(), search.tasks
    fronts = [
        _polish_front(task, search.settings, coordinator.front, seconds / len(tasks))
        for task, coordinator in zip(tasks, search.coordinators)
    ]
    polished = time.monotonic()
    models = [_confirmed(task, search.settings, front) for task, front in zip(tasks, fronts)]
    return models, {"finishing": polished - began, "last_pass": time.monotonic() - polished}


def _front_around(chosen: Formula, formulas: list[Formula], task: Task) -> list[Formula]:
    """Rising size and falling error, with the chosen formula on it."""

    def rmse(formula: Formula) -> float:
        return max(formula.metrics["train"]["rmse"] or 0.0, 1e-11 * task.spread)

    members: list[Formula] = []
    for formula in sorted(formulas, key=lambda formula: (formula.size, rmse(formula))):
        if formula is not chosen and formula.size <= chosen.size:
            if formula.size == chosen.size or rmse(formula) <= rmse(chosen):
                continue
        if formula is chosen or not members or rmse(formula) < rmse(members[-1]) * _LEAST_GAIN:
            members.append(formula)
    return members
