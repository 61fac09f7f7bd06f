"""What would be chosen if the search ended now: for the progress line, and for knowing when to stop."""

import math

from islands.config.settings import SHOWN_STANDINGS
from islands.model_selection.candidates import Contest
from islands.problem.folds import ends_round
from islands.search.state import Search, Standing
from operators.expressions.reference import evaluate
from operators.fitness.metrics import measure

_CLEAR_GAIN = 1.0  # in the score, over the root of the independent rows: about its standard error


def review(search: Search) -> None:
    """After the first epoch and each round of validation. It changes nothing but the standings."""
    if not (search.settings.validators and (search.epoch == 1 or ends_round(search.epoch))):
        return
    for number in range(len(search.tasks))[: SHOWN_STANDINGS if search.has_budget else None]:
        contest, before = Contest(search, number), search.standings.get(number)
        (choice, verdict), rows = contest.ranking()[0], contest.evidence.rows
        rmse = measure(rows.target, evaluate(choice.nodes, rows.inputs))["rmse"] or 0.0
        standing = Standing(choice.size, rmse, choice.nodes, choice.size, search.epoch)
        if before is not None:
            leader = contest.judged(choice._replace(nodes=before.leader, size=before.leader_size))[1]
            if leader.score - verdict.score < _CLEAR_GAIN / math.sqrt(contest.evidence.independent_rows):
                standing = before._replace(size=choice.size, rmse=rmse)
        search.standings[number] = standing
