"""When a search ends, and why."""

import math

from islands.problem.finds import in_form, in_user_units
from islands.problem.folds import ends_round
from islands.problem.task import MOST_ROWS
from islands.search.state import Convergence, Search
from operators.expressions.reference import evaluate
from operators.fitness.metrics import measure, meets
from operators.fitting.anchoring import fit_anchored
from operators.fitting.refitting import free_constants

_EXACT_PATIENCE = 6  # epochs to find a shorter exact formula
_LEADER_PATIENCE = 12
_PLATEAU_PATIENCE = 30
_PLATEAU_GAIN = 0.005  # of the squared error
_STEPS = 4
_HOPELESS_EPOCHS = 5  # in which every evaluation has failed
_SPARE_SECONDS = 0.3  # by which the last epoch may overrun, at the cost of finishing


def reason_to_stop(search: Search) -> str | None:
    if not search.tasks[0].needs_search:
        return "form"
    if search.epoch < search.least_epochs:
        return None
    if search.problems[0].fitness and search.epoch >= _HOPELESS_EPOCHS and not search.archives[0].front:
        return "failure"
    if search.epoch >= (search.settings.epochs or math.inf):
        return "epochs"
    if search.history[-1].done:
        return "generations"
    if search.settings.stop_at and all(_meets_threshold(search, number) for number in range(len(search.tasks))):
        return "threshold"
    foreseen = search.next_epoch_seconds()
    if search.seconds + foreseen - min(foreseen / 2, _SPARE_SECONDS) >= search.search_seconds:
        return "time"
    least = min(search.history[-1].convergence)
    if search.settings.epochs is None and least == Convergence.EXACT:
        return "exact fit"
    return "plateau" if least == Convergence.PLATEAU and not search.has_budget else None


def is_overdue(search: Search, seconds: float) -> bool:
    """Whether the epoch under way should be given up, after so many seconds of searching."""
    return search.epoch >= search.least_epochs and seconds > search.search_seconds + 2 * _SPARE_SECONDS


def convergence_of(search: Search) -> list[int]:
    """How far each problem has come after the last epoch. One that rested is where it was."""
    before = search.history[-2].convergence if search.epoch > 1 else [Convergence.GAINING] * len(search.problems)
    resting = search.resting_at(search.epoch)
    return [level if number in resting else _convergence(search, number, level) for number, level in enumerate(before)]


def _convergence(search: Search, number: int, before: int) -> Convergence:
    if _is_exact(search, number):
        return Convergence.EXACT
    return Convergence.PLATEAU if _is_on_plateau(search, number, before == Convergence.PLATEAU) else Convergence.GAINING


def _meets_threshold(search: Search, number: int) -> bool:
    task, fronts = search.tasks[number], search.fronts_of(number)
    if not all(fronts):
        return False
    rows = task.rows(MOST_ROWS)
    if form := task.priors.form:
        fillings = tuple(in_user_units(hole.task, front[-1].nodes) for hole, front in zip(task.holes, fronts))
        best = in_form(form, fillings, rows)
    else:
        best = in_user_units(task, fronts[0][-1].nodes)
    if rows.anchors and rows.anchors.violation(best := fit_anchored(best, rows, free_constants(best), _STEPS)):
        return False
    return all(  # the sample first, which is cheap
        meets(measure(measured, evaluate(best, inputs)), search.settings.stop_at)
        for inputs, measured in ((rows.inputs, rows.target), (task.train.inputs, task.train.measured))
    )


def _is_exact(search: Search, number: int) -> bool:
    """A long formula may be an approximation that float32 cannot fault, so it has to stand for longer."""
    patience = max(_EXACT_PATIENCE, search.history[-1].sizes[number] // 2)
    recent = search.history[-patience:]
    settled = len(recent) == patience and recent[0].sizes[number] == recent[-1].sizes[number]
    is_evidence = recent[-1].sizes[number] <= 2 * len(search.problems[number].target)  # or it just interpolates
    is_exact = all(min(line.errors[number]) < search.objective.exact_error for line in recent)
    return settled and is_evidence and is_exact


def _is_on_plateau(search: Search, number: int, was_so: bool) -> bool:
    """No real gain for a good part of the search so far: out of fold, or else on the same training rows."""
    if not search.has_budget and (standing := search.standings.get(number)):
        if not (ends_round(search.epoch) and search.problems[number].sees_all_rows_at(search.epoch)):
            return was_so
        return search.epoch - standing.since >= max(_LEADER_PATIENCE, standing.since / 2)
    since, problem = search.epoch - max(_PLATEAU_PATIENCE, search.epoch // 2), search.problems[number]
    if since < 1 or problem.rows_at(since) != problem.rows_at(search.epoch):
        return False
    return not search.history[since - 1].costs[number] - search.history[-1].costs[number] > _PLATEAU_GAIN
