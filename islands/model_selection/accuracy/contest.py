"""The candidates under `prefer: accurate`, ranked by their error on held-out rows alone."""

import itertools
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.model_selection.accuracy.consensus import Consensus
from islands.model_selection.accuracy.stacking import distinct_terms, stacks
from islands.model_selection.candidates import Candidate, Contest, candidate_from
from islands.model_selection.selector import Verdict
from islands.problem.finds import in_user_units
from islands.problem.hold_out import held_out_rows
from islands.problem.task import MOST_ROWS
from islands.search.findings import Findings
from migration.migrant import Migrant
from operators.expressions.program import MAX_NODES, Nodes
from operators.fitting.refitting import Rows, free_constants
from operators.plainness.prices import price_of_freedom
from operators.plainness.prior import nats_of

STACK = "stack"

# What a search of about ten core-seconds is given. Each grows with a power of the work beyond that.
_USUAL_WORK = 6e9
_SIZE, _JUDGED = 230, 16
_LEAST_SIZE, _MOST_JUDGED, _MOST_ROWS = 40, 200, 8 * MOST_ROWS
_LEAST_JUDGED = 8  # of the stacks and the longest finds, however short the time
_TERMS_PER_NODE = 2
_STACKS, _STACK_SIZE_RATIO = 6, 0.75
_AVERAGED_OUT = 0.3  # of the members' overfitting, given many rows


class Entry(NamedTuple):
    candidate: Candidate
    score: float  # the logarithm of its squared error on held-out rows


def _evenly(members: Sequence[Migrant], count: int) -> list[Migrant]:
    """From the last to the first."""
    return list(members[:: -max(math.ceil(len(members) / count), 1)])


class AccurateContest:
    def __init__(self, findings: Findings, contest: Contest) -> None:
        self.contest, self.task, self.settings = contest, findings.task, findings.settings
        self.archive, growth = findings.archives[0], findings.work / _USUAL_WORK
        self.most_judged = min(math.ceil(_JUDGED * max(growth, 1.0) ** 0.5), _MOST_JUDGED)
        self.size_limit = min(max(int(_SIZE * growth ** (1 / 3)), _LEAST_SIZE), self.settings.max_size)
        self.all_rows = contest.evidence.more_rows(min(int(MOST_ROWS * max(growth, 1.0)), _MOST_ROWS))
        is_held_out = held_out_rows(self.task, self.settings)[self.task.shuffled]
        self.rows = self.all_rows.at(np.flatnonzero(~is_held_out[: len(self.all_rows.target)]))
        self.hold_out = None
        if is_held_out.any():
            self.hold_out = contest.evidence.more_rows(len(self.task.train)).at(
                np.flatnonzero(is_held_out)[:_MOST_ROWS]
            )
        self._terms: list[Nodes] = []
        self._consensus: Consensus | None = None

    def _stacked(self, rows: Rows, limits: Sequence[int]) -> list[Candidate]:
        assert self._consensus
        if rows.loss:  # least squares follows another loss by weights
            residuals = rows.residuals(self._consensus.members[0])
            rows = rows._replace(scale=rows.scale * np.sqrt(rows.loss.reweighting(residuals, gentle=True)))
        sums = stacks(self._terms, rows, self._consensus.probes, limits)
        return [Candidate(nodes, size, STACK, is_settled=True) for size, nodes in sums if len(nodes) < MAX_NODES]

    def _stacks(self) -> list[Candidate]:
        """The longest first. A sum of terms that obey rules need not obey them, so there are none under rules."""
        lives = sorted([*self.archive.leaders, *self.archive.retired], key=lambda leaders: leaders[0].cost)
        if not lives or self.task.priors.constraints:
            return []
        self._consensus = Consensus([in_user_units(self.task, leaders[0].nodes) for leaders in lives], self.rows)
        in_turn = [leaders[rank] for rank in range(max(map(len, lives))) for leaders in lives if rank < len(leaders)]
        formulas = (in_user_units(self.task, find.nodes) for find in [*in_turn, *self.archive.front[::-1]])
        self._terms = distinct_terms(formulas, self.task.box, _TERMS_PER_NODE * self.size_limit)
        limits = [int(self.size_limit * _STACK_SIZE_RATIO**step) for step in reversed(range(_STACKS))]
        return self._stacked(self.rows, limits)[::-1]

    def _finds(self, count: int) -> list[Candidate]:
        return [candidate_from(self.task, self.settings, find, False) for find in _evenly(self.archive.front, count)]

    def _estimate(self, candidate: Candidate, verdict: Verdict) -> float:
        """A stack follows the noise no more than the members of its consensus do, and less if they differ."""
        parts, evidence = verdict.parts, self.contest.evidence
        if candidate.kind == STACK and self._consensus:
            members, inputs = self._consensus.members, len(self.task.features)
            constants, nats = np.mean([(len(free_constants(own)), nats_of(own, inputs)) for own in members], axis=0)
            freedom = min(parts.freedom, price_of_freedom(constants, nats, evidence.count))
            parts = parts._replace(freedom=freedom * (1 - _AVERAGED_OUT * (1 - evidence.scarcity**2)))
        return parts.likely_error(evidence.scarcity)

    def ranking(self, deadline: float) -> list[Entry]:
        """The best first. Without a hold-out, the error on new rows is estimated from the training rows."""
        if self.hold_out is not None:  # which is cheap to judge on
            candidates = [*self._stacks(), *self._finds(4 * self.most_judged), self.contest.front[0]]
            entries = [Entry(own, math.log(max(self.hold_out.error(own.nodes), 1e-300))) for own in candidates]
            return sorted(entries, key=lambda entry: entry.score)
        entries, in_turn = list[Entry](), itertools.zip_longest(self._stacks(), self._finds(self.most_judged))
        for candidate in filter(None, itertools.chain(*in_turn)):
            entries.append(Entry(candidate, self._estimate(candidate, self.contest.selector.verdict(candidate.nodes))))
            if len(entries) >= _LEAST_JUDGED and time.monotonic() > deadline:
                break
        plain = self.contest.ranking(deadline, 2 * self.most_judged)
        entries += [Entry(candidate, self._estimate(candidate, verdict)) for candidate, verdict in plain]
        return sorted(entries, key=lambda entry: entry.score)

    def on_all_rows(self, candidate: Candidate) -> Candidate:
        """A stack made again with the hold-out's rows. Other formulas are refitted as they are printed."""
        if candidate.kind != STACK or self.hold_out is None:
            return candidate
        return next(iter(self._stacked(self.all_rows, [candidate.size])), candidate)
