"""From a search's candidates to formulas fit to print."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from islands.config.settings import Settings
from islands.data.symbols import symbols_for
from islands.dimensionless.regrouping import in_named_groups
from islands.model_selection.accuracy.contest import AccurateContest, Entry
from islands.model_selection.candidates import GUESS, Candidate, Contest
from islands.model_selection.confirmation import Finalist, confirmed
from islands.model_selection.rivals import Rival, Rivals
from islands.model_selection.selector import Score, Verdict
from islands.model_selection.sharing import shared_models
from islands.model_selection.uncertainty import with_uncertainty
from islands.models.model import Formula, Published
from islands.polishing.named import PUBLISHED, as_published, polished, printed_with_names
from islands.polishing.printing import printed, printed_as_typed, printed_as_written
from islands.polishing.versions import form_versions, versions
from islands.problem.task import REFIT_ROWS, Task
from islands.published.asking import model_asked_for
from islands.published.first_fits import models_of
from islands.search.findings import Findings, Finished, Job, published_fits
from operators.constraints.checks import violation_of
from operators.expressions.parsing import FormulaError
from operators.expressions.printing import in_printed_order
from operators.expressions.program import Nodes
from operators.expressions.rewriting.usual_forms import with_rates_in_sight
from operators.fitting.refitting import Rows

_SHORTLIST = 3
_MOST_MEMBERS = 24
_LEAST_MEMBERS = 6
_MOST_POLISHED_SIZE = 60  # of an accurate formula: nobody reads a longer one for its constants
_MOST_FORMS = 12  # of the table's field, that join the structure prior
_RIVALS_SHARE = 0.25  # of the time


def _spread_out(candidates: Sequence[Candidate], rows: Rows) -> list[Candidate]:
    """The first, and then each as far as possible, in size and error, from those before it."""
    if not candidates:
        return []
    figures = [[candidate.size + 5, rows.error(candidate.nodes)] for candidate in candidates]
    points = np.log(np.clip(figures, 1e-12, 1e12))
    points /= np.maximum(np.ptp(points, axis=0), 1e-9)
    order = [0]
    while len(order) < min(len(candidates), _MOST_MEMBERS):
        distances = np.abs(points[:, None] - points[order]).sum(axis=2).min(axis=1)
        distances[order] = -1
        order.append(int(distances.argmax()))
    return [candidates[index] for index in order]


def _printed_versions(
    contest: Contest, candidate: Candidate, rows: Rows, thorough: bool, deadline: float
) -> Iterator[tuple[Nodes, Formula]]:
    task, settings = contest.task, contest.settings
    symbols, form = symbols_for(task.features), task.priors.form
    if candidate.written is not None:
        for nodes in contest.writer.versions(candidate.written, rows, thorough, deadline):
            yield nodes, printed_as_written(nodes, task, symbols, candidate.kind)
    if form is None:
        fit = settings.fit_constants and settings.weights_terms and not candidate.is_settled
        rules = task.priors.constraints
        may_use_exp = fit and "exp" in settings.primitives and (rules is None or rules.has_only_anchors)
        for nodes in versions(
            candidate.nodes, rows, fit, may_use_exp and candidate.size < settings.max_size - 3, thorough, deadline
        ):
            yield nodes, printed(nodes, task, symbols, candidate.kind)
        return
    start, found = form.taken_apart(candidate.nodes, None)[0], candidate.fillings
    if found and len(found) > 1 and "exp" in settings.primitives and not settings.forbid:
        found = tuple(map(with_rates_in_sight, found))
    for values, fillings in form_versions(form, start, found, rows, thorough, deadline):
        nodes = form.composed(values, tuple(in_printed_order(each, task.priors.primitives) for each in fillings or ()))
        title = settings.model and model_asked_for(settings.model, models_of(settings))[0].title
        yield nodes, printed_with_names(nodes, form.names, task, rows, candidate.kind, title)


def _is_allowed(task: Task, settings: Settings, nodes: Nodes, formula: Formula) -> bool:
    """A form is printed node for node, and only its nodes say which numbers are the user's."""
    if formula.size > settings.max_size:
        return False
    return task.priors.constraints is None or not violation_of(
        task.priors.constraints, nodes if task.priors.form else formula.program(task.features)
    )


class _Polisher:
    """Short of time, it prints fewer formulas."""

    def __init__(self, findings: Findings, seconds: float) -> None:
        self.seconds, self.deadline = seconds, time.monotonic() + seconds
        self.task, self.settings, self.fits = findings.task, findings.settings, published_fits(findings)
        forms = [each.as_found() for each in self.fits if not each.match.model.is_general][:_MOST_FORMS]
        self.contest = Contest(findings, forms)
        self.findings = findings
        self.rivals: Rivals | None = None
        self.winner: Published | None = None
        self.many_rows = self.contest.evidence.more_rows(REFIT_ROWS if self.task.needs_search else len(self.task.train))
        self.finalists: list[Finalist] = []

    def _finalist(self, candidate: Candidate, thorough: bool) -> Finalist | None:
        """The most polished version that obeys the rules."""
        task, settings, selector = self.task, self.settings, self.contest.selector
        rows = self.many_rows if thorough else selector.rows
        with suppress(FormulaError):  # SymPy made something of it that no model can hold, such as a complex number
            for nodes, formula in _printed_versions(self.contest, candidate, rows, thorough, self.deadline):
                if _is_allowed(task, settings, nodes, formula):
                    verdict = selector.verdict(nodes, candidate.is_free)
                    return Finalist(in_named_groups(formula, task, settings), verdict, thorough)
                if (task.priors.constraints is None and candidate.written is None) or candidate.size == 1:
                    break
        return None

    def _add(self, candidate: Candidate, thorough: bool) -> None:
        if finalist := self._finalist(candidate, thorough):
            self.finalists.append(finalist)

    def _add_guesses(self) -> None:
        """As typed, and with their constants fitted."""
        for guess in (candidate for candidate in self.contest.front if candidate.kind == GUESS):
            formula = printed_as_typed(guess.nodes, self.task, symbols_for(self.task.features), GUESS)
            self.finalists.append(Finalist(formula, self.contest.selector.verdict(guess.nodes), True, True))
            self._add(guess, thorough=True)

    def _add_shortlist(self, candidates: list[Candidate]) -> None:
        count = _SHORTLIST
        if self.settings.choice == "best":
            candidates, count = self.contest.front[::-1], 1
        elif self.settings.stop_at:  # the search's best is the one that met the threshold
            self._add(self.contest.front[-1], thorough=True)
        if guesses := self.task.priors.guesses:
            rows = self.task.rows(REFIT_ROWS)
            to_beat = min(map(rows.error, guesses))
            candidates.sort(key=lambda candidate: rows.error(candidate.nodes) > to_beat)
        before = len(self.finalists)
        for candidate in candidates:
            done = len(self.finalists) - before
            if done >= count or (done and time.monotonic() + self.seconds / 4 > self.deadline):
                break
            self._add(candidate, thorough=True)

    def _as_finalist(self, rival: Rival, published: Published) -> Finalist | None:
        """A field's model keeps its own arrangement. A general curve is written as any other formula is."""
        task, settings, fit = self.task, self.settings, published.fit
        if rival.formula.match.model.is_general:
            nodes = rival.formula.as_found()
            candidate = Candidate(nodes, fit.size, PUBLISHED, written=self.contest.writer.write(nodes))
            own = self._finalist(candidate, thorough=True)
            return own and own._replace(formula=own.formula.model_copy(update={"published_as": fit.published_as}))
        is_allowed = _is_allowed(task, settings, fit.program(task.features), fit)
        return Finalist(in_named_groups(fit, task, settings), rival.verdict, True) if is_allowed else None

    def _add_rival(self, ties: Sequence[Rival]) -> None:
        for rival in ties:
            published = as_published(polished(rival.formula, self.many_rows), self.task, self.many_rows)
            is_determined = all(each.standard_error is not None for each in published.fit.constants)
            if is_determined and (finalist := self._as_finalist(rival, published)):
                self.finalists.append(finalist._replace(is_preferred=True))
                self.winner = published
                return

    def _add_published(self) -> None:
        """As they stand, or else with one correction."""
        if not (self.fits and self.finalists):
            return
        best = min(self.finalists, key=lambda finalist: finalist.verdict.score)
        deadline = time.monotonic() + _RIVALS_SHARE * self.seconds
        rivals = self.rivals = Rivals(self.contest, self.fits, best.formula.program(self.task.features), deadline)
        if self.settings.published_compete:
            self._add_rival(rivals.ties(rivals.fits, best.verdict))
            if self.winner is None:
                self._add_rival(rivals.ties(rivals.corrected(), best.verdict))

    def _sound_front(self, ranking: Sequence[tuple[Candidate, Verdict]]) -> list[Candidate]:
        """Of the judged candidates and the search's own front, which reaches further."""
        if not self.settings.models_noise:
            return self.contest.front
        sizes = {candidate.size for candidate, verdict in ranking if verdict.is_sound}
        rest = [candidate for candidate in self.contest.front if candidate.size not in sizes]
        judged = [*ranking, *map(self.contest.judged, self._in_time(rest))]
        front, least = [self.contest.front[0]], math.inf
        for candidate, verdict in sorted(judged, key=lambda pair: (pair[0].size, pair[1].error)):
            if verdict.is_sound and verdict.error < least and candidate.size > 1:
                front, least = [*front, candidate], verdict.error
        return front

    def _in_time(self, candidates: Sequence[Candidate]) -> Iterator[Candidate]:
        """Those for which there is time, and in any case a few. A fold needs no front, so it gets only the first."""
        for count, candidate in enumerate(candidates):
            is_late = count >= _LEAST_MEMBERS * min(self.seconds, 1.0) and time.monotonic() > self.deadline
            if count and (is_late or self.task.fold is not None):
                return
            yield candidate

    def _add_front(self, front: Sequence[Candidate]) -> None:
        for candidate in self._in_time(_spread_out(front, self.contest.evidence.sampled)):
            self._add(candidate, thorough=False)

    def _add_plain(self) -> None:
        reserved = 1 / 3 + _RIVALS_SHARE / 2 * bool(self.fits)
        ranking = self.contest.ranking(self.deadline - reserved * self.seconds)
        self._add_shortlist([candidate for candidate, _ in ranking])
        self._add_guesses()
        self._add_published()
        self._add_front(self._sound_front(ranking))

    def _add_entry(self, entry: Entry, candidate: Candidate, is_preferred: bool) -> bool:
        """With the accurate contest's score, and however it reads."""
        if finalist := self._finalist(candidate, thorough=is_preferred and candidate.size <= _MOST_POLISHED_SIZE):
            verdict = Verdict(Score(entry.score), finalist.verdict.error, is_sound=entry.score < math.inf)
            self.finalists.append(Finalist(finalist.formula, verdict, is_preferred, is_preferred=is_preferred))
        return finalist is not None

    def _add_accurate(self) -> None:
        accurate = AccurateContest(self.findings, self.contest)
        ranking = accurate.ranking(self.deadline - self.seconds / 2)
        any(self._add_entry(entry, accurate.on_all_rows(entry.candidate), True) for entry in ranking)
        if self.settings.stop_at:
            self._add(self.contest.front[-1], thorough=True)
        self._add_guesses()
        self._add_published()
        front, least = {}, math.inf
        for entry in sorted(ranking, key=lambda each: (each.candidate.size, each.score)):
            if entry.score < least and entry is not ranking[0]:
                front[id(entry.candidate)], least = entry, entry.score
        candidates = _spread_out([entry.candidate for entry in front.values()], self.contest.evidence.sampled)
        for candidate in self._in_time(candidates):
            self._add_entry(front[id(candidate)], candidate, False)

    def polish(self) -> list[Finalist]:
        """An exact law is as accurate as can be, and a form leaves too little open for a contest of its own."""
        is_open = self.task.priors.form is None and self.task.spread and not self.contest.is_exact
        if self.settings.prefer == "accurate" and is_open:
            self._add_accurate()
        else:
            self._add_plain()
        return self.finalists


def finish(job: Job) -> Finished:
    """Turn each task's findings into its model."""
    findings = job.findings[0]
    if findings.settings.shared_form and (findings.task.group is not None or len(job.findings) > 1):
        return Finished(shared_models(*job), 0.0)
    task, polisher = findings.task, _Polisher(findings, job.seconds)
    finalists, ended = polisher.polish(), time.monotonic()
    model = confirmed(task, findings.settings, finalists, polisher.contest.evidence)
    if polisher.rivals and task.fold is None:
        model.published = polisher.rivals.listed(polisher.winner, model.noise)
    return Finished([with_uncertainty(model, polisher.contest)], time.monotonic() - ended)
