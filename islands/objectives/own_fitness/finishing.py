"""From the islands' finds to printed formulas, each with the value that the fitness gives it as printed."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from islands.data.symbols import symbols_for
from islands.errors import IslandsError
from islands.exports.expressions import PLAIN, statements
from islands.models.model import Formula, Model
from islands.objectives.own_fitness.calling import Caller, Ending
from islands.objectives.own_fitness.fitness import best_for_price, stake_of
from islands.objectives.own_fitness.function import Function
from islands.objectives.own_fitness.ledger import Ledger, fingerprint
from islands.objectives.printing import rounded_within
from islands.search.findings import Findings, Finished, Job
from migration.migrant import Migrant
from operators.expressions import symbolic
from operators.expressions.parsing import parse
from operators.expressions.printing import in_printed_order
from operators.expressions.program import Nodes, columns_used
from operators.expressions.reference import evaluate

_NODE_PRICE = 0.003  # in log(stake)
_ROUNDING_SHARE = 0.005  # of the stake, that rounding may cost
_PRECISIONS = (1e-3, 3e-5, 1e-6, 1e-10)  # of a formula's values
_MOST_MEMBERS = 10
_COUNTS = {"exceptions": Ending.EXCEPTION, "not_finite": Ending.NOT_FINITE, "timeouts": Ending.TIMEOUT}


class _Printer:
    def __init__(self, findings: Findings, caller: Caller) -> None:
        self.features, self.settings, self.caller = findings.task.features, findings.settings, caller
        self.symbols, self.front = symbols_for(self.features), findings.archives[0].front
        self.ledgers = [Ledger({}), *map(Ledger, findings.memories)]  # the first is for the calls made here
        self.seen = np.hstack([memory["seen"] for memory in findings.memories[:4]])

    def _value_of(self, nodes: Nodes) -> float:
        key = fingerprint(nodes, len(self.features))
        if known := [value for ledger in self.ledgers if (value := ledger.value_of(key)) is not None]:
            return known[0]
        self.ledgers[0].enter(key, outcome := self.caller.call(Function(nodes, self.features), lambda: None))
        return outcome.value

    def _versions(self, nodes: Nodes) -> Iterator[Nodes]:
        """Simplified, and with ever more digits."""
        with suppress(ArithmeticError, RecursionError, TypeError, ValueError):  # how SymPy refuses an expression
            simple = in_printed_order(symbolic.simplify(nodes))
            seen = self.seen[:, np.abs(evaluate(simple, self.seen)) < 1e100]
            size = float(np.linalg.norm(evaluate(simple, seen)))
            for precision in _PRECISIONS if size else ():
                yield rounded_within(simple, seen, np.full(seen.shape[1], 1 / (precision * size)), keep_scales=False)

    def _formula(self, nodes: Nodes, value: float) -> Formula:
        variables = {self.symbols[column]: self.features[column] for column in columns_used(nodes)}
        ((_, text),) = statements(nodes, self.symbols, PLAIN, None)
        return Formula(size=len(nodes), formula=text, variables=variables, metrics={"train": {"value": value}})

    def printed(self, member: Migrant, deadline: float) -> Formula:
        allowed = member.error + _ROUNDING_SHARE * (stake_of(member.error, self.front) or abs(member.error))
        for nodes in self._versions(member.nodes):
            if time.monotonic() > deadline:
                break
            nodes = parse(statements(nodes, self.symbols, PLAIN, None)[-1][1], self.symbols)
            if (
                len(nodes) <= min(self.settings.max_size, member.size + 4)
                and (value := self._value_of(nodes)) <= allowed
            ):
                return self._formula(nodes, value)
        return self._formula(member.nodes, member.error)


def _failure(findings: Findings) -> IslandsError:
    ledgers = sorted(map(Ledger, findings.memories), key=lambda ledger: not ledger.endings[Ending.EXCEPTION])
    calls, messages = (
        sum(int(each.endings.sum()) for each in ledgers),
        [each.message for each in ledgers if each.message],
    )
    return IslandsError(f"all {calls} calls of {findings.settings.objective} failed.\n{''.join(messages[:1]).rstrip()}")


def _improving(members: list[Formula]) -> list[Formula]:
    front, least = list[Formula](), math.inf
    for member in sorted(members, key=lambda each: (each.size, each.metrics["train"]["value"])):
        if (value := member.metrics["train"]["value"] or 0.0) < least:
            front, least = [*front, member], value
    return front


def finish(job: Job) -> Finished:
    (findings,), deadline = job.findings, time.monotonic() + job.seconds
    task, settings, found = findings.task, findings.settings, findings.archives[0].front
    if not found:
        raise _failure(findings)
    best = best_for_price(found, _NODE_PRICE * (settings.prefer == "plain"))
    shorter = found[: found.index(best)]
    shorter = shorter[:: -math.ceil((len(shorter) + 1) / _MOST_MEMBERS)]
    with Caller(findings.problem.plug_ins[str(settings.objective)], settings) as caller:
        printer = _Printer(findings, caller)
        front = _improving([printer.printed(best, math.inf), *(printer.printed(each, deadline) for each in shorter)])
    endings = np.sum([ledger.endings for ledger in printer.ledgers], axis=0).tolist()
    front[-1].metrics["train"].update({"calls": sum(endings)} | {name: endings[own] for name, own in _COUNTS.items()})
    ranges = dict.fromkeys(task.features, (-sys.float_info.max, sys.float_info.max))  # no table has set any
    failures = [ledger.message for ledger in printer.ledgers if ledger.endings[Ending.EXCEPTION]]
    model = Model(
        target=task.target, front=front, choice=len(front) - 1, ranges=ranges, failure=next(iter(failures), None)
    )
    return Finished([model], 0.0)
