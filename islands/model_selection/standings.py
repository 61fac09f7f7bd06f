"""What would be chosen if the search ended now: for the progress line, and for knowing when to stop."""

import math
from typing import NamedTuple

from islands.backends.interface import Backend, Check
from islands.config.settings import SHOWN_STANDINGS
from islands.model_selection.candidates import Contest
from islands.model_selection.selector import Verdict
from islands.problem.folds import ends_round, round_at
from islands.search.findings import Findings
from islands.search.jobs import each_done
from islands.search.state import Search, Standing
from operators.expressions.reference import evaluate
from operators.fitness.metrics import measure

_JUDGED = 30
_SHOWN_ROUNDS = 4  # between reviews that only feed the progress line: the epochs about double meanwhile


def _is_clear_gain(new: Verdict, old: Verdict, independent_rows: float) -> bool:
    """By a standard error of the error out of fold. A change in the ensemble is no gain."""
    gain = old.score - new.score - max(old.parts.disagreement - new.parts.disagreement, 0.0)
    return gain > math.sqrt(2 / independent_rows)


class _Review(NamedTuple):
    findings: Findings
    before: Standing | None
    epoch: int


def _standing(review: _Review) -> Standing:
    contest, before = Contest(review.findings), review.before
    contest.selector.size_of = len  # near enough, and it spares the first progress line the wait for SymPy
    (choice, verdict), rows = contest.ranking(most=_JUDGED)[0], contest.evidence.rows
    rmse = measure(rows.target, evaluate(choice.judged, rows.inputs))["rmse"] or 0.0
    if before is not None:
        leader = contest.judged(choice._replace(nodes=before.leader, written=None))[1]
        if not _is_clear_gain(verdict, leader, contest.evidence.independent_rows):
            return before._replace(size=choice.size, rmse=rmse)
    return Standing(choice.size, rmse, choice.judged, choice.size, review.epoch)


def _is_due(search: Search) -> bool:
    """After the first epoch and each round of validation, but less often if a budget decides when to stop."""
    if not search.settings.validators or search.settings.prefer == "accurate":
        return False
    is_wanted = not search.has_budget or round_at(search.epoch)[0] % _SHOWN_ROUNDS == 1
    return search.epoch == 1 or (ends_round(search.epoch) and is_wanted)


def review(search: Search, backend: Backend, is_interrupted: Check) -> None:
    """Bring the standings up to date, if that is due. It changes nothing else."""
    if not _is_due(search):
        return
    tasks, resting = search.tasks[: SHOWN_STANDINGS if search.has_budget else None], search.resting_at(search.epoch)
    numbers = [number for number in range(len(tasks)) if number not in resting]
    reviews = (
        _Review(search.findings(number), search.standings.get(number), search.epoch)
        for number in numbers
        if not is_interrupted()
    )
    search.standings.update(zip(numbers, list(each_done(_standing, reviews, tasks, backend))))
