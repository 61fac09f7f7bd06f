"""Choosing the terms of the log-odds from those that the islands found, by their loss on held-out rows."""

import itertools
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from islands.data.classes import stratified_folds
from islands.model_selection.accuracy.stacking import distinct_terms, size_in_sum, weighted_sum
from islands.objectives.breeding.trees import applied, variable
from islands.objectives.classification import logistic
from islands.objectives.classification.logistic import Fit, Sample, standardised, with_intercept
from islands.objectives.classification.surrogate import balanced_sample
from islands.problem.finds import in_user_units
from islands.problem.task import MOST_ROWS, REFIT_ROWS
from islands.search.findings import Findings
from operators.constraints.checks import violation_of
from operators.expressions.parts import terms_of
from operators.expressions.primitives import MUL, SQUARE, SUB
from operators.expressions.program import Nodes
from operators.expressions.reference import evaluate
from operators.fitting.noise import correlation_time
from operators.fitting.uncertainty import structure_of
from operators.plainness.prior import nats_of

_MOST_FINDS, _MOST_TERMS, _MOST_PAIRED = 200, 250, 20
_FOLDS = 10
_PATIENCE = 3  # terms that may be added without a gain
_OPTIMISM = 0.6  # nats of loss for each nat of structure: the search saw the rows that are held out here
_OPTIMISM_OF_SUBSETS = 2.5  # the same for leaving inputs out, which the very score of these folds decides
_LEAST_LOSS = 0.02  # a ratio of losses far below it says little about new rows
_PLAINNESS, _FEW_INPUTS = 0.0007, 4  # what a nat must gain in log(loss), however many rows there are
_SERIAL = 1.5  # the correlation time above which the rows count as a log


class Candidate(NamedTuple):
    terms: tuple[int, ...]
    fit: Fit
    sharpening: float  # multiplies its weights
    size: int  # of one class's log-odds, estimated
    held_out: float  # the mean log loss
    score: float  # infinite if it breaks a rule


class Selection:
    """All classes' log-odds have the same terms, each with weights of its own."""

    def __init__(self, findings: Findings) -> None:
        self.task, self.settings = task, settings = findings.task, findings.settings
        self.count = len(settings.classes[task.target])
        rows, weights = balanced_sample(task, MOST_ROWS)
        self.sample, inputs = Sample.of(task.train.measured[rows], self.count, weights), task.train.inputs[:, rows]
        linear = list(map(variable, logistic.telling_inputs(inputs, self.sample)))
        self.leaders = [in_user_units(task, member.nodes) for archive in findings.archives for member in archive.front]
        self._gather(linear, findings, inputs)
        self.candidates: dict[tuple[int, ...], Candidate] = {}
        self.rows_per_independent = self._correlation_time(task.train.places[rows])
        is_log = self.rows_per_independent > _SERIAL
        order = task.train.places[rows] if is_log else np.arange(len(rows))
        folds = stratified_folds(task.train.measured[rows], order, _FOLDS, in_blocks=is_log)
        if task.train.labels is not None and len(set(task.train.labels[rows])) > 1:
            folds = np.unique(task.train.labels[rows], return_inverse=True)[1] % _FOLDS
        self.folds = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]

    def _gather(self, linear: list[Nodes], findings: Findings, inputs: np.ndarray) -> None:
        """The inputs and, if they are few, their products. Then the terms of the fronts and of the other finds."""
        task = self.task
        pools = (sorted(archive.pool, key=lambda member: member.cost) for archive in findings.archives)
        others = (member for members in itertools.zip_longest(*pools) for member in members if member)
        others_as_typed = (in_user_units(task, member.nodes) for member in itertools.islice(others, _MOST_FINDS))
        terms = distinct_terms(
            itertools.chain(linear, self.leaders, others_as_typed), task.box, len(linear) + _MOST_TERMS
        )
        if len(linear) <= _MOST_PAIRED and {"mul", "sub"} <= {*self.settings.primitives}:
            centred = [applied(SUB, nodes, float(evaluate(nodes, inputs).mean())) for nodes in linear]
            terms += [applied(MUL, *pair) for pair in itertools.combinations(centred, 2)]
            terms += [applied(SQUARE, nodes) for nodes in centred if "square" in self.settings.primitives]
        # New weights may break a rule that a formula keeps as a whole.
        terms += self.leaders if task.priors.constraints else []
        values = np.array([evaluate(term, inputs) for term in terms]).reshape(len(terms), inputs.shape[1])
        values, means, spreads = standardised(np.where(np.isfinite(values).all(axis=1, keepdims=True), values, 0.0))
        usable = np.flatnonzero(spreads < math.inf)
        self.terms = [terms[place] for place in usable]
        self.values, self.means, self.spreads = values[usable], means[usable], spreads[usable]
        self.is_input = np.array([len(term) == 1 for term in self.terms], bool)
        self.sizes = np.array([size_in_sum(term) for term in self.terms], int)
        self.nats = np.array([nats_of(term, len(task.features)) for term in self.terms])

    def _correlation_time(self, places: np.ndarray) -> float:
        """Of the errors of a fit to the terms that gain most. Rows that are sorted by class have none."""
        order, design = np.argsort(places), with_intercept(self.values[:0])
        classes = self.sample.truth.argmax(axis=0)[order]
        if self.task.train.times is None and np.count_nonzero(np.diff(classes)) < 2 * self.count:
            return 1.0
        fit = logistic.fitted(design, self.sample)
        for _ in range(min(len(self.terms), _PATIENCE)):
            best = logistic.gains_of(self.values, design, self.sample, fit).argmax()
            fit = logistic.fitted(design := np.vstack([design, self.values[best]]), self.sample)
        misses = self.sample.truth - logistic.probabilities(fit.weights @ design)
        return max(float(np.mean([correlation_time(own[order]) for own in misses[1:]])), 1.0)

    def formulas(self, terms: Sequence[int], fit: Fit, sharpening: float = 1.0) -> list[Nodes]:
        """Return each class's log-odds, in the user's units."""
        fit = fit._replace(weights=sharpening * fit.weights)
        chosen, slopes = [self.terms[term] for term in terms], fit.weights[:, 1:] / self.spreads[list(terms)]
        intercepts = fit.weights[:, 0] - slopes @ self.means[list(terms)]
        return [weighted_sum(chosen, own, float(intercept)) for own, intercept in zip(slopes, intercepts)]

    def _optimism(self, terms: list[int]) -> float:
        """In nats. Taking all the inputs as they are is no choice at all, and so costs nothing."""
        inputs, taken = int(self.is_input.sum()), int(self.is_input[terms].sum())
        nats = _OPTIMISM * self.nats[terms][~self.is_input[terms]].sum()
        nats += _OPTIMISM_OF_SUBSETS * math.log(math.comb(inputs, taken))
        return nats * math.sqrt(self.rows_per_independent)

    def judged(self, terms: Sequence[int], parent: Candidate | None = None) -> Candidate:
        if (key := tuple(sorted(terms))) in self.candidates:
            return self.candidates[key]
        design, rows, start = with_intercept(self.values[list(key)]), len(self.sample.weights), None
        if parent and len(parent.terms):
            known = dict(zip((-1, *parent.terms), parent.fit.weights.T))
            weights = np.column_stack([known.get(term, np.zeros(self.count - 1)) for term in (-1, *key)])
            start = parent.fit._replace(weights=weights) if set(parent.terms) <= set(key) else None
        fit = logistic.fitted(design, self.sample, start)
        factor, loss = logistic.sharpening(
            logistic.held_out_log_odds(design, self.sample, fit, self.folds), self.sample
        )
        held_out = loss / rows
        score = math.log(held_out + self._optimism(list(key)) / rows + _LEAST_LOSS)
        if self.settings.prefer == "plain":
            score += _PLAINNESS * min(_FEW_INPUTS / len(self.task.features), 1.0) ** 2 * self.nats[list(key)].sum()
        size, rules = int(self.sizes[list(key)].sum()) + 1 + bool(key), self.task.priors.constraints
        if size > self.settings.max_size or (
            rules and any(violation_of(rules, own) for own in self.formulas(key, fit))
        ):
            score = math.inf
        self.candidates[key] = Candidate(key, fit, factor, size, held_out, score)
        return self.candidates[key]

    @property
    def ranking(self) -> list[Candidate]:
        return sorted(self.candidates.values(), key=lambda candidate: (candidate.score, candidate.size))

    def _add_terms(self, current: Candidate, allowed: np.ndarray, deadline: float, patience: float) -> Candidate:
        """Forward selection. Return the best candidate on the way."""
        best, prices = current, _OPTIMISM * self.nats * ~self.is_input
        while len(current.terms) - len(best.terms) < patience and time.monotonic() < deadline:
            may_enter = allowed & (self.sizes <= self.settings.max_size - max(current.size, 2))
            may_enter[list(current.terms)] = False
            if not may_enter.any():
                break
            design = with_intercept(self.values[list(current.terms)])
            gains = logistic.gains_of(self.values[may_enter], design, self.sample, current.fit) - prices[may_enter]
            current = self.judged([*current.terms, int(np.flatnonzero(may_enter)[gains.argmax()])], current)
            best = min(best, current, key=lambda candidate: candidate.score)
        return best

    def _drop_terms(self, current: Candidate, deadline: float) -> Candidate:
        """Backward elimination, for as long as it gains. Of many terms, those with the least weight are tried."""
        while current.terms:
            weakest = np.argsort(np.abs(current.fit.weights[:, 1:]).sum(axis=0) / self.nats[list(current.terms)])
            trials = (np.delete(current.terms, place).tolist() for place in weakest[: 2 * _PATIENCE])
            judged = (self.judged(terms) for terms in trials if time.monotonic() < deadline)
            if not (better := next((each for each in judged if each.score < current.score), None)):
                break
            current = better
        return current

    def search(self, deadline: float) -> None:
        """Judge sums of terms until the deadline. The likeliest come first, and a few are judged in any case."""
        empty, everything = self.judged([]), np.ones(len(self.terms), bool)
        inputs = np.flatnonzero(self.is_input).tolist()
        if self.sizes[inputs].sum() + 2 <= self.settings.max_size:
            self.judged(inputs)
        starts = [self._add_terms(empty, everything, math.inf if len(self.terms) < 8 else deadline + 0.2, _PATIENCE)]
        starts += [self._add_terms(empty, self.is_input, deadline, math.inf)]
        starts[-1] = self._add_terms(starts[-1], everything, deadline, _PATIENCE)
        places = {structure_of(term): place for place, term in enumerate(self.terms)}
        for nodes in self.leaders:
            if self.task.priors.constraints and structure_of(nodes) in places:
                self.judged([places[structure_of(nodes)]])
            terms = {places.get(structure_of(term), -1) for term in terms_of(nodes)} - {-1}
            if time.monotonic() < deadline:
                self.judged(list(terms))
        for start in (self.ranking[0], *starts):
            self._drop_terms(self._add_terms(self._drop_terms(start, deadline), everything, deadline, 2), deadline)

    def on_all_rows(self, candidate: Candidate) -> list[Nodes]:
        """Return its log-odds, refitted if the table has more rows than the selection saw."""
        fit, terms = candidate.fit, list(candidate.terms)
        if len(self.task.train) > len(self.sample.weights):
            rows, weights = balanced_sample(self.task, REFIT_ROWS)
            values = [evaluate(self.terms[term], self.task.train.inputs[:, rows]) for term in terms]
            values = (np.reshape(values, (len(terms), len(rows))) - self.means[terms, None]) / self.spreads[terms, None]
            sample = Sample.of(self.task.train.measured[rows], self.count, weights)
            fit = logistic.fitted(with_intercept(values), sample, fit) if np.isfinite(values).all() else fit
        return self.formulas(terms, fit, candidate.sharpening)
