"""One structure for all groups. Each group's search proposes some, which are refitted and judged on all."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from islands.errors import IslandsError
from islands.model_selection.candidates import GUESS, Candidate, Contest
from islands.model_selection.confirmation import model_of
from islands.model_selection.uncertainty import with_uncertainty
from islands.models.model import Formula, Model
from islands.polishing.printing import printed_for_groups
from islands.polishing.versions import versions
from islands.problem.task import REFIT_ROWS
from islands.search.findings import Findings
from operators.constraints.checks import violation_of
from operators.expressions.parsing import FormulaError
from operators.expressions.printing import in_printed_order
from operators.expressions.program import NAMED, ORDINARY, PARAMETER, Array, Nodes
from operators.expressions.symbolic import size_of
from operators.fitting.anchoring import fit_anchored, pinned, shorten_anchored
from operators.fitting.joint import Groups, JointFit
from operators.fitting.refitting import Rows, refit
from operators.fitting.starting.multistart import fit_globally
from operators.fitting.uncertainty import fitted_constants, structure_of
from operators.plainness.prices import price_of_nat
from operators.plainness.prior import nats_of

# These bound the work.
_MOST_PROPOSERS = 12
_RANKED = 120  # over all proposers
_LEAST_TRIED, _MOST_TRIED = 12, 80
_SHORTLIST, _MOST_MEMBERS = 3, 8
_STEPS = 8
_MOST_RESTARTS = 12
_PIN_WEIGHT = 1e4  # of an anchor, over that of a group's rows
_LOST = 2.0  # times a group's own error: the constants may have stuck in a hollow


class _Entry(NamedTuple):
    fit: JointFit
    size: int
    kind: str | None
    origin: int  # the group that proposed it
    score: float
    deviance: float
    is_sound: bool
    is_written: bool = False  # as people write it


def _pinned(rows: Sequence[Rows], counts: Array, fit: JointFit) -> Groups:
    return Groups([pinned(own, fit.of_group(group), _PIN_WEIGHT) for group, own in enumerate(rows)], counts.tolist())


def _on_anchors(fit: JointFit, rows: Sequence[Rows]) -> JointFit:
    """Each group's own constants meet the anchors. The common ones move only if that is not enough."""
    own, values, anchors = fit.free[~fit.is_common], fit.values.copy(), rows[0].anchors
    if anchors and anchors.violation(fit_anchored(fit.of_group(0), rows[0], own, 0)):
        first = shorten_anchored(fit_anchored(fit.of_group(0), rows[0], fit.free, 0), rows[0], fit.free, 1e-5)
        values[:, fit.is_common] = first["value"][fit.free[fit.is_common]]
    fit = fit._replace(values=values)
    fits = (fit_anchored(fit.of_group(group), many, own, _STEPS) for group, many in enumerate(rows))
    return fit._replace(values=np.array([nodes["value"][fit.free] for nodes in fits]))


class _Sharing:
    def __init__(self, findings: Sequence[Findings], seconds: float) -> None:
        self.seconds, self.deadline, self.settings = seconds, time.monotonic() + seconds, findings[0].settings
        self.contests = [Contest(own) for own in findings]
        evidence = [contest.evidence for contest in self.contests]
        self.groups = Groups([own.rows for own in evidence], [own.independent_rows for own in evidence])
        self.own_errors, self.restarts = np.full(len(findings), math.inf), _MOST_RESTARTS
        self.found: dict[bytes, dict[int, Candidate]] = {}  # by structure, then by the group that found it

    def _gather(self) -> list[bytes]:
        """The structures, each group's favourites first."""
        proposers, lists = np.argsort(-self.groups.counts, kind="stable")[:_MOST_PROPOSERS].tolist(), []
        for done, group in enumerate(proposers, 1):
            contest = self.contests[group]
            deadline = self.deadline - self.seconds * (1 - done / len(proposers) / 3)
            ranking = contest.ranking(deadline, _RANKED // len(proposers))
            self.own_errors[group] = ranking[0][1].error
            lists += [[(group, each) for each, _ in ranking], [(group, each) for each in contest.front]]
        for group, candidate in filter(None, itertools.chain(*itertools.zip_longest(*lists))):
            nodes = candidate.judged.copy()
            nodes["role"][nodes["role"] == NAMED] = ORDINARY
            self.found.setdefault(structure_of(nodes), {}).setdefault(group, candidate._replace(nodes=nodes))
        return list(self.found)

    def _fitted_apart(self, nodes: Nodes, may_restart: bool) -> JointFit:
        free, own, values = fitted_constants(nodes), self.found.get(structure_of(nodes), {}), []
        for group, rows in enumerate(self.groups.rows):
            fitted, error = refit(own[group].nodes if group in own else nodes, rows, free, _STEPS)
            if may_restart and self.restarts and len(free) and not error <= _LOST * self.own_errors[group] + 1e-20:
                self.restarts, task = self.restarts - 1, self.contests[group].task
                everything, rng = np.ones(len(free), bool), np.random.default_rng(task.seed)
                fresh = fit_globally(fitted, task.rows_at(task.start_rows), free, everything, ~everything, rng)[0]
                fitted = min(fitted, refit(fresh, rows, free, _STEPS)[0], key=rows.error)
            fitted = fit_anchored(fitted, rows, free, _STEPS) if rows.anchors else fitted
            values.append(fitted["value"][free])
        return JointFit(nodes, free, np.array(values), np.zeros(len(free), bool))

    def _judged(self, fit: JointFit, size: int, kind: str | None, origin: int) -> _Entry:
        """The structure is paid for once, by all the rows."""
        counts, score, sound_share = self.groups.counts, 0.0, 0.0
        for group, (contest, share) in enumerate(zip(self.contests, counts / counts.sum())):
            verdict = contest.selector.verdict(nodes := fit.of_group(group))
            breaks_rule = violation_of(contest.task.priors.constraints, nodes)
            score += math.inf if breaks_rule else share * (verdict.score - verdict.parts.structure)
            sound_share += share * verdict.is_sound
        inputs = len(self.contests[0].task.features)
        score += price_of_nat(counts.sum(), inputs) * nats_of(fit.nodes, inputs)
        deviance = self.groups.deviance(fit)
        score = deviance if self.settings.choice == "best" and score < math.inf else score
        return _Entry(fit, size, kind, origin, score, deviance, sound_share > 0.5)

    def _screened(self) -> list[_Entry]:
        entries, structures = list[_Entry](), self._gather()
        guesses = [key for key in structures if any(each.kind == GUESS for each in self.found[key].values())]
        for count, key in enumerate(dict.fromkeys([*guesses, *structures[:_MOST_TRIED]])):
            if count >= _LEAST_TRIED and time.monotonic() > self.deadline - self.seconds / 3:
                break
            origin, candidate = next(iter(self.found[key].items()))
            fit = self._fitted_apart(candidate.nodes, count < len(guesses) + 2)
            entry = self._judged(fit, candidate.size, candidate.kind, origin)
            entries.append(entry._replace(is_written=candidate.written is not None))
        return sorted(entries, key=lambda entry: entry.score)

    def _tidied(self, entry: _Entry, thorough: bool) -> Iterator[_Entry]:
        """As it would be printed. A constant that is 0 or 1 in one group need not be in all, so both are tried."""
        found, rows = entry.fit.of_group(entry.origin), self.groups.rows[entry.origin]
        if self.settings.form is not None or entry.kind == GUESS:
            yield entry._replace(size=size_of(found))
            return
        for snaps in (False, True)[: 1 + thorough]:
            with suppress(FormulaError):
                if entry.is_written:
                    nodes = next(self.contests[entry.origin].writer.versions(found, rows, snaps, self.deadline))
                else:
                    nodes = next(versions(found, rows, True, "exp" in self.settings.primitives, snaps, self.deadline))
                    nodes = in_printed_order(nodes, self.settings.own_primitives)
                fit = self._fitted_apart(nodes, False)
                if thorough and self.groups.deviance(fit) > entry.deviance + self.groups.counts.sum() * math.log(1.5):
                    fit = self._fitted_apart(nodes, True)
                yield self._judged(fit, size_of(nodes), entry.kind, entry.origin)

    def _finished(self, entry: _Entry) -> list[Formula] | None:
        """Each group's formula, with its errors; None if any group's does not hold."""
        groups = _pinned(self.groups.rows, self.groups.counts, entry.fit)
        fit = groups.with_needless_differences_dropped(groups.refitted(entry.fit))
        rows = [contest.evidence.more_rows(REFIT_ROWS) for contest in self.contests]
        shares = [len(many.target) / len(few.target) for many, few in zip(rows, self.groups.rows)]
        groups = _pinned(rows, self.groups.counts * shares, fit)
        fit = groups.with_common_constants_rounded(groups.refitted(fit))
        errors, own = groups.standard_errors(fit), fit.free[~fit.is_common]
        tolerance = 1e-5 if (fit.nodes["role"] == PARAMETER).any() else 1e-4
        fit = _on_anchors(fit, rows) if rows[0].anchors else fit
        shortened = (shorten_anchored(fit.of_group(group), many, own, tolerance) for group, many in enumerate(rows))
        values = [nodes["value"][fit.free] for nodes in shortened]
        fit, tasks = fit._replace(values=np.array(values)), [contest.task for contest in self.contests]
        formulas = printed_for_groups(fit, errors, tasks, entry.kind)
        for group, (task, formula) in enumerate(zip(tasks, formulas)):
            if formula.metrics["train"]["rmse"] is None or violation_of(task.priors.constraints, fit.of_group(group)):
                return None
        return formulas if formulas[0].size <= self.settings.max_size else None

    def front(self) -> list[list[Formula]]:
        """The chosen member comes first."""
        entries = [entry for entry in self._screened() if entry.score < math.inf]
        to_beat = min((entry.deviance for entry in entries if entry.kind == GUESS), default=math.inf)
        entries.sort(key=lambda entry: entry.deviance > to_beat)
        shortlist = [tidy for entry in entries[:_SHORTLIST] for tidy in self._tidied(entry, True)]
        shortlist.sort(key=lambda entry: (entry.deviance > to_beat + 1, entry.score))
        chosen = next(filter(None, map(self._finished, [*shortlist, *entries[_SHORTLIST:]])), None)
        others, least = list[_Entry](), math.inf
        for entry in sorted(entries, key=lambda entry: (entry.size, entry.deviance)):
            if entry.is_sound and entry.deviance < least - 0.05 * self.groups.counts.sum():
                others, least = [*others, entry], entry.deviance
        members = [chosen] if chosen else []
        for entry in others[:_MOST_MEMBERS] if chosen and self.contests[0].task.fold is None else ():
            if len(members) < 3 or time.monotonic() < self.deadline:
                members += filter(None, map(self._finished, self._tidied(entry, False)))
        return members


def _squares(member: Sequence[Formula]) -> float:
    return sum((own.metrics["train"]["mse"] or 0) * (own.metrics["train"]["rows"] or 0) for own in member)


def shared_models(findings: Sequence[Findings], seconds: float) -> list[Model]:
    """For a task for each group of one target, or for each target."""
    sharing = _Sharing(findings, seconds)
    if not (members := sharing.front()):
        raise IslandsError("no formula was found that obeys the rules in every group. Search for longer, or ease them.")
    chosen, front = members[0], list[list[Formula]]()
    for member in sorted(members, key=lambda member: (member[0].size, member is not chosen, _squares(member))):
        is_beaten = member[0].size < chosen[0].size and _squares(member) <= _squares(chosen)
        improves = not front or (member[0].size > front[-1][0].size and _squares(member) < _squares(front[-1]))
        front += [member] if member is chosen or (improves and not is_beaten) else []
    return [
        with_uncertainty(
            model_of(contest.task, [member[group] for member in front], chosen[group], contest.evidence.noise_found()),
            contest,
        )
        for group, contest in enumerate(sharing.contests)
    ]
