"""From the islands' finds to a front of printed log-odds, and the choice among them."""

import math
import time
from collections.abc import Sequence

import numpy as np

from islands.errors import IslandsError
from islands.models.classes import probabilities
from islands.models.model import Formula, Model
from islands.objectives.classification.selection import Candidate, Selection
from islands.objectives.printing import joined, printed_within, with_choice
from islands.polishing.writing import Writer
from islands.search.findings import Finished, Job
from operators.expressions.program import Nodes
from operators.expressions.reference import evaluate

_SELECTION_SHARE = 0.65  # of the time
_MOST_MEMBERS = 10
_ROUNDED_ROWS = 2000
_LEAST_CURVATURE = 1e-3  # so that rounding leaves the sure rows as they are, too
_ROUNDING_SHARE, _ROUNDING_NATS = 5e-4, 0.01  # by which rounding may raise the loss


def _printed(selection: Selection, writer: Writer, candidate: Candidate, log_odds: Sequence[Nodes]) -> Formula | None:
    task, settings = selection.task, selection.settings
    inputs = task.train.inputs[:, task.sample(_ROUNDED_ROWS)]
    chances = probabilities(np.array([evaluate(nodes, inputs) for nodes in log_odds]))[1:]
    allowed = 2 * (_ROUNDING_SHARE * candidate.held_out * inputs.shape[1] + _ROUNDING_NATS) / len(log_odds)
    scales = np.sqrt((chances * (1 - chances) + _LEAST_CURVATURE) / allowed)
    parts = [printed_within(nodes, inputs, scale, task, settings, writer) for nodes, scale in zip(log_odds, scales)]
    if not all(parts):
        return None
    labels = settings.classes[task.target][1:]
    return parts[0] if len(parts) == 1 else joined({label: part for label, part in zip(labels, parts) if part})


def _front(ranking: Sequence[Candidate]) -> list[Candidate]:
    """Those that beat all shorter ones on held-out rows, thinned out evenly."""
    front: list[Candidate] = []
    for candidate in sorted(ranking, key=lambda each: (each.size, each.held_out)):
        if not front or candidate.held_out < front[-1].held_out:
            front.append(candidate)
    return [front[place] for place in np.unique(np.linspace(0, len(front) - 1, _MOST_MEMBERS).round().astype(int))]


def finish(job: Job) -> Finished:
    began, (findings,) = time.monotonic(), job.findings
    task, selection = findings.task, Selection(findings)
    selection.search(began + _SELECTION_SHARE * job.seconds)
    ranking, writer = [each for each in selection.ranking if each.score < math.inf], Writer(task, findings.settings)
    printed = (_printed(selection, writer, each, selection.on_all_rows(each)) for each in ranking)
    if (chosen := next(filter(None, printed), None)) is None:
        raise IslandsError(f"no formula for {task.title} keeps the rules. Search for longer, or loosen them.")
    others = list[Formula | None]()
    for candidate in _front(ranking) if task.fold is None else ():
        if candidate is not ranking[0] and (len(others) < 2 or time.monotonic() < began + job.seconds):
            others.append(_printed(selection, writer, candidate, selection.formulas(*candidate[:3])))
    front, choice = with_choice([member for member in others if member], chosen)
    ranges = dict(zip(task.features, map(tuple, task.train.ranges.tolist())))
    classes = findings.settings.classes[task.target]
    return Finished(
        [Model(target=task.target, group=task.group, front=front, choice=choice, ranges=ranges, classes=classes)], 0.0
    )
