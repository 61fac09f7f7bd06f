"""Printing the formulas of objectives other than regression, whose constants least squares must not refit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from islands.config.settings import Settings
from islands.data.symbols import symbols_for
from islands.models.model import Formula
from islands.polishing.printing import printed_as_typed
from islands.polishing.writing import Writer
from islands.problem.task import Task
from operators.constraints.checks import violation_of
from operators.expressions.parsing import FormulaError
from operators.expressions.program import Array, Nodes
from operators.expressions.reference import evaluate
from operators.fitting.refitting import Rows, free_constants
from operators.fitting.rounding import shorten


class _Allowance(Rows):
    """Rows on which a formula's scaled values may move by a sum of squares of 1."""

    noise_floor = 1.0


def rounded_within(nodes: Nodes, inputs: Array, scale: Array, keep_scales: bool = True) -> Nodes:
    """Cut the constants' digits until the changes of the values, times `scale`, have a sum of squares of 1."""
    return shorten(
        nodes, _Allowance(inputs, evaluate(nodes, inputs), scale), free_constants(nodes), keep_scales=keep_scales
    )


def printed_within(
    nodes: Nodes, inputs: Array, scale: Array, task: Task, settings: Settings, writer: Writer
) -> Formula | None:
    """Return it as people write it, rounded as in `rounded_within`. None if no version keeps the user's rules."""
    for version in (writer.write(nodes), nodes):
        with suppress(FormulaError):
            if version is not None:
                version = rounded_within(version, inputs, scale)
                formula = printed_as_typed(version, task, symbols_for(task.features), None)
                if formula.size <= settings.max_size and not violation_of(task.priors.constraints, version):
                    return formula
    return None


def joined(parts: Mapping[str, Formula]) -> Formula:
    """Return one member of a front that consists of several formulas, by name."""
    return Formula(
        size=sum(part.size for part in parts.values()),
        formula="; ".join(f"{name}: {part.formula}" for name, part in parts.items()),
        variables={symbol: column for part in parts.values() for symbol, column in part.variables.items()},
        pole_free=all(part.pole_free for part in parts.values()),
        parts=dict(parts),
    )


def with_choice(others: Sequence[Formula], chosen: Formula) -> tuple[list[Formula], int]:
    """Return a front with one member of each size, and the chosen one's place on it."""
    by_size = {member.size: member for member in (*others, chosen)}
    return [by_size[size] for size in sorted(by_size)], sorted(by_size).index(chosen.size)
