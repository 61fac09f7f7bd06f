"""What a task's model may be made from: the finds of all its islands, and the user's guesses or form."""

import heapq
import itertools
import math
import statistics
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from islands.config.settings import Settings
from islands.model_selection.agreement import IndependentSearches
from islands.model_selection.combinations import promising_combinations
from islands.model_selection.ensemble import Ensemble
from islands.model_selection.evidence import Evidence
from islands.model_selection.flaws import Referee
from islands.model_selection.selector import ModelSelector, Score, Verdict
from islands.polishing.anchored import obeying
from islands.polishing.writing import Writer
from islands.problem.finds import in_form, in_user_units
from islands.problem.forms import Fillings, Form
from islands.problem.task import Task
from islands.search.findings import Findings
from migration.archive import Archive
from migration.migrant import Migrant
from operators.expressions.program import Builder, Nodes, without_names
from operators.expressions.rewriting.arches import with_parabolas_for_arches
from operators.fitness.metrics import magnitude
from operators.fitting.refitting import Rows, free_constants, refit
from operators.fitting.uncertainty import structure_of
from operators.plainness.prices import penalised_error, price_of_nat

GUESS, FORM = "guess", "form"

# These bound the work, and are no part of the judgement.
_LEAST_JUDGED, _MOST_JUDGED = 8, 150
_REFIT_STEPS = 6
_SLACK = 0.1  # that refitting and rewriting may take from a find's score
_ENSEMBLE_SIZE = 48

_EXACT = 1e-8  # an error, over the target's variance, that is only the rounding of the data or of float32


class Candidate(NamedTuple):
    nodes: Nodes  # the whole formula, in the user's units
    size: int
    kind: str | None
    fillings: Fillings | None = None  # of the form's holes
    written: Nodes | None = None  # as people write it, if that can be done
    is_free: bool = False  # from the free search, beside a systematic one
    is_settled: bool = False  # its constants are to be rounded, but not refitted

    @property
    def judged(self) -> Nodes:
        return self.nodes if self.written is None else self.written


class _Find(NamedTuple):
    promise: float  # about the lowest score that it could get, from its error and nats
    error: float
    migrant: Migrant
    candidate: Candidate


def _mean(task: Task) -> Candidate:
    builder, unit = Builder(), magnitude(task.train.measured)
    mean = float(task.train.shares @ (task.train.measured / unit)) * unit
    return Candidate(builder.finish(builder.constant(mean if task.spread else float(task.train.measured[0]))), 1, None)


def candidate_from(task: Task, settings: Settings, member: Migrant, keep_neurons: bool) -> Candidate:
    kind = settings.label_of(member.island)
    return Candidate(in_user_units(task, member.nodes, keep_neurons and kind == "gmdh"), member.size, kind)


def _in_form(form: Form, parts: Sequence[Candidate], reserved_size: int, rows: Rows) -> Candidate:
    """It counts as found by the kind of island that found its largest part."""
    nodes = in_form(form, fillings := tuple(part.nodes for part in parts), rows)
    size, kind = reserved_size + 1 + sum(part.size - 1 for part in parts), max(parts, key=lambda part: part.size).kind
    return Candidate(nodes, size, kind, form.taken_apart(nodes, fillings)[1])


def _combined(form: Form, found: Sequence[Sequence[Candidate]], rows: Rows) -> list[list[Candidate]]:
    """From what was found for each hole, the sets that are worth a joint fit."""
    if len(found) == 1:
        return [[part] for part in found[0]]
    forms = map(form.with_one_hole, range(len(found)))
    errors = [[rows.error(in_form(one, (part.nodes,), rows)) for part in own] for one, own in zip(forms, found)]
    combinations = promising_combinations([[part.size for part in own] for own in found], errors)
    return [[own[place] for own, place in zip(found, places)] for places in combinations]


def front_candidates(task: Task, settings: Settings, fronts: Sequence[list[Migrant]], rows: Rows) -> list[Candidate]:
    """The simplest comes first, and the search's best last. A form has a front for each hole."""
    if task.priors.form is None:
        return [
            _mean(task),
            *(Candidate(nodes, len(nodes), GUESS) for nodes in task.priors.guesses),
            *(candidate_from(task, settings, member, True) for member in (fronts[0] if task.spread else ())),
        ]
    if task.hole is None:
        return [Candidate(task.priors.form.composed(task.priors.form.values, None), len(task.priors.form.nodes), FORM)]
    form, found = task.priors.form, []
    for hole, front in zip(task.holes, fronts):
        found.append([_mean(hole.task), *(candidate_from(hole.task, settings, member, False) for member in front)])
    return [_in_form(form, parts, task.hole.reserved_size, rows) for parts in _combined(form, found, rows)]


class Contest:
    """One task's candidates, and the selector that judges them."""

    def __init__(self, findings: Findings, forms: Sequence[Nodes] = ()) -> None:
        """`forms` are published ones of the table's field."""
        self.task, self.settings, archive = findings.task, findings.settings, findings.archives[0]
        validations = findings.validations if self.task.spread else {}
        finds = [*archive.front, *archive.pool, *archive.usual_forms]
        self.evidence = Evidence(self.task, findings.problem, finds, validations)
        fronts = [own.front for own in findings.archives]
        self.front = front_candidates(self.task, self.settings, fronts, self.evidence.rows)
        self.searches, self.writer = IndependentSearches(self.evidence, validations), Writer(self.task, self.settings)
        self._finds = self._most_promising(archive) if self.settings.models_noise and self.task.spread else []
        self.selector = ModelSelector(self.evidence, self._ensemble(), Referee(self.evidence, self.searches), forms)

    @property
    def is_exact(self) -> bool:
        """Whether the search's best formula leaves only rounding errors."""
        return self.evidence.sampled.error(self.front[-1].nodes) < _EXACT

    def _most_promising(self, archive: Archive) -> list[_Find]:
        usual, evidence = set(archive.usual_forms), self.evidence
        price = price_of_nat(evidence.independent_rows, len(self.task.features))
        errors, finds = dict(self.searches.finds), []
        everywhere = [*archive.usual_forms, *archive.front, *archive.pool, *archive.former_front]
        for find in dict.fromkeys([*everywhere, *errors]):
            candidate = candidate_from(self.task, self.settings, find, True)._replace(
                is_free=bool(usual) and find not in usual
            )
            error = errors[find] if find in errors else evidence.sampled.error(candidate.nodes)
            promise = penalised_error(find.nodes, error, find.nats, evidence.count, price)
            finds.append(_Find(promise, error, find, candidate))
        return sorted(finds, key=lambda find: find.promise)

    def _ensemble(self) -> Ensemble:
        """The most promising structures, and with the same weight what the independent searches found."""
        leaders: dict[bytes, _Find] = {}
        for find in self._finds:
            if len(leaders) < _ENSEMBLE_SIZE and find.promise < math.inf:
                leaders.setdefault(find.migrant.structure, find)
        validated = dict(self.searches.finds)
        others = [(find.candidate.nodes, 1) for find in self._finds if find.migrant in validated]
        members = [(find.candidate.nodes, max(len(others) // _ENSEMBLE_SIZE, 1)) for find in leaders.values()]
        error = statistics.median([find.error for find in leaders.values()] or [1.0])
        return Ensemble(self.evidence, members + others, error)

    def _rewritten(self, candidate: Candidate) -> Candidate:
        """An exact law keeps its own form. Any other formula gets a constant for each scale that depends on units."""
        if self.task.priors.form or candidate.kind == GUESS or self.evidence.sampled.error(candidate.nodes) < _EXACT:
            return candidate
        written = self.writer.write(candidate.nodes)
        if written is None and self.settings.kinds != ["gmdh"]:  # a chain of linear neurons is an ordinary sum
            written = self.writer.write(without_names(candidate.nodes))
            written = written if written is not None and len(written) < len(candidate.nodes) else None
        return candidate._replace(written=written)

    def judged(self, candidate: Candidate) -> tuple[Candidate, Verdict]:
        """With its constants fitted to all rows. Under rules its own stay as found, which are known to obey them."""
        candidate = self._rewritten(candidate) if candidate.written is None else candidate
        nodes = candidate.judged
        if self.task.priors.anchors:
            if (anchored := obeying(nodes, self.evidence.rows, _REFIT_STEPS)) is None:
                return candidate, Verdict(Score(math.inf), math.inf)
            nodes = anchored
        elif self.settings.models_noise and self.settings.fit_constants:
            nodes = refit(nodes, self.evidence.rows, free_constants(nodes), _REFIT_STEPS)[0]
        if candidate.written is not None:
            candidate = candidate._replace(written=nodes)
        elif not self.task.priors.constraints:
            candidate = candidate._replace(nodes=nodes)
        return candidate, self.selector.verdict(nodes, candidate.is_free)

    def _stand_ins(self, find: _Find) -> Iterator[tuple[float, Candidate]]:
        """The find with parabolas for its arches, and that one's promise. A search stops at the sine."""
        settings, rows = self.settings, self.evidence.sampled
        may_build = settings.fit_constants and {"add", "mul"} <= set(settings.primitives)
        if settings.prefer == "plain" and may_build and not self.task.priors.constraints and find.error > _EXACT:
            nodes = with_parabolas_for_arches(find.candidate.nodes, rows.inputs)
            if nodes is not None and 0 < (error := rows.error(nodes)) < math.inf:
                size = find.candidate.size + len(nodes) - len(find.candidate.nodes)
                yield find.promise + math.log(error / find.error), find.candidate._replace(nodes=nodes, size=size)

    def _in_turn(self) -> Iterator[tuple[float, Candidate]]:
        """By promise. A find with a flaw that is quick to tell waits until the others are no more promising."""
        waiting, places = list[tuple[float, int, Candidate]](), itertools.count()
        for find in self._finds:
            price = self.selector.price_of_shapes(find.candidate.nodes)
            heapq.heappush(waiting, (find.promise + price, next(places), find.candidate))
            for promise, stand_in in self._stand_ins(find) if price else ():
                promise += self.selector.price_of_shapes(stand_in.nodes)
                heapq.heappush(waiting, (promise, next(places), stand_in))
            while waiting and waiting[0][0] <= find.promise:
                yield heapq.heappop(waiting)[::2]
        yield from (each[::2] for each in sorted(waiting))

    def _distinct(self) -> Iterator[tuple[float, Candidate]]:
        """Each structure once, and from the systematic search if that has it."""
        seen = dict[bytes, bool]()
        for promise, candidate in self._in_turn():
            candidate = self._rewritten(candidate)
            structure = structure_of(candidate.judged)
            if structure not in seen or seen[structure] > candidate.is_free:
                seen[structure] = candidate.is_free
                yield promise, candidate

    def ranking(
        self, deadline: float = math.inf, most: int = _MOST_JUDGED, slack: float = _SLACK
    ) -> list[tuple[Candidate, Verdict]]:
        """The best first. Finds are judged until none can win any more, or time is up."""
        if not self._finds:
            return sorted(map(self.judged, self.front), key=lambda pair: pair[1].score)
        judged = [self.judged(candidate) for candidate in self.front[: 1 + len(self.task.priors.guesses)]]
        best = min(verdict.score for _, verdict in judged)
        for promise, candidate in self._distinct():
            is_over = (
                promise - slack > max(best, math.log(_EXACT) + 1) or len(judged) > most or time.monotonic() > deadline
            )
            if is_over and sum(verdict.is_sound for _, verdict in judged) >= min(_LEAST_JUDGED, 2 * most - len(judged)):
                break
            judged.append(self.judged(candidate))
            best = min(best, judged[-1][1].score)
        return sorted(judged, key=lambda pair: pair[1].score)
