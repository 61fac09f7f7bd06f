"""What a task's model may be made from: the finds of all its islands, and the user's guesses or form."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from islands.config.settings import Settings
from islands.model_selection.committee import Committee
from islands.model_selection.evidence import Evidence
from islands.model_selection.selector import ModelSelector, Verdict
from islands.model_selection.tuning import TUNING
from islands.problem.finds import in_form, in_user_units
from islands.problem.forms import Form
from islands.problem.task import Task
from islands.search.state import Search
from migration.migrant import Migrant
from operators.expressions.program import Builder, Nodes
from operators.fitness.metrics import magnitude
from operators.fitting.refitting import Rows, free_constants, refit
from operators.fitting.rounding import without_idle_intercept

GUESS, FORM = "guess", "form"

# These bound the work, and are no part of the judgement.
_MOST_PER_SIZE = 5
_MOST_WILD = 6  # beyond the data: one bad term may be in all the best finds, and must not crowd out the rest
_LEAST_JUDGED, _MOST_JUDGED = 24, 110
_LEAST_SOUND = 8  # however late it is: the finds that fit best, and so come first, fail most
_JUDGED_ROWS = 200_000  # over all candidates
_REFIT_STEPS = 3
_MOST_SNAPPED = 3


class Candidate(NamedTuple):
    nodes: Nodes  # the whole formula, in the user's units
    size: int
    kind: str | None
    filling: Nodes | None = None  # of the form's hole


def _mean(task: Task) -> Candidate:
    builder, unit = Builder(), magnitude(task.train.measured)
    mean = float(task.train.shares @ (task.train.measured / unit)) * unit
    return Candidate(builder.finish(builder.constant(mean if task.spread else float(task.train.measured[0]))), 1, None)


def _found(task: Task, settings: Settings, member: Migrant, keep_neurons: bool) -> Candidate:
    kind = settings.label_of(member.island)
    return Candidate(in_user_units(task, member.nodes, keep_neurons and kind == "gmdh"), member.size, kind)


def _in_form(form: Form, filling: Candidate, form_size: int, rows: Rows) -> Candidate:
    nodes = in_form(form, filling.nodes, rows)
    return Candidate(nodes, filling.size + form_size, filling.kind, form.taken_apart(nodes, filling.nodes)[1])


def front_candidates(task: Task, settings: Settings, front: Sequence[Migrant], rows: Rows) -> list[Candidate]:
    """The simplest comes first, and the search's best last."""
    if task.priors.form is None:
        return [
            _mean(task),
            *(Candidate(nodes, len(nodes), GUESS) for nodes in task.priors.guesses),
            *(_found(task, settings, member, True) for member in (front if task.spread else ())),
        ]
    if task.hole is None:
        return [Candidate(task.priors.form.composed(task.priors.form.values, None), len(task.priors.form.nodes), FORM)]
    fillings = [_mean(task.hole.task), *(_found(task, settings, member, False) for member in front)]
    return [_in_form(task.priors.form, filling, task.hole.reserved_size, rows) for filling in fillings]


class Contest:
    """One task's candidates, and the selector that judges them."""

    def __init__(self, search: Search, number: int) -> None:
        self.task, self.settings, self.coordinator = search.tasks[number], search.settings, search.coordinators[number]
        validations = search.validations[number] if self.task.spread else {}
        finds = [*self.coordinator.front, *self.coordinator.pool]
        self.evidence = Evidence(self.task, search.problems[number], finds, validations)
        self.committee = Committee(self.evidence, validations)
        self.selector = ModelSelector(self.evidence, self.committee)
        self.front = front_candidates(self.task, self.settings, self.coordinator.front, self.evidence.rows)

    def _promising(self) -> Iterator[Migrant]:
        """Each structure once and a few of each size, by their errors as they were found."""
        task, coordinator = self.task, self.coordinator
        finds = list(self.committee.finds)
        for member in dict.fromkeys([*coordinator.front, *coordinator.pool, *coordinator.former_front]):
            nodes = in_user_units(task, member.nodes)
            finds.append((member, nodes, self.committee.error_of(nodes)))
        floor, seen, counts = self.selector.floor, set[bytes](), Counter[int]()
        finds.sort(key=lambda find: math.log(find[2] + floor) + self.selector.price(find[1], find[0].size))
        wild = 0
        for member, nodes, error in finds:
            if counts[member.size] >= _MOST_PER_SIZE or member.structure in seen:
                continue
            seen.add(member.structure)
            if math.log1p(self.committee.distances(nodes, error)[1]) >= TUNING.most_fragility:
                wild += 1
                if wild > _MOST_WILD:
                    continue
            counts[member.size] += 1
            yield member

    def judged(self, candidate: Candidate) -> tuple[Candidate, Verdict]:
        """With its constants fitted to all rows. Under constraints it stays as found, which is known to obey them."""
        nodes, size, rows = candidate.nodes, candidate.size, self.evidence.rows
        if self.settings.models_noise and self.settings.fit_constants:
            nodes, error = refit(nodes, rows, free_constants(nodes), _REFIT_STEPS)
            if (shorter := without_idle_intercept(nodes, rows, error)) is not None:
                nodes, size = shorter, size - 1
        verdict = self.selector.verdict(nodes, size)
        return candidate if self.task.priors.constraints else candidate._replace(nodes=nodes, size=size), verdict

    def ranking(self, deadline: float = math.inf, most: int = _MOST_JUDGED) -> list[tuple[Candidate, Verdict]]:
        """The best first. Short of time, fewer are judged."""
        if not (self.settings.models_noise and self.task.spread):
            return sorted(map(self.judged, self.front), key=lambda pair: pair[1].score)
        judged = [self.judged(candidate) for candidate in self.front[: 1 + len(self.task.priors.guesses)]]
        most = min(max(_JUDGED_ROWS // self.evidence.count, _LEAST_JUDGED), most)
        for count, member in enumerate(self._promising()):
            is_late = time.monotonic() > deadline and sum(verdict.is_sound for _, verdict in judged) >= _LEAST_SOUND
            if count >= most or is_late:
                break
            judged.append(self.judged(_found(self.task, self.settings, member, True)))
        judged += self._snapped(judged) if time.monotonic() < deadline else []
        return sorted(judged, key=lambda pair: pair[1].score)

    def _snapped(self, judged: Sequence[tuple[Candidate, Verdict]]) -> list[tuple[Candidate, Verdict]]:
        """A second chance for short formulas that lose only by a fragile constant, which in 1/(x - 1) is no fit."""
        winner, best = min(judged, key=lambda pair: pair[1].score)
        fragile = [
            (candidate, verdict)
            for candidate, verdict in judged
            if not verdict.is_sound and verdict.error <= best.error and candidate.size <= winner.size + 3
        ]
        rows, results = self.evidence.rows, []
        if fragile and self.settings.fit_constants and not self.task.priors.constraints:
            from islands.model_selection.polishing import snapped  # the first progress line need not wait for SymPy

            for candidate, verdict in sorted(fragile, key=lambda pair: pair[0].size)[:_MOST_SNAPPED]:
                nodes = snapped(candidate.nodes, rows, verdict.error)
                results.append((candidate._replace(nodes=nodes), self.selector.verdict(nodes, candidate.size)))
        return results
